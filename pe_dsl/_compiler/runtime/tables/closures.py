"""A short cut for freezing an inner function that has nothing but its defaults and its cells.

The table of classes can copy any function, but that takes as long as copying ten instances. Nearly
every function is *bare*: it has no attributes, and nothing else holds its dicts.
"""

from __future__ import annotations

from collections.abc import Hashable
from operator import attrgetter
from sys import getrefcount
from types import FunctionType

from pe_dsl._compiler.runtime.tables.states import Builder
from pe_dsl._heap.functions import is_engine_code, is_module_namespace
from pe_dsl._heap.instances import SOLE
from pe_dsl._heap.layouts import Parts

_NAMES = ("__name__", "__qualname__", "__module__", "__doc__")
_details = attrgetter("__code__", "__globals__", *_NAMES)
_TYPING = [name for name in ("__type_params__", "__annotate__") if hasattr(FunctionType, name)]


def bare_label(function: FunctionType) -> Hashable:
    """All the state of a bare function but its parts, or `None` for any other function."""
    for name in _TYPING:
        if getattr(function, name):
            return None
    own, annotations = function.__dict__, function.__annotations__
    is_aliased = getrefcount(own) > SOLE or getrefcount(annotations) > SOLE
    if own or is_aliased or function.__kwdefaults__ is not None:
        return None
    return *map(id, _details(function)), *annotations, *map(id, annotations.values())


def bare_parts(function: FunctionType) -> Parts:
    return function.__defaults__, *(function.__closure__ or ())


def bare_builder(function: FunctionType) -> Builder | None:
    """The builder for functions with this one's label. It holds each object whose `id` is there."""
    code, names, *details = _details(function)
    if is_engine_code(code) or not is_module_namespace(names):
        return None
    fresh = FunctionType(code, names, None, None, function.__closure__)
    pairs = zip(_NAMES, details, strict=True)
    others = [(name, detail) for name, detail in pairs if getattr(fresh, name) is not detail]
    annotations = function.__annotations__.copy()

    def build(parts: Parts, _held: object = details) -> FunctionType:
        new = FunctionType(code, names, None, parts[0], tuple(parts[1:]))
        new.__annotations__ = annotations.copy()
        for name, detail in others:
            setattr(new, name, detail)
        return new

    return build
