"""`simulate`: a handler of time, locks, groups and asyncio's waits, which sees every operation.

`explore` runs a test under the same handler, with a `Guide` in place of `choose`. The work is
divided among `schedules` (the state), `hosting` (running one task), `switching` (picking the next),
`virtual_loop` (what asyncio sees) and this module, which gives each operation its meaning.

A task that is new, or has been cancelled, *runs ahead*, with no choice made, until it is about to
do something that others can see. So no two schedules differ only in the order in which tasks start
or unwind. If a new task might change a Python object, its very first statement counts as seen.
"""

from __future__ import annotations

import math
from asyncio import isfuture
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from pe_dsl._boundary.crossing import Boundary
from pe_dsl._forms.python.gradual import Held
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.concurrency import ACQUIRE, GROUPS, NOW, RELEASE, SIMULATE, SLEEP
from pe_dsl._kernel.constants import INTRINSIC, Operation, Standing
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.contexts import Context, Entry, Key, push
from pe_dsl._machine.core.cuts import Part
from pe_dsl._machine.core.frames import TRYING, Arguments, FrameOf, Suspension
from pe_dsl._machine.core.machine import Abort, Code, Machine, calling, raising
from pe_dsl._machine.core.shields import is_shielded
from pe_dsl._machine.coroutines.awaiting import WAIT, code_for
from pe_dsl._machine.coroutines.inheriting import handler_has_ended
from pe_dsl._machine.simulator.hosting import (
    Host,
    Leaving,
    Outcome,
    SpareLoop,
    ask,
    asking,
    carry_on,
    leave_for,
)
from pe_dsl._machine.simulator.schedules import TICKS, GroupState, Schedule, TaskName
from pe_dsl._machine.simulator.switching import (
    Guide,
    Switcher,
    before_pausing,
    is_cancellation_due,
    require_switchable,
    take_turns,
)
from pe_dsl._machine.simulator.task_lines import present_line, stack_of
from pe_dsl._machine.tasks.groups import Verdict, Work, after_failure, after_interruption, late
from pe_dsl._support.errors import ModelError, Refusal
from pe_dsl._support.source import Site, call_from, running_site
from pe_dsl.concurrent._locks import Lock, not_held
from pe_dsl.monads._signals import release, throw


class SimulatedWorld(Protocol):
    """What a simulation needs of its `World`."""

    boundary: Boundary
    declared: dict[Key, tuple[Operation, Type | None]]
    guarded: bool
    has_programs: bool

    def key(self, operation: Operation) -> Key: ...


class Guided(Kept):
    """What `explore` gives to the operation `SIMULATE`, in place of a function that chooses."""

    __slots__ = ("guide",)

    def __init__(self, guide: Guide) -> None:
        self.guide = guide


class _OwnClauses(dict[Key, Entry], Kept):
    """The clauses of a simulation. They hold nothing of the program's, so no fork looks inside."""


def simulating(world: SimulatedWorld) -> Entry:
    """The entry for the operation `SIMULATE`."""
    boundary = world.boundary

    def grouping(operation: Operation, _: Context, *rest: Any) -> Suspension:
        return ask(_open, Work.of(operation, rest[:-1], boundary))

    entries: dict[Operation, Entry] = {
        NOW: lambda handler, _: handler.state[0].now / TICKS,
        SLEEP: lambda here, time, _: ask(_sleep, time, _line(here) if time == math.inf else None),
        ACQUIRE: lambda here, lock, _: ask(_approach, lock, _line(here)),
        RELEASE: lambda _, lock, __: ask(_release, lock),
        WAIT: lambda _, yielded, __, ___: ask(_wait, yielded),
        SIMULATE: _refuse_nesting,
        **{operation: partial(grouping, operation) for operation in GROUPS},
    }
    clauses = {world.key(operation): entry for operation, entry in entries.items()}

    def begin(machine: Machine, chooser: Any, body: Any) -> Suspension:
        def choose(options: tuple[int, ...], context: Context) -> object:
            return boundary.code(boundary.apply(chooser, options))(context, 0)

        guide = chooser.guide if type(chooser) is Guided else None
        answers = {} if guide is None else guide.answers()
        own = _OwnClauses(clauses | {world.key(it): entry for it, entry in answers.items()})
        main = TaskName(1)
        state = (Schedule(main, main),)
        spare = SpareLoop() if world.has_programs or machine.run.sharing is not None else None
        machine._enter(Simulation(machine.context, own, state, spare, choose, guide, world))
        return Suspension(
            [*ask(_begin), (calling, boundary.code(body), ()), TRYING, (asking, _end_main)]
        )

    return lambda _, chooser, body, __: Suspension([(begin, chooser, body)])


