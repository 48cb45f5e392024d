"""Writes the code that converts a value for Python, or checks one that comes from Python."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from pe_dsl._boundary.crossing import is_transparent
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import NONE, Atom, Atoms, Const, Supplied, node
from pe_dsl._kernel.types import ANY, UNIT, BaseType, Free, TupleType, Type
from pe_dsl._support.source import Site, Trace

_TO_PYTHON = Supplied("to_python", None, lambda link: link.to_python)
_IS_UNIT = forms.form("if {0} is not None: {1}({0})", 2)
_IS_INSTANCE = forms.form("{0} if type({0}) is {1} or isinstance({0}, {2}) else {3}({0})", 4)
_CHECKED = forms.form("{0} if type({0}) is {1} else {2}({0})", 3)


@node
class Admission(Supplied):
    """The function that checks a value at a type. A later pass may rely on that `type`."""

    type: Type


def to_python(out: Builder, values: Atoms, tys: Sequence[Type], trace: Trace) -> list[Atom]:
    return [
        value if is_transparent(ty) else out.python(_TO_PYTHON, value, Const(ty), trace=trace)
        for value, ty in zip(values, tys, strict=True)
    ]


def from_python(
    out: Builder, value: Atom, ty: Type, role: str, trace: Trace, site: Site | None = None
) -> Atom:
    if isinstance(ty, Free) or ty == ANY:
        return value
    admit = Admission(
        "admit",
        (id(ty), role, site),
        lambda link: partial(link.from_python, ty=ty, role=role, site=site),
        ty,
    )
    if isinstance(ty, TupleType) and all(isinstance(item, BaseType) for item in ty.items):
        classes = [Const(item.cls) for item in ty.items if isinstance(item, BaseType)]
        tests = "".join(f" and type({{0}}[{i}]) is {{{i + 2}}}" for i in range(len(classes)))
        fits = f"type({{0}}) is tuple and len({{0}}) == {len(classes)}{tests}"
        template = f"{{0}} if {fits} else {{1}}({{0}})"
        return out.compute(
            forms.form(template, len(classes) + 2), value, admit, *classes, trace=trace
        )
    if not isinstance(ty, BaseType):
        return out.python(admit, value, trace=trace)
    if ty.as_is and ty != UNIT:
        return out.compute(
            _IS_INSTANCE, value, Const(ty.as_is[0]), Const(ty.as_is), admit, trace=trace
        )
    if ty == UNIT:
        out.do(_IS_UNIT, value, admit, trace=trace)
        return NONE
    return out.compute(_CHECKED, value, Const(ty.cls), admit, trace=trace)
