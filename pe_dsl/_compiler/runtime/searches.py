"""Drives a depth-first search, whose code suspends at each result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from pe_dsl._machine.core.frames import DEEPEST, Frame, Suspension, blame, too_deep

_HALF = DEEPEST // 2


class Results:
    """The results of a search. Each iteration starts it again.

    No frame is resumed twice, so the frames can be kept in a plain list.
    """

    def __init__(self, start: Callable[[int], Any], max_depth: int) -> None:
        self.start = start
        self.max_depth = max_depth

    def __iter__(self) -> Iterator[Any]:
        stack: list[Frame] = []
        try:
            result = self.start(_HALF)
            while True:
                if type(result) is Suspension:
                    stack += result[:0:-1]
                    if len(stack) > self.max_depth + DEEPEST:
                        raise too_deep(self.max_depth)
                    if result[0] is not None:
                        yield result[0][0]
                    result = None
                if not stack:
                    return
                frame = stack.pop()
                result = frame[0](frame, result, _HALF)
        except Exception as error:
            blame(error, reversed(stack))
            raise
