"""Deep recursion and tail calls on Python's stack.

A call from Python to Python uses no C stack, so all that stops it is the recursion limit. That is
raised by just the frames that generated code has used. Other code, which may recurse through C,
so never has more room than is safe.

Each call adds to a parameter `d`, and after 200 frames a function starts a new segment. In a
program whose tail calls can go on without end, a call adds 256 for the frame, and 1 more if it is
not a tail call. If all 200 were tail calls, the function returns through them to the start of the
old segment instead, so no caller ever has to test what it gets back. Elsewhere a call adds 1,
since small integers are faster.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pe_dsl._errors import DepthError
from pe_dsl._models import limits
from pe_dsl._models.meanings import name_of

TAIL_CALL, CALL = 256, 257
FROM_PYTHON = 1  # the `d` of a first call: there is no segment to return to
SEGMENT_AT = 200
BOUNCE_AT = 150  # a foreign monad's own frames lie between ours, uncounted

Resume = Callable[[int], Any]


class Abort(Exception):
    """A PE error on its way to a `catch`: the error, its payload, and the surviving registers."""


class _Jump:
    __slots__ = ("resume",)

    def __init__(self, resume: Resume) -> None:
        self.resume = resume


def segments(max_depth: int) -> Callable[[Resume, int], Any]:
    """The function `deeper`, which generated code calls at the end of a segment."""

    def deeper(resume: Resume, d: int) -> Any:
        if not d % TAIL_CALL:
            return _Jump(resume)
        frames = d // TAIL_CALL + 3
        try:
            if limits.lend(frames) > max_depth + max_depth // 50 + 300:
                raise too_deep(max_depth)
            result = resume(0)
            while type(result) is _Jump:
                result = result.resume(0)
            return result
        except (Abort, DepthError) as error:
            error.__traceback__ = None  # it would keep every frame alive
            raise
        finally:
            limits.lend(-frames)

    return deeper


def too_deep(max_depth: int) -> DepthError:
    """It names no line: finding the user's would make an object of every frame on the way."""
    return DepthError(
        f"the program is more than {max_depth:,} calls deep\n"
        "  A call that is not the last thing its caller does waits for its result.\n"
        "  Look for a recursion with no base case, or raise `max_depth=` in `run`."
    )


def overflow(monad: object) -> DepthError:
    return DepthError._at(
        f"the program nests too deeply in Python code: the `bind` of {name_of(monad)}, "
        "an algebra, or a function that calls back into it",
        "`run` cannot unwind the frames of those.",
        "Give the monad a method `loop(step, seed)`, or nest those calls less deeply.",
    )
