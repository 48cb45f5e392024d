"""A place in an iteration that never changes, so that a loop can be resumed there many times.

The steps of a `for` make a cursor, and take from it an item or `DONE` and the next cursor.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from pe_dsl._forms.steps import step
from pe_dsl._kernel.constants import Builtin

DONE: Any = object()


class Cursor:
    """`following` is the next item and the cursor after it, once they have been asked for.

    `source` is what is iterated, if that cannot change.
    """

    __slots__ = ("following", "iterator", "source")
    _is_copied = True

    def __init__(self, iterator: Iterator[Any], source: object) -> None:
        self.iterator = iterator
        self.source = source
        self.following: tuple[Any, Cursor] | None = None


def start(iterable: Iterable[Any]) -> Cursor:
    return Cursor(iter(iterable), iterable if type(iterable) in (tuple, str, range) else None)


def advance(cursor: Cursor) -> tuple[Any, Cursor]:
    cursor.following = next(cursor.iterator, DONE), Cursor(cursor.iterator, cursor.source)
    return cursor.following


_ITERATOR = step("iter(_0)", 1)
NEXT_ONCE = step("(next(_0, _1), _0)", 1, DONE, results=2)
_IN_RANGE = "(_0[0], _0[1:]) if _0 else (_1, _0)"

IN_ANY = (
    step("_1(_0)", 1, start, name="iter").or_once(_ITERATOR),
    step("_0.following or _1(_0)", 1, advance, results=2, name="next").or_once(NEXT_ONCE),
)
IN_RANGE = (
    step("_0", 1, name="iter").or_once(_ITERATOR),
    step(_IN_RANGE, 1, DONE, results=2, name="next").or_once(NEXT_ONCE),
)
"""A range is its own cursor, so two paths that are as far along it can be merged."""

TAKING = (IN_ANY[1], IN_RANGE[1])

IS_DONE = Builtin("is_done", 1, "{0} is {f}", DONE)
