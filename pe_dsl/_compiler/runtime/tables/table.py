"""Outcomes with integer weights over one denominator. In a set, every weight is 1."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm
from typing import Any, TypeAlias

from pe_dsl._heap.keys import OWN_KEYS
from pe_dsl.effects._weights import Shares, ratio

Weights: TypeAlias = dict[Any, Any]
"""From the key of an outcome, or a tuple of keys if it has not just one part, to a numerator.

That is an integer, except while the equations of a cycle of calls are being found.
"""

KeyFunction: TypeAlias = Callable[[object], object]

_SHORT = 4096  # bits, in a denominator that costs little to reduce


@dataclass(slots=True)
class Table:
    """`lost` is the weight that was still running when a tolerance cut it off."""

    weights: Weights
    denominator: int = 1
    lost: Any = 0


NOTHING, CERTAIN = Table({}), Table({(): 1})


def of_shares(shares: Shares, key: KeyFunction | None) -> Table:
    weights: dict[Hashable, int] = {}
    for value, weight in shares[0]:
        if key and type(value) not in OWN_KEYS:
            value = key(value)
        weights[value] = weights.get(value, 0) + weight
    return Table(weights, shares[1])


def of_options(options: Iterable[Any], key: KeyFunction | None) -> Table:
    return Table(dict.fromkeys(map(key, options) if key else options, 1))


def shares_of(outcomes: Iterable[tuple[Any, Any]]) -> Shares:
    """The outcomes of a value of `DistMonad`, as integers over one denominator."""
    ratios = [(value, *ratio(weight)) for value, weight in outcomes if weight]
    common = lcm(*[bottom for _, _, bottom in ratios])
    return [(value, top * (common // bottom)) for value, top, bottom in ratios], common


def possible(table: Table) -> Table:
    """A table that shows only whether the given one has any outcome."""
    return CERTAIN if table.weights else Table({}, 1, table.lost)


def total(parts: Sequence[Table], lost: Any) -> Table:
    if len(parts) == 1:
        return Table(parts[0].weights, parts[0].denominator, lost)
    common = lcm(*{part.denominator: None for part in parts})
    weights: Weights = {}
    for part in parts:
        factor = common // part.denominator
        for outcome, weight in part.weights.items():
            weights[outcome] = weights.get(outcome, 0) + weight * factor
    return Table(weights, common, lost)


class Ledger(dict[int, int]):
    """The one denominator of all the tables that a piece of code is filling, stage by stage.

    In a stage each path makes one choice. `ledger[d]` is the factor for a choice with the
    denominator `d`. If that needs a larger common one, what has been added so far is scaled up.
    """

    __slots__ = ("base", "common", "filling", "lost", "reduced_at")

    def __init__(self) -> None:
        self.base = self.common = 1  # that of the stage's source, and that of its choices
        self.filling: Sequence[Weights] = ()
        self.lost: Any = 0
        self.reduced_at = 0

    @property
    def denominator(self) -> int:
        return self.base * self.common

    def begin(self, source: Weights, filling: Sequence[Weights]) -> None:
        """Start a stage. A gcd takes quadratic time, so it waits for the numbers to double."""
        self.base *= self.common
        self.common, self.filling = 1, filling
        self.clear()
        if self.base.bit_length() > 2 * self.reduced_at + 64:
            self.base = _reduced(self.base, source, *filling)
            self.reduced_at = self.base.bit_length()

    def __missing__(self, denominator: int) -> int:
        if self.common % denominator:
            growth = denominator // gcd(denominator, self.common)
            self.common *= growth
            self.clear()
            for weights in self.filling:
                for outcome in weights:
                    weights[outcome] *= growth
        factor = self[denominator] = self.common // denominator
        return factor

    def weigh(self, weight: Any, table: Table) -> Any:
        """The weight of a path, ready to be multiplied by each of the table's."""
        if table.lost:
            self.lost += weight * table.lost * Fraction(1, self.base)
        return weight * self[table.denominator]

    def table(self, weights: Weights) -> Table:
        denominator = self.base * self.common
        if denominator.bit_length() < _SHORT:
            denominator = _reduced(denominator, weights)
        return Table(weights, denominator, self.lost)


def _reduced(denominator: int, *tables: Weights) -> int:
    shared = denominator
    try:
        for weights in tables:
            shared = gcd(shared, *weights.values())
    except TypeError:  # an unknown is among them
        return denominator
    for weights in tables if shared > 1 else ():
        for outcome in weights:
            weights[outcome] //= shared
    return denominator // shared
