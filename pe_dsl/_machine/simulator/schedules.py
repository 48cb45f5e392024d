"""The state of a simulation: the clock, and what each task is waiting for.

A choice may resume a simulation many times, so a `Schedule` that code outside the simulation has
seen never changes again. Each time that control comes into the simulation, the scheduler takes a
`copy`, and changes that in place until control leaves. `explore` makes its choices without
leaving, so its steps copy nothing, and cost the same however many tasks there are.

The alternative was a persistent tree for each field. That would spare `simulate` the copy, but
would make each step several times slower for the few tasks whose schedules can all be listed.
"""

from __future__ import annotations

import contextvars
import math
from asyncio import TimerHandle
from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

from pe_dsl._heap.classes import with_layout
from pe_dsl._heap.layouts import Kept, Parts, fillable
from pe_dsl._machine.core.contexts import Context
from pe_dsl._machine.core.cuts import Part
from pe_dsl._machine.tasks.groups import Verdict, Work
from pe_dsl._support.source import Site
from pe_dsl.concurrent import Lock

TICKS = 10**9
"""The number of ticks in a second.

The clock counts whole ticks, so that sleeping 0.1 and then 0.2 seconds ties with sleeping 0.3.
"""

ParkedStack: TypeAlias = tuple[Part, ...]
"""The segments of a task that has been switched out, innermost first."""

Results: TypeAlias = "tuple[int, object, Results] | None"
"""A linked list of the places of tasks in their group, with their results."""


def ticks(seconds: float) -> int:
    """Converts a finite number of seconds to ticks of the virtual clock."""
    fraction, whole = math.modf(seconds)
    return int(whole) * TICKS + round(fraction * TICKS)


class TaskName(Kept):
    """The identity of a simulated task, which all the forks of a simulation share.

    The stack of a task lies on that of its `parent`. A task of a group has a `place` in it. A task
    from `asyncio.create_task` has none, and its parent is the main task, which outlives it.
    """

    __slots__ = ("depth", "number", "parent", "place", "stand_in")

    def __init__(self, number: int, parent: TaskName | None = None, place: int | None = None):
        self.number = number
        self.parent: TaskName = parent or self
        self.depth: int = 0 if parent is None else parent.depth + 1
        self.place = place
        self.stand_in: object = None  # what asyncio is shown for this task: see `hosting`

    def is_beneath(self, ancestor: TaskName) -> bool:
        task = self
        while task.depth > ancestor.depth:
            task = task.parent
        return task is ancestor and self is not ancestor


class GroupState(NamedTuple):
    """How far a `gather`, a `race` or a `timeout` has come."""

    work: Work
    boundary: Context  # the outermost context of each of its tasks
    tasks: tuple[TaskName, ...]
    variables: contextvars.Context | None  # what its tasks inherit, if the parent has set any
    started: int = 0
    live: int = 0
    held: int = 0  # the tasks that have run ahead, and now wait for a turn
    results: Results = None
    verdict: Verdict | None = None
    is_cancelled: bool = False

    @property
    def is_to_be_cancelled(self) -> bool:
        """As under asyncio, each task that has been started takes its first step before that."""
        return self.verdict is not None and not (self.is_cancelled or self.held)

    def gathered(self) -> Verdict:
        results: list[object] = [None] * self.started
        link = self.results
        while link is not None:
            place, result, link = link
            results[place] = result
        return Verdict(tuple(results))


class Claim(NamedTuple):
    """A task's request for a lock, with the line at which it asked."""

    task: TaskName
    site: Site


Alarm: TypeAlias = tuple[int, int, TaskName | TimerHandle]
"""A time, a serial number that keeps ties in order, and the task or callback that is then due."""


class CallbackQueue(Protocol):
    """What a schedule needs of its event loop, which says when a task may go next."""

    def admit(self, task: TaskName) -> None: ...
    def hurry(self, task: TaskName) -> None: ...
    def ring(self, timer: TimerHandle) -> None: ...


def _label(it: Schedule) -> tuple[object, ...]:
    """The fields that hold nothing of the program's, and the keys of `stacks` and `groups`."""
    simple = it.main, it.running, it.is_ahead, it.now, it.tasks_made, it.alarms_set
    queues = (*it.eager,), (*it.ready,), (*it.due,), (*it.blocked.items(),)
    return simple, queues, (*it.stacks,), (*it.groups,)


def _parts(it: Schedule) -> Parts:
    unusual = it.failure, it.loop, it.alarms or None, it.claims or None, it.variables or None
    return *unusual, *it.stacks.values(), *it.groups.values()


def _fill(it: Schedule, label: tuple[Any, ...], parts: Parts) -> None:
    simple, (eager, ready, due, blocked), parked, waiting = label
    it.main, it.running, it.is_ahead, it.now, it.tasks_made, it.alarms_set = simple
    it.eager, it.ready, it.due, it.blocked = [*eager], [*ready], dict.fromkeys(due), dict(blocked)
    it.failure, it.loop, alarms, claims, variables, *rest = parts
    it.alarms = [] if alarms is None else alarms
    it.claims = {} if claims is None else claims
    it.variables = {} if variables is None else variables
    it.stacks = dict(zip(parked, rest, strict=False))
    it.groups = dict(zip(waiting, rest[len(parked) :], strict=True))


