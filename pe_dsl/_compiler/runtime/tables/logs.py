"""Logs for paths that merge: equal ones with a common start are one object."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from pe_dsl._heap.keys import OWN_KEYS, key


class Log:
    __slots__ = ("earlier", "entry", "is_checked", "longer")

    def __init__(self, earlier: Log | None = None, entry: object = None) -> None:
        self.earlier = earlier
        self.entry = entry
        self.is_checked = False  # by the freezer, which requires the entry to be a constant
        self.longer: dict[Hashable, Log] = {}


def empty_log() -> Log:
    return Log()


def extended_log(log: Log, entry: object) -> Log:
    its = entry if type(entry) in OWN_KEYS else key(entry)
    return log.longer.get(its) or log.longer.setdefault(its, Log(log, entry))


def log_entries(log: Log) -> tuple[Any, ...]:
    backwards = []
    while log.earlier is not None:
        backwards.append(log.entry)
        log = log.earlier
    return tuple(backwards[::-1])
