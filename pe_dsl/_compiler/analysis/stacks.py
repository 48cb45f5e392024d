"""Which functions measure Python's stack, which suspend, and which are coroutines."""

from __future__ import annotations

from collections.abc import Collection

from pe_dsl._compiler.analysis.propagation import Callee, CallGraph, Reach
from pe_dsl._compiler.ir.nodes import CLAUSE, THUNK, Close, Compute, Label, Request, Statement, Unit

SHALLOW = 30  # calls in a chain that need not look at the depth


class Stacks:
    """Functions that are `monadic` see to their own depth. Those that `check` it may suspend.

    `on_machine`, any thunk or clause may be another unit's, so each call may be part of a cycle.
    """

    def __init__(self, unit: Unit, monadic: Collection[Callee], on_machine: bool) -> None:
        graph = CallGraph(unit)
        heights = {} if on_machine else graph.heights()
        self.monadic = monadic
        self.on_machine = on_machine
        self.entries = set(unit.entries.values())
        self.closed = {
            s.function: s for found in graph.statements.values() for s in found if type(s) is Close
        }
        self.checks = {
            label
            for label in unit.functions
            if graph.callees[label] and heights.get(label, SHALLOW) >= SHALLOW
            if label not in monadic and (on_machine or label not in self.entries)
        }
        suspending = graph.above([*self.checks, *([THUNK, CLAUSE] if on_machine else [])])
        suspending = (suspending | graph.reaching(_is_request)).difference(monadic)
        self.suspending = suspending
        self.suspends = Reach(suspending, _is_request)
        self.coroutines = graph.coloured(_awaits)
        self.awaits = Reach(self.coroutines, _awaits)

    def takes_depth(self, label: Label) -> bool:
        return (
            label in self.suspending
            or label in self.closed
            or label in self.monadic
            or label in self.entries
        )


def _is_request(statement: Statement) -> bool:
    return type(statement) is Request


def _awaits(statement: Statement) -> bool:
    return type(statement) is Compute and statement.form.awaits
