"""The state of an object, as a sequence of parts."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

Parts = Sequence[Any]


class Kind(NamedTuple):
    """`parts` is an object's present state. `make` gives a copy of it from its parts.

    With `fill`, the copy is made from the old parts and then given the new, so it may be in a
    cycle. With no `make` there can be no copy. What hashes its parts is filled in a later `turn`.
    The `label` has all that `make` takes from the old object itself.
    """

    parts: Callable[[Any], Parts]
    make: Callable[[Any, Parts], Any] | None = None
    fill: Callable[[Any, Parts], object] | None = None
    is_mutable: bool = True
    turn: int = 0
    label: Callable[[Any], Hashable] = type


class Sealed:
    """A copy that no one else has, and that is not looked into."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        from pickle import dumps  # which is slow to load

        with suppress(Exception):
            return isinstance(other, Sealed) and dumps(self.value) == dumps(other.value)
        return False


def is_same(old: Parts, new: Parts) -> bool:
    """Whether two states of one object are the same."""
    return len(old) == len(new) and all(
        a is b or (type(a) is type(b) and type(a) in (int, Sealed) and a == b)
        for a, b in zip(old, new, strict=True)
    )
