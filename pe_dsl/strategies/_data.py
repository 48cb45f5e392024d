"""Python data of the base types."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from pe_dsl._kernel.types import BaseType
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


def base_value(choose: Choices, ty: BaseType) -> Any:
    if ty.cls in _SMALL:
        return choose.among(_SMALL[ty.cls])
    return choose.draw(st.from_type(ty.cls))
