"""Variable elimination: the sum of a product of tables, without ever forming the product.

Each variable has some bits of an integer to itself, which number its values. So a row of a table
is one integer, a join is `|`, and a projection is `&`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import reduce
from heapq import heapify, heappop, heappush
from math import log2, prod
from typing import Any

from pe_dsl._support.errors import BudgetError

_LARGE = 13  # the logarithm of the rows in a table that takes longer than a rehearsal


@dataclass(slots=True, eq=False)
class RandomVariable:
    """`keys` has the values that it can take. One that has just one takes no bits."""

    keys: list[Any]
    shift: int
    mask: int
    size: float  # the logarithm of their number

    @property
    def rows(self) -> range:
        return range(0, len(self.keys) << self.shift, 1 << self.shift)

    def key_in(self, row: int) -> Any:
        return self.keys[(row & self.mask) >> self.shift]


@dataclass(slots=True, eq=False)
class Factor:
    """It has only its rows of positive weight."""

    scope: list[RandomVariable]
    rows: dict[int, int]

    @property
    def is_full(self) -> bool:
        return len(self.rows) == prod([len(variable.keys) for variable in self.scope])


_UNIT = Factor([], {0: 1})


def mask_of(variables: Iterable[RandomVariable]) -> int:
    return sum({variable.mask for variable in variables})


class Elimination:
    """Unless it `weighs`, it finds only which rows are possible, so a full factor says nothing."""

    def __init__(self, monad: object, limit: int, weighs: bool) -> None:
        self.monad = monad
        self.limit = limit
        self.weighs = weighs

    def marginal(self, factors: list[Factor], kept: Collection[RandomVariable]) -> dict[int, int]:
        """The rows of the product, summed over every variable that is not `kept`."""
        whole = [Factor([v], dict.fromkeys(v.rows, 1)) for v in kept if v.mask and not self.weighs]
        factors, decided = _without_constants(factors + whole)
        left, mask = self._eliminate(factors, kept), mask_of(kept)
        return self._product([Factor([], {decided & mask: 1}), *left], mask).rows

    def _eliminate(self, factors: list[Factor], kept: Collection[RandomVariable]) -> list[Factor]:
        mentions: defaultdict[RandomVariable, list[Factor]] = defaultdict(list)
        for factor in factors:
            for variable in factor.scope:
                mentions[variable].append(factor)
        costs = {v: _cost(v, its) for v, its in mentions.items() if v not in kept}
        heapify(queue := [(cost, v.shift, v) for v, cost in costs.items()])
        left, has_looked_ahead = dict.fromkeys(factors), type(self) is _Rehearsal
        while queue:
            cost, _, variable = heappop(queue)
            if costs.get(variable) != cost:
                continue
            if (
                cost > _LARGE
                and self.weighs
                and not has_looked_ahead
                and all(f.is_full for f in left)
            ):
                _Rehearsal(self.monad, self.limit, self.weighs)._eliminate([*left], kept)
                has_looked_ahead = True
            del costs[variable]
            bucket = mentions.pop(variable)
            for factor in bucket:
                del left[factor]
            summed = self._product(bucket, ~variable.mask)
            new = [summed] if self.weighs or not summed.is_full else []
            left.update(dict.fromkeys(new))
            for other in summed.scope:
                mentions[other] = [f for f in mentions[other] if f in left] + new
                if other in costs and costs[other] != (cost := _cost(other, mentions[other])):
                    costs[other] = cost
                    heappush(queue, (cost, other.shift, other))
        return [*left]

    def _product(self, factors: list[Factor], mask: int) -> Factor:
        """The smallest are joined first, and the last join also projects."""
        *others, largest = sorted(factors, key=lambda factor: len(factor.rows)) or [_UNIT]
        rest = reduce(lambda a, b: self._join(a, b, -1), others or [_UNIT])
        return self._join(rest, largest, mask)

    def _join(self, small: Factor, large: Factor, mask: int) -> Factor:
        shared = mask_of(small.scope) & mask_of(large.scope)
        matches: dict[int, list[tuple[int, int]]] = {}
        for row, weight in small.rows.items():
            matches.setdefault(row & shared, []).append((row & mask, weight))
        rows: dict[int, int] = {}
        weighs, limit = self.weighs, self.limit
        for row, weight in large.rows.items():
            if (found := matches.get(row & shared)) is None:
                continue
            row &= mask
            if weighs:
                for other, factor in found:
                    other |= row
                    rows[other] = rows.get(other, 0) + weight * factor
            else:
                for other, _ in found:
                    rows[other | row] = 1
            if len(rows) > limit:
                raise self.too_dense()
        return Factor([v for v in dict.fromkeys(small.scope + large.scope) if v.mask & mask], rows)

    def too_dense(self) -> BudgetError:
        name = type(self.monad).__name__
        estimate = ", estimate it with `sample`" if hasattr(self.monad, "_tolerance") else ""
        return BudgetError._at(
            f"the model needs a table of over {self.limit:,} rows, which is the limit of {name}",
            "Too many of its choices depend on one another for any to be summed out by itself.",
            f"Return fewer of them{estimate}, or raise the limit with `{name}(limit=…)`.",
        )


class _Rehearsal(Elimination):
    """Products of full factors are full, so one that will be too large is known at once."""

    def _product(self, factors: list[Factor], mask: int) -> Factor:
        scope = [*{v: None for factor in factors for v in factor.scope if v.mask & mask}]
        rows: Any = range(min(prod([len(variable.keys) for variable in scope]), self.limit + 1))
        if len(rows) > self.limit:
            raise self.too_dense()
        return Factor(scope, rows)


def _cost(variable: RandomVariable, bucket: list[Factor]) -> float:
    """The logarithm of the rows that summing it out would leave.

    They are no more than if the table were full, nor than if each factor's were spread evenly.
    """
    sizes = {other: other.size for factor in bucket for other in factor.scope}
    full = sum(sizes.values())
    density = sum([log2(len(f.rows) or 1) - sum([v.size for v in f.scope]) for f in bucket])
    return full + min(density, -variable.size)


def _without_constants(factors: list[Factor]) -> tuple[list[Factor], int]:
    """A factor of one row, as evidence is, decides its variables. They then link nothing."""
    decided = 0
    while single := [f for f in factors if len(f.rows) == 1 and f.scope]:
        mask = values = 0
        for factor in single:
            its = mask_of(factor.scope)
            values |= next(iter(factor.rows)) & its & ~mask
            mask |= its
        decided |= values
        factors = [_given(factor, mask, values) for factor in factors]
    return factors, decided


def _given(factor: Factor, mask: int, values: int) -> Factor:
    if not (mask := mask & mask_of(factor.scope)):
        return factor
    values &= mask
    rows = {row ^ values: weight for row, weight in factor.rows.items() if row & mask == values}
    return Factor([variable for variable in factor.scope if not variable.mask & mask], rows)
