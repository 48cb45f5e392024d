"""Writes out the goal at which a proof stuck, and the assumptions under which it did."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pe_dsl._forms.calculus.literals import lit
from pe_dsl._kernel.terms import App, Term
from pe_dsl._kernel.types import INT
from pe_dsl._printing.formulas import (
    Break,
    Formula,
    Level,
    Phrase,
    Token,
    TokenStyle,
    abridged,
    operand,
)
from pe_dsl._printing.layout import FormulaLayout, formula
from pe_dsl._printing.names import NameTable
from pe_dsl._printing.sugar import BuiltinCall, Fix, Let, Ret, Sugar
from pe_dsl.equality._constants import is_type_check
from pe_dsl.equality._laws import builtin_name
from pe_dsl.equality._prover.rules.context import ProofContext
from pe_dsl.equality._prover.rules.forms import Goal
from pe_dsl.equality._prover.rules.quotation import quote

ROOM = 600
"""Characters for each side of an equation: about what fits on a screen beside the other side."""

_MOST_GIVEN = 8  # the latest assumptions are the ones that bear on the goal
_STEPS = 200_000  # to turn a goal into terms; a larger goal would be too long to read


class Equation(NamedTuple):
    left: Term
    sign: str
    right: Term


def prose(text: str) -> Token:
    return Token(TokenStyle.PROSE, text)


def line(indent: int, *parts: Formula) -> list[Formula | Break]:
    return [Break(indent, flat=None), Phrase(*parts)]


def equations_at(context: ProofContext, goal: Goal) -> list[Equation]:
    """The goal, and then what is assumed there."""
    context.evaluator.left = _STEPS
    bare = replace(context, facts=(), numbers=(), bounds=())
    left, right = [quote(context, side, goal.type) for side in goal[:2]]
    found = [Equation(left, " =", right)]
    for subject, value in context.facts[-_MOST_GIVEN:]:
        ty = subject.type
        found.append(Equation(quote(bare, subject, ty), " =", quote(bare, value, ty)))
    for value, excludes_zero in context.bounds[-_MOST_GIVEN:]:
        found.append(Equation(quote(bare, value, INT), " !=" if excludes_zero else " >=", lit(0)))
    return found


class _WithoutCasts(Sugar):
    """Reads a value that is checked, or is taken at another type, as the value itself."""

    shows_types = False

    def read(self, term: Term) -> Term | Ret | Let | Fix | BuiltinCall:
        while isinstance(term, App) and (
            is_type_check(term.function) or builtin_name(term.function) == "same"
        ):
            term = term.argument
        return super().read(term)


def formulas(
    equations: Sequence[Equation], without_casts: bool = False
) -> tuple[list[Formula], NameTable]:
    """A formula for each equation, and the names of variables on which they all agree."""
    sides = [side for left, _, right in equations for side in (left, right)]
    if any(side._stoup for side in sides):  # no tuple can hold these, so each is written alone
        apart = [Phrase(formula(a), sign, Break(2), formula(b)) for a, sign, b in equations]
        return [*apart], NameTable([], [])
    layout = FormulaLayout(sides, (_WithoutCasts if without_casts else Sugar)(lit(tuple(sides))))

    def written(term: Term) -> Formula:
        return operand(abridged(layout.spelled_out(term), ROOM), Level.SHIFT)

    together = [Phrase(written(a), sign, Break(2), written(b)) for a, sign, b in equations]
    return [*together], layout.names
