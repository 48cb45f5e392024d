"""The answer of `prove`, and how it is shown."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from pe_dsl._kernel.terms import Term
from pe_dsl._models.meanings import name_of
from pe_dsl._models.protocols import Monad
from pe_dsl._printing.displayed import Displayed
from pe_dsl._printing.formulas import Break, Formula, Phrase, Token, TokenStyle
from pe_dsl._printing.sources import has_programs
from pe_dsl._support.errors import BudgetError
from pe_dsl.equality._prover.equations import Equation, equations_at, formulas, line, prose
from pe_dsl.equality._prover.program_report import named_sides, where_stuck
from pe_dsl.equality._prover.rules.context import Stuck
from pe_dsl.equality._prover.verdict import SearchResult

_ASSUMPTION = "It assumes that a subclass of int or str keeps the built-in operators."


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


def proof_of(verdict: SearchResult, sides: tuple[Term, Term], monad: Monad | None) -> Proof:
    where = "in every monad" if monad is None else f"in {name_of(monad)}"
    return _proved(verdict, sides, where) if verdict.laws else _unproved(verdict, sides, where)


def _proved(verdict: SearchResult, sides: tuple[Term, Term], where: str) -> Proof:
    shown: list[Formula | Break] = [prose(f"Proved {where}, by")]
    for number, law in enumerate(verdict.laws, 1):
        words, _, last = law.rpartition(" ")
        ending = last if not last.isascii() else prose(last)  # a type former is mathematics
        shown += line(2, prose(f"{number}. {words}".rstrip() + " "), ending)
    if verdict.trusts_operators and has_programs(sides):
        shown += line(0, prose(_ASSUMPTION))
    return Proof(verdict.laws, None, Phrase(*shown))


def _unproved(verdict: SearchResult, sides: tuple[Term, Term], where: str) -> Proof:
    equations = [Equation(sides[0], " =", sides[1])]
    if verdict.stuck is not None:
        with suppress(Stuck, BudgetError, RecursionError):
            equations = equations_at(*verdict.stuck)
    shown: list[Formula | Break]
    if not has_programs(sides):
        goal, *given = formulas(equations)[0]
        shown = [prose(f"Not proved {where}: {verdict.why}"), *line(2, goal)]
        shown += line(0, prose("in the case where")) if given else []
        shown += [part for equation in given for part in line(2, equation)]
    elif verdict.stuck is None:
        shown = [prose(f"Not proved {where}: {verdict.why}"), *named_sides(sides)]
    else:
        shown = [
            prose(f"Not proved {where}: stuck"),
            *where_stuck(sides, equations, verdict.parting),
        ]
    shown += line(0, prose("The terms may still be equal. To look for a counterexample, use "))
    shown += [Token(TokenStyle.CODE, "check_equal"), prose(".")]
    return Proof((), (equations[0].left, equations[0].right), Phrase(*shown))
