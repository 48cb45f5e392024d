"""Sequences that grow at the end in constant time, for the library's own definitions.

A log is `None`, or its last entry and the log before. Where no log is extended twice, the
compiler makes it a Python list.
"""

from __future__ import annotations

from typing import Any

from pe_dsl._forms.literals import call
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, SeqType, Type


def _entries(log: Any) -> tuple[Any, ...]:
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
