"""The one table of classes: for any object, whether it may change and how it is copied.

The table is closed. An object gets a layout that can copy it only if its exact class is listed
here, or is an ordinary Python class over a base that is. Everything else is `OPAQUE`. The other
way, to call `copy.deepcopy` and to trust the result, was turned down: a class decides for itself
what that shares, and a copy that is nearly right gives a wrong answer with no warning.

The standard library's classes are listed in `standard.CLASSES`. To add one, follow "Adding a class
that may be copied" in `docs/architecture.md`.
"""

from __future__ import annotations

import enum
import gc
import io
import re
import sys
import types
import weakref
from collections import OrderedDict, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, TypeVar

from pe_dsl._forms.python.calling import FunctionOfAPath, SharedFunction
from pe_dsl._forms.python.steps import Step
from pe_dsl._heap import functions, opaque, standard
from pe_dsl._heap.containers import CONTAINERS, can_be_rebuilt
from pe_dsl._heap.instances import Aliased, instance_layout, is_global, is_native
from pe_dsl._heap.iterators import ITERATORS, VIEWS
from pe_dsl._heap.layouts import ATOMS, Entry, Hidden, Kept, Layout, fillable, holder, never_copied
from pe_dsl._heap.opaque import OPAQUE
from pe_dsl._heap.terms import PROGRAM_STATE, TERM, ProgramState, program_layout
from pe_dsl._kernel.constants import Builtin, Handling, Operation, Primitive
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import Type
from pe_dsl._support.source import Site

C = TypeVar("C", bound=type)


def layout_of(value: object) -> Layout | None:
    """How an object is taken apart; `None` if it never changes, or belongs to no computation."""
    cls = type(value)
    entry = _EXACT[cls] if cls in _EXACT else _entry(cls)  # type: ignore[arg-type]
    return entry if entry is None or type(entry) is Layout else entry(value)  # type: ignore[operator]


def with_layout(layout: Layout) -> Callable[[C], C]:
    """A decorator for a class of the library's that is not to be copied field by field."""

    def decorate(cls: C) -> C:
        _EXACT[cls] = layout
        return cls

    return decorate


def _hashed(layout: Layout) -> Callable[[object], Layout]:
    """The entry for a class of dicts, sets or frozensets."""
    otherwise = replace(never_copied(layout), label=type)
    return lambda value: layout if can_be_rebuilt(value) else otherwise


def _dictionary(value: dict[Any, Any]) -> Layout | None:
    is_shared = "__spec__" in value and functions.is_module_namespace(value)
    return None if is_shared else _DICT(value)


def _module(value: types.ModuleType) -> Layout | None:
    return None if sys.modules.get(vars(value).get("__name__", "")) is value else opaque.SEALED


def _class(value: type) -> Layout | None:
    return None if is_native(value) or is_global(value) else opaque.LOCAL_CLASS


def _weak_reference(value: weakref.ref[Any]) -> Layout:
    return _WEAK_REFERENCE if value.__callback__ is None else OPAQUE


def _in_memory(file: io.StringIO | io.BytesIO) -> Layout:
    """A file that has translated a newline remembers that, and a copy would not."""
    is_plain = not (file.closed or vars(file) or getattr(file, "newlines", None))
    return _FILE_IN_MEMORY if is_plain else OPAQUE


def _ordered(value: OrderedDict[Any, Any]) -> Layout | None:
    """Unlike the other containers, an `OrderedDict` may be given attributes."""
    return _ORDERED_WITH_ATTRIBUTES if vars(value) else CONTAINERS[OrderedDict]


