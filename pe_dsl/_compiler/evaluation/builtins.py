"""Writes the code for a builtin or a `prim` that has been given all its arguments."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial

from pe_dsl._compiler.analysis.survey import cannot_fail, is_scalar
from pe_dsl._compiler.evaluation.branches import nested
from pe_dsl._compiler.evaluation.engine import Engine
from pe_dsl._compiler.evaluation.residual import (
    atom,
    atoms,
    item,
    layout_of,
    result,
    spread,
    tupled,
)
from pe_dsl._compiler.evaluation.static import (
    NEVER,
    RUN,
    LocalsLayout,
    StaticValue,
    Ty,
    push,
    unknown,
)
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.crossing import from_python, to_python
from pe_dsl._compiler.ir.nodes import NONE, Atom, Block, Const, Local, Loop, Next, Supplied
from pe_dsl._forms.data import logs
from pe_dsl._forms.python.gradual import unchanged
from pe_dsl._kernel import types
from pe_dsl._kernel.constants import Builtin, Primitive
from pe_dsl._kernel.types import SeqType, Type
from pe_dsl._support.source import Trace
from pe_dsl._support.traversal import Recursion
from pe_dsl.handlers._streams import hold

_RANGE = forms.form("range({0}, {1}, {2})", 3)
_HOLD = Supplied("hold", None, lambda link: partial(hold, link.whole))
_LOGS = {
    logs.EMPTY.name: forms.EMPTY_LOG,
    logs.EXTENDED.name: forms.EXTENDED_LOG,
    logs.ENTRIES.name: forms.LOG_ENTRIES,
}


def builtin(
    pe: Engine, meaning: Builtin, ty: Ty, arguments: list[StaticValue], trace: Trace
) -> Recursion[StaticValue]:
    name = meaning.name
    if name == "tuple":
        return (yield from tupled(pe, arguments))
    if name.startswith("item"):
        return item(pe, arguments[0], int(name.removeprefix("item")))
    if name in _LOOPS:
        return (yield from nested(pe, _LOOPS[name](pe, ty, *arguments)))
    operands = yield from atoms(pe, arguments)
    out, template = pe.writer.out, meaning.template
    if name == "same":
        return operands[0]
    if name == "hold":
        return out.python(_HOLD, *operands)
    if name == "is_none":
        return out.compute(forms.IS_NONE, *operands)
    if name == "few_options":
        return out.compute(forms.FEW_OPTIONS, *operands, Const(meaning.function), trace=trace)
    if name == "range":
        numbers = out.compute(_RANGE, *operands, trace=trace)
        return out.compute(forms.SEQUENCE_OF_RANGE, numbers, Const(meaning.function))
    if meaning.function is not None:
        template = template.replace("{f}", f"{{{len(operands)}}}")
        operands.append(Const(meaning.function))
    total = cannot_fail(meaning, ty.type) or _cannot_fail_here(name, ty.type, operands)
    make = forms.viewing if name in ("length", "index", "contains") else forms.form
    form = _LOGS.get(name) or make(template, len(operands), total)
    return out.compute(form, *operands, trace=None if total else trace)


def is_computation(meaning: Builtin) -> bool:
    """True if `builtin` carries the computation out, and gives its result."""
    return meaning.name in ("for_each", "fold_m")


def primitive(
    pe: Engine, meaning: Primitive, ty: Type, arguments: list[StaticValue], trace: Trace
) -> Recursion[StaticValue]:
    parameters, returned = types.signature(ty, meaning.arity)
    values = yield from atoms(pe, arguments)
    out, function = pe.writer.out, meaning.function
    operands = [Const(function), *to_python(out, values, parameters, trace)]
    if function is operator.call and operands[1:]:
        del operands[0]
    is_identity = type(operands[0]) is Const and operands[0].value is unchanged
    value = operands[1] if is_identity else out.python(*operands, trace=trace)
    return from_python(out, value, returned, meaning.result, trace, meaning.site)


def _cannot_fail_here(name: str, ty: Type, operands: list[Atom]) -> bool:
    """True if a builtin that `cannot_fail` does not vouch for is safe on these operands."""
    if name in ("//", "%"):
        divisor = operands[1].value if isinstance(operands[1], Const) else None
        return type(divisor) is int and 0 < divisor < 1 << 64
    if name == "contains":
        return is_scalar(types.signature(ty, 2)[0][1])
    return name == "seq" or (name == "+" and type(ty._parts[0]) is SeqType)


def _loop(
    pe: Engine,
    sequence: StaticValue,
    initial: StaticValue,
    layout: LocalsLayout,
    step: Callable[[StaticValue, Local], Recursion[StaticValue]],
) -> Recursion[StaticValue]:
    over = yield from atom(pe, sequence)
    first = yield from spread(pe, initial, layout, [])
    carried: list[Local] = []
    results: list[Local] = []
    total, element = unknown(layout, carried), Local()

    def body() -> Recursion[Block]:
        pe.writer.out.add(Next([element], None, Block((), (), carried)))
        value = yield from step(total, element)
        values = None if value is NEVER else (yield from spread(pe, value, layout, []))
        return pe.writer.out.give(values, again=values is not None)

    block = yield from pe.writer.within(pe.writer.inner(carried, repeats=True), body())
    value = unknown(layout, results)
    pe.writer.out.add(Loop(results, None, first, over, block))
    return value


def _fold(
    pe: Engine, ty: Ty, sequence: StaticValue, initial: StaticValue, step: StaticValue
) -> Recursion[StaticValue]:
    total = ty.part(types.signature(ty.type, 3)[1])
    return _loop(
        pe, sequence, initial, layout_of(pe, total), lambda t, x: result(pe, step, [t, x], total)
    )


def _effectful_fold(
    pe: Engine, ty: Ty, sequence: StaticValue, initial: StaticValue, step: StaticValue
) -> Recursion[StaticValue]:
    layout = layout_of(pe, ty.part(types.signature(ty.type, 3)[0][1]))
    return _loop(pe, sequence, initial, layout, lambda t, x: pe.apply(step, push([t, x]), RUN))


def _map(
    pe: Engine, ty: Ty, sequence: StaticValue, function: StaticValue
) -> Recursion[StaticValue]:
    element = ty.part(types.signature(ty.type, 2)[1]._parts[0])
    items = pe.writer.out.compute(forms.NEW_LIST)

    def step(_: StaticValue, x: Local) -> Recursion[StaticValue]:
        mapped = yield from atom(pe, (yield from result(pe, function, [x], element)))
        pe.writer.out.do(forms.APPEND, items, mapped)
        return NONE

    yield from _loop(pe, sequence, NONE, [], step)
    return pe.writer.out.compute(forms.TUPLE_OF_LIST, items)


def _for_each(
    pe: Engine, _: Ty, sequence: StaticValue, action: StaticValue
) -> Recursion[StaticValue]:
    yield from _loop(pe, sequence, NONE, [], lambda _, x: pe.apply(action, (x, None), RUN))
    return NONE


_LOOPS: dict[str, Callable[..., Recursion[StaticValue]]] = {
    "map": _map,
    "fold": _fold,
    "fold_m": _effectful_fold,
    "for_each": _for_each,
}
