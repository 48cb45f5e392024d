"""Python data: the values of base types, and sequences and tuples of them."""

from __future__ import annotations

import enum
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from hypothesis import strategies as st

from pe_dsl._kernel.types import BaseType, SeqType, TupleType, Type
from pe_dsl.strategies._choices import Choices

# Few enough to meet each other: equal values are where many faults show.
_SMALL: dict[type, tuple[Any, ...]] = {
    int: (0, 1, 2, 3, -1, 5, -2, 7),
    bool: (False, True),
    str: ("", "a", "b", "ab", "c"),
    float: (0.0, 1.0, 0.5, -2.0, 0.25),  # exact in binary, so that sums associate
    Fraction: (Fraction(0), Fraction(1), Fraction(1, 2), Fraction(1, 3), Fraction(3, 4)),
    type(None): (None,),
    object: (0, None, "", 1, "a", ()),
}


_LETTERS = "abzAB 01é\n"


def _integer(choose: Choices) -> int:
    """No larger, since a number may be the length of a loop."""
    return choose.below(129) * choose.among((1, -1))


_WIDE: dict[type, Callable[[Choices], Any]] = {
    int: _integer,
    float: lambda choose: _integer(choose) / 4,
    str: lambda choose: "".join(choose.among(_LETTERS) for _ in range(choose.below(6))),
}


@cache
def _instances(cls: type) -> st.SearchStrategy[Any]:
    return st.from_type(cls)


def small_values(ty: BaseType) -> tuple[Any, ...]:
    """Some values of the type, the simplest first; none if the class is unknown."""
    return tuple(ty.cls) if issubclass(ty.cls, enum.Enum) else _SMALL.get(ty.cls, ())


def base_value(choose: Choices, ty: BaseType, wide: bool = False) -> Any:
    if wide and ty.cls in _WIDE and choose.below(3) == 2:
        return _WIDE[ty.cls](choose)
    known = small_values(ty)
    return choose.among(known) if known else choose.draw(_instances(ty.cls))


def data_value(choose: Choices, ty: Type, other: Callable[[Type], Any] | None = None) -> Any:
    """A value of `ty`, where `other` makes those parts of it that are not data."""
    match ty:
        case BaseType():
            return base_value(choose, ty, wide=True)
        case SeqType(element):
            return tuple([data_value(choose, element, other) for _ in range(choose.below(5))])
        case TupleType(items):
            return tuple([data_value(choose, item, other) for item in items])
    assert other is not None
    return other(ty)
