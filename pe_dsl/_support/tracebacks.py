"""Tracebacks that show the user's own lines, and nothing else.

An exception may be a frozen dataclass, so nothing here assigns to one.
"""

from __future__ import annotations

import ast
import weakref
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from inspect import CO_COROUTINE
from itertools import islice, takewhile
from types import CodeType, FrameType, FunctionType, TracebackType
from typing import NamedTuple, TypeVar

from pe_dsl._support.source import (
    FRAGMENT,
    Origin,
    Site,
    Trace,
    is_fragment,
    is_library,
    origin_of,
    user_site,
)

T = TypeVar("T")

_LONGEST = 100  # lines kept of one inlined chain, or of the calls that wait on the heap

_SETTLED = object()
"""The last constant in the code of the first line of a traceback that `settle` has made."""


class _Line(NamedTuple):
    frame: FrameType
    offset: int
    number: int
    family: object = None
    entry: TracebackType | None = None  # the one that it was read from


def replace_traceback(error: BaseException, traceback: TracebackType | None) -> None:
    BaseException.with_traceback(error, traceback)


def trim(error: BaseException) -> None:
    """Drop the library's frames, and put the user's lines in place of compiled code."""
    replace_traceback(error, _chained(reversed(_users_lines(error)), None))


def trim_for_a_coroutine(error: BaseException) -> None:
    """Trims a traceback that is about to enter a user's coroutine, which may look at it.

    The part from the first coroutine inwards was trimmed on its way into that one. Leaving it alone
    keeps the cost of unwinding a deep recursion linear.
    """
    head, rest = [], error.__traceback__
    while rest is not None and (is_ours(code := rest.tb_frame.f_code) or not _waits(code)):
        head.append(rest)
        rest = rest.tb_next
    replace_traceback(error, _chained(reversed(_lines_of(head)), rest))


def _waits(code: CodeType) -> bool:
    return bool(code.co_flags & CO_COROUTINE)


def settle(error: BaseException, catcher: FrameType) -> None:
    """Trims the traceback of an exception that a program has caught, so that it starts there.

    `catcher` is the frame of the compiled code. The calls that were inlined around the program are
    left out, as CPython leaves out the callers of a function that catches an exception.
    """
    first = error.__traceback__
    if first is None:
        return None
    if is_fragment(catcher.f_code) and catcher.f_back is not None:
        catcher = catcher.f_back
    rest = first.tb_next
    while rest is not None and not _needs_trimming(rest.tb_frame.f_code):
        rest = rest.tb_next
    if rest is not None or first.tb_frame is not catcher or not origin_of(catcher.f_code):
        lines = _from_the_catcher(_users_lines(error), catcher)
        return replace_traceback(error, _chained(reversed(lines), None)) if lines else None
    # Usually only the first entry is compiled code, and then its lines are the same every time.
    known = _first_lines.get(key := (id(catcher.f_code), catcher.f_lasti, first.tb_lasti))
    if known is None or known[0]() is not catcher.f_code:
        if len(_first_lines) > _MOST_REMEMBERED:
            _first_lines.clear()
        lines = _from_the_catcher(_lines_of([first]), catcher)
        known = _first_lines[key] = weakref.ref(catcher.f_code), lines[::-1]
    return replace_traceback(error, _chained(known[1], first.tb_next))


_first_lines: dict[tuple[int, int, int], tuple[weakref.ref[CodeType], list[_Line]]] = {}
_MOST_REMEMBERED = 1024  # pairs of a line that raises and a handler, as for `_idle_line`


def _needs_trimming(code: CodeType) -> bool:
    last = code.co_consts[-1] if code.co_consts else None
    return last is FRAGMENT or last is _SETTLED or type(last) is Origin or is_library(code)


def _from_the_catcher(lines: list[_Line], catcher: FrameType) -> list[_Line]:
    if (origin := origin_of(catcher.f_code)) is not None:
        for site in _sites([origin.trace_at(catcher.f_code, catcher.f_lasti)])[:0:-1]:
            if lines[1:] and _is_at(lines[0], site):
                del lines[0]
    if lines:
        code = lines[0].frame.f_code
        lines[0] = _idle_line(code.co_filename, lines[0].number, code.co_qualname, True)
    return lines


_programs: weakref.WeakValueDictionary[tuple[str, str, bool], CodeType]
_programs = weakref.WeakValueDictionary()
"""The file and the name of each program, and whether it is a stream, while its code lives."""


