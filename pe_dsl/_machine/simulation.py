"""`simulate`: a handler of time, locks and groups, which also sees every other operation.

A task that is new, or has been cancelled, runs ahead with no choice made until it is about to do
something that shows. So no two schedules differ only in the order in which tasks start or unwind.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from pe_dsl._boundary.crossing import Boundary
from pe_dsl._errors import ModelError
from pe_dsl._forms.gradual import Held
from pe_dsl._heap.graphs import Walker
from pe_dsl._kernel.concurrency import ACQUIRE, GROUPS, NOW, RELEASE, SIMULATE, SLEEP
from pe_dsl._kernel.constants import Operation, Standing
from pe_dsl._kernel.types import Type
from pe_dsl._machine.contexts import Context, Entry, Key, push
from pe_dsl._machine.cuts import Part
from pe_dsl._machine.frames import TRYING, Frame, Suspension
from pe_dsl._machine.groups import Verdict, Work, after_failure, after_interruption, late
from pe_dsl._machine.machine import Code, Machine, calling
from pe_dsl._machine.schedules import TICKS, Group, Schedule, Task, dropping, without
from pe_dsl._machine.shields import is_shielded
from pe_dsl._machine.switching import Scheduler, arriving, changing, take_turns
from pe_dsl._source import Site, running_site
from pe_dsl.concurrent._locks import Lock, not_held
from pe_dsl.monads._signals import throw


class Operations(Protocol):
    """What a simulation needs of its `World`."""

    boundary: Boundary
    declared: dict[Key, tuple[Operation, Type | None]]

    def key(self, operation: Operation) -> Key: ...


def simulating(world: Operations) -> Entry:
    boundary = world.boundary

    def grouping(operation: Operation, _: Context, *rest: Any) -> Any:
        return _request(_open, Work.of(operation, rest[:-1], boundary))

    entries: dict[Operation, Entry] = {
        NOW: lambda handler, _: handler.state[0].now / TICKS,
        SLEEP: lambda _, time, __: _request(_sleep, time, _site_if(time == math.inf)),
        ACQUIRE: lambda _, lock, __: _request(_approach, lock, running_site()),
        RELEASE: lambda _, lock, __: _request(_release, lock),
        SIMULATE: _refuse_nesting,
        **{operation: partial(grouping, operation) for operation in GROUPS},
    }
    clauses = {world.key(operation): entry for operation, entry in entries.items()}

    def begin(machine: Machine, choose: Any, body: Any) -> Any:
        def pick(options: tuple[int, ...], context: Context) -> Any:
            return boundary.code(boundary.apply(choose, options))(context, 0)

        machine._enter(Simulation(machine.context, clauses, (Schedule(),), pick, world))
        return Suspension([None, (calling, boundary.code(body), ()), TRYING, (_finishing,)])

    return lambda _, choose, body, __: _request(begin, choose, body)


class Simulation(Scheduler):
    __slots__ = ("world",)

    def __init__(
        self,
        outer: Context,
        clauses: dict[Key, Entry],
        state: tuple[Any, ...],
        pick: Callable[[tuple[int, ...], Context], Any],
        world: Operations,
    ) -> None:
        super().__init__(outer, clauses, state)
        self.watcher, self.pick, self.world = self, pick, world

    def copy(self, outer: Context, state: tuple[Any, ...]) -> Context:
        return Simulation(outer, self.clauses, state, self.pick, self.world)

    def watched(self, context: Context, key: Key) -> tuple[Entry, Context]:
        """As `Context.find`, with what the simulation does before the operation."""
        passed = []
        while key not in context.clauses and key not in context.known and context is not self:
            assert context.outer is not None
            passed.append(context)
            context = context.outer
        is_users = _is_users(self.world.declared[key][0])
        if key not in context.known:
            assert self.outer is not None
            is_here = key in context.clauses
            entry, handler = (context.clauses[key], context) if is_here else self.outer.find(key)
            context.known[key] = self._switching(key, entry) if is_users else entry, handler
        entry, handler = context.known[key]
        for inner in reversed(passed):
            if inner.standing is Standing.TASK and not is_users and handler is not self:
                entry = self._showing(key, getattr(entry, "plain", entry))
            inner.known[key] = entry, handler
        return entry, handler

    def _switching(self, key: Key, entry: Entry) -> Entry:
        """Any task may go before a user's operation."""

        def switching(handler: Context, *rest: Any) -> Any:
            schedule = self.state[0]
            if schedule.ready or schedule.is_ahead or schedule.due:
                return Suspension([(_sleep, 0, None), (_performing, key, entry, rest[:-1])])
            return entry(handler, *rest)

        return switching

    def _showing(self, key: Key, entry: Entry) -> Entry:
        """Any task may go before the first operation that leaves one that is running ahead."""

        def showing(handler: Context, *rest: Any) -> Any:
            if self.state[0].is_ahead:
                return Suspension([(_hold,), (_performing, key, entry, rest[:-1])])
            return entry(handler, *rest)

        vars(showing)["plain"] = entry
        return showing


