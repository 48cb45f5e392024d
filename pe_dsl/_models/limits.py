"""The two limits on a run: Python's stack, and the budget of steps."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from itertools import islice
from opcode import opmap
from types import FrameType
from typing import TypeVar

from pe_dsl._errors import BudgetError, DepthError, PETypeError, describe
from pe_dsl._source import overflowed_in_user_code, without_library_frames

T = TypeVar("T")

# Few enough for the C stack even if every one of them passes through C.
_EXTRA_FRAMES = 3000
_ROOM, _MARGIN = 400, 2000
_MOST_STRETCHED = 200_000

_lock = threading.RLock()


class _Thread(threading.local):
    inside = False
    lent = 0  # frames, over and above the extra ones
    counted = 0  # the depth to which `stretch` has looked
    guessed = 0  # the frames added since then


_thread = _Thread()


def move_recursion_limit(frames: int) -> None:
    """Lend frames, or with a negative number give them back. Loans to several threads add up."""
    with _lock:
        sys.setrecursionlimit(sys.getrecursionlimit() + frames)


def lend(frames: int) -> int:
    """Lend this thread frames that it has used without passing through C; give its total."""
    _thread.lent += frames
    move_recursion_limit(frames)
    return _thread.lent


def enter(action: Callable[[], T], too_deep: Callable[[], DepthError]) -> T:
    """Run an engine's code with some more room, and leave the recursion limit as it was."""
    if _thread.inside:
        return action()
    before = _thread.lent
    try:
        _thread.inside, _thread.counted = True, 0
        move_recursion_limit(_EXTRA_FRAMES)
        return action()
    except DepthError as error:
        error.__traceback__ = None  # it is as long as the stack was deep, and the message says all
        raise
    except Exception as error:
        if not isinstance(error, RecursionError) or overflowed_in_user_code(error):
            error.__traceback__ = without_library_frames(error.__traceback__)
            raise
    finally:
        move_recursion_limit(before - _thread.lent - _EXTRA_FRAMES)
        _thread.inside, _thread.lent = False, before
    raise too_deep()


def stretch(guess: int = 16) -> bool:
    """If the limit is near, lend the frames that have used no C stack; say if there is room left.

    This is for what never unwinds: a monad in continuation-passing style, or a recursive algebra.
    Looking costs the depth of the stack, so the caller gives a `guess` at the frames that it adds.
    """
    _thread.guessed += guess
    if _thread.guessed < _ROOM:
        return True
    _thread.guessed = 0
    if _thread.inside and _thread.lent < _MOST_STRETCHED and (depth := _depth_if_within(_MARGIN)):
        new = islice(_frames(sys._getframe(1)), max(depth - _thread.counted, 0))
        _thread.counted = max(depth, _thread.counted)
        lend(sum(map(_calls_without_c, new)))
    return not _depth_if_within(_MARGIN // 2 if _thread.inside else _ROOM)


def _depth_if_within(margin: int) -> int:
    """The depth of the stack if it is this close to the limit, and otherwise 0."""
    near = sys.getrecursionlimit() - margin
    try:
        return near + sum(1 for _ in _frames(sys._getframe(near)))
    except ValueError:
        return 0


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


class Budget:
    """How many more times a `fix` may unfold."""

    def __init__(self, steps: int) -> None:
        self.steps = self.left = require_count(steps, "steps")

    def spend(self) -> None:
        if not self.left:
            raise BudgetError._at(
                f"the program has not finished after {self.steps:,} steps",
                "A step is one call of a recursive function. It may never finish.",
                "Raise `steps=` to let it go on for longer.",
            )
        self.left -= 1
