"""The record of one run of a test, and the ways in which a run makes its decisions.

A *decision* is a point with two or more options: which task goes next, or what a choice answers.
Option 0 is the default, and taking any other is a *departure*. A *path* is a run's decisions.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Protocol

from pe_dsl.testing._turns import Turns


class Decider(Protocol):
    def decide(self, count: int, tasks: Turns | None) -> int:
        """One of `count` options. If the decision is about the order of tasks, those are given."""


class Moment(NamedTuple):
    """A decision, by its number among those of its kind.

    The kinds are counted apart, so that a change to the order of tasks does not move the answers.
    """

    is_answer: bool
    number: int

    def moved(self, by: int) -> Moment:
        return Moment(self.is_answer, self.number + by)


class DecisionCounter:
    """Numbers the decisions of one run."""

    def __init__(self) -> None:
        self._made = [0, 0]

    def next(self, is_answer: bool) -> Moment:
        self._made[is_answer] += 1
        return Moment(is_answer, self._made[is_answer] - 1)


class Departure(NamedTuple):
    """The option that was taken. If it was a task, `task` is that task's number."""

    option: int
    task: int | None = None


_MOST_STARTS = 100
"""The moments from which the failing task is hurried: all of a short path's, for a third of the
replays that shrinking may take."""

_MANY = 30
"""With more departures than this, removing them could use up the replays, so hurrying is first."""

_NEAR = 4
"""Two departures at most so many decisions apart may be doing the work of one."""


@dataclass(slots=True)
class Script:
    """Decides by a table of departures, and otherwise by default. It serves for one run.

    A departure to a task is to that task, wherever it stands among the options. So the departure
    keeps its meaning when shrinking removes an earlier one.
    """

    departures: Mapping[Moment, Departure]
    length: int = 0  # the decisions of the run that it was recorded from
    culprit: int | None = None  # the task that raised first in that run
    hurried_from: int | None = None  # from this decision on, the culprit goes next if it can
    _counter: DecisionCounter = field(default_factory=DecisionCounter)

    def decide(self, count: int, tasks: Turns | None) -> int:
        moment = self._counter.next(tasks is None)
        departure = self.departures.get(moment)
        otherwise = 0
        if tasks and self.hurried_from is not None and moment.number >= self.hurried_from:
            departure, otherwise = Departure(0, self.culprit), tasks.callback  # it may be queued
        if departure is None:
            return 0
        if tasks is None or departure.task is None:
            return min(departure.option, count - 1)
        found = (option for option in range(count) if tasks.number(option) == departure.task)
        return next(found, otherwise)

    def weight(self) -> tuple[int, ...]:
        """Fewer departures are simpler, and then a shorter path, and then earlier answers."""
        answers = [it.option for moment, it in self.departures.items() if moment.is_answer]
        return len(self.departures), self.length, sum(answers)

    def simpler(self) -> Iterator[Script]:
        """Scripts to try in place of this one, the boldest first."""
        is_long = len(self.departures) > _MANY
        yield from self._hurried() if is_long else ()
        yield from self._shortened()
        yield from () if is_long else self._hurried()
        yield from self._merged()
        yield from self._with_simpler_answers()

    def _shortened(self) -> Iterator[Script]:
        """Scripts without a stretch of the departures: all, each half, and so on down to one."""
        items = [*self.departures.items()]
        size = len(items)
        while size:
            for end in range(len(items), 0, -size):
                yield Script(dict(items[: max(end - size, 0)] + items[end:]))
            size = size // 2 if size < 3 else (size + 1) // 2

    def _hurried(self) -> Iterator[Script]:
        """Scripts in which the failing task overtakes the others, in place of their being delayed.

        No removal of departures finds those, and they are often far simpler.
        """
        answers = {moment: it for moment, it in self.departures.items() if moment.is_answer}
        if self.culprit is not None and len(self.departures) - len(answers) > 2:
            for start in range(0, self.length, self.length // _MOST_STARTS + 1):
                yield Script(answers, culprit=self.culprit, hurried_from=start)

    def _merged(self) -> Iterator[Script]:
        """Scripts with one switch of tasks in place of two that are close together."""
        for first, second in pairwise([it for it in self.departures if not it.is_answer]):
            if (gap := second.number - first.number) <= _NEAR:
                rest = {at: it for at, it in self.departures.items() if at not in (first, second)}
                for by in range(gap + 2):
                    yield Script({first.moved(by): Departure(1), **rest})

    def _with_simpler_answers(self) -> Iterator[Script]:
        items = [*self.departures.items()]
        for place, (moment, (option, _)) in enumerate(items):
            # A decision may vanish with a departure before it, as a retry does with its fault.
            later = [
                (at.moved(-(at.is_answer == moment.is_answer)), it) for at, it in items[place + 1 :]
            ]
            if later:
                yield Script(dict(items[:place] + later))
            for lower in sorted({1, 2, option // 2, option - 1}) if moment.is_answer else ():
                if 0 < lower < option:
                    yield Script({**self.departures, moment: Departure(lower)})


@dataclass(slots=True)
class Path:
    """What one run decided and did, and how it ended."""

    options: list[int] = field(default_factory=list)  # the one taken, at each decision
    counts: list[int] = field(default_factory=list)  # how many there were
    departures: dict[Moment, Departure] = field(default_factory=dict)
    trail: list[int] = field(default_factory=list)  # a number for each turn and each operation
    steps: int = 0
    result: object = None
    error: BaseException | None = None
    is_dropped: bool = False  # by a `condition`
    culprit: int | None = None  # the number of the first task that raised
    stopped_the_clock: bool = False  # it ran out of steps while a timer was waiting

    def script(self) -> Script:
        """A script that repeats this path."""
        return Script(self.departures, len(self.options), self.culprit)
