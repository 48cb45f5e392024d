"""The layouts of functions, their cells, and methods."""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import partial
from inspect import CO_NESTED
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from pe_dsl._heap.instances import SOLE
from pe_dsl._heap.layouts import ABSENT, Kept, Layout, Parts, Same, fillable, holder
from pe_dsl._kernel.terms import Term
from pe_dsl._support.source import is_library, origin_of


def is_engine_code(code: CodeType) -> bool:
    """Whether the library wrote this code, by hand or by compiling a term."""
    return origin_of(code) is not None or is_library(code)


def is_module_namespace(names: dict[str, Any]) -> bool:
    """Whether a dict has a module's globals. A module may have changed its own `__name__`."""
    for name in names.get("__name__"), getattr(names.get("__spec__"), "name", None):
        if type(name) is str and getattr(sys.modules.get(name), "__dict__", None) is names:
            return True
    return False


def function_layout(function: FunctionType) -> Layout | None:
    """A function that the body of a module has defined is shared. Any other is an object."""
    code = function.__code__
    if is_engine_code(code):
        return _CLOSURE if function.__closure__ else None
    is_shared = not code.co_flags & CO_NESTED and is_module_namespace(function.__globals__)
    return None if is_shared else _FUNCTION


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        return ABSENT


def _set_contents(cell: CellType, value: object) -> None:
    cell.cell_contents = value
    if value is ABSENT:
        del cell.cell_contents


CELL = fillable(
    lambda cell: (_contents(cell),),
    lambda _: CellType(),
    lambda new, _, parts: _set_contents(new, parts[0]),
)


# A function of the user's

_NAMES = ("__name__", "__qualname__", "__module__", "__doc__")
_TYPING = [name for name in ("__type_params__", "__annotate__") if hasattr(FunctionType, name)]


def _function_parts(function: FunctionType) -> Parts:
    """Its namespace is a part if `exec` has supplied one, which the computation may have made."""
    namespace = None if is_module_namespace(function.__globals__) else function.__globals__
    own = [
        function.__defaults__,
        function.__kwdefaults__,
        vars(function),
        namespace,
        _aliased_annotations(function),
    ]
    return [*own, *(function.__closure__ or ())]


def _aliased_annotations(function: FunctionType) -> dict[str, object] | None:
    """`functools.wraps` gives two functions one dict. A dict that is not shared is in the label."""
    annotations = {} if _has_lazy_annotations(function) else function.__annotations__
    return annotations if sys.getrefcount(annotations) > SOLE else None


def _has_lazy_annotations(function: FunctionType) -> bool:
    return getattr(function, "__annotate__", None) is not None


def _function_label(function: FunctionType) -> tuple[object, ...]:
    annotations = {} if _has_lazy_annotations(function) else function.__annotations__
    return (
        Same(function.__code__),
        Same(function.__globals__ if is_module_namespace(function.__globals__) else None),
        tuple([(name, Same(value)) for name, value in annotations.items()]),
        *[Same(getattr(function, name)) for name in (*_NAMES, *_TYPING)],
    )


def _make_function(label: Any, parts: Parts) -> FunctionType:
    code, module, annotations, *details = label
    defaults, named, attributes, namespace, aliased, *cells = parts
    names = module.value if namespace is None else namespace
    new = FunctionType(code.value, names, None, defaults, tuple(cells))
    new.__kwdefaults__, new.__dict__ = named, attributes
    own = {name: each.value for name, each in annotations}
    new.__annotations__ = own if aliased is None else aliased
    for name, detail in zip((*_NAMES, *_TYPING), details, strict=True):
        if getattr(new, name) is not detail.value:
            setattr(new, name, detail.value)
    return new


_FUNCTION = Layout(_function_parts, _make_function, _function_label)


# A closure of the library's, which never assigns its variables


def _blank_closure(label: Any) -> FunctionType:
    code, namespace, defaults, attributes = [each.value for each in label]
    new = FunctionType(
        code, namespace, None, defaults, tuple([CellType() for _ in code.co_freevars])
    )
    vars(new).update(attributes or {})
    return new


def _closure_label(function: FunctionType) -> tuple[Same, ...]:
    fixed = function.__code__, function.__globals__, function.__defaults__, vars(function) or None
    return tuple(map(Same, fixed))


class _Syntax(Same, Kept):
    """A term that the interpreter has captured. It looks up the literals in its environment."""

    __slots__ = ()


def _closure_parts(function: FunctionType) -> Parts:
    found = map(_contents, function.__closure__ or ())
    return [_Syntax(it) if issubclass(type(it), Term) else it for it in found]


def _fill_closure(new: FunctionType, _: object, parts: Parts) -> None:
    for cell, part in zip(new.__closure__ or (), parts, strict=True):
        _set_contents(cell, part.value if type(part) is _Syntax else part)


_CLOSURE = replace(
    fillable(_closure_parts, _blank_closure, _fill_closure, _closure_label),
    is_mutable=False,
    is_internal=True,
)


def is_engines_partial(function: partial[object]) -> bool:
    """Whether the library has made this, of one of its private functions, for its own use."""
    called = getattr(function.func, "__func__", function.func)
    is_ours = type(called) is FunctionType and is_engine_code(called.__code__)
    is_private = is_ours and (called.__name__.startswith("_") or bool(called.__closure__))
    return is_private and not (
        function.keywords or vars(function) or hasattr(called, "__wrapped__")
    )


ENGINES_PARTIAL = replace(
    holder(lambda it: (it.func, *it.args), lambda _, parts: partial(parts[0], *parts[1:])),
    is_internal=True,
)


# Methods


def is_compiled_closure(method: MethodType) -> bool:
    """Compiled code makes a closure by binding a function to the tuple of what it captures."""
    function = method.__func__
    return type(function) is FunctionType and origin_of(function.__code__) is not None


def method_layout(method: MethodType) -> Layout:
    is_ours = type(method.__self__) is tuple and is_compiled_closure(method)
    return _COMPILED_CLOSURE if is_ours else _METHOD


_METHOD = holder(lambda it: (it.__func__, it.__self__), lambda _, parts: MethodType(*parts))
_COMPILED_CLOSURE = replace(
    holder(
        lambda it: it.__self__,
        lambda function, parts: MethodType(function, tuple(parts)),
        lambda it: it.__func__,
    ),
    is_internal=True,
)


def native_method_layout(method: Any) -> Layout | None:
    """For `items.append`, say. A function of a module written in C has no object to hold."""
    owner = method.__self__
    return None if owner is None or issubclass(type(owner), ModuleType) else _NATIVE_METHOD


def _descriptor(method: Any) -> Same:
    """What the method was bound from. A subclass may have another method of the same name."""
    owner = method.__self__
    for cls in type(owner).__mro__:
        found = vars(cls).get(method.__name__)
        if hasattr(found, "__objclass__") and _bound(found, owner) == method:
            return Same(found)
    return Same(method.__name__)


def _rebound(descriptor: Same, parts: Parts) -> object:
    found = descriptor.value
    return getattr(parts[0], found) if type(found) is str else _bound(found, parts[0])


def _bound(descriptor: Any, owner: object) -> object:
    """Some versions of CPython crash if the class is not given too."""
    return descriptor.__get__(owner, type(owner))


_NATIVE_METHOD = holder(lambda it: (it.__self__,), _rebound, _descriptor)
