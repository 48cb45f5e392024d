"""Which Python values are the data of which types."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any

from pe_dsl._kernel.ranges import LongRange, as_elements
from pe_dsl._kernel.types import BaseType, SeqType, TupleType, Type, is_as_is
from pe_dsl._support.traversal import postorder

_TO_PLAIN: dict[type, Callable[[Any], Any]] = {
    bool: bool,
    int: operator.index,
    float: float,
    str: str.__str__,  # `str` would ask the subclass, and an enum would give its name
    Fraction: Fraction,
}
_COMPARISONS = (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)

NATIVE = (bool, int, float, str, type(None))
"""The values that `admit` lets in at these classes give a `bool` when they are compared."""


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


def plain_class(cls: type) -> type:
    """The class with operators that `cls` is a kind of, such as `float`; otherwise `cls`."""
    if cls in _TO_PLAIN:
        return cls
    for plain in _TO_PLAIN:
        if issubclass(cls, plain):
            return plain
    if issubclass(cls, Integral) and hasattr(cls, "__index__"):
        return int
    if issubclass(cls, Real) and not issubclass(cls, Rational):
        return float
    return bool if cls.__module__ == "numpy" and cls.__name__ in ("bool", "bool_") else cls


def to_plain(value: object) -> Any:
    """`value` as an instance of exactly its `plain_class`."""
    convert = _TO_PLAIN.get(plain_class(type(value)))
    return value if convert is None else convert(value)


def _compares_natively(value: Any) -> bool:
    for compare in _COMPARISONS:
        with suppress(TypeError):  # a subclass may refuse to be ordered
            if type(compare(value, value)) is not bool:
                return False
    return True


def admit(value: Any, ty: Type, other: Callable[[Any, Type], Any] | None = None) -> Any:
    """`value` as the engines hold it; `other` takes those parts of it that are not data.

    A sequence becomes a tuple, or a `LongRange`. An `int` may stand for a wider number, but
    `True` is no `Int`.
    An instance of a subclass is kept, unless it would break the promise of `NATIVE`.
    """
    if isinstance(ty, BaseType) and ty.as_is:
        if isinstance(value, ty.as_is) or plain_class(type(value)) in ty.as_is:
            return value
    elif isinstance(ty, BaseType):
        if type(value) is ty.cls:
            return value
        if isinstance(value, ty.cls) and not (ty.cls is int and isinstance(value, bool)):
            return to_plain(value) if ty.cls in NATIVE and not _compares_natively(value) else value
        plain = plain_class(type(value))
        if plain is ty.cls:
            return to_plain(value)
        if plain is int and ty.cls in (float, Fraction, complex):
            with suppress(OverflowError):
                return ty.cls(operator.index(value))
    elif isinstance(ty, SeqType):
        if type(value) in (range, LongRange) and value and _is_kept(value[0], ty.element):
            return as_elements(value) if type(value) is range else value
        if isinstance(value, (list, tuple, Sequence)):
            element = ty.element
            if isinstance(element, BaseType) and set(map(type, value)) <= {element.cls}:
                return tuple(value)
            if isinstance(element, TupleType) and _are_rows(value, element):
                return tuple(value)
            return tuple([admit(item, element, other) for item in value])
    elif isinstance(ty, TupleType):
        as_is = is_as_is(ty)
        if isinstance(value, tuple if as_is else (tuple, list)) and len(value) == len(ty.items):
            items = tuple([admit(v, item, other) for v, item in zip(value, ty.items, strict=True)])
            return value if as_is and all(map(operator.is_, items, value)) else items
    elif other is not None:
        return other(value, ty)
    raise Mismatch(value, ty)


def _is_kept(number: int, ty: Type) -> bool:
    """Whether an integer is of this type as it is. Raises `Mismatch` if it can never be."""
    return isinstance(ty, BaseType) and admit(number, ty) is number


def _are_rows(values: Sequence[Any], ty: TupleType) -> bool:
    """Whether they are all tuples, whose items have the very classes of this type's."""
    classes = [getattr(item, "cls", None) for item in ty.items]
    return all(type(value) is tuple and [*map(type, value)] == classes for value in values)
