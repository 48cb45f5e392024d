"""The functions that may choose, with their tail calls made into loops."""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._compiler.analysis.components import components
from pe_dsl._compiler.analysis.computations import computations
from pe_dsl._compiler.analysis.propagation import Callee, CallGraph, Reach
from pe_dsl._compiler.backends.direct import require_no_try
from pe_dsl._compiler.backends.operations import is_perform
from pe_dsl._compiler.backends.tables.nodes import Rounds
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Block,
    Call,
    Compute,
    Const,
    Label,
    Local,
    Loop,
    Perform,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import (
    arm_of,
    each_function,
    exits,
    instance,
    rewritten,
    statements,
    tail,
    tail_calls,
    with_exits,
)
from pe_dsl._compiler.passes.dead_code import sweep
from pe_dsl._compiler.passes.loops import count_rounds, make_loops
from pe_dsl._forms.python.steps import Step
from pe_dsl._kernel.types import ANY
from pe_dsl._models.cursors import IN_ANY, TAKING
from pe_dsl.effects._choice import FAIL

DIRECT = 16  # calls of procedures that may wait on Python's stack

_EQUALS = forms.form("{0} == {1}", 2, total=True)
_SIGNS = {"{0} + {1}": 1, "{0} - {1}": -1}


def is_failure(statement: Statement) -> bool:
    return type(statement) is Perform and statement.operation == FAIL


class Procedures:
    """Which functions give a table. Those that are `direct` are called as Python calls."""

    def __init__(self, graph: CallGraph) -> None:
        self.labels = graph.coloured(is_perform)
        self.splits = Reach(self.labels, is_perform)
        self.direct: set[Callee] = set()
        self._cycles: dict[Callee, frozenset[Callee]] = {}
        heights: dict[Callee, int] = {}
        for component in components(graph.callees):
            first = component[0]
            if component[1:] or first in graph.callees[first]:
                self._cycles.update(dict.fromkeys(component, frozenset(component)))
            elif first in self.labels and isinstance(first, Label):
                height = 1 + max([heights.get(f, 0) for f in graph.callees[first]], default=0)
                if height <= DIRECT:
                    heights[first] = height
                    self.direct.add(first)

    def chooses(self, statement: Statement) -> bool:
        """Whether a statement has a table, so that the code after it runs for each outcome."""
        if type(statement) is Compute or arm_of(statement) is not None:
            return False
        return not is_failure(statement) and self.splits(statement)

    def recursion_of(self, label: Label) -> Reach:
        """Whether a statement may come back to the function."""
        return Reach(self._cycles.get(label, ()), lambda _: False)

    def chooses_and_goes_round(self, block: Block, has_chosen: bool = False) -> bool:
        for statement in block.statements:
            if (arm := arm_of(statement)) and self.chooses_and_goes_round(arm, has_chosen):
                return True
            has_chosen = has_chosen or self.chooses(statement)
        return has_chosen and block.again


def make_procedures(unit: Unit, freezes: bool) -> tuple[Unit, Procedures]:
    """If the run `freezes` its objects, a `for` over one of them is carried by each path."""
    graph = CallGraph(unit)
    if (ending := _without_spinning(unit, graph)) is not unit:
        unit, graph = ending, CallGraph(ending)
    procedures = Procedures(graph)
    require_no_try(graph, procedures.splits)
    own = {label: body for label, body in unit.functions.items() if label in procedures.labels}
    has_loops = any(type(s) is Loop for label in own for s in graph.statements[label])
    if not has_loops and not any(map(tail_calls, own.values())):
        return unit, procedures
    looping = make_loops(Unit(_merged(own), unit.entries))
    procedures = Procedures(CallGraph(Unit({**unit.functions, **looping.functions}, unit.entries)))

    def goes_in_rounds(statement: Statement) -> bool:
        return type(statement) is Loop and procedures.chooses_and_goes_round(statement.body)

    def in_rounds(s: Statement) -> list[Statement] | None:
        return [_rounds(s, freezes)] if type(s) is Loop and goes_in_rounds(s) else None

    counted = count_rounds(looping, procedures.splits if freezes else goes_in_rounds)
    done = each_function(counted, lambda _, body: sweep(rewritten(body, in_rounds), []))
    return Unit({**unit.functions, **done.functions}, unit.entries), procedures


def _without_spinning(unit: Unit, graph: CallGraph) -> Unit:
    """A function that at once calls itself again, as `diverge` does, never ends: it is `fail`."""

    def ended(label: Label, block: Block) -> Block:
        out, own = Builder(block.parameters), list(unit.functions[label].parameters)
        for index, s in enumerate(block.statements):
            if type(s) is Call and s.function is label and list(s.arguments) == own:
                out.add(Perform(fresh(1), s.trace, FAIL, ANY, ()))
                return out.give(None)
            if arm_of(s) is not None:
                s = s.rebuilt(s.results, s.trace, lambda a: a, lambda arm: ended(label, arm))
            elif not is_total(s):
                return out.splice(Block((), block.statements[index:], block.values))
            out.add(s)
        return out.give(block.values)

    recursive = [label for label in unit.functions if label in graph.callees[label]]
    allowed = computations(unit, graph).intersection(recursive) if recursive else ()
    changed = {label: ended(label, unit.functions[label]) for label in allowed}
    return Unit({**unit.functions, **changed}, unit.entries) if changed else unit


