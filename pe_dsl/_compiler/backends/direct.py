"""The back ends under which code keeps its shape.

An operation becomes a call of its function, an `await` of that call, or a suspension.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from inspect import isawaitable
from types import CoroutineType

from pe_dsl._compiler.analysis.propagation import CallGraph, Reach
from pe_dsl._compiler.backends import operations
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Const,
    Local,
    Perform,
    Statement,
    Suspend,
    Try,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import each_function, rewritten, statements
from pe_dsl._compiler.obstacles import CONTINUATION_ACROSS_TRY, NotStatic
from pe_dsl._compiler.passes.loops import count_rounds
from pe_dsl._kernel.constants import Operation
from pe_dsl.monads._signals import throw

_AWAITED = forms.form(
    "await {0} if type({0}) is {1} or (type({0}) not in {2} and {3}({0})) else {0}", 4
)
_PLAIN = frozenset([type(None), bool, int, float, str, bytes, tuple, list, dict])


def lower_to_calls(unit: Unit) -> Unit:
    return _lowered(unit, _call)


def refuse_escapes(unit: Unit, meant: Collection[Operation]) -> Unit:
    """Makes each operation that is not `meant` for the back end a call that raises `ModelError`."""
    found = [s for body in unit.functions.values() for s in statements(body) if type(s) is Perform]
    escaping = {s for s in found if s.operation not in meant}
    return _lowered(unit, _call, escaping.__contains__) if escaping else unit


def lower_to_awaits(unit: Unit) -> Unit:
    def awaiting(out: Builder, perform: Perform) -> Atom:
        tests = map(Const, (CoroutineType, _PLAIN, isawaitable))
        return out.compute(_AWAITED, _call(out, perform), *tests, trace=perform.trace)

    return _lowered(unit, awaiting)


def lower_to_requests(unit: Unit) -> Unit:
    def requesting(out: Builder, perform: Perform) -> Atom:
        request, answer = (
            out.pack([Const(perform.operation), out.pack(operations.arguments(out, perform))]),
            Local(),
        )
        out.add(Suspend([answer], perform.trace, request))
        return answer

    graph = CallGraph(unit)
    performs = Reach(graph.reaching(operations.is_perform), operations.is_perform)
    require_no_try(graph, performs)
    return _lowered(count_rounds(unit, performs), requesting)


def require_no_try(graph: CallGraph, splits: Callable[[Statement], bool]) -> None:
    """Raises `NotStatic` if a `Try` contains a statement at which the code will be split."""
    for found in graph.statements.values():
        for statement in found:
            if type(statement) is Try and splits(statement):
                raise NotStatic(CONTINUATION_ACROSS_TRY, statement)


def _call(out: Builder, perform: Perform) -> Atom:
    if perform.original is not None:
        return out.python(Const(throw), perform.original, trace=perform.trace)
    return operations.call(out, perform)


def _lowered(
    unit: Unit,
    carry_out: Callable[[Builder, Perform], Atom],
    chosen: Callable[[Perform], bool] = bool,
) -> Unit:
    def lowering(statement: Statement) -> list[Statement] | None:
        if type(statement) is not Perform or not chosen(statement):
            return None
        out = Builder()
        operations.receive(out, statement, carry_out(out, statement))
        return out.statements

    return each_function(unit, lambda _, body: rewritten(body, lowering))
