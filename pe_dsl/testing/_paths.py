"""The record of one run of a test, and the ways in which a run makes its decisions.

A *decision* is a point with two or more options: which task goes next, or what a choice answers.
Option 0 is the default, and taking any other is a *departure*. A *path* is a run's decisions.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from pe_dsl._machine.switching import Options


class Decider(Protocol):
    def decide(self, count: int, tasks: Options | None) -> int:
        """One of `count` options. If the decision is about the order of tasks, those are given."""


class Departure(NamedTuple):
    """The option that was taken. If it was a task, `task` is that task's number."""

    option: int
    task: int | None = None


@dataclass(slots=True)
class Script:
    """Decides by a list of departures, each by the number of its decision, and else by default.

    A departure to a task is to that task, wherever it stands among the options. So the departure
    keeps its meaning when shrinking removes an earlier one.
    """

    departures: Mapping[int, Departure] = field(default_factory=dict)
    length: int = 0  # the decisions of the run that it was recorded from
    _made: int = 0

    def decide(self, count: int, tasks: Options | None) -> int:
        departure = self.departures.get(self._made)
        self._made += 1
        if departure is None:
            return 0
        if departure.task is None:
            return min(departure.option, count - 1)
        for option in range(0 if tasks is None else count):
            if tasks is not None and (task := tasks.task(option)) and task.number == departure.task:
                return option
        return 0

    def weight(self) -> tuple[int, ...]:
        """Fewer departures are simpler, and then a shorter path, and then earlier answers."""
        answers = [option for option, task in self.departures.values() if task is None]
        return len(self.departures), self.length, sum(answers)

    def simpler(self) -> Iterator[Script]:
        """Scripts with some departures left out, or with a simpler answer, the boldest first."""
        items = sorted(self.departures.items())
        size = len(items)
        while size:
            for end in range(len(items), 0, -size):
                yield Script(dict(items[: max(end - size, 0)] + items[end:]))
            size = size // 2 if size < 3 else (size + 1) // 2
        for place, (number, (option, task)) in enumerate(items):
            before, after = items[:place], items[place + 1 :]
            if after:  # the decision may vanish with its departure, as a retry does
                yield Script(dict(before + [(later - 1, it) for later, it in after]))
            for lower in sorted({1, 2, option // 2, option - 1}) if task is None else ():
                if 0 < lower < option:
                    yield Script({**self.departures, number: Departure(lower)})


@dataclass(slots=True)
class Path:
    """What one run decided and did, and how it ended."""

    options: list[int] = field(default_factory=list)  # the one taken, at each decision
    counts: list[int] = field(default_factory=list)  # how many there were
    departures: dict[int, Departure] = field(default_factory=dict)
    trail: list[int] = field(default_factory=list)  # a number for each turn and each operation
    steps: int = 0
    result: object = None
    error: BaseException | None = None
    is_dropped: bool = False  # by a `condition`
    stopped_the_clock: bool = False  # it ran out of steps while a timer was waiting

    def script(self) -> Script:
        """A script that repeats this path."""
        return Script(self.departures, len(self.options))
