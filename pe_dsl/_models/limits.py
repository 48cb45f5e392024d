"""Makes room on Python's stack for recursion that no engine can move to the heap.

Compiled code moves its own frames to the heap. But the interpreter, a `Handler`, a recursive
algebra and a monad in continuation-passing style recurse through Python code. When they near the
recursion limit, the limit is raised by the number of frames that they have used. Each such rise is
an *allowance*, and is withdrawn when those frames have returned.

To set one very high limit would be simpler. But a user's endless recursion would then fill memory
or overflow the C stack, where it should raise `RecursionError`. With allowances, no function of the
user's has more room than it had outside the run.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from itertools import islice, takewhile
from opcode import opmap
from types import FrameType
from typing import NamedTuple, TypeVar

from pe_dsl._support.errors import DepthError, PETypeError, describe
from pe_dsl._support.tracebacks import overflowed_in_user_code, replace_traceback, stopped, trim

T = TypeVar("T")

_LOOK_EVERY = 100
"""How many frames may be added between two measurements of the stack. It is well below `_NEAR`."""

_NEAR = 600
"""How close to the limit the stack may come, in frames. This room is for the user's own calls."""

_SLACK = 150
"""How many frames get no allowance. This many may return before an allowance is withdrawn."""

_MOST_GRANTED = 200_000
"""The most frames in all of a thread's allowances, so that an endless recursion ends quickly."""


class _Allowance(NamedTuple):
    """One rise of the recursion limit, by so many `frames`."""

    depth: int  # of the newest frame that it is for
    frames: int
    total: int  # with the thread's earlier allowances
    epoch: int


class _ThreadAllowances(threading.local):
    entry: FrameType | None = None  # the outermost `enter`
    guessed = 0  # the frames added since the last look

    def __init__(self) -> None:
        self.allowances: list[_Allowance] = []


class _Limit:
    """Moves the recursion limit, which all threads share.

    If the user sets the limit meanwhile, a new `epoch` begins, and the allowances of earlier epochs
    are not subtracted from the user's value.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.expected = self.epoch = 0

    def move(self, frames: int, epoch: int | None = None) -> int:
        with self.lock:
            if sys.getrecursionlimit() != self.expected:
                self.expected, self.epoch = sys.getrecursionlimit(), self.epoch + 1
            if epoch in (None, self.epoch):
                sys.setrecursionlimit(self.expected + frames)
                self.expected += frames
            return self.epoch


_thread, _limit = _ThreadAllowances(), _Limit()


def enter(action: Callable[[], T], too_deep: Callable[[], DepthError]) -> T:
    """Runs an engine's code with allowances, and withdraws them all afterwards.

    A `RecursionError` that is not the user's own is replaced by the error that `too_deep` makes.
    """
    if _thread.entry is not None:
        stretch()
        try:
            return action()
        finally:
            settle()
    try:
        _thread.entry = sys._getframe()
        return action()
    except DepthError as error:
        replace_traceback(error, None)  # it is as long as the stack was deep
        raise
    except Exception as error:
        if not isinstance(error, RecursionError) or overflowed_in_user_code(error):
            trim(error)
            if (converted := stopped(error)) is not error:
                raise converted from error
            raise
    finally:
        _thread.entry = None
        while _thread.allowances:
            _withdraw()
    raise too_deep()


def stretch(guess: int = 16, most: int | None = None) -> bool:
    """Raises the limit if it is near, by at most `most` frames in all. Says if any room is left.

    Measuring the stack takes time in proportion to its depth. So the caller gives a `guess` at the
    frames that it adds, and the stack is measured only when the guesses have added up.
    """
    _thread.guessed += guess
    if _thread.guessed < _LOOK_EVERY:
        return True
    _thread.guessed = 0
    limit = sys.getrecursionlimit()
    if not _is_deeper_than(limit - _NEAR):
        settle()
        return True
    if _thread.entry is not None:
        _grant(limit, _MOST_GRANTED if most is None else most)
    return not _is_deeper_than(sys.getrecursionlimit() - _LOOK_EVERY // 2)


def settle() -> None:
    """Withdraws the allowances for frames that have returned."""
    while _thread.allowances and not _is_deeper_than(_thread.allowances[-1].depth - _SLACK):
        _withdraw()


def _grant(limit: int, most: int) -> None:
    near = max(limit - _NEAR, 0)
    depth = near + sum(1 for _ in _frames(sys._getframe(near)))
    counted, _, total, _ = _thread.allowances[-1] if _thread.allowances else (0, 0, 0, 0)
    new = islice(_frames(sys._getframe(2)), max(depth - counted, 0))
    ours = takewhile(lambda frame: frame is not _thread.entry, new)
    frames = sum(map(_calls_without_c, ours)) - (0 if total else _SLACK)
    if frames > 0 and total < most:
        _thread.allowances.append(_Allowance(depth, frames, total + frames, _limit.move(frames)))


def _withdraw() -> None:
    allowance = _thread.allowances.pop()
    _limit.move(-allowance.frames, allowance.epoch)


def _is_deeper_than(depth: int) -> bool:
    try:
        return bool(sys._getframe(max(depth, 0)))
    except ValueError:
        return False


def _frames(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back


def _calls_without_c(frame: FrameType) -> bool:
    """True if a frame's present call uses no C stack, so that it is safe to make room for it.

    Python 3.12 guards the C stack itself. In 3.11, a frame that has made such a call points at an
    inline cache entry.
    """
    return sys.version_info >= (3, 12) or frame.f_code.co_code[frame.f_lasti] == opmap["CACHE"]


def require_count(value: object, name: str) -> int:
    if type(value) is not int or value < 0:
        raise PETypeError._at(f"`{name}` must be a whole number, but got {describe(value)}")
    return value


def is_inside() -> bool:
    """Whether this thread is within an `enter`."""
    return _thread.entry is not None
