"""What `SetMonad` and `DistMonad` share: they merge outcomes that cannot be told apart.

Their values are a frozenset and a dict, which merge all that is equal. So one in which `0.0` has
met `-0.0` also remembers the two, and `bind` goes on with each.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import Any

from pe_dsl._heap.keys import OWN_KEYS, key
from pe_dsl._models.faults import out_of_memory, too_many_results, unhashable
from pe_dsl._models.protocols import Again
from pe_dsl._support.errors import BudgetError

LIMIT = 2_000_000

PATIENCE = 10
"""A monad may do so many times its limit of work that holds no memory."""

WORD = 256
"""So many bits of a weight count as one more entry, since they take about as much memory."""


class Tally:
    """Outcomes with their weights. `apart` has those that equal an earlier one, but differ."""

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
    """The outcomes of a value of `DistMonad`, with their weights. Python may have changed it."""
    is_intact = type(results) is _Dict and _totals(results.pairs) == results
    return results.pairs if is_intact else results.items()  # type: ignore[no-any-return]


def effort(states: int, denominator: int, has_results: bool) -> int:
    """What one round of a loop counts for, against `PATIENCE` times the limit.

    A loop that no path has left yet is likely to end, and holds just its present states. One that
    gathers results may well be endless, and the longer its numbers, the sooner memory is full.
    """
    return states * PATIENCE * (1 + denominator.bit_length() // WORD) if has_results else states


def is_negligible(running: Any, finished: Any, tolerance: Fraction) -> bool:
    """Evidence makes every weight small, so one is compared with those that are left."""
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
    """For a program whose paths carry objects. `name` is that of the monad."""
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
    """The method `loop`, where `step(seed, weight)` gives outcomes with their weights."""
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
    except MemoryError:
        del results, seeds, going
    raise out_of_memory(type(monad).__name__)
