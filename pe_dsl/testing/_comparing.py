"""Whether two runs of a test did the same, and which of their results are distinct."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from numbers import Number
from traceback import walk_tb

from pe_dsl._support.errors import BudgetError, describe
from pe_dsl._support.source import is_library
from pe_dsl.concurrent import DeadlockError
from pe_dsl.testing._paths import Path

_DEEPEST = 6
"""Results are compared to this depth, which ends cycles and is more than a report would show."""


def failure_kind(error: BaseException | None) -> object:
    """Two errors are the same failure if they have one class, and were raised at one line."""
    if isinstance(error, BaseExceptionGroup):
        return frozenset(map(failure_kind, error.exceptions))
    if error is None or isinstance(error, DeadlockError | BudgetError):
        return type(error)
    frames = [it for it in walk_tb(error.__traceback__) if not is_library(it[0].f_code)]
    return type(error).__qualname__, *[(it.f_code.co_filename, line) for it, line in frames[-1:]]


def difference(first: Path, second: Path) -> str | None:
    """How a run differed from an earlier run with the same decisions, if it did."""
    endings = [(path.is_dropped, failure_kind(path.error)) for path in (first, second)]
    if endings[0] != endings[1] or _differ(first.result, second.result, _DEEPEST):
        return f"At first it {_ending(first)}, and then it {_ending(second)}."
    if first.trail != second.trail or first.counts != second.counts:
        return "Its tasks, operations or choices were not the same the second time."
    return None


def _ending(path: Path) -> str:
    if path.error is not None:
        return f"raised {describe(path.error)}"
    return "failed a `condition`" if path.is_dropped else f"gave {describe(path.result)}"


def _differ(first: object, second: object, depth: int) -> bool:
    """Whether two results certainly differ. Each run makes its own objects, so `!=` cannot tell."""
    if isinstance(first, Number | str | bytes | None):
        return bool(first != second and first == first)  # NaN is not equal to itself
    if not depth:
        return False
    if type(first).__qualname__ != type(second).__qualname__:
        return True
    if isinstance(first, set | frozenset) and isinstance(second, set | frozenset):
        return len(first) != len(second)
    ours, theirs = _parts(first), _parts(second)
    pairs = zip(ours, theirs, strict=False)
    return len(ours) != len(theirs) or any(_differ(*pair, depth - 1) for pair in pairs)


def _parts(value: object) -> Sequence[object]:
    """Of a dict, only the items whose keys are text, since those alone have one order."""
    if isinstance(value, dict):
        names = sorted([key for key in value if isinstance(key, str)])
        return [len(value), *names, *[value[name] for name in names]]
    if is_dataclass(value):
        return [getattr(value, it.name, None) for it in fields(value) if it.compare]
    return value if isinstance(value, list | tuple) else []


class Outcomes:
    """The distinct results, in the order in which they were found. They need not be hashable."""

    def __init__(self) -> None:
        self.found: list[object] = []
        self._hashable: set[object] = set()
        self._others: list[object] = []

    def add(self, result: object) -> None:
        try:
            if result in self._hashable:
                return
            hash(result)  # a `set` passes the test above, as if it were frozen
            self._hashable.add(result)
        except TypeError:
            with suppress(ValueError):  # an array's `==` has no truth value
                if result in self._others:
                    return
            self._others.append(result)
        self.found.append(result)
