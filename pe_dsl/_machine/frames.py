"""A stack that is data.

Code that cannot go on returns a `Suspension`. Each caller adds a frame for what it has left to
do, and returns it too. So Python's stack unwinds, and the frames can be run later, many times.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from types import CoroutineType
from typing import Any, TypeAlias

from pe_dsl._errors import DepthError
from pe_dsl._tracebacks import add_callers

DEEPEST = 400
"""The calls that may wait on Python's stack. The next one suspends, with no request."""

MAX_DEPTH = 4_000_000
"""The calls that may wait on the heap, unless the user says otherwise."""

Frame: TypeAlias = tuple[Any, ...]
"""A function and the values that it needs. It is run as `frame[0](frame, result, context)`, where
code with no handlers is given the depth to start from in place of a context."""


class Suspension(list[Any]):
    """A request, or `None`, and then the frames that wait for its result, innermost first."""

    __slots__ = ()


def _succeeded(frame: Frame, result: object, context: object) -> tuple[None, object]:
    return None, result


TRYING: Frame = (_succeeded,)
"""The frame at which an exception stops. The next one gets `(exception, result)`."""


def first_depth() -> int:
    """The depth to count from, so that compiled code takes at most half of the free stack."""
    limit, used = sys.getrecursionlimit(), 100
    try:
        while sys._getframe(used):
            used = max(used + 100, limit - 2 * DEEPEST)
    except ValueError:
        used = min(used, limit)
    return min(max(DEEPEST - (limit - used) // 2, 0), DEEPEST * 39 // 40)


def restarting(frame: Frame, _: object, where: object) -> Any:
    """The frame `(restarting, function, arguments)`, for a call that was too deep to begin."""
    return frame[1](*frame[2], min(where, DEEPEST) if type(where) is int else 0)


async def restarting_async(frame: Frame, _: object, depth: int) -> Any:
    return await frame[1](*frame[2], min(depth, DEEPEST))


vars(restarting_async)["is_async"] = True


def finish(result: Any, max_depth: int) -> Any:
    """Carry on from a suspension, in code that makes no requests."""
    stack: list[Frame] = []
    depth = first_depth()
    while True:
        try:
            while True:
                if type(result) is Suspension:
                    _push(stack, result, max_depth)
                elif not stack:
                    return result
                frame = stack.pop()
                result = frame[0](frame, result, depth)
        except BaseException as error:
            if not _unwind(stack, error, max_depth):
                raise
            result = error, None


async def finish_async(result: Any, max_depth: int) -> Any:
    """As `finish`, where the function of a frame may be `async`."""
    stack: list[Frame] = []
    depth = max(first_depth(), DEEPEST // 2)  # coroutines use the C stack
    while True:
        try:
            while True:
                if type(result) is Suspension:
                    _push(stack, result, max_depth)
                elif not stack:
                    return result
                frame = stack.pop()
                result = frame[0](frame, result, depth)
                if type(result) is CoroutineType and getattr(frame[0], "is_async", False):
                    result = await result
        except BaseException as error:
            if not _unwind(stack, error, max_depth):
                raise
            result = error, None


def _push(stack: list[Frame], suspension: Suspension, max_depth: int) -> None:
    stack += suspension[:0:-1]
    if len(stack) > max_depth + DEEPEST:
        raise too_deep(max_depth)


def _unwind(stack: list[Frame], error: BaseException, max_depth: int) -> bool:
    """Drop the frames up to one that catches, if there is one."""
    if is_lack_of_memory(error) and len(stack) > 100 * DEEPEST:
        stack.clear()
        raise out_of_depth(max_depth) from None
    place = len(stack) - 1
    while place >= 0 and stack[place] is not TRYING:
        place -= 1
    blame(error, (stack[inner] for inner in range(len(stack) - 1, place, -1)))
    del stack[max(place, 0) :]
    return place >= 0


def is_lack_of_memory(error: BaseException) -> bool:
    """CPython 3.11 sets no exception if it has no room for a frame, and then complains of that."""
    is_unset = type(error) is SystemError and "without exception set" in str(error)
    return is_unset or isinstance(error, MemoryError)


def blame(error: BaseException, frames: Iterable[Frame]) -> None:
    """Add to the traceback the calls that these frames were waiting for."""
    add_callers(error, (getattr(frame[0], "trace", None) for frame in frames))


def too_deep(max_depth: int) -> DepthError:
    return DepthError(
        f"the program is more than {max_depth:,} calls deep\n{_WHY}, or raise {_MAX}."
    )


def out_of_depth(max_depth: int) -> DepthError:
    return DepthError(
        f"memory ran out in a recursion, before it was {max_depth:,} calls deep\n"
        f"{_WHY}. To stop sooner, lower {_MAX}."
    )


_WHY = (
    "  A call that is not the last thing its caller does waits for its result.\n"
    "  Look for a recursion with no base case"
)
_MAX = "`max_depth=` in `run`"
