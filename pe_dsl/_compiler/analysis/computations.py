"""Finds the functions in which a pass may add an operation that the term did not have."""

from __future__ import annotations

from pe_dsl._compiler.analysis.propagation import Callee, CallGraph
from pe_dsl._compiler.ir.nodes import FUNCTION, Label, Unit
from pe_dsl._support.traversal import postorder

RUNNERS = ("call", "start")


def computations(unit: Unit, graph: CallGraph) -> set[Label]:
    """The functions that run only as part of a computation, and never when Python calls one."""
    roots: list[Callee] = [label for name, label in unit.entries.items() if name not in RUNNERS]
    roots.append(FUNCTION)
    pure = {f for root in roots for f in postorder(root, lambda f: graph.callees.get(f, ()))}
    return {label for label in unit.functions if label not in pure}
