"""The tables in which sets and distributions gather their outcomes."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

CERTAIN = Fraction(1)


class Unique(tuple[Any, ...]):
    """A tuple that is equal only to itself, so that it hashes at once, whatever it holds."""

    __slots__ = ()
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other


def add_weight(table: dict[Any, Fraction], outcome: tuple[Any, ...], weight: Fraction) -> None:
    try:
        before = table.get(outcome)
    except TypeError:  # a local need not be hashable; then its paths are not merged
        outcome, before = Unique(outcome), None
    table[outcome] = weight if before is None else before + weight


# Where paths merge, a log is a chain of `Unique((entry, earlier log))`.


def empty_log() -> Unique:
    return Unique((None, None, {}))


def extended_log(log: Unique, entry: object) -> Unique:
    """Add an entry so that equal logs are one object, and their paths can merge."""
    longer = Unique((entry, log, {}))
    try:
        return log[2].setdefault(entry, longer)  # type: ignore[no-any-return]
    except TypeError:
        return longer


def log_entries(log: Unique) -> tuple[Any, ...]:
    backwards = []
    while log[1] is not None:
        backwards.append(log[0])
        log = log[1]
    return tuple(backwards[::-1])
