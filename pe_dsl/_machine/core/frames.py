"""Moves the calls that wait on Python's stack to the heap, where they can be kept and run later.

Compiled code that cannot go on returns a `Suspension`. Each caller adds a frame for what it has
left to do, and returns the suspension too. So Python's stack unwinds, and the frames remain.

Code with no handlers suspends only because it is too deep, and `_run_frames` finishes it from a
plain list. `Machine.advance` is a second such loop, for code with handlers. It keeps a linked list,
which a continuation can share, and so takes about four times as long for each frame of a deep
recursion. That measurement is why the two loops are not one.
"""

from __future__ import annotations

import sys
from collections.abc import Awaitable, Callable, Iterable
from types import CoroutineType
from typing import Any, NamedTuple, TypeAlias, TypeVarTuple

from pe_dsl._support.errors import DepthError
from pe_dsl._support.memory import is_lack_of_memory, let_go
from pe_dsl._support.tracebacks import add_callers

DEEPEST = 400
"""How many calls may wait on Python's stack. The next call suspends, with no request.

The number is under half of the default recursion limit, which leaves room for the user's own
functions.
"""

MAX_DEPTH = 4_000_000
"""How many calls may wait on the heap, unless the user sets another limit."""

FrameFunction: TypeAlias = Callable[[Any, Any, Any], Any]
"""The function that runs a frame.

It takes its own frame, the result that the frame has waited for, and the enclosing `Context`. Code
with no handlers is given the depth to count from in place of a context.
"""

Values = TypeVarTuple("Values")

FrameOf: TypeAlias = tuple[FrameFunction, *Values]
"""What one call has left to do: a function, and then the values that the function needs.

A frame is a plain tuple because compiled code makes one for each waiting call, and no instance of a
class is as quick to make. The function declares its own frame, as in `FrameOf[Code, Arguments]`.
"""

Frame: TypeAlias = FrameOf[*tuple[Any, ...]]
"""Any frame, as a stack holds it. Only its own function knows what its values are."""

Arguments: TypeAlias = tuple[object, ...]


class Suspension(list[Any]):
    """What code returns when it cannot go on.

    The first item is a request for the machine, or `None`. The other items are the frames that wait
    for the result, innermost first.
    """

    __slots__ = ()


def _succeeded(frame: Frame, result: object, context: object) -> tuple[None, object]:
    return None, result


TRYING: Frame = (_succeeded,)
"""The frame that catches exceptions.

The frame beneath it gets `(exception, None)` after an exception, and otherwise `(None, result)`.
"""


def first_depth() -> int:
    """The depth to count from, so that compiled code takes at most half of the free stack."""
    limit, used = sys.getrecursionlimit(), 100
    try:
        while sys._getframe(used):
            used = max(used + 100, limit - 2 * DEEPEST)
    except ValueError:
        used = min(used, limit)
    return min(max(DEEPEST - (limit - used) // 2, 0), DEEPEST * 39 // 40)


def restarting(
    frame: FrameOf[Callable[..., object], Arguments], _: object, where: object
) -> object:
    """The frame `(restarting, function, arguments)`, for a call that was too deep to begin."""
    return frame[1](*frame[2], min(where, DEEPEST) if type(where) is int else 0)


async def restarting_async(
    frame: FrameOf[Callable[..., Awaitable[object]], Arguments], _: object, depth: int
) -> object:
    return await frame[1](*frame[2], min(depth, DEEPEST))


vars(restarting_async)["is_async"] = True


class _Pending(NamedTuple):
    """The coroutine of a frame whose function is `async`. `_run_frames` stops at one."""

    coroutine: Awaitable[Any]


def finish(result: Any, max_depth: int) -> Any:
    """The final result of code that has suspended because it was too deep."""
    return _run_frames([], result, first_depth(), max_depth)


async def finish_async(result: Any, max_depth: int) -> Any:
    """As `finish`, where the function of a frame may be `async`."""
    stack: list[Frame] = []
    depth = max(first_depth(), DEEPEST // 2)  # coroutines use the C stack
    while type(result := _run_frames(stack, result, depth, max_depth)) is _Pending:
        try:
            result = await result.coroutine
        except BaseException as error:
            if not _unwind(stack, error, max_depth):
                raise
            result = error, None
    return result


def _run_frames(stack: list[Frame], result: Any, depth: int, max_depth: int) -> Any:
    """Passes a result down the stack, until the stack is empty or a frame has to be awaited."""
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
                    return _Pending(result)
        except BaseException as error:
            if not _unwind(stack, error, max_depth):
                raise
            result = error, None


def _push(stack: list[Frame], suspension: Suspension, max_depth: int) -> None:
    stack += suspension[:0:-1]
    if len(stack) > max_depth + DEEPEST:
        raise too_deep(max_depth)


def _unwind(stack: list[Frame], error: BaseException, max_depth: int) -> bool:
    """Drops the frames up to the nearest `TRYING`, and says whether there was one."""
    if is_lack_of_memory(error) and len(stack) > 100 * DEEPEST:
        stack.clear()
        let_go(error)
        raise out_of_depth(max_depth) from None
    place = len(stack) - 1
    while place >= 0 and stack[place] is not TRYING:
        place -= 1
    blame(error, (stack[inner] for inner in range(len(stack) - 1, place, -1)))
    del stack[max(place, 0) :]
    return place >= 0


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
