"""Logs: sequences with a constant-time append, used by the library's own definitions.

A log is a linked list: `None`, or a pair of the last entry and the log before it. Paths that fork
can share such a list. If the compiler can show that no log is extended twice, it uses a Python list
instead.
"""

from __future__ import annotations

from typing import TypeAlias

from pe_dsl._forms.calculus.literals import call
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, SeqType, Type

_Links: TypeAlias = "tuple[object, _Links] | None"


def _entries(log: _Links) -> tuple[object, ...]:
    backwards = []
    while log is not None:
        entry, log = log
        backwards.append(entry)
    return tuple(backwards[::-1])


LOG = ANY
EMPTY = Builtin("empty_log", 0, "None")
EXTENDED = Builtin("extended", 2, "({1}, {0})")
ENTRIES = Builtin("entries", 1, "{f}({0})", _entries)


def empty_log() -> Term:
    return call(EMPTY, LOG)


def extended(log: Term, entry: Term) -> Term:
    return call(EXTENDED, LOG, log, entry)


def entries(log: Term, element: Type) -> Term:
    return call(ENTRIES, SeqType(element), log)
