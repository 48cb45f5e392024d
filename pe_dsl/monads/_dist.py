"""Exact finite distributions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from pe_dsl._errors import PETypeError, describe, public
from pe_dsl._models.faults import bare_value, unhashable
from pe_dsl._models.meanings import PureMonad
from pe_dsl._models.protocols import Again
from pe_dsl.effects._probability import (
    ProbabilityError,
    flip_outcomes,
    uniform_outcomes,
    weighted_outcomes,
)

A = TypeVar("A")
B = TypeVar("B")

_CERTAIN = Fraction(1)


class DistMonad(PureMonad):
    """A dict from each result to its exact probability. What fails is missing from the total.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import flip
    >>> run(flip(0.25), DistMonad())
    {True: Fraction(1, 4), False: Fraction(3, 4)}
    """

    commutative = True

    def unit(self, value: A, /) -> dict[A, Fraction]:
        return self._merged([(value, _CERTAIN)])

    def bind(
        self, computation: dict[A, Fraction], rest: Callable[[A], dict[B, Fraction]], /
    ) -> dict[B, Fraction]:
        results: dict[B, Fraction] = {}
        for value, p in self._outcomes(computation):
            for result, q in self._outcomes(rest(value)):
                results[result] = results[result] + p * q if result in results else p * q
        return results

    def loop(self, step: Callable[[Any], dict[Any, Fraction]], seed: Any, /) -> dict[Any, Fraction]:
        finished, outcomes = [], step(seed)
        while pairs := self._outcomes(outcomes):
            finished += [(outcome, p) for outcome, p in pairs if type(outcome) is not Again]
            going = {outcome: p for outcome, p in pairs if type(outcome) is Again}
            outcomes = self.bind(going, lambda again: step(again.seed))
        return self._merged(finished)

    def flip(self, probability: Fraction, /) -> dict[bool, Fraction]:
        return dict(flip_outcomes(probability))

    def uniform(self, options: Sequence[A], /) -> dict[A, Fraction]:
        return self._merged(uniform_outcomes(options))

    def weighted(self, options: Sequence[tuple[A, Fraction]], /) -> dict[A, Fraction]:
        return self._merged(weighted_outcomes(options))

    def fail(self) -> dict[Any, Fraction]:
        return {}

    def _merged(self, outcomes: Iterable[tuple[A, Fraction]]) -> dict[A, Fraction]:
        results: dict[A, Fraction] = {}
        for outcome, p in outcomes:
            try:
                results[outcome] = results[outcome] + p if outcome in results else p
            except TypeError:
                raise unhashable(self, outcome) from None
        return results

    def _outcomes(self, computation: dict[A, Fraction]) -> Iterable[tuple[A, Fraction]]:
        if not isinstance(computation, dict):
            raise bare_value(self, computation, "a dict of probabilities")
        return computation.items()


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
    evidence = sum(distribution.values())
    if not evidence:
        raise ProbabilityError._at(
            "the program is conditioned on the impossible: every outcome fails",
            "Evidence of probability 0 determines no distribution. Check each `condition`.",
        )
    return {outcome: Fraction(p, evidence) for outcome, p in distribution.items()}