def is_total(statement: Statement) -> bool:
    """Whether a statement is sure to give its results, and to do nothing else."""
    if type(statement) is Compute:
        return statement.form.total
    blocks = () if isinstance(statement, Loop) else statement.blocks()
    return bool(blocks) and all(
        block.values is not None and all(map(is_total, block.statements)) for block in blocks
    )


def _merged(functions: dict[Label, Block]) -> dict[Label, Block]:
    """Functions that call one another last become the cases of one, which calls itself."""
    edges = {
        label: [c.function for c in tail_calls(body) if type(c) is Call and c.function in functions]
        for label, body in functions.items()
    }
    merged = dict(functions)
    for group in components(edges):
        if group[1:]:
            merged.update(_as_one({label: functions[label] for label in group}))
    return merged


def _as_one(group: dict[Label, Block]) -> dict[Label, Block]:
    slots, whole, tags = _slots(group), next(iter(group)).piece(), list(group)
    size = 1 + max([slot for its in slots.values() for slot in its], default=-1)

    def calling(call: Call) -> Call:
        given = dict(zip(slots[call.function], call.arguments, strict=True))
        tag = Const(tags.index(call.function))
        return Call(
            call.results, call.trace, whole, [tag, *[given.get(i, NONE) for i in range(size)]]
        )

    def redirected(end: Block) -> Block:
        if type(last := tail(end)) is not Call or last.function not in group:
            return end
        return Block(end.parameters, [*end.statements[:-1], calling(last)], end.values)

    tag, *shared = parameters = fresh(1 + size)
    out, functions = Builder(parameters), {}
    for number, (label, body) in enumerate(group.items()):
        case = with_exits(instance(body, [shared[slot] for slot in slots[label]]), redirected)
        if label is tags[-1]:
            functions[whole] = out.splice(case)
        else:
            out.guard(out.compute(_EQUALS, tag, Const(number)), case)
        results = fresh(len(next(exits(body)).values or ()))
        entering = calling(Call(results, None, label, body.parameters))
        functions[label] = Block(body.parameters, [entering], results)
    return functions


def _slots(group: dict[Label, Block]) -> dict[Label, list[int]]:
    """A place for each parameter. One that is handed on keeps its place, and so does not vary."""
    first = next(iter(group))
    slots, pending = {first: [*range(len(group[first].parameters))]}, [first]
    used = len(slots[first])
    for label in pending:
        own: dict[Atom, int] = dict(zip(group[label].parameters, slots[label], strict=True))
        for call in tail_calls(group[label]):
            if type(call) is Call and call.function in group and call.function not in slots:
                free = dict(own)
                slots[call.function] = [
                    free.pop(argument, used + place)
                    for place, argument in enumerate(call.arguments)
                ]
                used += len(call.arguments)
                pending.append(call.function)
    return slots


def _rounds(loop: Loop, freezes: bool) -> Rounds:
    body = loop.body
    made: dict[Atom, Statement] = {s.results[-1]: s for s in statements(body) if s.results}
    rounds = [end.values or () for end in exits(body) if end.again]
    strides = []
    for place, parameter in enumerate(body.parameters):
        steps = {_stride(parameter, made.get(values[place])) for values in rounds}
        is_fixed = len(steps) == 1 and not (freezes and IN_ANY[1] in steps)
        strides.append(steps.pop() if is_fixed else 0)

    def handing_on(end: Block) -> Block:
        if not end.again:
            return end
        carried = zip(body.parameters, end.values or (), strides, strict=True)
        values: Sequence[Atom] = [own if stride else new for own, new, stride in carried]
        return Block(end.parameters, end.statements, values, again=True)

    return Rounds(
        loop.results, loop.trace, loop.initial, None, with_exits(body, handing_on), strides
    )


def _stride(parameter: Local, making: Statement | None) -> int | Step:
    if type(making) is not Compute:
        return 0
    if type(making.form) is forms.Python and making.form.step in TAKING:
        return making.form.step if making.arguments[0] is parameter else 0
    if not making.form.total or making.results[1:]:
        return 0
    if making.form is forms.NEXT_INDEX:
        return int(making.arguments[0] is parameter)
    match making.arguments:
        case [first, Const(value=step)] if first is parameter and type(step) is int:
            return step * _SIGNS.get(making.form.template, 0)
    return 0
