"""Under a debugger or a coverage tool, a program is run a line at a time, as Python's own code."""

from __future__ import annotations

import sys

from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import Program, Term

if sys.version_info >= (3, 12):
    _tool, _DEBUGGER, _COVERAGE = sys.monitoring.get_tool, 0, 1

    def is_tracing() -> bool:
        return bool(sys.gettrace() or _tool(_COVERAGE) or _tool(_DEBUGGER))

else:
    is_tracing = sys.gettrace


def traced(term: Term) -> Term:
    """With the term of each program in it made for that."""

    def other(node: Term) -> Term | None:
        if type(node) is not Program or "_key" not in vars(node):
            return None
        found: Term = node.author.term(vars(node)["_key"][0], True)
        return None if found is node else found

    return replace(term, other)
