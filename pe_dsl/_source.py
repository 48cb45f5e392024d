"""Places in the user's source code, and tracebacks that show those alone."""

from __future__ import annotations

import linecache
import os
import sys
from types import CodeType, FrameType, TracebackType

_LIBRARY = os.path.dirname(__file__) + os.sep
GENERATED = "<pe_dsl generated"
"""How the file name of compiled code begins."""


class Site:
    """A line of the user's program.

    Python finds a line number by scanning the function, so it is looked up only on demand.
    """

    __slots__ = ("_code", "_position", "file")

    def __init__(self, file: str, position: int, code: CodeType | None = None) -> None:
        """`position` is a bytecode offset into `code`, or a line number if there is no code."""
        self.file = file
        self._position = position
        self._code = code

    @classmethod
    def of(cls, frame: FrameType) -> Site:
        return cls(frame.f_code.co_filename, frame.f_lasti, frame.f_code)

    @property
    def line(self) -> int:
        if self._code is None:
            return self._position
        lines = (line for _, end, line in self._code.co_lines() if self._position < end)
        return next(lines, None) or self._code.co_firstlineno

    def quote(self) -> str:
        """The place and, if it can be read, the text there."""
        return f"{self}    {linecache.getline(self.file, self.line).strip()}".rstrip()

    def __str__(self) -> str:
        return f"{os.path.basename(self.file)}:{self.line}"

    def __reduce__(self) -> tuple[type[Site], tuple[str, int]]:
        return Site, (self.file, self.line)


def is_library(code: CodeType) -> bool:
    return code.co_filename.startswith((_LIBRARY, GENERATED))


def user_frame() -> FrameType:
    """The user's code that called into the library."""
    frame = sys._getframe(1)
    while frame.f_back is not None and is_library(frame.f_code):
        frame = frame.f_back
    return frame


def user_site() -> Site:
    return Site.of(user_frame())


def function_site(function: object) -> Site:
    """Where the user wrote `function`, or else where they called the library."""
    code = getattr(function, "__code__", None)
    if code is None or is_library(code):
        return user_site()
    return Site(code.co_filename, code.co_firstlineno)


def parameter_names(function: object) -> tuple[str, ...]:
    """The names of a function's positional parameters, as far as they can be seen."""
    code: CodeType | None = getattr(function, "__code__", None)
    if code is None:
        return ()
    return code.co_varnames[hasattr(function, "__self__") : code.co_argcount]


def without_library_frames(traceback: TracebackType | None) -> TracebackType | None:
    kept = []
    while traceback is not None:
        if not is_library(traceback.tb_frame.f_code):
            kept.append(traceback)
        traceback = traceback.tb_next
    for entry in reversed(kept):  # made anew, since setting `tb_next` walks the whole chain
        traceback = TracebackType(traceback, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    return traceback


def function_names(traceback: TracebackType | None) -> list[str]:
    """The user's functions that an error has come out of."""
    names = []
    while traceback is not None:
        if not is_library(code := traceback.tb_frame.f_code):
            names.append(code.co_name)
        traceback = traceback.tb_next
    return names


def raised_by_user_code(error: Exception) -> bool:
    if isinstance(error, RecursionError):
        return overflowed_in_user_code(error)
    return _ownership(error)[0] > 0


def overflowed_in_user_code(error: RecursionError) -> bool:
    """Whether the user's own function recursed too far, rather than the engine that called it."""
    own, total = _ownership(error)
    return 2 * own > total


def _ownership(error: Exception) -> tuple[int, int]:
    """How many frames at the end of the traceback are the user's, and how many it has in all."""
    own = total = 0
    traceback = error.__traceback__
    while traceback is not None:
        own = 0 if is_library(traceback.tb_frame.f_code) else own + 1
        total += 1
        traceback = traceback.tb_next
    return own, total