class Simulation(Switcher):
    """The context of one `simulate`. It wraps the entry of each operation performed inside."""

    __slots__ = ("world",)

    def __init__(
        self,
        outer: Context,
        clauses: dict[Key, Entry],
        state: tuple[Any, ...],
        spare: SpareLoop | None,
        choose: Callable[[tuple[int, ...], Context], object],
        guide: Guide | None,
        world: SimulatedWorld,
    ) -> None:
        super().__init__(outer, clauses, state, spare)
        self.watcher, self.choose, self.guide, self.world = self, choose, guide, world

    def copy(self, outer: Context, state: tuple[Any, ...]) -> Context:
        return Simulation(
            outer, self.clauses, state, self.spare, self.choose, self.guide, self.world
        )

    def entering_scope(self) -> Suspension:
        return ask(carry_on, (None, None))

    def watched(self, context: Context, key: Key) -> tuple[Entry, Context]:
        """As `Context.find`, with what the simulation does before the operation."""
        passed = []
        while key not in context.clauses and key not in context.known and context is not self:
            if type(context) is _Heir and context.provider(key) is not None:
                break
            assert context.outer is not None
            passed.append(context)
            context = context.outer
        operation = self.world.declared[key][0]
        is_a_switch = is_users(operation)
        if key not in context.known:
            entry, handler = self._entry_at(context, key, operation)
            if self.guide is not None:
                entry = self.guide.watching(operation, entry)
            context.known[key] = self._switching(key, entry) if is_a_switch else entry, handler
        entry, handler = context.known[key]
        for inner in reversed(passed):
            if inner.standing is Standing.TASK and not is_a_switch and handler is not self:
                entry = self._showing(key, getattr(entry, "plain", entry))
            if inner.recorder is not None:
                entry = inner.recorder.recording(key, entry)
            inner.known[key] = entry, handler
        return entry, handler

    def _entry_at(self, context: Context, key: Key, operation: Operation) -> tuple[Entry, Context]:
        """The entry that a context has, inherits or finds outside, and that entry's handler."""
        if type(context) is _Heir:
            provider = context.provider(key)
            assert provider is not None
            return partial(self._inherited, key, operation), provider
        if key in context.clauses:
            entry = context.clauses[key]
            is_plain = context is self or self.spare is None
            return entry if is_plain else partial(self._in_place, entry), context
        assert self.outer is not None
        entry, handler = self.outer.find(key)
        if self.guide is not None and is_users(operation):  # nothing there gives it a meaning
            return lambda *rest: call_from(_line(self), entry, rest), handler
        is_the_machines = operation.declaration == INTRINSIC and handler.outer is None
        return entry if is_the_machines else partial(self._outside, entry), handler

    def _in_place(self, entry: Entry, handler: Context, *rest: object) -> object:
        """Call a clause. A task that the clause starts inherits what is outside its handler."""
        if (host := self.host) is None:
            return entry(handler, *rest)
        before, host.clause = host.clause, handler.outer
        try:
            return entry(handler, *rest)
        finally:
            host.clause = before

    def _inherited(self, key: Key, operation: Operation, old: Context, *rest: object) -> object:
        assert old.lifetime is not None
        if (handler := old.lifetime.context) is None:
            raise call_from(_line(self), handler_has_ended, [f"`{operation.name}`"])
        return self._in_place(handler.clauses[key], handler, *rest)

    def _outside(self, entry: Entry, *arguments: object) -> object:
        """Call an entry outside the simulation. If it suspends, control must leave the host."""
        if (host := self.host) is None:
            return entry(*arguments)
        result = host.call_outside(entry, arguments)
        return ask(leave_for, result) if type(result) is Suspension else result

    def _switching(self, key: Key, entry: Entry) -> Entry:
        """Wraps the entry of a user's operation, so that other tasks may run before it."""

        def switching(handler: Context, *rest: object) -> object:
            schedule: Schedule = self.state[0]
            if schedule.ready or schedule.is_ahead or schedule.due or schedule.loop is not None:
                if self.guide is not None:
                    self.guide.approaches(self.world.declared[key][0])
                return Suspension([*ask(_pause), (_performing, key, rest[:-1])])
            return entry(handler, *rest)

        vars(switching)["plain"] = entry
        return switching

    def _showing(self, key: Key, entry: Entry) -> Entry:
        """Wraps an entry so that a task which is running ahead first waits for a turn.

        This is for an operation that leaves the task, since other tasks could see its effect.
        """

        def showing(handler: Context, *rest: object) -> object:
            if self.state[0].is_ahead:
                return Suspension([*ask(_hold), (_performing, key, rest[:-1])])
            return entry(handler, *rest)

        vars(showing)["plain"] = entry
        return showing

    def spawn(self, host: Host, task: TaskName, awaitable: object, place: Context) -> None:
        self.world.guarded = True
        frames = push((calling, code_for(self.world.boundary, awaitable), ()), _ASYNCIO_TASK)
        host.schedule.stacks[task] = (Part(frames, _Heir(self, place), (), {}),)


