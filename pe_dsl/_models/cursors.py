"""Immutable positions in an iteration, so that a `for` loop can be resumed many times.

A Python iterator changes as it is read, so two paths cannot share one. A `for` therefore uses two
steps: `start` makes a *cursor*, and `advance` takes a cursor to an item (or `DONE`) and the next
cursor. A run that resumes nothing twice uses a plain iterator instead.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from pe_dsl._forms.python.steps import step
from pe_dsl._kernel.constants import Builtin
from pe_dsl._support.errors import Refusal

DONE: Any = object()


class Cursor:
    """A position in any iterator.

    `following` caches the next item and the next cursor, so that every path gets the same item.
    """

    __slots__ = ("following", "iterator")

    def __init__(self, iterator: Iterator[Any]) -> None:
        self.iterator = iterator
        self.following: tuple[Any, Cursor] | None = None


Index: TypeAlias = tuple[Sequence[Any], int, dict[Any, Any] | None]
"""A position in a sequence: the items, an index, and the dict whose keys they are, if any.

It is a plain tuple, and so is cheap to fork.
"""


def start(iterable: Any) -> Cursor | Index:
    if type(iterable) in (list, tuple, str):
        return iterable, 0, None
    if type(iterable) is dict:
        return tuple(iterable), 0, iterable
    return Cursor(iter(iterable))


def advance(cursor: Cursor | Index) -> tuple[Any, Cursor | Index]:
    if isinstance(cursor, tuple):
        items, place, owner = cursor
        if owner is not None and len(owner) != len(items):
            raise RuntimeError("dictionary changed size during iteration")
        if owner and next(reversed(owner)) is not items[-1]:  # a new key always comes last
            raise _keys_have_changed()
        return (items[place], (items, place + 1, owner)) if place < len(items) else (DONE, cursor)
    if cursor.following is None:
        cursor.following = next(cursor.iterator, DONE), Cursor(cursor.iterator)
    return cursor.following


def _keys_have_changed() -> Refusal:
    return Refusal._at(
        "a `for` that may be resumed again has replaced a key of the dict that it goes through",
        "Which keys come next then depends on the dict's hash table, and a copy has another.",
        "Go through `list(…)` of the dict.",
    )


_ITERATOR = step("iter(_0)", 1)
NEXT_ONCE = step("(next(_0, _1), _0)", 1, DONE, results=2)
_IN_RANGE = "(_0[0], _0[1:]) if _0 else (_1, _0)"

IN_ANY = (
    step("_1(_0)", 1, start, name="iter").or_once(_ITERATOR),
    step("_1(_0)", 1, advance, results=2, name="next").or_once(NEXT_ONCE),
)
IN_RANGE = (
    step("_0", 1, name="iter").or_once(_ITERATOR),
    step(_IN_RANGE, 1, DONE, results=2, name="next").or_once(NEXT_ONCE),
)
"""The two steps of a loop over a range.

The cursor is the rest of the range, so two paths that have come equally far can be merged.
"""

TAKING = (IN_ANY[1], IN_RANGE[1])

IS_DONE = Builtin("is_done", 1, "{0} is {f}", DONE)
