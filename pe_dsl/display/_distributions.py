"""A distribution as a table with bars."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context
from fractions import Fraction
from typing import Any

from pe_dsl._printing.displayed import Displayed
from pe_dsl._printing.formulas import Formula, Phrase, Token, TokenStyle, abridged, code
from pe_dsl._printing.notations import HTML, LATEX, Notation
from pe_dsl._support.errors import PETypeError, describe, public

_BAR = 24  # characters, for the likeliest outcome
_EXACT = 10**9  # a fraction with larger parts says less than its decimals do
_ROUNDING = Context(prec=4, rounding=ROUND_HALF_EVEN, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])


def _number(weight: float | Fraction) -> Formula:
    if isinstance(weight, float):
        return Token(TokenStyle.CODE, f"{weight:.4g}")
    if max(weight.numerator, weight.denominator) > _EXACT:
        decimal = _ROUNDING.copy().divide(weight.numerator, weight.denominator)
        return Phrase("≈", Token(TokenStyle.CODE, f"{decimal:g}"))
    return Token(TokenStyle.CODE, str(weight))


@dataclass(frozen=True, eq=False, repr=False)
class _Distribution(Displayed):
    outcomes: list[tuple[object, float | Fraction]]

    def _written(self, notation: Notation) -> str:
        if not self.outcomes:
            return notation.write(Token(TokenStyle.PROSE, "no outcomes"))
        most = Fraction(max(weight for _, weight in self.outcomes) or 1)
        rows = [
            (abridged(code(outcome), 60), _number(weight), float(Fraction(weight) / most))
            for outcome, weight in self.outcomes
        ]
        cells = [(notation.write(a), notation.write(b), share) for a, b, share in rows]
        if notation is HTML:
            return _html(cells)
        return _latex(cells) if notation is LATEX else _text(cells, notation.write("█"))


def _text(cells: list[tuple[str, str, float]], block: str) -> str:
    first, second = max(len(row[0]) for row in cells), max(len(row[1]) for row in cells)
    return "\n".join(
        f"{outcome:<{first}}  {weight:<{second}}  {block * round(_BAR * share)}".rstrip()
        for outcome, weight, share in cells
    )


def _latex(cells: list[tuple[str, str, float]]) -> str:
    rows = " \\\\\n".join(
        rf"{outcome} & {weight} & \rule{{{_BAR / 2 * share:.2f}em}}{{1.5ex}}"
        for outcome, weight, share in cells
    )
    return f"\\begin{{array}}{{lll}}\n{rows}\n\\end{{array}}"


def _html(cells: list[tuple[str, str, float]]) -> str:
    cell = '<td style="text-align:left;padding:2px 0.6em">'
    rows = "".join(
        f"<tr>{cell}{outcome}</td>{cell}{weight}</td>{cell}"
        f'<div style="width:{_BAR / 2 * share:.2f}em;height:1em;background:#5b8fc7"></div>'
        "</td></tr>"
        for outcome, weight, share in cells
    )
    return f"<table>{rows}</table>"


@public
def distribution(weights: Mapping[Any, float | Fraction]) -> object:
    """A display of what `DistMonad` returns, in order of outcome if the outcomes have one.

    >>> from fractions import Fraction
    >>> distribution({"tails": Fraction(1, 4), "heads": Fraction(3, 4)})
    'heads'  3/4  ████████████████████████
    'tails'  1/4  ████████
    """
    cure = "`run(term, DistMonad())` gives such a dict."
    if not isinstance(weights, Mapping):
        raise PETypeError._at(
            f"`distribution` needs a dict of probabilities, but got {describe(weights)}", cure
        )
    for outcome, weight in weights.items():
        if not isinstance(weight, int | float | Fraction) or not 0 <= weight < math.inf:
            raise PETypeError._at(
                f"the probability of {describe(outcome)} must be a finite number that is not "
                f"negative, but got {describe(weight)}",
                cure,
            )
    outcomes = list(weights.items())
    with suppress(TypeError):
        outcomes = sorted(outcomes, key=lambda item: item[0])
    return _Distribution(outcomes)
