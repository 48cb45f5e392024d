"""Finds a term that is hidden inside a Python object.

The engines treat a literal such as `lit(Point(x, y))` as opaque. If `x` were a term, it would never
be evaluated, and the program would get the term in place of its value. So such a literal is
refused. The search follows the references that the garbage collector sees, which works for any
class and calls none of the user's properties.
"""

from __future__ import annotations

import gc
from collections.abc import Iterable
from dataclasses import is_dataclass
from functools import partial
from types import (
    BuiltinFunctionType,
    CodeType,
    FrameType,
    FunctionType,
    GeneratorType,
    MethodType,
    ModuleType,
    TracebackType,
)
from typing import Any

from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._support.source import is_library

_ATOMS = frozenset([int, bool, str, float, bytes, type(None)])
_SURROUNDINGS = (Type, ModuleType, FrameType, TracebackType, CodeType)  # not searched
_CODE = (FunctionType, MethodType, BuiltinFunctionType, partial, GeneratorType, type)


def hides_variable(value: object) -> bool:
    """True if `value` holds a term that has a free variable."""
    return hides_term(value, is_code=True)


def hides_term(value: object, is_code: bool = False) -> bool:
    """True if `value` holds a term as data, or holds code that has captured a bound variable.

    Code, such as a closure, may hold a closed term, because it may mean to `run` that term. With
    `is_code`, `value` itself is treated as code.
    """
    if type(value) in _ATOMS:
        return False
    seen: dict[tuple[int, bool], object] = {}  # holds each part, so that no `id` is reused
    pending: list[tuple[Any, bool]] = [(value, is_code)]
    while pending:
        part, in_code = pending.pop()
        cls = type(part)  # `isinstance` would run the `__class__` of a proxy
        if issubclass(cls, Term):
            if not in_code or part._free is not None:
                return True
        elif (id(part), in_code) not in seen and not issubclass(cls, _SURROUNDINGS):
            seen[id(part), in_code] = part
            in_code = in_code or (cls is not tuple and _is_code(cls))
            pending += [(inner, in_code) for inner in _parts(part) if type(inner) not in _ATOMS]
    return False


def _is_code(cls: type) -> bool:
    """True for functions and classes, and for the library's effects and monads.

    These may all hold closed terms for their own use.
    """
    is_own = str(cls.__module__).startswith("pe_dsl.")
    return issubclass(cls, _CODE) or (
        is_own and not issubclass(cls, tuple) and not is_dataclass(cls)
    )


def _parts(value: Any) -> Iterable[object]:
    """The objects that `value` refers to, except for globals and the library's internals."""
    cls = type(value)
    if cls is tuple or cls is list:
        return value  # type: ignore[no-any-return]
    if cls is FunctionType:
        if is_library(value.__code__):
            return ()
        return value.__closure__, value.__defaults__, value.__kwdefaults__
    if cls is MethodType and type(value.__func__) is FunctionType:
        return () if is_library(value.__func__.__code__) else (value.__func__, value.__self__)
    if issubclass(cls, type):
        return vars(value).values() if "<locals>" in value.__qualname__ else ()
    parts = gc.get_referents(value)
    if any(base.__name__ == "ndarray" for base in cls.__mro__) and value.dtype.hasobject:
        parts.append(value.tolist())  # numpy hides an array's items from the collector
    return parts
