"""Makes a failing test case smaller, by replaying simpler records of its choices.

The checkers of laws and `explore` share this search. Each has its own kind of record, which says
how large it is and what to try in its place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Protocol, Self, TypeVar

_MOST_REPLAYS = 1500
"""Enough to finish on every example in the tests, and still only a few seconds of work."""


class Shrinkable(Protocol):
    """The record of the choices that made one test case."""

    def weight(self) -> tuple[int, ...]:
        """The size of the case. A record replaces another only if its weight is smaller."""

    def simpler(self) -> Iterator[Self]:
        """Scripts to replay in place of this record, the boldest first."""


R = TypeVar("R", bound=Shrinkable)


def shrink(failing: R, replay: Callable[[R], R | None], most: int = _MOST_REPLAYS) -> R:
    """A small record that still fails, found in at most `most` replays.

    `replay` runs a script. It gives the record of that run if the run fails, and else `None`.
    """
    tried = replays = 0
    improved = False
    while replays < most:
        # After a success the search goes on from the same place, and in the end starts over.
        for script in islice(failing.simpler(), tried, tried + most - replays):
            replays += 1
            record = replay(script)
            if record is not None and record.weight() < failing.weight():
                failing, improved = record, True
                break
            tried += 1
        else:
            if not improved:
                break
            tried, improved = 0, False
    return failing
