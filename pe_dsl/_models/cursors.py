"""A place in an iteration that never changes, so that a loop can be resumed there many times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

DONE = object()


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
