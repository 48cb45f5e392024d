"""Which Python values are the data of which types."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from pe_dsl._kernel.types import BaseType, SeqType, TupleType, Type
from pe_dsl._traversal import postorder


class Mismatch(Exception):
    """A Python value, perhaps deep inside another, is not of its type."""

    def __init__(self, value: object, expected: Type) -> None:
        self.value = value
        self.expected = expected


def is_data(ty: Type) -> bool:
    """Whether the type is built from base types, sequences and tuples alone."""
    if isinstance(ty, BaseType):
        return True
    parts = postorder(ty, lambda part: part._parts)
    return all(isinstance(part, BaseType | SeqType | TupleType) for part in parts)


def admit(value: Any, ty: Type, other: Callable[[Any, Type], Any] | None = None) -> Any:
    """`value` as the engines hold it; `other` takes those parts of it that are not data.

    A sequence becomes a tuple. An `int` may stand for a wider number, but `True` is no `Int`.
    """
    if isinstance(ty, BaseType):
        if isinstance(value, ty.cls) and not (ty.cls is int and isinstance(value, bool)):
            return value
        if type(value) is int and ty.cls in (float, Fraction, complex):
            with suppress(OverflowError):
                return ty.cls(value)
    elif isinstance(ty, SeqType):
        if isinstance(value, (list, tuple, Sequence)):
            element = ty.element
            if isinstance(element, BaseType) and set(map(type, value)) <= {element.cls}:
                return tuple(value)
            return tuple([admit(item, element, other) for item in value])
    elif isinstance(ty, TupleType):
        if isinstance(value, (tuple, list)) and len(value) == len(ty.items):
            return tuple([admit(v, item, other) for v, item in zip(value, ty.items, strict=True)])
    elif other is not None:
        return other(value, ty)
    raise Mismatch(value, ty)
