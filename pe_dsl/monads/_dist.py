"""The monad of exact probability distributions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from fractions import Fraction
from math import lcm
from typing import Any, TypeVar

from pe_dsl._models.faults import bare_value
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl.effects._weights import (
    ProbabilityError,
    Shares,
    exact,
    flip_shares,
    score_shares,
    uniform_shares,
    weighted_shares,
)
from pe_dsl.monads._choice import Branching
from pe_dsl.monads._merging import LIMIT, Tally, pairs, rounds

A = TypeVar("A")
B = TypeVar("B")

_CERTAIN = Fraction(1)


class DistMonad(Branching):
    """A dict from each result to its exact probability. What fails is missing from the total.

    With a `tolerance`, at most that much weight is given up to end a loop with endlessly many
    states. Every probability is then a lower bound.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import flip
    >>> run(flip(0.25), DistMonad())
    {True: Fraction(1, 4), False: Fraction(3, 4)}
    """

    commutative = True
    _limit = LIMIT
    _tolerance = Fraction(0)

    @public
    def __init__(self, tolerance: float | Fraction = 0, *, limit: int = LIMIT) -> None:
        super().__init__(limit=limit)
        self._tolerance = _as_tolerance(tolerance)

    def unit(self, value: A, /) -> dict[A, Fraction]:
        return Tally(self, [(value, _CERTAIN)]).as_dict()

    def bind(
        self, computation: dict[A, Fraction], rest: Callable[[A], dict[B, Fraction]], /
    ) -> dict[B, Fraction]:
        results = Tally(self)
        for value, p in self._outcomes(computation):
            results.add([(result, p * q) for result, q in self._outcomes(rest(value))])
            self._require_room(results)
        return results.as_dict()

    def loop(self, step: Callable[[Any], dict[Any, Fraction]], seed: Any, /) -> dict[Any, Fraction]:
        def outcomes(seed: Any, p: Fraction) -> Iterable[tuple[Any, Fraction]]:
            return [(outcome, p * q) for outcome, q in self._outcomes(step(seed))]

        return rounds(self, outcomes, seed, self._limit, self._tolerance).as_dict()

    def flip(self, probability: Fraction, /) -> dict[bool, Fraction]:
        return self._of(flip_shares(probability))

    def uniform(self, options: Sequence[A], /) -> dict[A, Fraction]:
        self._require_few(options)
        return self._of(uniform_shares(options))

    def weighted(self, options: Sequence[tuple[A, Fraction]], /) -> dict[A, Fraction]:
        return self._of(weighted_shares(options))

    def score(self, weight: Fraction, /) -> dict[None, Fraction]:
        return self._of(score_shares(weight))

    def fail(self) -> dict[Any, Fraction]:
        return {}

    def _of(self, shares: Shares) -> dict[Any, Fraction]:
        outcomes, total = shares
        return Tally(self, [(value, Fraction(n, total)) for value, n in outcomes]).as_dict()

    def _outcomes(self, computation: dict[A, Fraction]) -> Iterable[tuple[A, Fraction]]:
        if not isinstance(computation, dict):
            raise bare_value(self, computation, "a dict of probabilities")
        return pairs(computation)

    def __repr__(self) -> str:
        tolerance = f"tolerance={float(self._tolerance)}" if self._tolerance else ""
        return f"{type(self).__name__}({tolerance})"


def _as_tolerance(value: object) -> Fraction:
    advice = "It is the most weight that may be given up, as in `DistMonad(tolerance=1e-9)`."
    if isinstance(value, bool) or not isinstance(value, int | float | Fraction):
        raise PETypeError._at(f"`tolerance` must be a number, but got {describe(value)}", advice)
    if not 0 <= value < 1:
        raise ProbabilityError._at(
            f"`tolerance` must lie in [0, 1), but is {describe(value)}", advice
        )
    return exact(value)


@public
def posterior(distribution: dict[A, Fraction]) -> dict[A, Fraction]:
    """A result of `DistMonad` given that it did not fail: the same, scaled to a total of 1.

    >>> posterior({"a": Fraction(1, 8), "b": Fraction(3, 8)})
    {'a': Fraction(1, 4), 'b': Fraction(3, 4)}
    """
    if not isinstance(distribution, dict) or not all(
        isinstance(p, Fraction | int) for p in distribution.values()
    ):
        raise PETypeError._at(
            f"`posterior` needs a dict of fractions, but got {describe(distribution)}",
            "Give it what `run(term, DistMonad())` returns.",
        )
    common = lcm(*{p.denominator for p in distribution.values()})
    evidence = sum([p.numerator * (common // p.denominator) for p in distribution.values()])
    if not evidence:
        raise ProbabilityError._at(
            "the program is conditioned on the impossible: every outcome fails",
            "Evidence of probability 0 determines no distribution. Check each `condition`.",
        )
    if evidence == common and all(type(p) is Fraction for p in distribution.values()):
        return copy(distribution)
    scale = Fraction(common, evidence)
    return Tally(DistMonad(), [(x, p * scale) for x, p in pairs(distribution)]).as_dict()
