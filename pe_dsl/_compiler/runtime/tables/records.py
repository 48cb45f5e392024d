"""Decides whether a run must keep equal tuples and frozensets, or *records*, apart.

Only `is` and `id` can tell two equal records apart. To treat them as objects costs a copy for each
outcome, so a run does that only if a step of its own may compare two of them.
"""

from __future__ import annotations

from enum import EnumType
from inspect import getattr_static

from pe_dsl._forms.python.steps import Step
from pe_dsl._heap.layouts import ABSENT

_EMPTY = ()


def is_a_record(value: object) -> bool:
    """Whether this is a tuple or a frozenset that `is` could tell from an equal one.

    The empty tuple does not count, since Python has only one.
    """
    return issubclass(type(value), tuple | frozenset) and value is not _EMPTY


def may_compare_records(step: Step) -> bool:
    """It is false of `x is None`, and of `x is Colour.RED` unless that is a record."""
    summary = step.summary
    if summary.compares_locals or not summary.compares_identity:
        return summary.compares_locals
    return not step.scope or any(_may_name_a_record(step, path) for path in summary.reads)


def _may_name_a_record(step: Step, path: tuple[str, ...]) -> bool:
    value = step.outer(path[0])[1]()
    for name in path[1:]:
        if isinstance(value, EnumType) and name in value.__members__:
            value = value.__members__[name]
            continue
        value = getattr_static(value, name, ABSENT)
        if value is ABSENT or hasattr(type(value), "__get__"):  # computed, so it may be anything
            return True
    return is_a_record(value)