class _Heir(Context):
    """The outermost context of a task from `create_task`, which has the handlers around `place`.

    The task's maker runs on meanwhile, so each handler is followed through its `Lifetime`.
    """

    __slots__ = ("place",)

    def __init__(self, simulation: Context, place: Context) -> None:
        super().__init__(simulation, {}, (), Standing.TASK)
        self.place = place

    def copy(self, outer: Context, state: tuple[Any, ...]) -> Context:
        simulation: Any = outer.watcher
        return _Heir(simulation, self.place)

    def provider(self, key: Key) -> Context | None:
        """The inherited handler of an operation, if there is one inside the simulation."""
        context: Context | None = self.place
        while context is not None and not isinstance(context, Simulation):
            if key in context.clauses:
                return context
            context = context.place if type(context) is _Heir else context.outer
        return None


def is_users(operation: Operation) -> bool:
    """True if the operation is one of the user's and has no scopes. Tasks may switch there."""
    return isinstance(operation.declaration, Type) and not operation.scopes


def _performing(frame: FrameOf[Key, Arguments], _: object, context: Context) -> object:
    """The frame `(_performing, key, arguments)`, which performs an operation after its pause.

    The entry is looked up again, since the handlers may have been copied meanwhile.
    """
    entry, handler = context.find(frame[1])
    return getattr(entry, "plain", entry)(handler, *frame[2], 0)


def _refuse_nesting(*_: object) -> None:
    raise ModelError._at(
        "`simulate` is used inside another `simulate`, or in a test that `explore` runs",
        "There is one clock, and one order of tasks.",
        "Keep just the outer one.",
    )


def _line(simulation: Any) -> Site:
    host: Host | None = simulation.host
    return (host and present_line(host.machine)) or running_site()


# The start and the end


def _begin(host: Host) -> None:
    switcher: Any = host.scheduler
    if switcher.guide is not None:
        switcher.guide.begin(host)


def _end_main(host: Host, outcome: Outcome) -> object:
    (error, result), schedule = outcome, host.schedule
    if isinstance(error, Abort) and error.handler.watcher is not None:
        is_lost = error.handler.watcher.activation is host.scheduler.activation  # type: ignore[attr-defined]
        error = handler_has_ended("an operation that does not resume") if is_lost else error
    if schedule.failure is None:
        schedule.failure = error
    if schedule.loop is None:
        return _leave(schedule, result)
    host.loop.task(schedule.main).finish(None, None)
    host.loop.has_cancelled_main = True
    return _run_callbacks_first(host, result)


def _run_callbacks_first(host: Host, result: object, _: Outcome | None = None) -> object:
    if host.loop.front() is None:
        return _shut_down(host, result)
    host.loop.enqueue(host.schedule.main)
    host.afterwards(_shut_down, result)
    return take_turns(host)


def _shut_down(host: Host, result: object, _: Outcome | None = None) -> object:
    """As `asyncio.run` does: cancel the tasks that are left, and then close async generators."""
    loop, schedule = host.loop, host.schedule
    if not any(name is not schedule.main for name in loop.tasks):
        for generator in [*loop.generators]:
            loop.close_generator(generator)
    left = [task for name, task in loop.tasks.items() if name.depth == 1]
    if not left:
        loop.end()
        return _leave(schedule, result)
    for task in left:
        loop.closing.add(task.name)
        if not task.is_clean_up:
            task.cancel()
    schedule.block()
    host.afterwards(_run_callbacks_first, result)
    return take_turns(host)


