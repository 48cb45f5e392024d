"""The least solution of linear equations with no negative coefficient, exactly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from heapq import heapify, heappop, heappush
from math import gcd, lcm
from typing import Any, NoReturn

from pe_dsl.effects._weights import ProbabilityError
from pe_dsl.monads._merging import WORD

ONE = -1
"""The unknowns are numbered from 0. This one is known, and its coefficient is the constant."""


@dataclass(slots=True)
class LinearEquation:
    """`scale` times one unknown is the sum of the `terms`: each unknown times its coefficient."""

    scale: int
    terms: dict[int, int]


class NotLinear(Exception):
    """Two unknowns have been multiplied, or one has been looked at."""


class Linear:
    """A sum of unknowns. Code that is run on these in place of weights writes its own equation."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[int, Any]) -> None:
        self.terms = terms

    def __add__(self, other: Any) -> Linear:
        terms = dict(self.terms)
        for unknown, coefficient in _terms(other).items():
            terms[unknown] = terms.get(unknown, 0) + coefficient
        return Linear(terms)

    def __mul__(self, other: Any) -> Linear:
        if type(other) is Linear:
            raise NotLinear
        return Linear({unknown: c * other for unknown, c in self.terms.items()})

    def __lt__(self, other: object) -> NoReturn:
        raise NotLinear

    __radd__, __rmul__ = __add__, __mul__
    __le__ = __gt__ = __ge__ = __lt__


def _terms(weight: Any) -> dict[int, Any]:
    return weight.terms if type(weight) is Linear else {ONE: weight}


def equation(scale: int, weight: Any) -> LinearEquation:
    """The equation that `scale` times an unknown is this weight."""
    terms = _terms(weight)
    common = lcm(*[c.denominator for c in terms.values()])
    return LinearEquation(
        scale * common, {unknown: int(c * common) for unknown, c in terms.items()}
    )


def reached(starts: Iterable[Any], edges: Mapping[Any, Iterable[Any]]) -> set[Hashable]:
    pending = list(starts)
    found = set(pending)
    while pending:
        new = [node for node in edges.get(pending.pop(), ()) if node not in found]
        found.update(new)
        pending += new
    return found


def solve(
    equations: dict[int, LinearEquation], spend: Callable[[int], None]
) -> dict[int, Fraction]:
    """Gaussian elimination on integers, next of whichever unknown adds the fewest terms.

    The result leaves out the unknowns that are 0.
    """
    users: defaultdict[int, set[int]] = defaultdict(set)
    for unknown, its in equations.items():
        for used, coefficient in its.terms.items():
            if coefficient:
                users[used].add(unknown)
    positive = reached([ONE], users)
    left = {
        unknown: LinearEquation(
            its.scale, {u: c for u, c in its.terms.items() if c and u in positive}
        )
        for unknown, its in equations.items()
        if unknown in positive
    }

    def cost(unknown: int) -> tuple[int, int]:
        return (len(left[unknown].terms) - 1) * len(users[unknown]), unknown

    heapify(queue := [*map(cost, left)])
    done: list[tuple[int, LinearEquation]] = []
    while queue:
        known, unknown = heappop(queue)
        if unknown not in left or known != cost(unknown)[0]:
            continue
        pivot = left.pop(unknown)
        pivot.scale -= pivot.terms.pop(unknown, 0)
        if pivot.scale <= 0:
            raise _infinite()
        changed = [user for user in users.pop(unknown, ()) if user in left]
        spend(len(changed) * len(pivot.terms) * (1 + pivot.scale.bit_length() // WORD))
        for user in changed:
            _substitute(left[user], unknown, pivot)
        for used in pivot.terms:
            users[used].discard(unknown)
            users[used].update(changed)
        for other in left.keys() & {*changed, *pivot.terms}:
            heappush(queue, cost(other))
        done.append((unknown, pivot))
    values = {ONE: Fraction(1)}
    for unknown, its in reversed(done):
        common = lcm(*[values[used].denominator for used in its.terms])
        parts = [(c * values[u].numerator, values[u].denominator) for u, c in its.terms.items()]
        values[unknown] = Fraction(sum([n * (common // d) for n, d in parts]), common * its.scale)
    return values


def _substitute(into: LinearEquation, unknown: int, pivot: LinearEquation) -> None:
    times = into.terms.pop(unknown)
    shared = gcd(times, pivot.scale)
    times, scale = times // shared, pivot.scale // shared
    terms = into.terms if scale == 1 else {used: c * scale for used, c in into.terms.items()}
    for used, coefficient in pivot.terms.items():
        terms[used] = terms.get(used, 0) + times * coefficient
    into.scale, into.terms = into.scale * scale, terms
    if scale > 1 and (shared := gcd(into.scale, *terms.values())) > 1:
        into.scale, into.terms = into.scale // shared, {u: c // shared for u, c in terms.items()}


def _infinite() -> ProbabilityError:
    return ProbabilityError._at(
        "the weights of a cycle add up to infinity",
        "Each time round, `score` gives it at least as much weight as leaves it.",
        "Use scores of at most 1 there, or bound the loop.",
    )
