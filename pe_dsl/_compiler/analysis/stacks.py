"""Decides which functions test the depth of the stack, which suspend, and which await."""

from __future__ import annotations

from collections.abc import Collection

from pe_dsl._compiler.analysis.propagation import Callee, CallGraph, Reach
from pe_dsl._compiler.ir.nodes import CLAUSE, THUNK, Close, Compute, Label, Statement, Suspend, Unit

SHALLOW = 30
"""The longest chain of calls that need not test the depth. Most programs have no longer one, and so
pay nothing, and a chain of this length fits in the room that the depth limit leaves."""


class Stacks:
    """How each function of a unit uses Python's stack.

    A function in `checks` compares its depth with a limit, and returns a `Suspension` if it is too
    deep. A function in `suspending` may return one for any reason, so its callers must look for it.
    The `monadic` functions return values of the monad, and use bounces in place of suspensions.

    On the machine, a thunk or a clause may belong to another unit, so any call may be recursive.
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
    return type(statement) is Suspend


def _awaits(statement: Statement) -> bool:
    return type(statement) is Compute and statement.form.awaits