def _is_users(operation: Operation) -> bool:
    return isinstance(operation.declaration, Type) and not operation.scopes


def _performing(frame: Frame, _: object, context: Context) -> Any:
    _, key, entry, arguments = frame
    return entry((context.known.get(key) or context.find(key))[1], *arguments, 0)


def _finishing(frame: Frame, outcome: tuple[BaseException | None, Any], context: Context) -> Any:
    error, result = outcome
    return Verdict(result, context.state[0].failure or error).carried_out()


def _refuse_nesting(*_: object) -> None:
    raise ModelError._at(
        "`simulate` is used inside another `simulate`",
        "There is one clock, and one order of tasks.",
        "Keep just the outer one.",
    )


def _site_if(is_needed: bool) -> Site | None:
    return running_site() if is_needed else None


def _request(*request: Any) -> Suspension:
    return Suspension([request])


def _requesting(frame: Frame, result: object, context: Context) -> Any:
    """The frame `(_requesting, method, *arguments)`, whose last argument is then the result."""
    return Suspension([(*frame[1:], result)])


def _waiting(schedule: Schedule, then: Callable[..., Any], *arguments: Any) -> Suspension:
    """Let others run. Then request `then`, with the outcome: a cancellation, or none."""
    return Suspension([(take_turns, schedule), TRYING, (_requesting, then, *arguments)])


# Time


def _sleep(machine: Machine, seconds: float, site: Site | None) -> Any:
    schedule = arriving(machine)
    schedule.block(seconds, site)
    return take_turns(machine, schedule)


def _hold(machine: Machine) -> Any:
    """A task that was running ahead waits for a turn, and cannot be cancelled meanwhile."""
    schedule = _counting_held(machine, +1)
    schedule.block(0)
    return Suspension([(take_turns, schedule), (_requesting, _let_go)])


def _let_go(machine: Machine, _: object) -> None:
    _counting_held(machine, -1)


def _counting_held(machine: Machine, change: int) -> Schedule:
    schedule = changing(machine)
    parent = schedule.running.parent
    group = schedule.groups[parent]
    schedule.update(parent, group._replace(held=group.held + change))
    return schedule


# Locks


def _approach(machine: Machine, lock: Lock, site: Site) -> Any:
    return Suspension([(_sleep, 0, None), (_requesting, _acquire, lock, site)])


def _acquire(machine: Machine, lock: Lock, site: Site, _: object) -> Any:
    schedule = changing(machine)
    if schedule.claim(lock, site):
        return None
    schedule.block()
    return _waiting(schedule, _acquired, lock)


def _acquired(machine: Machine, lock: Lock, outcome: tuple[BaseException | None, None]) -> None:
    if (error := outcome[0]) is not None:
        schedule = changing(machine)
        claims = enumerate(schedule.claims[lock])
        schedule.withdraw(lock, max(i for i, claim in claims if claim.task is schedule.running))
        throw(error)


