"""Tracebacks that show the user's own lines, and nothing else.

An exception may be a frozen dataclass, so nothing here assigns to one.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice
from types import CodeType, FrameType, FunctionType, TracebackType
from typing import NamedTuple, TypeVar

from pe_dsl._source import Site, Trace, is_fragment, is_library, origin_of

T = TypeVar("T")

_LONGEST = 100  # lines kept of one inlined chain, or of the calls that wait on the heap


class _Line(NamedTuple):
    frame: FrameType
    offset: int
    number: int
    family: object = None


def replace_traceback(error: BaseException, traceback: TracebackType | None) -> None:
    BaseException.with_traceback(error, traceback)


def trim(error: BaseException) -> None:
    """Drop the library's frames, and put the user's lines in place of compiled code."""
    lines: list[_Line] = []
    entries = _first_raised([*_entries(error.__traceback__)])
    for before, entry in zip([None, *entries], entries, strict=False):
        frame = entry.tb_frame
        line = _Line(frame, entry.tb_lasti, entry.tb_lineno)
        origin = origin_of(frame.f_code)
        if origin is None:
            if is_fragment(frame.f_code) and before and origin_of(before.tb_frame.f_code):
                del lines[-1:]  # the same line of the same function, as its step
            lines += [] if is_library(frame.f_code) else [line]
            continue
        if origin.continues:
            families = [earlier.family for earlier in lines]
            while origin.family in families and families.pop() is not origin.family:
                continue
            del lines[len(families) :]
        sites = _sites([origin.trace_at(frame.f_code, entry.tb_lasti)])
        if len(sites) == 1 and not origin.continues and _is_at(line, sites[0]):
            lines.append(line._replace(family=origin.family))  # a debugger can see its variables
        else:
            lines += [_stand_in(site, origin.family) for site in sites[-1:]]
            lines += [_stand_in(site) for site in reversed(sites[:-1])]
    replace_traceback(error, _chained(reversed(lines), None))


def _first_raised(entries: list[TracebackType]) -> list[TracebackType]:
    """Without the places at which a program has only raised the exception again."""
    kept: list[TracebackType] = []
    for entry in entries:
        code = entry.tb_frame.f_code
        if code.co_name == "throw" and is_library(code):
            if kept and is_fragment(kept[-1].tb_frame.f_code):
                kept.pop()
            if kept and origin_of(kept[-1].tb_frame.f_code) and entry.tb_next is not None:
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
    for line in outward:  # made anew, since setting `tb_next` walks the whole chain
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


def _stand_in(site: Site, family: object = None) -> _Line:
    line = site.line
    code = _idle_code().replace(
        co_filename=site.file, co_name=site.function, co_qualname=site.scope, co_firstlineno=line
    )
    return _Line(FunctionType(code, {})().gi_frame, len(code.co_code) - 2, line, family)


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
