"""The lists that users give to a check, which may be any iterable that ends."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from itertools import islice
from typing import TypeVar

from pe_dsl._support.errors import PETypeError

T = TypeVar("T")

_LONGEST = 1_000_000


def finite(items: Iterable[T], role: str) -> list[T]:
    if isinstance(items, Sized):
        return list(items)
    listed = list(islice(items, _LONGEST + 1))
    if len(listed) > _LONGEST:
        raise PETypeError._at(
            f"{role} must be finite, but has not ended after {_LONGEST:,} items",
            "Take its first `n` with `list(itertools.islice(items, n))`.",
        )
    return listed
