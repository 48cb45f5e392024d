"""The call graph of a unit, and the queries that carry a fact from callees up to callers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable
from typing import TypeAlias

from pe_dsl._compiler.ir.nodes import (
    Block,
    Call,
    Close,
    Compute,
    Invoke,
    Kind,
    Label,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import statements

Facts: TypeAlias = frozenset[Hashable]
Callee: TypeAlias = Label | Kind

NOTHING: Facts = frozenset()


def callee(statement: Statement) -> Callee | None:
    if type(statement) is Call:
        return statement.function
    return statement.kind if type(statement) is Invoke else None


class CallGraph:
    """Which functions may call which.

    A call of a closure is an edge to the closure's `Kind`, and each kind has an edge to every
    function that is made a closure of that kind.
    """

    def __init__(self, unit: Unit) -> None:
        self.statements = {label: statements(body) for label, body in unit.functions.items()}
        self.callees: dict[Callee, dict[Callee, None]] = {label: {} for label in unit.functions}
        for label, found in self.statements.items():
            for statement in found:
                if type(statement) is Close:
                    self.callees.setdefault(statement.kind, {})[statement.function] = None
                elif (called := callee(statement)) is not None:
                    self.callees[label][called] = None
                    self.callees.setdefault(called, {})
        self.callers: defaultdict[Callee, list[Callee]] = defaultdict(list)
        for caller, callees in self.callees.items():
            for called in callees:
                self.callers[called].append(caller)

    def reaching(self, has: Callable[[Statement], bool]) -> set[Callee]:
        """The functions and kinds from which a statement with this property may be reached."""
        return self.above(
            [label for label, found in self.statements.items() if any(map(has, found))]
        )

    def coloured(self, has: Callable[[Statement], bool]) -> set[Callee]:
        """Like `reaching`, for a property that changes how a function is called, as `await` does.

        All closures of one kind are called in the same way, so if one has the property, all get it.
        """
        found = self.reaching(has)
        while more := [
            m for k in found if type(k) is Kind for m in self.callees[k] if m not in found
        ]:
            found |= self.above(more)
        return found

    def above(self, seeds: list[Callee]) -> set[Callee]:
        """The `seeds`, and all their direct and indirect callers."""
        found, pending = set(seeds), list(seeds)
        while pending:
            new = [caller for caller in self.callers[pending.pop()] if caller not in found]
            found.update(new)
            pending += new
        return found

    def heights(self) -> dict[Callee, int]:
        """The longest chain of calls from each function that can reach no cycle."""
        waiting = {caller: len(callees) for caller, callees in self.callees.items()}
        done = [caller for caller, count in waiting.items() if not count]
        heights: dict[Callee, int] = {}
        for each in done:
            heights[each] = max([heights[called] + 1 for called in self.callees[each]], default=0)
            for caller in self.callers[each]:
                waiting[caller] -= 1
                done += [] if waiting[caller] else [caller]
        return heights


class Reach:
    """Tests whether a statement may reach one of the `callees`, or a statement that `has` picks."""

    def __init__(self, callees: Collection[Callee], has: Callable[[Statement], bool]) -> None:
        self.callees = callees
        self.has = has

    def __call__(self, statement: Statement) -> bool:
        if type(statement) is Compute:
            return self.has(statement)
        if self.has(statement) or callee(statement) in self.callees:
            return True
        return any(map(self.within, statement.blocks()))

    def within(self, block: Block) -> bool:
        return any(map(self, block.statements))
