"""What `prove` gives."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from pe_dsl._errors import BudgetError
from pe_dsl._forms.literals import lit
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import INT
from pe_dsl._models.meanings import name_of
from pe_dsl._models.protocols import Monad
from pe_dsl._printing.displayed import Displayed
from pe_dsl._printing.formulas import Break, Formula, Level, Phrase, Style, Token, abridged, operand
from pe_dsl._printing.layout import Layout, formula
from pe_dsl._printing.sugar import Sugar
from pe_dsl.equality._prover.rules.context import Context, Stuck
from pe_dsl.equality._prover.rules.forms import Goal
from pe_dsl.equality._prover.rules.quotation import quote

_ROOM = 600  # characters for each side of an equation
_MOST_GIVEN = 8
_STEPS = 200_000  # to turn a goal into terms


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Proof(Displayed):
    """The answer of `prove`: true if it succeeded, with the names of its laws as `steps`.

    Otherwise it is false, and `goal` holds the two terms at which it stuck.

    >>> from pe_dsl import INT, lam
    >>> from pe_dsl.equality import prove
    >>> proof = prove(lam(INT, lambda n: n + 1), lam(INT, lambda n: n + 2))
    >>> bool(proof), proof.goal
    (False, (n + 1, n + 2))
    """

    __module__ = "pe_dsl.equality"

    steps: tuple[str, ...]
    goal: tuple[Term, Term] | None
    _shown: Formula

    def __bool__(self) -> bool:
        return self.goal is None

    def _formula(self) -> Formula:
        return self._shown


def _prose(text: str) -> Token:
    return Token(Style.PROSE, text)


def _line(indent: int, *parts: Formula) -> list[Formula | Break]:
    return [Break(indent, flat=None), Phrase(*parts)]


def _where(monad: Monad | None) -> str:
    return "in every monad" if monad is None else f"in {name_of(monad)}"


def proved(laws: tuple[str, ...], monad: Monad | None) -> Proof:
    shown: list[Formula | Break] = [_prose(f"Proved {_where(monad)}, by")]
    for number, law in enumerate(laws, 1):
        words, _, last = law.rpartition(" ")
        ending = last if not last.isascii() else _prose(last)  # a type former is mathematics
        shown += _line(2, _prose(f"{number}. {words}".rstrip() + " "), ending)
    return Proof(laws, None, Phrase(*shown))


def unproved(
    sides: tuple[Term, Term],
    monad: Monad | None,
    why: str,
    stuck: tuple[Context, Goal] | None = None,
) -> Proof:
    equations = [(sides[0], " =", sides[1])]
    if stuck is not None:
        with suppress(Stuck, BudgetError, RecursionError):
            equations = _equations(*stuck)
    goal, *given = _formulas(equations)
    shown = [_prose(f"Not proved {_where(monad)}: {why}"), *_line(2, goal)]
    if given:
        shown += _line(0, _prose("in the case where"))
        shown += [part for equation in given for part in _line(2, equation)]
    shown += _line(0, _prose("The terms may still be equal. To look for a counterexample, use "))
    shown += [Token(Style.CODE, "check_equal"), _prose(".")]
    return Proof((), (equations[0][0], equations[0][2]), Phrase(*shown))


def _equations(context: Context, goal: Goal) -> list[tuple[Term, str, Term]]:
    """The goal, and then what is assumed there."""
    context.evaluator.left = _STEPS
    bare = replace(context, facts=(), bounds=())
    sides = [quote(context, side, goal.type) for side in goal[:2]]
    equations = [(sides[0], " =", sides[1])]
    for subject, value in context.facts[-_MOST_GIVEN:]:
        equations.append(
            (quote(bare, subject, subject.type), " =", quote(bare, value, subject.type))
        )
    for value, excludes_zero in context.bounds[-_MOST_GIVEN:]:
        equations.append((quote(bare, value, INT), " !=" if excludes_zero else " >=", lit(0)))
    return equations


def _formulas(equations: list[tuple[Term, str, Term]]) -> list[Formula]:
    """They agree on the names of their variables."""
    sides = [side for left, _, right in equations for side in (left, right)]
    if any(side._stoup for side in sides):  # no tuple can hold these
        return [Phrase(formula(a), sign, Break(2), formula(b)) for a, sign, b in equations]
    layout = Layout(sides, Sugar(lit(tuple(sides))))

    def written(term: Term) -> Formula:
        return operand(abridged(layout.spelled_out(term), _ROOM), Level.SHIFT)

    return [Phrase(written(a), sign, Break(2), written(b)) for a, sign, b in equations]
