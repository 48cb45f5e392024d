"""A program has a term in each of several styles. They all mean the same."""

from __future__ import annotations

import enum
import sys

from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import Program, Term

if sys.version_info >= (3, 12):
    _tool, _DEBUGGER, _COVERAGE = sys.monitoring.get_tool, 0, 1

    def is_tracing() -> bool:
        return bool(sys.gettrace() or _tool(_COVERAGE) or _tool(_DEBUGGER))

else:
    is_tracing = sys.gettrace


class Style(enum.Enum):
    PLAIN = enum.auto()
    TRACED = enum.auto()  # for a debugger or a coverage tool: each line is run as Python's own
    MERGING = enum.auto()  # a container that only one variable has is copied, and then changed


def restyled(term: Term, style: Style) -> Term:
    """With the term of each program in it made in that style."""

    def other(node: Term) -> Term | None:
        if type(node) is not Program or "_key" not in vars(node):
            return None
        found: Term = node.author.term(vars(node)["_key"][0], style)
        return None if found is node else found

    return replace(term, other)
