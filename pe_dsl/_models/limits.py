"""Room on Python's stack for frames that no engine can unwind.

Compiled code moves its own frames to the heap. But the interpreter, a `Handler`, a recursive
algebra and a monad in continuation-passing style recurse through Python code. When they near the
recursion limit, it is raised by the frames that they have used, and lowered as they return. So
no function of the user's has more room than it had outside, and none can exhaust the C stack.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from itertools import islice, takewhile
from opcode import opmap
from types import FrameType
from typing import NamedTuple, TypeVar

from pe_dsl._errors import DepthError, PETypeError, describe
from pe_dsl._tracebacks import overflowed_in_user_code, replace_traceback, trim

T = TypeVar("T")

_LOOK_EVERY = 100  # frames
_NEAR = 600  # frames from the limit
_SLACK = 150  # frames that are never lent for, and so may return before a loan is repaid
_MOST_LENT = 200_000


class _Loan(NamedTuple):
    depth: int  # of the newest frame that it is for
    frames: int
    total: int  # with the thread's earlier loans
    epoch: int


class _Thread(threading.local):
    entry: FrameType | None = None  # the outermost `enter`
    guessed = 0  # the frames added since the last look

    def __init__(self) -> None:
        self.loans: list[_Loan] = []


class _Limit:
    """The recursion limit, which all threads share. If the user sets it, every loan is void."""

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


_thread, _limit = _Thread(), _Limit()


def enter(action: Callable[[], T], too_deep: Callable[[], DepthError]) -> T:
    """Run an engine's code, and leave the recursion limit as it was."""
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
            raise
    finally:
        _thread.entry = None
        while _thread.loans:
            _repay()
    raise too_deep()


def stretch(guess: int = 16, most: int | None = None) -> bool:
    """Borrow frames if the limit is near, up to the `most` in all; say if there is room left.

    Looking costs the depth of the stack, so the caller gives a `guess` at the frames that it adds.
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
        _borrow(limit, _MOST_LENT if most is None else most)
    return not _is_deeper_than(sys.getrecursionlimit() - _LOOK_EVERY // 2)


def settle() -> None:
    """Repay the loans for frames that have since returned."""
    while _thread.loans and not _is_deeper_than(_thread.loans[-1].depth - _SLACK):
        _repay()


def _borrow(limit: int, most: int) -> None:
    near = max(limit - _NEAR, 0)
    depth = near + sum(1 for _ in _frames(sys._getframe(near)))
    counted, _, total, _ = _thread.loans[-1] if _thread.loans else (0, 0, 0, 0)
    new = islice(_frames(sys._getframe(2)), max(depth - counted, 0))
    ours = takewhile(lambda frame: frame is not _thread.entry, new)
    frames = sum(map(_calls_without_c, ours)) - (0 if total else _SLACK)
    if frames > 0 and total < most:
        _thread.loans.append(_Loan(depth, frames, total + frames, _limit.move(frames)))


def _repay() -> None:
    loan = _thread.loans.pop()
    _limit.move(-loan.frames, loan.epoch)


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
    """Python 3.12 guards the C stack itself. In 3.11 such a caller has moved on to its cache."""
    return sys.version_info >= (3, 12) or frame.f_code.co_code[frame.f_lasti] == opmap["CACHE"]


def require_count(value: object, name: str) -> int:
    if type(value) is not int or value < 0:
        raise PETypeError._at(f"`{name}` must be a whole number, but got {describe(value)}")
    return value


def is_inside() -> bool:
    """Whether this thread is within an `enter`."""
    return _thread.entry is not None
