"""The few things that generated code calls by name, besides `stack` and `driver`."""

from __future__ import annotations

from fractions import Fraction
from traceback import walk_tb
from typing import Any

from pe_dsl._interpreter import builtins
from pe_dsl._source import GENERATED, is_library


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


# Where paths can fork, a log is a chain of `Unique((entry, earlier log))`.


def empty_log() -> Unique:
    return Unique((None, None, {}))


def shared_link(entry: object, log: Unique) -> Unique:
    """Add an entry so that equal logs are one object, and their paths can merge."""
    longer = Unique((entry, log, {}))
    try:
        return log[2].setdefault(entry, longer)  # type: ignore[no-any-return]
    except TypeError:
        return longer


def entries(log: Unique) -> list[Any]:
    backwards = []
    while log[1] is not None:
        backwards.append(log[0])
        log = log[1]
    return backwards[::-1]


def blame(error: Exception) -> None:
    """If no function of the user's raised `error`, note the line that built the part that did."""
    site, traceback = None, error.__traceback__
    while traceback is not None:
        frame = traceback.tb_frame
        if frame.f_code.co_filename.startswith(GENERATED):
            site = frame.f_globals.get("sites", {}).get(traceback.tb_lineno)
        elif not is_library(frame.f_code) and "fractions" not in frame.f_code.co_filename:
            site = None
        traceback = traceback.tb_next
    builtins.blame(error, site)


def overflowed_in_the_monad(error: Exception) -> bool:
    """Whether the stack was filled by a monad's own values, and not by one call that we made."""
    if not isinstance(error, RecursionError):
        return False
    ours = [f.f_code.co_filename.startswith(GENERATED) for f, _ in walk_tb(error.__traceback__)]
    return not any(ours) or any(ours[len(ours) // 2 :])