def _leave(schedule: Schedule, result: object) -> Leaving:
    failure = schedule.failure
    return Leaving(result if failure is None else Suspension([None, (raising, failure)]))


# Pauses and time


def _pause(host: Host) -> object:
    """Lets other tasks run. The running task may also go on at once, as if no time had passed."""
    schedule = before_pausing(host)
    schedule.make_ready(schedule.running)
    return take_turns(host, True)


def _sleep(host: Host, seconds: float, site: Site | None) -> object:
    before_pausing(host).block(seconds, site)
    return take_turns(host)


def _hold(host: Host) -> object:
    """Makes a task that was running ahead wait for a turn. Its group cannot cancel it meanwhile."""
    _count_held(host.schedule, +1)
    host.schedule.block(0)
    host.afterwards(_let_go)
    return take_turns(host)


def _let_go(host: Host, outcome: Outcome) -> object:
    _count_held(host.schedule, -1)
    return carry_on(host, outcome)


def _count_held(schedule: Schedule, change: int) -> None:
    parent = schedule.running.parent
    group = schedule.groups[parent]
    schedule.update(parent, group._replace(held=group.held + change))


# asyncio's waits and tasks


def _wait(host: Host, yielded: object) -> object:
    """Handles what a coroutine yields to its loop: a future, or `None` for `asyncio.sleep(0)`."""
    if yielded is None:
        return _sleep(host, 0, None)
    if not isfuture(yielded):
        raise RuntimeError(f"Task got bad yield: {yielded!r}")
    require_switchable(host)
    schedule = host.loop.adopt()
    task = host.loop.task(schedule.running)
    if is_cancellation_due(host.machine, schedule):
        del schedule.due[schedule.running]
        task.cancel()
    task.wait_for(yielded, stack_of(host.machine))
    return take_turns(host)


def _end_asyncio_task(host: Host, outcome: Outcome) -> object:
    (error, result), loop = outcome, host.loop
    name = _take_away_running_task(host, error)
    if isinstance(error, Exception):
        release(error)
    loop.task(name).finish(error, result)
    if isinstance(error, Refusal | KeyboardInterrupt | SystemExit):
        loop.fail(error)
    elif isinstance(error, Abort) and (failure := host.schedule.failure) is not None:
        loop.fail(failure)  # only now, so that this task's clean-ups are not cancelled too
    if name in loop.closing:
        loop.closing.remove(name)
        if not loop.closing:
            loop.hurry(host.schedule.main)
    return take_turns(host)


_ASYNCIO_TASK = push(TRYING, push((asking, _end_asyncio_task), None))


def _take_away_running_task(host: Host, error: BaseException | None) -> TaskName:
    schedule = host.schedule
    switcher: Any = host.scheduler
    if isinstance(error, Exception) and switcher.guide is not None:
        switcher.guide.has_raised(schedule.running)
    task, schedule.running = schedule.running, schedule.running.parent
    host.machine._leave()
    schedule.due.pop(task, None)
    schedule.variables.pop(task, None)
    return task


# Locks


def _approach(host: Host, lock: Lock, site: Site) -> object:
    before_pausing(host).block(0)
    host.machine.frames = push((asking, _acquire, lock, site), host.machine.frames)
    return take_turns(host, may_go_on=True)


def _acquire(host: Host, lock: Lock, site: Site, _: object) -> object:
    if host.schedule.claim(lock, site):
        return None
    host.schedule.block()
    host.afterwards(_acquired, lock)
    return take_turns(host)


def _acquired(host: Host, lock: Lock, outcome: Outcome) -> None:
    if (error := outcome[0]) is not None:
        schedule = host.schedule
        claims = enumerate(schedule.claims[lock])
        schedule.withdraw(lock, max(i for i, claim in claims if claim.task is schedule.running))
        throw(error)


def _release(host: Host, lock: Lock) -> None:
    if lock not in host.schedule.claims:
        raise not_held(lock)
    host.schedule.withdraw(lock, 0)


# Groups