# A fork treats a schedule and its usual containers as one object, since nothing else holds those
# containers. To look at each of them by itself would make the fork a fifth slower.
@with_layout(fillable(_parts, lambda _: object.__new__(Schedule), _fill, _label))
@dataclass(slots=True)
class Schedule:
    """A task is `running`, `eager`, `ready` or `blocked`, or else in the queue of the `loop`.

    The stacks of the running task and its ancestors are on the machine, and the rest in `stacks`.
    """

    main: TaskName
    running: TaskName
    is_ahead: bool = False  # whether that was eager, and has done nothing since that shows
    now: int = 0
    tasks_made: int = 1
    alarms_set: int = 0
    failure: BaseException | None = None  # it ends the simulation, which makes no more choices
    loop: Any = None  # a `VirtualLoop`, from the moment at which asyncio is first used
    stacks: dict[TaskName, ParkedStack] = field(default_factory=dict)
    eager: list[TaskName] = field(default_factory=list)  # each runs ahead before any choice
    ready: list[TaskName] = field(default_factory=list)  # any may go next; the oldest is first
    blocked: dict[TaskName, Alarm | Site | None] = field(default_factory=dict)
    alarms: list[Alarm] = field(default_factory=list)  # in order of time
    groups: dict[TaskName, GroupState] = field(default_factory=dict)  # by the task that waits
    claims: dict[Lock, tuple[Claim, ...]] = field(default_factory=dict)  # the holder's is first
    due: dict[TaskName, None] = field(default_factory=dict)  # to be cancelled by their groups
    variables: dict[TaskName, contextvars.Context] = field(default_factory=dict)

    def copy(self) -> Schedule:
        return Schedule(
            self.main,
            self.running,
            self.is_ahead,
            self.now,
            self.tasks_made,
            self.alarms_set,
            self.failure,
            self.loop,
            self.stacks.copy(),
            self.eager.copy(),
            self.ready.copy(),
            self.blocked.copy(),
            self.alarms.copy(),
            self.groups.copy(),
            self.claims.copy(),
            self.due.copy(),
            self.variables.copy(),
        )

    def new_task(self, parent: TaskName, place: int | None = None) -> TaskName:
        self.tasks_made += 1
        return TaskName(self.tasks_made, parent, place)

    # Waiting and waking

    def make_ready(self, task: TaskName) -> None:
        """The task may go on at any moment, but not before the callbacks that are already due."""
        loop: CallbackQueue | None = self.loop
        if loop is None:
            self.ready.append(task)
        else:
            loop.admit(task)

    def block(self, seconds: float = math.inf, site: Site | None = None) -> None:
        """The running task waits until it is woken, or for so long.

        `site` is the line of a `sleep` with no end, for the report of a deadlock.
        """
        task = self.running
        if not seconds:
            self.make_ready(task)
        elif seconds < math.inf:
            self.blocked[task] = self.set_alarm(self.now + max(ticks(seconds), 1), task)
        else:
            self.blocked[task] = site

    def unblock(self, task: TaskName) -> bool:
        """End the wait of a task, and say whether it was waiting. The caller finds it a turn."""
        if task not in self.blocked:
            return False
        if isinstance(alarm := self.blocked.pop(task), tuple):
            self.clear_alarm(alarm)
        return True

    def wake(self, task: TaskName) -> None:
        if self.unblock(task):
            self.make_ready(task)

    def hasten(self, task: TaskName) -> None:
        """Wake a task that nothing can now cancel, so that no choice is made before it goes on."""
        loop: CallbackQueue | None = self.loop
        if loop is not None:
            loop.hurry(task)
        elif self.unblock(task):
            self.eager.append(task)
        elif task in self.ready:
            self.ready.remove(task)
            self.eager.append(task)

    # The clock

    def set_alarm(self, time: int, sleeper: TaskName | TimerHandle) -> Alarm:
        self.alarms_set += 1
        insort(self.alarms, alarm := (time, self.alarms_set, sleeper))
        return alarm

    def clear_alarm(self, alarm: Alarm) -> None:
        place = bisect_left(self.alarms, alarm[:2])
        if place < len(self.alarms) and self.alarms[place][1] == alarm[1]:
            del self.alarms[place]

    def pass_time(self) -> None:
        """Move the clock to the first alarm, and ring all that are set for that time."""
        self.now = self.alarms[0][0]
        count = bisect_right(self.alarms, (self.now, math.inf))
        ringing, self.alarms[:count] = self.alarms[:count], []
        for _, _, sleeper in ringing:
            if isinstance(sleeper, TaskName):
                del self.blocked[sleeper]
                self.make_ready(sleeper)
            else:
                self.loop.ring(sleeper)

    # Groups

    def update(self, parent: TaskName, group: GroupState) -> None:
        """Store a group, and wake the task that waits for it if that now has something to do."""
        self.groups[parent] = group
        if not group.live and self._has_been_cancelled(parent):
            self.hasten(parent)
        elif not group.live or group.is_to_be_cancelled:
            self.wake(parent)

    def _has_been_cancelled(self, task: TaskName) -> bool:
        is_in_a_group = task.place is not None
        return is_in_a_group and self.groups[task.parent].is_cancelled and task not in self.due

    def is_quiet(self, task: TaskName) -> bool:
        """Whether no task beneath this one can possibly take a step before time passes."""
        if task not in self.groups:
            return True
        if self.loop is not None:  # any callback may wake one
            return False
        queuing = [claim.task for claims in self.claims.values() for claim in claims[1:]]
        return not any(other.is_beneath(task) for other in (*self.ready, *queuing))

    # Locks

    def claim(self, lock: Lock, site: Site) -> bool:
        """Join the queue for a lock, and say whether that gives it to the running task."""
        earlier = self.claims.get(lock, ())
        self.claims[lock] = (*earlier, Claim(self.running, site))
        return not earlier

    def withdraw(self, lock: Lock, place: int) -> None:
        """Drop a claim. If it was the holder's, the lock goes to the next task in the queue."""
        claims = self.claims.pop(lock)
        if rest := claims[:place] + claims[place + 1 :]:
            self.claims[lock] = rest
            if not place:
                self.wake(rest[0].task)
