"""The one table of classes: for any object, whether it may change and how it is copied.

The table is closed. An object gets a layout that can copy it only if its exact class is listed
here, or is an ordinary Python class over a base that is. Everything else is `OPAQUE`. The other
way, to call `copy.deepcopy` and to trust the result, was turned down: a class decides for itself
what that shares, and a copy that is nearly right gives a wrong answer with no warning.

To put another class on the list, give it a `Layout` in `_STANDARD` below, and add an expression
that makes one to `OBJECTS` in `tests/forks/generator.py`. That test compares copying with replay.
"""

from __future__ import annotations

import enum
import io
import sys
import types
import weakref
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, TypeAlias, TypeVar

from pe_dsl._forms.calling import SharedFunction
from pe_dsl._forms.steps import Step
from pe_dsl._heap import functions, opaque
from pe_dsl._heap.containers import CONTAINERS
from pe_dsl._heap.instances import Aliased, instance_layout, is_global, is_native
from pe_dsl._heap.iterators import ITERATORS, VIEWS
from pe_dsl._heap.layouts import ATOMS, Kept, Layout, Parts, fillable, holder
from pe_dsl._heap.opaque import OPAQUE
from pe_dsl._heap.terms import TERM
from pe_dsl._kernel.constants import Builtin, Handling, Operation, Primitive
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import Type
from pe_dsl._source import Site

C = TypeVar("C", bound=type)

Entry: TypeAlias = "Layout | Callable[[Any], Layout | None] | None"
"""What the table has for a class. It is a function where the instances differ."""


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


def _dictionary(value: dict[Any, Any]) -> Layout | None:
    is_shared = "__spec__" in value and functions.is_module_namespace(value)
    return None if is_shared else CONTAINERS[dict]


def _module(value: types.ModuleType) -> Layout | None:
    return None if sys.modules.get(vars(value).get("__name__", "")) is value else opaque.SEALED


def _class(value: type) -> Layout | None:
    return None if is_native(value) or is_global(value) else opaque.LOCAL_CLASS


def _weak_reference(value: weakref.ref[Any]) -> Layout:
    return _WEAK_REFERENCE if value.__callback__ is None else OPAQUE


def _in_memory(file: io.StringIO | io.BytesIO) -> Layout:
    return OPAQUE if file.closed or vars(file) else _FILE_IN_MEMORY


_FILE_IN_MEMORY = fillable(
    lambda _: (),
    lambda label: label[0](),
    lambda new, label, _: new.__setstate__((*label[1:], None)),
    lambda it: (type(it), *it.__getstate__()[:-1]),
)
_PARTIAL = instance_layout(partial)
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
    **VIEWS,
    **{cls: lambda it, own=own: own(it) or OPAQUE for cls, own in ITERATORS.items()},
    dict: _dictionary,
    types.CellType: functions.CELL,
    types.FunctionType: functions.function_layout,
    types.MethodType: functions.method_layout,
    types.BuiltinFunctionType: functions.native_method_layout,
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
    Aliased: opaque.SEALED,
    opaque.WayOut: opaque.OPEN_WITH,
    io.StringIO: _in_memory,
    io.BytesIO: _in_memory,
}


def _by_state(getter: str, setter: str, blank: Callable[[Any], object]) -> Layout:
    """For a class whose whole state is one immutable value, which it can give and be given."""

    def fill(new: object, label: tuple[type, object], _: Parts) -> None:
        getattr(new, setter)(label[1])

    return fillable(
        lambda _: (),
        lambda label: blank(label[0]),
        fill,
        lambda it: (type(it), getattr(it, getter)()),
    )


_WITH_A_ZONE = holder(lambda it: (it.tzinfo,))

_STANDARD: dict[tuple[str, str], Entry] = {
    ("fractions", "Fraction"): None,
    ("decimal", "Decimal"): None,
    ("datetime", "date"): None,
    ("datetime", "timedelta"): None,
    ("datetime", "timezone"): None,
    ("datetime", "time"): _WITH_A_ZONE,
    ("datetime", "datetime"): _WITH_A_ZONE,
    ("zoneinfo", "ZoneInfo"): None,
    ("re", "Pattern"): None,
    ("re", "Match"): holder(lambda it: (it.string,)),
    ("struct", "Struct"): None,
    ("logging", "Logger"): lambda it: None if _is_registered(it) else OPAQUE,
    ("logging", "RootLogger"): None,
    ("_queue", "SimpleQueue"): Layout(lambda it: (it.qsize(),), is_visible=False),
    ("random", "Random"): _by_state("getstate", "setstate", lambda cls: cls(0)),
    **{("operator", name): holder(opaque.OPAQUE.parts) for name in ("itemgetter", "attrgetter")},
}
"""Classes of the standard library, by module and name, so that none of those need be imported."""


def _is_registered(logger: Any) -> bool:
    return logger.manager.loggerDict.get(logger.name) is logger


_SYNTAX = (Type, Variable, Program, Operation, Handling, Builtin, Primitive, Step, Site)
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
    if type(place[0]) is str and place in _STANDARD and is_global(cls):
        return _STANDARD[place]
    return instance_layout(cls) or _unlisted


def _unlisted(value: object) -> Layout | None:
    """A callable, such as a cached function, may be known to belong to its module."""
    return None if callable(value) and is_global(value) else OPAQUE
