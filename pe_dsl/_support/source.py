"""Positions in the user's source code, for error messages and tracebacks.

Every term records the `Site` that built it. Compiled code records sites too, in a way that costs
nothing while it runs: the code object holds a table of traces (its `Origin`), and each instruction
has the index of its trace in place of a column number. The table is read only when there is an
error to report. The alternative, to store the current line in a variable, would slow every
statement.
"""

from __future__ import annotations

import linecache
import os
import sys
import time
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from types import CodeType, FrameType
from typing import TypeAlias, TypeVar
from weakref import ref

T = TypeVar("T")

_LIBRARY = os.path.dirname(os.path.dirname(__file__)) + os.sep
GENERATED = "<pe_dsl generated"
"""The prefix of the file name of generated code that corresponds to no line of the user's."""

LOADED_AT = time.time()
"""A file that is older than this has not changed since any program in it was imported."""

STEP = f"{GENERATED} step>"
_OURS = _LIBRARY, GENERATED


class Site:
    """A line of the user's program.

    Python finds a line number by scanning the function, so it is looked up only on demand.
    """

    __slots__ = ("_code", "_line", "_position", "_scope", "file")

    def __init__(
        self, file: str, position: int, code: CodeType | None = None, scope: str = "<module>"
    ) -> None:
        """`position` is a bytecode offset into `code`, or a line number if there is no code."""
        self.file = file
        self._position = position
        self._code = code
        self._scope = scope
        self._line: int | None = None

    @classmethod
    def of(cls, frame: FrameType) -> Site:
        code = frame.f_code
        return cls(code.co_filename, frame.f_lasti, code)

    @property
    def line(self) -> int:
        code = self._code
        if code is None:
            return self._position
        if self._line is None:
            self._line = _line_at(code, self._position) or code.co_firstlineno
        return self._line

    @property
    def scope(self) -> str:
        """The qualified name of the enclosing `def`. A lambda counts as part of its `def`."""
        name = self._scope if self._code is None else self._code.co_qualname
        while name.endswith(_ANONYMOUS):
            name = name.rpartition(".")[0].removesuffix(".<locals>")
        return name or "<module>"

    @property
    def key(self) -> tuple[str, int, int, str]:
        """Equal for two sites at one place, while both are alive. It looks up no line number."""
        return self.file, id(self._code), self._position, self._scope

    @property
    def if_users(self) -> Site | None:
        """This site if it is in the user's code, or `None` if it is in the library."""
        return None if self.file.startswith(_LIBRARY) else self

    @property
    def function(self) -> str:
        return self.scope.rpartition(".")[2]

    def quote(self) -> str:
        """The file name and line number, followed by the line's text if that can be read."""
        return f"{self}    {linecache.getline(self.file, self.line).strip()}".rstrip()

    def __str__(self) -> str:
        return f"{os.path.basename(self.file)}:{self.line}"

    def __reduce__(self) -> tuple[type[Site], tuple[str, int, None, str]]:
        return Site, (self.file, self.line, None, self.scope)


HERE = Site(__file__, 0)
"""The site of the variables that the library makes for itself, which no error message names."""

_last_lines: list[tuple[CodeType | None, list[int], list[int | None]]] = [(None, [], [])]
"""A cache of one long function's line table, since its sites are usually looked up in a row."""

_SHORT = 400  # bytes into a function, up to which a scan is quicker than a table


def _line_at(code: CodeType, offset: int) -> int | None:
    if offset < _SHORT:
        return next((line for _, end, line in code.co_lines() if offset < end), None)
    known = _last_lines[0]
    if known[0] is not code:
        spans = list(code.co_lines())
        known = _last_lines[0] = code, [end for _, end, _ in spans], [line for *_, line in spans]
    _, ends, lines = known
    return lines[min(bisect_right(ends, offset), len(lines) - 1)]


_ANONYMOUS = ("<lambda>", "<listcomp>", "<genexpr>", "<dictcomp>", "<setcomp>")

Trace: TypeAlias = "tuple[Site, Trace] | None"
"""A line, followed by the lines of the calls that it was inlined into, innermost first."""

FIRST_COLUMN = 1000
"""The end column of a compiled instruction is this number plus the index of its trace.

The number is beyond the end of any real line, so that a traceback underlines nothing.
"""