def note_program(scope: str, code: CodeType, is_stream: bool) -> None:
    _programs[code.co_filename, scope, is_stream] = code


def stopped(error: BaseException, catcher: FrameType | None = None) -> BaseException:
    """The `RuntimeError` that Python raises if a `StopIteration` leaves a coroutine; else `error`.

    Compiled code has no frame for each program, and a `try` around each would undo its tail calls.
    So whoever catches the exception reads from its traceback whether it has left a program.
    `catcher` is the frame of the program that has caught it, if one has.
    """
    if not isinstance(error, StopIteration | StopAsyncIteration):
        return error
    places = [_place(line.frame.f_code, line.offset) for line in _users_lines(error)]
    is_plain = isinstance(error, StopIteration)
    own = None
    if catcher is not None and (origin_of(catcher.f_code) or is_fragment(catcher.f_code)):
        own = _place(catcher.f_code, catcher.f_lasti)
    elif catcher is not None:  # a step of the interpreter's
        own = (site := user_site()).file, site.scope
    for place in takewhile(lambda place: place != own, reversed(places)):
        is_stream = (*place, True) in _programs
        if is_stream or (is_plain and (*place, False) in _programs):
            kind = "async generator" if is_stream else "coroutine"
            name = "StopIteration" if is_plain else "StopAsyncIteration"
            found = RuntimeError(f"{kind} raised {name}")
            found.__cause__ = found.__context__ = error
            return found.with_traceback(error.__traceback__)
    return error


def _place(code: CodeType, offset: int) -> tuple[str, str]:
    """The file and the name of the user's function that this instruction stands for."""
    sites = _sites([origin.trace_at(code, offset)]) if (origin := origin_of(code)) else []
    return (sites[0].file, sites[0].scope) if sites else (code.co_filename, code.co_qualname)


def unthrow(error: BaseException) -> None:
    """Takes off the two frames that raised a settled exception again only to handle it."""
    throwing = error.__traceback__ and error.__traceback__.tb_next
    if throwing and throwing.tb_next and _is_settled(throwing.tb_next):
        replace_traceback(error, throwing.tb_next)


def _is_settled(entry: TracebackType) -> bool:
    constants = entry.tb_frame.f_code.co_consts
    return bool(constants) and constants[-1] is _SETTLED


def _users_lines(error: BaseException) -> list[_Line]:
    return _lines_of([*_entries(error.__traceback__)])


def _lines_of(entries: list[TracebackType]) -> list[_Line]:
    lines: list[_Line] = []
    follows_compiled_code = False
    for entry in _first_raised(entries):
        frame, code = entry.tb_frame, entry.tb_frame.f_code
        line = _Line(frame, entry.tb_lasti, entry.tb_lineno, None, entry)
        origin = origin_of(code)
        if origin is None:
            if is_library(code):
                continue
            is_again = follows_compiled_code and (is_fragment(code) or _is_settled(entry))
            if is_again and lines and lines[-1].frame.f_code.co_name == code.co_name:
                del lines[-1]  # the compiled code has a line for the same call
            lines.append(line)
        else:
            if origin.continues:
                families = [earlier.family for earlier in lines]
                while origin.family in families and families.pop() is not origin.family:
                    continue
                del lines[len(families) :]
            sites = _sites([origin.trace_at(code, entry.tb_lasti)])
            if len(sites) == 1 and not origin.continues and _is_at(line, sites[0]):
                lines.append(line._replace(family=origin.family))  # it has the variables
            else:
                lines += [_stand_in(site)._replace(family=origin.family) for site in sites[-1:]]
                lines += [_stand_in(site) for site in reversed(sites[:-1])]
        follows_compiled_code = origin is not None
    return lines


def drop_frames(error: BaseException) -> None:
    """Keep just the user's lines in a traceback, so that it holds no frame's objects alive.

    Exceptions that have come through the same lines are given the very same traceback.
    """
    places = []
    for line in _users_lines(error)[-_LONGEST:]:
        code, is_settled = line.frame.f_code, line.entry is not None and _is_settled(line.entry)
        places.append((code.co_filename, line.number, code.co_qualname, is_settled))
    replace_traceback(error, _idle_traceback(tuple(places)))


@lru_cache(maxsize=256)
def _idle_traceback(places: tuple[tuple[str, int, str, bool], ...]) -> TracebackType | None:
    return _chained([_idle_line(*place) for place in reversed(places)], None)


