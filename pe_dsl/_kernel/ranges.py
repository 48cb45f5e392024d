"""Sequences that come from a long range, and are never listed.

The engines hold a sequence as a tuple. That would rule out `choose(range(10**12))`, of which a lazy
search needs only the first few options. So a long range is held as a `LongRange`, which behaves as
the tuple of its elements does. Python's own `range` would not do: it is not equal to a tuple, and
cannot be joined to one.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, total_ordering
from typing import Any

from pe_dsl._support.errors import BudgetError

MOST_LISTED = 10**7
"""The longest range that becomes a tuple where Python may be given it. That takes 400 MB, so a
longer one is of little use to code that insists on a real tuple."""

MOST_OPTIONS = 10**4
"""The longest range that becomes a tuple where a form only goes through it. Listing it takes about
0.1 ms, which is repaid because a tuple is quicker to index."""

_MOST_HELD = 10**9  # the elements of a longer range would not fit in memory


IS_SHORT = "(type({0}) is tuple or -10_000_000 < {0}.stop - {0}.start < 10_000_000)"
"""Code that is true only of a tuple, or of a range within `MOST_LISTED`. Compiled code tests this
at each choice, and it is several times as quick as a slice. `len` could overflow."""


def as_elements(numbers: range) -> Sequence[int]:
    """A range as the value of a term of type `Seq Int`."""
    return LongRange(numbers) if numbers[MOST_LISTED:] else tuple(numbers)


@lru_cache(maxsize=32)  # a choice in a loop lists the same few ranges again and again
def as_options(numbers: range) -> Sequence[int]:
    """As `as_elements`, for a range that is only chosen from, or gone through."""
    return LongRange(numbers) if numbers[MOST_OPTIONS:] else tuple(numbers)


@total_ordering
class LongRange(Sequence[int]):
    """The elements of a range that is not empty. `size` counts them, also where `len` could not."""

    __slots__ = ("numbers", "size", "start", "stop")

    def __init__(self, numbers: range) -> None:
        self.numbers, self.start, self.stop = numbers, numbers.start, numbers.stop
        self.size = (numbers[-1] - numbers.start) // numbers.step + 1

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if self.size > sys.maxsize:
            raise self._too_long("counted")
        return self.size

    def __iter__(self) -> Iterator[int]:
        return iter(self.numbers)

    def __getitem__(self, place: Any) -> Any:
        found = self.numbers[place]
        return as_elements(found) if type(found) is range else found

    def __contains__(self, item: object) -> bool:
        return item in self.numbers

    def __eq__(self, other: object) -> bool:
        if type(other) is LongRange:
            return self.numbers == other.numbers
        return isinstance(other, tuple) and len(other) == self.size and self._listed() == other

    def __hash__(self) -> int:
        return hash(self.numbers if self.size > _MOST_HELD else self._listed())

    def __lt__(self, other: Sequence[int]) -> bool:
        if type(other) is LongRange:  # two ranges that begin alike differ only in their lengths
            return (*self.numbers[:2], self.size) < (*other.numbers[:2], other.size)
        return tuple(self.numbers[: len(other) + 1]) < tuple(other)

    def __add__(self, other: Sequence[int]) -> tuple[int, ...]:
        return self._listed() + (other._listed() if type(other) is LongRange else tuple(other))

    def __radd__(self, other: tuple[int, ...]) -> tuple[int, ...]:
        return other + self._listed()

    def __mul__(self, times: int) -> tuple[int, ...]:
        return self._listed() * times

    __rmul__ = __mul__

    def __reduce__(self) -> tuple[Callable[[range], LongRange], tuple[range]]:
        return LongRange, (self.numbers,)

    def __repr__(self) -> str:
        return f"tuple({self.numbers})"

    def _listed(self) -> tuple[int, ...]:
        if self.size > _MOST_HELD:
            raise self._too_long("listed")
        return tuple(self.numbers)

    def _too_long(self, verb: str) -> BudgetError:
        return BudgetError._at(
            f"`{self.numbers}` has {self.size:,} elements, which are too many to be {verb}",
            "So long a range may be chosen from, indexed, sliced and looped over.",
            "Take a slice of it first.",
        )
