"""Merges equal outcomes, for `SetMonad` and `DistMonad`.

The values of these monads are a frozenset and a dict, which merge whatever is equal under `==`. But
a program can tell some equal values apart, such as `0.0` and `-0.0`. So a set or a dict in which
two such outcomes have met also remembers both, and `bind` goes on with each.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import Any

from pe_dsl._heap.keys import OWN_KEYS, key
from pe_dsl._models.faults import out_of_memory, too_many_results, unhashable
from pe_dsl._models.protocols import Again
from pe_dsl._support.errors import BudgetError
from pe_dsl._support.memory import let_go

LIMIT = 2_000_000

PATIENCE = 10
"""Work that holds no memory may reach this multiple of a monad's limit."""

WORD = 256
"""This many bits of a weight count as one more entry, since they take about as much memory."""


class Tally:
    """Adds up the weights of outcomes, and merges those that no program can tell apart.

    `totals` has the weights, and `firsts` the first outcome that was stored under each key. `apart`
    has each outcome that is `==` to an earlier one but can be told from it.
    """

    __slots__ = ("apart", "firsts", "monad", "totals")

    def __init__(self, monad: object, outcomes: Iterable[tuple[Any, Any]] = ()) -> None:
        self.monad = monad
        self.totals: dict[Any, Any] = {}
        self.firsts: dict[Any, Any] = {}
        self.apart: dict[Hashable, tuple[Any, Any]] = {}
        self.add(outcomes)

    def __len__(self) -> int:
        return len(self.totals) + len(self.apart)

    def add(self, outcomes: Iterable[tuple[Any, Any]]) -> None:
        totals, firsts = self.totals, self.firsts
        for outcome, weight in outcomes:
            try:
                before = totals.get(outcome)
            except TypeError:
                raise unhashable(self.monad, outcome) from None
            if before is None:
                totals[outcome], firsts[outcome] = weight, outcome
            elif _are_alike(firsts[outcome], outcome):
                totals[outcome] = before + weight
            else:
                _, before = self.apart.get(its := key(outcome), (None, 0))
                self.apart[its] = outcome, before + weight

    def items(self) -> list[tuple[Any, Any]]:
        return [*self.totals.items(), *self.apart.values()]

    def as_set(self) -> frozenset[Any]:
        if not self.apart:
            return frozenset(self.totals)
        results = _Set(self.totals)
        results.members = [outcome for outcome, _ in self.items()]
        return results

    def as_dict(self) -> dict[Any, Any]:
        if not self.apart:
            return self.totals
        results = _Dict(_totals(self.items()))
        results.pairs = self.items()
        return results


def _are_alike(first: object, second: object) -> bool:
    is_atom = type(first) is type(second) and type(first) in OWN_KEYS
    return is_atom or first is second or key(first) == key(second)


def _totals(outcomes: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    totals: dict[Any, Any] = {}
    for outcome, weight in outcomes:
        totals[outcome] = totals.get(outcome, 0) + weight
    return totals


class _Set(frozenset[Any]):
    members: list[Any]

    def __repr__(self) -> str:
        return repr(frozenset(self))


class _Dict(dict[Any, Any]):
    pairs: list[tuple[Any, Any]]


def members(results: Iterable[Any]) -> Iterable[Any]:
    """The outcomes of a value of `SetMonad`."""
    return results.members if type(results) is _Set else results


def pairs(results: Any) -> Iterable[tuple[Any, Any]]:
    """The outcomes of a value of `DistMonad`, with their weights.

    If the user has changed the dict, the outcomes that it remembers apart are ignored.
    """
    is_intact = type(results) is _Dict and _totals(results.pairs) == results
    return results.pairs if is_intact else results.items()  # type: ignore[no-any-return]


def effort(states: int, denominator: int, has_results: bool) -> int:
    """The cost of one round of a loop. A loop may spend `PATIENCE` times the monad's limit.

    A loop that has given no result yet is likely to end, and holds only its present states, so its
    rounds are cheap. A loop that gathers results may well be endless, so its rounds cost more. The
    cost also grows with the length of the weights, which fill memory.
    """
    return states * PATIENCE * (1 + denominator.bit_length() // WORD) if has_results else states


def is_negligible(running: Any, finished: Any, tolerance: Fraction) -> bool:
    """True if the weight of the paths that are still `running` may be given up.

    The tolerance is relative to the weight that has not failed, since evidence makes every weight
    small.
    """
    return bool(running <= tolerance * min(1, running + finished))


def endless(monad: object, limit: int) -> BudgetError:
    name = type(monad).__name__
    bound = "Bound the loop"
    if hasattr(monad, "_tolerance"):
        bound = f"Give up its unlikely paths with a larger `{name}(tolerance=…)`, or bound it"
    return BudgetError._at(
        f"a loop or a recursion has outgrown the limit of {name}, which is {limit:,} states",
        "It may have endlessly many, as when it counts its rounds and can always go on.",
        f"{bound}. If it does end, raise the limit with `{name}(limit=…)`.",
    )


def too_many_states(name: str, limit: int) -> BudgetError:
    """The error for too many paths whose objects differ. `name` is the name of the monad."""
    return BudgetError._at(
        f"the program has more than {limit:,} paths that do not merge, "
        f"which is the limit of {name}",
        "Paths merge only if all their objects are alike, so a list or a dict that keeps every",
        "choice keeps every path apart. Remove what is no longer needed from it.",
        "For a Bayesian network that is held as data, build a term that gives each node a",
        "variable of its own, as `examples/network.py` does. Those variables can be eliminated.",
        f"Or raise the limit with `{name}(limit=…)`.",
    )


def rounds(
    monad: object,
    step: Callable[[Any, Any], Iterable[tuple[Any, Any]]],
    seed: Any,
    limit: int,
    tolerance: Fraction = Fraction(0),
) -> Tally:
    """Implements a monad's `loop`, by advancing all its seeds together and merging equal ones.

    `step(seed, weight)` gives the outcomes of one round, with their weights.
    """
    results, seeds, spent = Tally(monad), [(seed, Fraction(1))], 0
    try:
        while seeds:
            going = Tally(monad)
            for seed, weight in seeds:
                for outcome in step(seed, weight):
                    (going if type(outcome[0]) is Again else results).add([outcome])
                if len(going) + len(results) > limit:
                    raise too_many_results(type(monad).__name__, limit)
            seeds = [(again.seed, weight) for again, weight in going.items()]
            if tolerance:
                finished = sum(weight for _, weight in results.items())
                if is_negligible(sum(weight for _, weight in seeds), finished, tolerance):
                    break
            spent += effort(len(seeds), weight.denominator, bool(results))
            if spent > PATIENCE * limit:
                raise endless(monad, limit)
        return results
    except MemoryError as error:
        let_go(error)
        del results, seeds, going
    raise out_of_memory(type(monad).__name__)