_FILE_IN_MEMORY = fillable(
    lambda _: (),
    lambda label: label[0](),
    lambda new, label, _: new.__setstate__((*label[1:], None)),
    lambda it: (type(it), *it.__getstate__()[:-1]),
)
_DICT = _hashed(CONTAINERS[dict])
_PARTIAL = instance_layout(partial)
_ORDERED_WITH_ATTRIBUTES = instance_layout(OrderedDict)
_FUNCTION_OF_A_PATH = Layout(lambda it: (it.func,))
_RECORD = holder(gc.get_referents)
_WEAK_REFERENCE = holder(lambda it: (it(),), lambda _, parts: weakref.ref(parts[0]))
_OF_ITS_CLASS = holder(lambda it: (type(it),))

_IMMUTABLE: list[type] = [
    *ATOMS,
    *(object, types.EllipsisType, types.NotImplementedType, types.CodeType),
    *(types.MethodDescriptorType, types.WrapperDescriptorType, types.ClassMethodDescriptorType),
    *(types.GetSetDescriptorType, types.MemberDescriptorType),
]

_EXACT: dict[type, Entry] = {
    **dict.fromkeys(_IMMUTABLE),
    **CONTAINERS,
    **{cls: _hashed(CONTAINERS[cls]) for cls in (set, frozenset, defaultdict)},
    **VIEWS,
    **{cls: lambda it, own=own: own(it) or OPAQUE for cls, own in ITERATORS.items()},
    dict: _dictionary,
    OrderedDict: _ordered,
    types.CellType: functions.CELL,
    types.FunctionType: functions.function_layout,
    types.MethodType: functions.method_layout,
    types.BuiltinFunctionType: functions.native_method_layout,
    type(re.compile("").match): functions.native_method_layout,  # a subclass of the last
    types.MethodWrapperType: functions.native_method_layout,
    types.GenericAlias: holder(lambda it: (it.__origin__, it.__args__)),
    types.UnionType: holder(lambda it: it.__args__),
    types.GeneratorType: opaque.GENERATOR,
    types.CoroutineType: opaque.COROUTINE,
    types.AsyncGeneratorType: opaque.ASYNC_GENERATOR,
    types.FrameType: opaque.SEALED,
    types.TracebackType: opaque.SEALED,
    weakref.ref: _weak_reference,
    partial: lambda it: functions.ENGINES_PARTIAL if functions.is_engines_partial(it) else _PARTIAL,
    Program: program_layout,
    ProgramState: PROGRAM_STATE,
    FunctionOfAPath: lambda it: layout_of(it.func) and _FUNCTION_OF_A_PATH,
    Aliased: opaque.SEALED,
    Hidden: opaque.SEALED,
    opaque.WayOut: opaque.OPEN_WITH,
    io.StringIO: _in_memory,
    io.BytesIO: _in_memory,
}


_SYNTAX = (Type, Variable, Operation, Handling, Builtin, Primitive, Step, Site)
"""The parts of terms. They never change, and are defined beneath this package."""


@lru_cache(maxsize=256)  # more classes than a program holds at once; an entry keeps one alive
def _entry(cls: type) -> Entry:
    if issubclass(cls, (Kept, SharedFunction, *_SYNTAX)):
        return None
    if issubclass(cls, Term):
        return TERM
    if issubclass(cls, type):
        return _class
    if issubclass(cls, types.ModuleType):
        return _module
    if issubclass(cls, enum.Enum):
        return _OF_ITS_CLASS
    place = cls.__module__, cls.__qualname__
    if type(place[0]) is str and place in standard.CLASSES and is_global(cls):
        return standard.CLASSES[place]
    if issubclass(cls, tuple) and is_native(cls) and "n_sequence_fields" in vars(cls):
        return _RECORD  # a named tuple that is written in C, such as the result of `os.stat`
    if (layout := instance_layout(cls)) is None:
        return _unlisted
    if any("__del__" in vars(each) for each in cls.__mro__):
        return never_copied(layout)
    return _hashed(layout) if issubclass(cls, dict | set | frozenset) else layout


def _unlisted(value: object) -> Layout | None:
    """A callable, such as a cached function, may be known to belong to its module."""
    return None if callable(value) and is_global(value) else OPAQUE