def _release(machine: Machine, lock: Lock) -> None:
    schedule = changing(machine)
    if lock not in schedule.claims:
        raise not_held(lock)
    schedule.withdraw(lock, 0)


# Groups


def _open(machine: Machine, work: Work) -> Any:
    if not work.tasks:
        return ()
    schedule = arriving(machine)
    group = Group(work, Context(machine.context, {}, (), Standing.TASK))
    schedule.update(schedule.running, _admitting(machine, schedule, schedule.running, group))
    schedule.block(math.inf if work.seconds is None else work.seconds)
    return _waiting(schedule, _join)


def _admitting(machine: Machine, schedule: Schedule, parent: Task, group: Group) -> Group:
    """The group, with as many new tasks as its limit allows."""
    codes, limit, *_ = group.work
    places = range(group.started, len(codes))[: limit - len(group.running)]
    if group.verdict is not None or not places:
        return group
    tasks, stacks = tuple([Task(parent, place) for place in places]), schedule.stacks.copy()
    for task in tasks:
        frames = push((calling, codes[task.place], ()), _TASK_FRAMES)
        if _has_objects(machine, codes[task.place]):  # its first statement may show, to the others
            frames = push((calling, lambda *_: _request(_hold), ()), frames)
        stacks[task] = (Part(frames, group.boundary, (), ()),)
    schedule.stacks, schedule.eager = stacks, schedule.eager + tasks
    return group._replace(started=places.stop, running=group.running + tasks)


def _has_objects(machine: Machine, code: Code) -> bool:
    sharing = machine.run.sharing
    graph = {} if sharing is None else Walker(sharing.shared).graph([code])
    return any(node.layout.is_mutable and type(node.value) is not Held for node in graph.values())


def _end(machine: Machine, outcome: tuple[BaseException | None, Any]) -> Any:
    (error, result), schedule = outcome, changing(machine)
    task = schedule.running
    group = schedule.groups[task.parent]
    verdict = group.verdict
    if error is not None:
        verdict = after_failure(verdict, error, group.is_cancelled)
    elif verdict is None and not group.work.gathers:
        verdict = Verdict(result)
    if verdict is not group.verdict and schedule.is_ahead:  # to decide the group is a step
        return Suspension([(_hold,), (calling, lambda *_: _request(_end, outcome), ())])
    group = group._replace(
        running=dropping(group.running, group.running.index(task)),
        results=(task.place, result, group.results),
        verdict=verdict,
    )
    machine._leave()
    schedule.running = task.parent
    if task in schedule.due:
        schedule.due = without(schedule.due, task)
    schedule.update(task.parent, _admitting(machine, schedule, task.parent, group))
    return take_turns(machine, schedule)


_TASK_FRAMES = push(TRYING, push((_requesting, _end), None))


def _join(machine: Machine, outcome: tuple[BaseException | None, None]) -> Any:
    """A task that waits for its group has been woken: by that, by its alarm, or to be cancelled."""
    (interruption, _), schedule = outcome, changing(machine)
    group = schedule.groups[schedule.running]
    if interruption is not None:
        group = group._replace(verdict=after_interruption(group.verdict, interruption))
    if not group.running:
        schedule.groups = without(schedule.groups, schedule.running)
        return (group.verdict or group.gathered()).carried_out()
    if group.verdict is None:
        group = group._replace(verdict=late(group.work))
    if group.is_to_be_cancelled and (interruption is None or schedule.is_quiet(schedule.running)):
        group = group._replace(is_cancelled=True)
        _cancel(machine, schedule, group)
    schedule.block()
    schedule.update(schedule.running, group)
    return _waiting(schedule, _join)


def _cancel(machine: Machine, schedule: Schedule, group: Group) -> None:
    schedule.due = schedule.due | dict.fromkeys(group.running)
    for task in group.running:
        if not is_shielded(machine, [part.frames for part in schedule.stacks[task]]):
            (schedule.hasten if schedule.is_quiet(task) else schedule.wake)(task)
