"""Picks the paths to try: at random, but never the same one twice.

The paths that have been tried are kept as a tree, and a new run avoids each branch in which nothing
is left. So a space of n paths is complete after exactly n runs, and a larger one is sampled from
its very first decision. The alternative was to begin depth first, and to turn to random paths
later. But depth first varies only the end of a long path, so it would waste its share of the runs.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from pe_dsl.testing._paths import Decider, Path
from pe_dsl.testing._turns import Turns


class _LonePath(NamedTuple):
    """The decisions of the only path that has come this way, from the one at `start`."""

    options: Sequence[int]
    counts: Sequence[int]
    start: int


class _SharedDecision:
    """A decision that several paths have reached. In the `spent` options nothing is left to try."""

    __slots__ = ("below", "count", "spent")

    def __init__(self, count: int) -> None:
        self.count = count
        self.below: dict[int, _SharedDecision | _LonePath] = {}
        self.spent: set[int] = set()

    def add(self, option: int, rest: _LonePath) -> None:
        if rest.start < len(rest.options):
            self.below[option] = rest
        else:
            self.spent.add(option)


class PathSearch:
    """The decider of each new run. Call `begin` before the run, and `record` after it."""

    def __init__(self, random: Random) -> None:
        self._random = random
        self._root = _SharedDecision(1)
        self._runs = 0
        self._style: Decider = _ByDefault()
        # The part of this run that is in the tree.
        self._way: list[tuple[_SharedDecision, int]] = []
        self._is_in_the_tree = self._is_lost = False

    @property
    def is_exhausted(self) -> bool:
        return bool(self._root.spent)

    def begin(self) -> None:
        self._way, self._is_in_the_tree = [(self._root, 0)], bool(self._runs)
        if self._runs:
            self._style = _STYLES[(self._runs - 1) % len(_STYLES)](self._random)
        self._runs += 1

    def decide(self, count: int, tasks: Turns | None) -> int:
        option = self._style.decide(count, tasks)
        if not self._is_in_the_tree:
            return option
        above, taken = self._way[-1]
        here = above.below[taken]
        if isinstance(here, _LonePath):
            rest, here = here, _SharedDecision(here.counts[here.start])
            here.add(rest.options[rest.start], rest._replace(start=rest.start + 1))
            above.below[taken] = here
        if here.count != count:
            self._is_in_the_tree, self._is_lost = False, True
            return option
        while option in here.spent:
            option = (option + 1) % count
        self._way.append((here, option))
        self._is_in_the_tree = option in here.below
        return option

    def record(self, path: Path) -> bool:
        """Add a path to the tree. False if it contradicts an earlier path that began the same."""
        if self._is_lost or self._is_in_the_tree:
            return False
        last, option = self._way[-1]
        last.add(option, _LonePath(path.options, path.counts, len(self._way) - 1))
        for (above, taken), (below, _) in zip(self._way[-2::-1], self._way[::-1], strict=False):
            if len(below.spent) < below.count:
                break
            above.spent.add(taken)
            del above.below[taken]
        return True


# Styles of run. Each gives every option some chance, so that no task is starved for ever.


class _ByDefault:
    def decide(self, count: int, tasks: Turns | None) -> int:
        return 0


class _Evenly:
    """Every option is as likely as any other."""

    def __init__(self, random: Random) -> None:
        self.random = random.random

    def decide(self, count: int, tasks: Turns | None) -> int:
        return int(self.random() * count)


class _InBursts(_Evenly):
    """A task tends to go on for several turns, as it does when its waits are short."""

    def decide(self, count: int, tasks: Turns | None) -> int:
        if tasks is not None and self.random() < 0.75:  # so a burst has four turns, on average
            return tasks.newest
        return int(self.random() * count)


class _Seldom(_Evenly):
    """Most decisions go by default, so the run gets far, with a fault or a delay on the way."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self.rate = 0.5 ** (1 + 4 * self.random())  # from one decision in 2 to one in 32

    def decide(self, count: int, tasks: Turns | None) -> int:
        return int(self.random() * count) if self.random() < self.rate else 0


_DRAWS = 12
"""The options that compete by speed for one turn. Among ten tasks the fastest then usually wins."""


class _BySpeed(_Evenly):
    """Each task has a speed of its own, so some get far ahead while others hardly move.

    This is the idea of probabilistic concurrency testing (Burckhardt and others). But to keep a
    step cheap, and fair, the fastest of a few options goes next, and not the fastest of all.
    """

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self.speeds: dict[object, float] = {}

    def owner(self, tasks: Turns, option: int) -> object:
        return tasks.task(option)

    def decide(self, count: int, tasks: Turns | None) -> int:
        random, speeds, best, highest = self.random, self.speeds, 0, -1.0
        if tasks is None:
            return int(random() * count)
        for _ in range(min(2 * count, _DRAWS)):
            owner = self.owner(tasks, option := int(random() * count))
            if (speed := speeds.get(owner)) is None:
                speed = speeds[owner] = random()
            if speed > highest:
                best, highest = option, speed
        return best


class _ByLine(_BySpeed):
    """Each line has a speed, so all the tasks that wait at a slow one are held up together.

    A bug may need every one of many like tasks to be late. Speeds by task would seldom do that.
    """

    def owner(self, tasks: Turns, option: int) -> object:
        return tasks.line(option)


_STYLES = (_Evenly, _ByLine, _InBursts, _ByLine, _Evenly, _BySpeed, _ByLine, _Seldom)
"""The runs take these in turn. Those that come most often did best on the benchmark's problems."""