@dataclass(frozen=True, slots=True, eq=False)
class Origin:
    """Maps the instructions of a compiled function back to the user's lines.

    An `Origin` is stored as the last constant of the code object. If the compiler splits one
    function into several, they all have the same `family`, and all but the first have `continues`
    set. When a continuation is running, the calls that the earlier parts made have already
    returned, so a traceback leaves them out.
    """

    traces: tuple[Trace, ...]
    family: object
    continues: bool
    _columns: dict[int, tuple[ref[CodeType], int | None]] = field(default_factory=dict, repr=False)
    """By offset. To find a column takes time in proportion to the offset, and loops ask often."""

    def trace_at(self, code: CodeType, offset: int) -> Trace:
        if (known := self._columns.get(offset)) is None or known[0]() is not code:
            *_, column = next(islice(code.co_positions(), max(offset, 0) // 2, None))
            known = self._columns[offset] = ref(code), column
        column = known[1]
        return self.traces[column - FIRST_COLUMN] if column and column >= FIRST_COLUMN else None


def origin_of(code: CodeType) -> Origin | None:
    constants = code.co_consts
    return constants[-1] if constants and type(constants[-1]) is Origin else None


FRAGMENT = object()
"""Marks a function that was cut out of a program's statements. It is the code's last constant."""


def is_fragment(code: CodeType) -> bool:
    return bool(code.co_consts) and code.co_consts[-1] is FRAGMENT


def is_running(frame: FrameType) -> bool:
    """True if `frame` is executing part of a program on behalf of an engine."""
    code = frame.f_code
    if code.co_consts and ((last := code.co_consts[-1]) is FRAGMENT or type(last) is Origin):
        return True
    is_within = code.co_name in _ANONYMOUS and frame.f_back is not None
    return is_running(frame.f_back or frame) if is_within else code.co_filename == STEP


def is_library(code: CodeType) -> bool:
    return code.co_filename.startswith(_OURS)


def user_frame() -> FrameType:
    """The innermost frame of the user's code, which is the one that called into the library."""
    frame = sys._getframe(1)
    while frame.f_code.co_filename.startswith(_OURS) and frame.f_back is not None:
        frame = frame.f_back
    return frame


def call_from(site: Site | None, function: Callable[..., T], arguments: Sequence[object]) -> T:
    """Calls `function` as if from `site`.

    `user_site` and `running_site` look for this frame on the stack, and read `site` from it.
    """
    return function(*arguments)


def user_site() -> Site:
    """The line of the user's code that is calling the library."""
    frame, calling = sys._getframe(1), call_from.__code__
    while (code := frame.f_code).co_filename.startswith(_OURS) and frame.f_back is not None:
        if code is calling and (site := frame.f_locals["site"]) is not None:
            return site  # type: ignore[no-any-return]
        frame = frame.f_back
    return Site.of(frame)


_site_finders: dict[int, Callable[[FrameType], Site | None]] = {}


def works_for_a_line(code: CodeType, find: Callable[[FrameType], Site | None]) -> None:
    """Tells `running_site` that a frame of this code works for a line that is not on the stack."""
    _site_finders[id(code)] = find


def running_site() -> Site:
    """Like `user_site`, but inside a run, gives the line that built the code being run."""
    frame = sys._getframe(1)
    while frame.f_back is not None:
        if frame.f_code is call_from.__code__ and (site := frame.f_locals["site"]) is not None:
            return site  # type: ignore[no-any-return]
        if (find := _site_finders.get(id(frame.f_code))) and (site := find(frame)):
            return site
        origin = origin_of(frame.f_code)
        if origin is None and not is_library(frame.f_code):
            break
        if origin is not None and (trace := origin.trace_at(frame.f_code, frame.f_lasti)):
            return trace[0]
        frame = frame.f_back
    return Site.of(frame)


def function_site(function: object) -> Site:
    """The line that defines `function`, or the `user_site` if it has no source of the user's."""
    code = getattr(function, "__code__", None)
    if code is None or is_library(code):
        return user_site()
    return Site(code.co_filename, code.co_firstlineno, None, code.co_qualname)


def parameter_names(function: object) -> tuple[str, ...]:
    """The names of a function's positional parameters, as far as they can be seen."""
    code: CodeType | None = getattr(function, "__code__", None)
    if code is None:
        return ()
    return code.co_varnames[hasattr(function, "__self__") : code.co_argcount]
