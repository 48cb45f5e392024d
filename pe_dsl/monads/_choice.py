"""The two models of choice and failure."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sized
from typing import Any, TypeVar

from pe_dsl._errors import public
from pe_dsl._models.faults import as_list, bare_value, too_many_results, unhashable
from pe_dsl._models.limits import require_count
from pe_dsl._models.meanings import PureMonad
from pe_dsl._models.protocols import Again

A = TypeVar("A")
B = TypeVar("B")


class Branching(PureMonad):
    """A monad that holds all its results at once, and so has a `limit` on how many."""

    _limit = 10_000_000

    @public
    def __init__(self, *, limit: int = _limit) -> None:
        self._limit = require_count(limit, "limit")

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
        return list(options)

    def fail(self) -> list[Any]:
        return []

    def _checked(self, computation: list[A]) -> list[A]:
        return as_list(computation, self)


class SetMonad(PureMonad):
    """The set of results: the free semilattice, in which order and repeats do not show.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> run(choose([2, 1, 2]), SetMonad())
    frozenset({1, 2})
    """

    commutative = True

    def unit(self, value: A, /) -> frozenset[A]:
        return self.choose((value,))

    def bind(self, computation: frozenset[A], rest: Callable[[A], frozenset[B]], /) -> frozenset[B]:
        results: set[B] = set()
        for value in self._checked(computation):
            results |= self._checked(rest(value))
        return frozenset(results)

    def loop(self, step: Callable[[Any], frozenset[Any]], seed: Any, /) -> frozenset[Any]:
        results: set[Any] = set()
        outcomes = self._checked(step(seed))
        while outcomes:
            going = frozenset([outcome for outcome in outcomes if type(outcome) is Again])
            results |= outcomes - going
            outcomes = self.bind(going, lambda again: step(again.seed))
        return frozenset(results)

    def choose(self, options: Iterable[A], /) -> frozenset[A]:
        results = set()
        for option in options:
            try:
                results.add(option)
            except TypeError:
                raise unhashable(self, option) from None
        return frozenset(results)

    def fail(self) -> frozenset[Any]:
        return frozenset()

    def _checked(self, computation: frozenset[A]) -> frozenset[A]:
        if not isinstance(computation, frozenset | set):
            raise bare_value(self, computation, "a frozenset")
        return computation
