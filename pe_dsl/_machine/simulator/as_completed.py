"""Makes `asyncio.as_completed` start its tasks in the same order in every run.

That function puts its coroutines into a set, whose order depends on their addresses. Every other
set that asyncio goes through holds futures or tasks, and the virtual loop gives those fixed hashes.
"""

from __future__ import annotations

import asyncio
import re
import sys
from collections.abc import Iterable, KeysView, Sequence, ValuesView
from types import FrameType


def given_to_as_completed() -> Iterable[object] | None:
    """The argument of `asyncio.as_completed`, if that is what has called `create_task`."""
    frame: FrameType | None = sys._getframe(2)
    while frame is not None and frame.f_globals is asyncio.as_completed.__globals__:
        if frame.f_code is asyncio.as_completed.__code__:
            return frame.f_locals["fs"]  # type: ignore[no-any-return]
        frame = frame.f_back
    return None


def rank(coroutine: object, given: Iterable[object]) -> tuple[int, int, str]:
    """The call of `as_completed` that a coroutine was given to, and its order among the others.

    That order is the coroutine's place in a list. If it came from an iterator, which has been used
    up by now, the order is that of the text of its arguments.
    """
    if isinstance(given, Sequence | ValuesView | KeysView | dict):
        return id(given), next((n for n, it in enumerate(given) if it is coroutine), -1), ""
    frame = getattr(coroutine, "cr_frame", None)
    text = repr(coroutine if frame is None else (frame.f_code.co_qualname, dict(frame.f_locals)))
    return id(given), 0, re.sub("0x[0-9a-fA-F]+", "", text)