def _open(host: Host, work: Work) -> object:
    if not work.tasks:
        return ()
    schedule = before_pausing(host)
    parent, variables = schedule.running, schedule.variables.get(schedule.running)
    group = GroupState(
        work,
        Context(host.machine.context, {}, (), Standing.TASK),
        tuple([schedule.new_task(parent, place) for place in range(len(work.tasks))]),
        None if variables is None else variables.copy(),
    )
    schedule.update(parent, _admitting(host, group))
    schedule.block(math.inf if work.seconds is None else work.seconds)
    host.afterwards(_join)
    return take_turns(host)


def _admitting(host: Host, group: GroupState) -> GroupState:
    """Starts as many of a group's tasks as its limit allows, and returns the updated group."""
    schedule, (codes, limit, *_) = host.schedule, group.work
    if not codes or group.verdict is not None:
        return group
    places = range(group.started, len(codes))[: limit - group.live]
    for place in places:
        task, frames = group.tasks[place], push((calling, codes[place], ()), _GROUP_TASK)
        if schedule.loop is not None or _has_objects(host.machine, codes[place]):
            frames = push((calling, _holding, ()), frames)
        if group.variables is not None:
            schedule.variables[task] = group.variables.copy()
        schedule.stacks[task] = (Part(frames, group.boundary, (), ()),)
        schedule.eager.append(task)
    if places.stop == len(codes):  # or each fork would go on copying what the tasks began with
        group = group._replace(work=group.work._replace(tasks=()))
    return group._replace(started=places.stop, live=group.live + len(places))


def _holding(*_: object) -> Suspension:
    return ask(_hold)


def _has_objects(machine: Machine, code: Code) -> bool:
    if (sharing := machine.run.sharing) is not None:
        sharing.prepare()
    graph = {} if sharing is None else Walker(sharing.shared).graph([code])
    return any(node.layout.is_mutable and type(node.value) is not Held for node in graph.values())


def _end_group_task(host: Host, outcome: Outcome, held: Outcome = (None, None)) -> object:
    (error, result), schedule = outcome if held[0] is None else held, host.schedule
    group = schedule.groups[schedule.running.parent]
    verdict = group.verdict
    if error is not None:
        verdict = after_failure(verdict, error, group.is_cancelled)
    elif verdict is None and not group.work.gathers:
        verdict = Verdict(result)
    if verdict is not group.verdict and schedule.is_ahead:  # to decide the group is a step
        host.afterwards(_end_group_task, outcome)
        return _hold(host)
    task = _take_away_running_task(host, error)
    assert task.place is not None
    if schedule.loop is not None:
        host.loop.task(task).finish(None, None)
    results = task.place, result, group.results
    group = GroupState(*group[:5], group.live - 1, group.held, results, verdict, group.is_cancelled)
    schedule.update(task.parent, _admitting(host, group))
    return take_turns(host)


_GROUP_TASK = push(TRYING, push((asking, _end_group_task), None))


def _join(host: Host, outcome: Outcome) -> object:
    """Continues a task that waits for its group: returns the group's outcome, or waits again.

    The task has been woken by the group, by its time limit, or by a cancellation.
    """
    (interruption, _), schedule = outcome, host.schedule
    group = schedule.groups[schedule.running]
    if interruption is not None:
        group = group._replace(verdict=after_interruption(group.verdict, interruption))
    if not group.live:
        del schedule.groups[schedule.running]
        return (group.verdict or group.gathered()).carried_out()
    if group.verdict is None:
        group = group._replace(verdict=late(group.work))
    if group.is_to_be_cancelled and (interruption is None or schedule.is_quiet(schedule.running)):
        group = group._replace(is_cancelled=True)
        _cancel(host, group)
    schedule.block()
    schedule.update(schedule.running, group)
    host.afterwards(_join)
    return take_turns(host)


def _cancel(host: Host, group: GroupState) -> None:
    schedule = host.schedule
    for task in [task for task in group.tasks[: group.started] if task in schedule.stacks]:
        if is_shielded(host.machine, [part.frames for part in schedule.stacks[task]]):
            schedule.due[task] = None
        elif schedule.loop is not None:
            host.loop.task(task).cancel()
        else:
            schedule.due[task] = None
            (schedule.hasten if schedule.is_quiet(task) else schedule.wake)(task)
