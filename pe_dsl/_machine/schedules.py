"""The state of a simulation: the clock, and where each task is.

Each choice forks it, so one that has been stored never changes. A step takes a `copy`, and gives
that new values for its fields.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, TypeVar

from pe_dsl._heap.layouts import Kept
from pe_dsl._machine.contexts import Context
from pe_dsl._machine.cuts import Part
from pe_dsl._machine.groups import Verdict, Work
from pe_dsl._source import Site
from pe_dsl.concurrent import DeadlockError, Lock

K = TypeVar("K")
V = TypeVar("V")

TICKS = 10**9
"""In a second. The clock counts whole ones, so that 0.1 and then 0.2 seconds tie with 0.3."""

Stack: TypeAlias = tuple[Part, ...]
"""The segments of a task that has been switched out, innermost first."""

Results: TypeAlias = "tuple[int, Any, Results] | None"
"""A linked list of places and results."""


class Task(Kept):
    """Only a name. `place` is its position among the tasks of its `parent`'s group."""

    __slots__ = ("depth", "parent", "place")

    def __init__(self, parent: Task | None = None, place: int = 0) -> None:
        self.parent: Task = parent or self
        self.depth: int = 0 if parent is None else parent.depth + 1
        self.place = place

    def is_beneath(self, ancestor: Task) -> bool:
        task = self
        while task.depth > ancestor.depth:
            task = task.parent
        return task is ancestor and self is not ancestor


MAIN = Task()


class Group(NamedTuple):
    """`held` counts the tasks that have run ahead, and now wait for a turn."""

    work: Work
    boundary: Context
    started: int = 0
    running: tuple[Task, ...] = ()
    held: int = 0
    results: Results = None
    verdict: Verdict | None = None
    is_cancelled: bool = False

    @property
    def is_to_be_cancelled(self) -> bool:
        """As under asyncio, each task that has been started takes its first step before that."""
        return self.verdict is not None and not (self.is_cancelled or self.held)

    def gathered(self) -> Verdict:
        results, link = [None] * self.started, self.results
        while link is not None:
            place, result, link = link
            results[place] = result
        return Verdict(tuple(results))


class Claim(NamedTuple):
    """A task has asked for a lock at this line."""

    task: Task
    site: Site


@dataclass(slots=True)
class Schedule:
    """A task is `running`, `eager`, `ready` or `blocked`.

    The stacks of the running task and its ancestors are on the machine, and the rest in `stacks`.
    """

    running: Task = MAIN
    is_ahead: bool = False  # whether it was eager, and has done nothing since that shows
    stacks: dict[Task, Stack] = field(default_factory=dict)
    eager: tuple[Task, ...] = ()  # new or cancelled: each runs ahead before any choice is made
    ready: tuple[Task, ...] = ()
    blocked: dict[Task, Site | None] = field(default_factory=dict)  # a line, if for ever
    now: int = 0
    alarms: tuple[int, ...] = ()  # in order
    sleepers: tuple[Task, ...] = ()  # one for each alarm
    groups: dict[Task, Group] = field(default_factory=dict)  # by the task that waits for it
    claims: dict[Lock, tuple[Claim, ...]] = field(default_factory=dict)  # the holder's first
    due: dict[Task, None] = field(default_factory=dict)  # to be cancelled
    failure: BaseException | None = None  # of the simulation itself, which makes no more choices

    _is_copied = True  # by a fork, if its stacks hold objects

    def copy(self) -> Schedule:
        return Schedule(
            self.running,
            self.is_ahead,
            self.stacks,
            self.eager,
            self.ready,
            self.blocked,
            self.now,
            self.alarms,
            self.sleepers,
            self.groups,
            self.claims,
            self.due,
            self.failure,
        )

    # Waiting and waking

    def block(self, seconds: float = math.inf, site: Site | None = None) -> None:
        """The running task waits until it is woken, or for so long."""
        if not seconds:
            self.ready += (self.running,)
            return
        self.blocked = self.blocked | {self.running: site}
        if seconds < math.inf:
            fraction, whole = math.modf(seconds)
            time = self.now + max(int(whole) * TICKS + round(fraction * TICKS), 1)
            place = bisect_right(self.alarms, time)
            self.alarms = (*self.alarms[:place], time, *self.alarms[place:])
            self.sleepers = (*self.sleepers[:place], self.running, *self.sleepers[place:])

    def wake(self, task: Task) -> None:
        if task not in self.blocked:
            return
        self.blocked = without(self.blocked, task)
        self.ready += (task,)
        if task in self.sleepers:
            place = self.sleepers.index(task)
            self.alarms, self.sleepers = (
                dropping(self.alarms, place),
                dropping(self.sleepers, place),
            )

    def hasten(self, task: Task) -> None:
        """Wake a task that nothing can now cancel, so that it needs no turn to go on."""
        self.wake(task)
        if task in self.ready:
            self.ready, self.eager = (
                dropping(self.ready, self.ready.index(task)),
                (*self.eager, task),
            )

    def pass_time(self) -> None:
        self.now = self.alarms[0]
        for task in self.sleepers[: bisect_right(self.alarms, self.now)]:
            self.wake(task)

    # Groups

    def update(self, parent: Task, group: Group) -> None:
        """Wake the task that waits for the group, if it now has something to do."""
        self.groups = self.groups | {parent: group}
        if not group.running and self._has_been_cancelled(parent):
            self.hasten(parent)
        elif not group.running or group.is_to_be_cancelled:
            self.wake(parent)

    def _has_been_cancelled(self, task: Task) -> bool:
        return task is not MAIN and self.groups[task.parent].is_cancelled and task not in self.due

    def is_quiet(self, task: Task) -> bool:
        """Whether no task beneath this one could take a step before time passes."""
        if task not in self.groups:
            return True
        queuing = [claim.task for claims in self.claims.values() for claim in claims[1:]]
        return not any(other.is_beneath(task) for other in (*self.ready, *queuing))

    # Locks

    def claim(self, lock: Lock, site: Site) -> bool:
        """Join the queue for a lock, and say if that gives it to the running task."""
        earlier = self.claims.get(lock, ())
        self.claims = self.claims | {lock: (*earlier, Claim(self.running, site))}
        return not earlier

    def withdraw(self, lock: Lock, place: int) -> None:
        """Drop a claim. If it was the holder's, the lock goes to the next."""
        rest = dropping(self.claims[lock], place)
        self.claims = self.claims | {lock: rest} if rest else without(self.claims, lock)
        if rest and not place:
            self.wake(rest[0].task)

    def deadlock(self) -> DeadlockError:
        waits = [(site, "sleeps for ever") for site in self.blocked.values() if site is not None]
        for lock, (holder, *others) in self.claims.items():
            waits += [(site, f"waits for {lock!r}, taken at {holder.site}") for _, site in others]
        lines = sorted({(site.file, site.line, why, site.quote()) for site, why in waits})
        return DeadlockError(
            "\n  ".join(
                [
                    "every task is waiting, and none can ever go on",
                    *[f"{quote}\n    {why}" for _, _, why, quote in lines],
                    "Take locks in one order everywhere, and never one that is already held.",
                ]
            )
        )


def without(mapping: dict[K, V], key: K) -> dict[K, V]:
    rest = mapping.copy()
    del rest[key]
    return rest


def dropping(items: tuple[V, ...], place: int) -> tuple[V, ...]:
    return items[:place] + items[place + 1 :]
