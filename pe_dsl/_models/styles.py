"""The styles of run. A program has a term for each style, and all its terms mean the same."""

from __future__ import annotations

import enum
import sys

from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import Program, Term, outside_programs

if sys.version_info >= (3, 12):
    _tool, _DEBUGGER, _COVERAGE = sys.monitoring.get_tool, 0, 1

    def is_tracing() -> bool:
        return bool(sys.gettrace() or _tool(_COVERAGE) or _tool(_DEBUGGER))

else:
    is_tracing = sys.gettrace


class Style(enum.Enum):
    PLAIN = enum.auto()
    """For any run. This is the term that the user sees."""

    ONCE = enum.auto()
    """For a run that resumes nothing twice.

    If a program could tell that it has been compiled, CPython runs it instead.
    """

    TRACED = enum.auto()
    """For a debugger or a coverage tool, in a run that forks. Each line is run as Python's own."""

    TRACED_ONCE = enum.auto()
    """For a debugger or a coverage tool, in a run that resumes nothing twice.

    CPython runs every program.
    """

    __hash__ = object.__hash__  # the inherited one is written in Python, and much slower

    @classmethod
    def of_a_run(cls, resumes_once: bool) -> Style:
        if is_tracing():
            return cls.TRACED_ONCE if resumes_once else cls.TRACED
        return cls.ONCE if resumes_once else cls.PLAIN

    @property
    def is_traced(self) -> bool:
        return self is Style.TRACED or self is Style.TRACED_ONCE

    @property
    def resumes_once(self) -> bool:
        return self is Style.ONCE or self is Style.TRACED_ONCE


def restyled(term: Term, style: Style) -> Term:
    """The term, with each program in it replaced by that program's term in the given style."""

    def other(node: Term) -> Term | None:
        if type(node) is not Program or "_key" not in vars(node):
            return None
        found: Term = node.author.term(vars(node)["_key"][0], style)
        return None if found is node else found

    outermost = outside_programs(term)
    return term if all(other(node) is None for node in outermost) else replace(term, other)
