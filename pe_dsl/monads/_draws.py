"""Draws one outcome of a random operation, for `sample`. Bad arguments fail as in `DistMonad`."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate
from math import floor, inf
from random import Random
from typing import Any, TypeAlias

from pe_dsl._kernel.ranges import LongRange
from pe_dsl.effects._weights import Shares, count_options, flip_shares, weighted_shares

Thresholds: TypeAlias = tuple[list[Any], list[float]]
"""The results of a draw, and their cumulative probabilities, without the final 1."""

_KEPT = 10_000  # the most tables of thresholds that are cached
_NUMBERS = (float, int)


def thresholds(shares: Shares) -> Thresholds:
    outcomes, total = shares
    reached = accumulate([numerator for _, numerator in outcomes[:-1]])
    return [value for value, _ in outcomes], [numerator / total for numerator in reached]


class Draws:
    def __init__(self, random: Random) -> None:
        self.random = random.random
        self._below = random.randrange
        self._rows: dict[int, tuple[object, Thresholds]] = {}

    def flip(self, probability: Any) -> bool:
        outcomes, total = flip_shares(probability)
        [(first, share), *_] = outcomes
        return first is (self.random() < share / total)

    def uniform(self, options: Sequence[Any]) -> Any:
        if type(options) is LongRange:  # a float has too few digits to choose fairly among so many
            return options[self._below(options.size)]
        return options[floor(self.random() * count_options(options))]

    def weighted(self, options: Any) -> Any:
        """Draws a value from pairs of a value and a weight.

        Weights that are `int`s or `float`s are summed directly. Any others are first made exact,
        which is slow, so the thresholds are cached if `options` is a tuple of tuples and so cannot
        change.
        """
        if (known := self._rows.get(id(options))) is not None:
            values, bounds = known[1]
            return values[bisect(bounds, self.random())]
        values, bounds, total = [], [], 0.0
        try:
            for value, weight in options.items() if type(options) is dict else _pairs(options):
                if type(weight) not in _NUMBERS or weight < 0:
                    break
                total += weight
                values.append(value)
                bounds.append(total)
            else:
                if 1e-300 < total < inf:
                    return values[bisect(bounds, self.random() * total)]
        except (TypeError, ValueError, OverflowError):
            pass
        values, bounds = row = thresholds(weighted_shares(options))
        if type(options) is tuple and set(map(type, options)) == {tuple}:
            if len(self._rows) > _KEPT:
                self._rows.clear()
            self._rows[id(options)] = options, row
        return values[bisect(bounds, self.random())]


def _pairs(options: Any) -> Any:
    return options if type(options) in (tuple, list) else ()
