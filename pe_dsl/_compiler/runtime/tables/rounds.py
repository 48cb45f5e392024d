"""A loop with choices in it, which goes round for all its states at once.

Compiled code iterates over one of these. It is given the states that wait, and two tables to fill:
for the paths that go round again, and for those that end. So a loop holds only its present states,
until one of them is seen to come back. Then it may have a cycle, and all of them are needed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Hashable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from pe_dsl._compiler.runtime.tables.bounds import Bounds, Meter
from pe_dsl._compiler.runtime.tables.equations import (
    ONE,
    Linear,
    LinearEquation,
    NotLinear,
    reached,
    solve,
)
from pe_dsl._compiler.runtime.tables.table import Ledger, Table, Weights, total
from pe_dsl.monads._merging import PATIENCE, effort, is_negligible

Round = tuple[Weights, Weights, Weights]

_EXPLORED = 10  # entries of a table, that one state of a graph counts for
_FEW = 1000  # states, which are worth exploring even if a tolerance would end the loop


class LoopStates:
    """The states of one loop. A loop that `counts` its rounds is never in the same state twice."""

    def __init__(self, bounds: Bounds, start: Hashable, counts: bool) -> None:
        self.bounds = bounds
        self.start = start
        self.counts = counts
        self.meter = Meter(bounds)
        self._earlier: Weights = {}
        self._number = 0

    def comes_back(self, states: Weights) -> bool:
        """Brent's method: compare with the states after 1, 2, 4, … rounds."""
        if not self._earlier.keys().isdisjoint(states.keys()):
            return True
        self._number += 1
        if not self._number & (self._number - 1):
            self._earlier = states
        return False


class SetRounds(LoopStates):
    def __iter__(self) -> Iterator[Round]:
        states, ended, spend = {self.start: 1}, Weights(), self.meter.spend
        seen: set[Hashable] = set()
        while states:
            again: Weights = {}
            yield states, again, ended
            if seen or (not self.counts and self.comes_back(again)):
                again = {state: 1 for state in again if state not in seen}
                seen.update(again)
            spend(effort(len(again), 1, bool(ended or seen)))
            states = again
        self.table = Table(ended)


class _OneRound(NamedTuple):
    """One round from one state."""

    again: Weights
    ended: Table


class DistRounds(LoopStates):
    def __init__(self, bounds: Bounds, start: Hashable, counts: bool) -> None:
        super().__init__(bounds, start, counts)
        self.ledger = Ledger()
        self._parts: list[Table] = []
        self._finished: Any = 0

    def __iter__(self) -> Iterator[Round]:
        ledger, parts, meter = self.ledger, self._parts, self.meter
        states, explored = {self.start: 1}, 0
        while states:
            again: Weights = {}
            ended: Weights = {}
            yield states, again, ended
            states, denominator = again, ledger.denominator
            if ended:
                parts.append(Table(ended, denominator))
            if not self.counts and self.comes_back(states) and explored < (room := self._room()):
                if (yield from self._solved(states, room)):
                    break
                explored = 2 * room
            if self.bounds.allowance and self._gives_up(states, ended):
                break
            meter.spend(effort(len(states), denominator, bool(parts or explored)))
        self.table = total(parts, ledger.lost)

    def _room(self) -> int:
        """With a tolerance the states may well be endless, so it keeps pace with the rounds."""
        most = self.bounds.limit // _EXPLORED
        return min(most, _FEW + self.meter.spent // PATIENCE) if self.bounds.allowance else most

    def _gives_up(self, states: Weights, ended: Weights) -> bool:
        if not self._parts:
            return False
        unit = Fraction(1, self.ledger.denominator)
        running = sum(states.values()) * unit
        self._finished += sum(ended.values()) * unit
        if gives_up := is_negligible(running, self._finished, self.bounds.allowance):
            self.ledger.lost += running
        return gives_up

    def _solved(self, states: Weights, room: int) -> Generator[Round, None, bool]:
        """Go round from each state that can be reached, if they are few enough, and solve."""
        ledger = self.ledger
        base, lost = ledger.denominator, ledger.lost
        numbers = {state: number for number, state in enumerate(states)}
        pending, nodes, held = list(states), list[_OneRound](), 0
        for state in pending:
            ledger.base, ledger.common, ledger.lost = 1, 1, 0
            again: Weights = {}
            ended: Weights = {}
            yield {state: 1}, again, ended
            nodes.append(_OneRound(again, Table(ended, ledger.denominator, ledger.lost)))
            for after in again:
                if after not in numbers:
                    numbers[after] = len(pending)
                    pending.append(after)
            held += len(again) + len(ended)
            if len(pending) > room or held > self.bounds.limit:
                ledger.base, ledger.common, ledger.lost = base, 1, lost
                return False
        visits = solve(_flows(states, nodes, numbers), self.meter.spend)
        for number, (_, its) in enumerate(nodes):
            times = visits.get(number, Fraction(0))
            if its.weights:
                weights = {outcome: w * times.numerator for outcome, w in its.weights.items()}
                self._parts.append(Table(weights, base * times.denominator))
            if its.lost:
                lost += its.lost * Fraction(times * its.denominator, base)
        ledger.lost = lost
        return True


def _flows(
    start: Weights, nodes: list[_OneRound], numbers: dict[Any, int]
) -> dict[int, LinearEquation]:
    """All the weight that ever comes to each state, over the denominator of a round from there.

    A state from which no path ends is left out: its weight would be infinite, and is missing.
    """
    sources: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for number, weights in [(ONE, start), *enumerate([node.again for node in nodes])]:
        for state, weight in weights.items():
            if type(weight) is Linear:
                raise NotLinear
            sources[numbers[state]][number] = weight
    ends = [number for number, (_, ended) in enumerate(nodes) if ended.weights or ended.lost]
    useful = reached(ends, sources)
    return {
        number: LinearEquation(node.ended.denominator, sources[number])
        for number, node in enumerate(nodes)
        if number in useful
    }
