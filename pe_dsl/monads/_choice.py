"""The two models of choice and failure."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sized
from itertools import repeat
from typing import Any, TypeVar

from pe_dsl._models.faults import as_list, bare_value, require_few_options, too_many_results
from pe_dsl._models.limits import require_count
from pe_dsl._models.meanings import PureMonad
from pe_dsl._models.protocols import Again
from pe_dsl._support.errors import public
from pe_dsl.monads._merging import LIMIT, Tally, members, rounds

A = TypeVar("A")
B = TypeVar("B")


class Branching(PureMonad):
    """A monad that holds all its results at once, and so has a `limit` on how many."""

    _limit = 10_000_000

    @public
    def __init__(self, *, limit: int = _limit) -> None:
        self._limit = require_count(limit, "limit")

    def _require_few(self, options: object) -> None:
        require_few_options(options, type(self).__name__, self._limit)

    def _require_room(self, results: Sized) -> None:
        if len(results) > self._limit:
            raise too_many_results(type(self).__name__, self._limit)


class ListMonad(Branching):
    """Every result, in the order of a depth-first search, with repeats.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> run(choose([2, 1, 2]), ListMonad())
    [2, 1, 2]
    """

    def unit(self, value: A, /) -> list[A]:
        return [value]

    def bind(self, computation: list[A], rest: Callable[[A], list[B]], /) -> list[B]:
        results: list[B] = []
        for value in self._checked(computation):
            results += self._checked(rest(value))
            self._require_room(results)
        return results

    def loop(self, step: Callable[[Any], list[Any]], seed: Any, /) -> list[Any]:
        results, pending = [], [Again(seed)]
        while pending:
            if type(outcome := pending.pop()) is Again:
                pending += reversed(self._checked(step(outcome.seed)))
            else:
                results.append(outcome)
                self._require_room(results)
        return results

    def choose(self, options: Iterable[A], /) -> list[A]:
        self._require_few(options)
        return list(options)

    def fail(self) -> list[Any]:
        return []

    def _checked(self, computation: list[A]) -> list[A]:
        return as_list(computation, self)


class SetMonad(Branching):
    """The set of results: the free semilattice, in which order and repeats do not show.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> run(choose([2, 1, 2]), SetMonad())
    frozenset({1, 2})
    """

    commutative = True
    _limit = LIMIT

    @public
    def __init__(self, *, limit: int = LIMIT) -> None:
        super().__init__(limit=limit)

    def unit(self, value: A, /) -> frozenset[A]:
        return self.choose((value,))

    def bind(self, computation: frozenset[A], rest: Callable[[A], frozenset[B]], /) -> frozenset[B]:
        results = Tally(self)
        for value in self._outcomes(computation):
            results.add(zip(self._outcomes(rest(value)), repeat(1)))
            self._require_room(results)
        return results.as_set()

    def loop(self, step: Callable[[Any], frozenset[Any]], seed: Any, /) -> frozenset[Any]:
        def outcomes(seed: Any, _: object) -> Iterable[tuple[Any, int]]:
            return zip(self._outcomes(step(seed)), repeat(1))

        return rounds(self, outcomes, seed, self._limit).as_set()

    def choose(self, options: Iterable[A], /) -> frozenset[A]:
        self._require_few(options)
        return Tally(self, zip(options, repeat(1))).as_set()

    def fail(self) -> frozenset[Any]:
        return frozenset()

    def _outcomes(self, computation: frozenset[A]) -> Iterable[A]:
        if not isinstance(computation, frozenset | set):
            raise bare_value(self, computation, "a frozenset")
        return members(computation)