def _first_raised(entries: list[TracebackType]) -> list[TracebackType]:
    """Without the places at which a program has only raised the exception again.

    A settled traceback has lost the inlined callers, so the entry that knows them is kept.
    """
    kept: list[TracebackType] = []
    for entry in entries:
        code = entry.tb_frame.f_code
        if code.co_name == "throw" and is_library(code):
            if kept and is_fragment(kept[-1].tb_frame.f_code):
                kept.pop()
            is_known = entry.tb_next is not None and not _is_settled(entry.tb_next)
            if kept and origin_of(kept[-1].tb_frame.f_code) and is_known:
                kept.pop()
        kept.append(entry)
    return kept


def add_callers(error: BaseException, traces: Iterable[Trace]) -> None:
    """Put lines above the traceback, the innermost first, for calls that have no Python frame."""
    lines = [_stand_in(site) for site in _sites(traces)]
    replace_traceback(error, _chained(lines, error.__traceback__))


def _sites(traces: Iterable[Trace]) -> list[Site]:
    def each() -> Iterator[Site]:
        for trace in traces:
            while trace is not None:
                site, trace = trace
                yield site

    return list(islice(each(), _LONGEST))


def _entries(traceback: TracebackType | None) -> Iterator[TracebackType]:
    while traceback is not None:
        yield traceback
        traceback = traceback.tb_next


def _chained(outward: Iterable[_Line], traceback: TracebackType | None) -> TracebackType | None:
    for line in outward:
        if line.entry is not None and line.entry.tb_next is traceback:
            traceback = line.entry
        else:  # made anew, since setting `tb_next` walks the whole chain
            traceback = TracebackType(traceback, line.frame, line.offset, line.number)
    return traceback


def _is_at(line: _Line, site: Site) -> bool:
    code = line.frame.f_code
    return (code.co_filename, line.number, code.co_name) == (site.file, site.line, site.function)


@cache
def _idle_code() -> CodeType:
    """The code of a generator, which has a frame without running. It has no columns to mark."""
    module = ast.parse("def idle(): yield")
    for node in ast.walk(module):
        vars(node).update(col_offset=-1, end_col_offset=-1)
    constants = compile(module, "", "exec").co_consts
    return next(constant for constant in constants if isinstance(constant, CodeType))


def _stand_in(site: Site) -> _Line:
    return _idle_line(site.file, site.line, site.scope, False)


@lru_cache(maxsize=1024)
def _idle_line(file: str, line: int, scope: str, is_settled: bool) -> _Line:
    """A line of a traceback, for a call that has no frame of its own."""
    idle = _idle_code()
    code = idle.replace(
        co_filename=file,
        co_name=scope.rpartition(".")[2],
        co_qualname=scope,
        co_firstlineno=line,
        co_consts=(*idle.co_consts, *[_SETTLED] * is_settled),
    )
    return _Line(FunctionType(code, {})().gi_frame, len(code.co_code) - 2, line)


def function_names(traceback: TracebackType | None) -> list[str]:
    """The user's functions that an error has come out of."""
    codes = [entry.tb_frame.f_code for entry in _entries(traceback)]
    return [code.co_name for code in codes if not is_library(code)]


def is_ours(code: CodeType) -> bool:
    """Whether the library wrote this code, if only by compiling a term."""
    return is_library(code) or origin_of(code) is not None


def raised_by_user_code(error: Exception) -> bool:
    if isinstance(error, RecursionError):
        return overflowed_in_user_code(error)
    codes = [entry.tb_frame.f_code for entry in _entries(error.__traceback__)]
    return bool(codes) and (not is_library(codes[-1]) or any(map(origin_of, codes)))


def overflowed_in_user_code(error: RecursionError) -> bool:
    """Whether the user's own function recursed too far, rather than the engine that called it."""
    ours = [is_ours(entry.tb_frame.f_code) for entry in _entries(error.__traceback__)]
    return not any(ours[max(len(ours) // 2, len(ours) - _LONGEST) :])


def trimming(function: Callable[..., T]) -> Callable[..., T]:
    """The function, from which an error leaves with the user's lines alone."""

    def trimmed(*arguments: object, **named: object) -> T:
        try:
            return function(*arguments, **named)
        except Exception as error:
            trim(error)
            raise

    return trimmed
