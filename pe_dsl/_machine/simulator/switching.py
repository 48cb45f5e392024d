"""Which simulated task goes next, and how its stack takes the place of the last one's.

All the tasks take turns on one machine, above the handlers that they share. So a choice, whoever
makes it, forks the whole simulation as it would fork any other program.

The options of a choice are, in this order: the ready tasks, from the one that has waited longest;
the callback at the front of asyncio's queue; and the running task, if it has paused at an operation
that might take no time at all. Under `simulate` the choice is a `choose`. Under `explore` a `Guide`
makes it.
"""

from __future__ import annotations

from asyncio import CancelledError
from collections.abc import Callable
from typing import Any, Protocol

from pe_dsl._kernel.constants import Operation, Standing
from pe_dsl._machine.core.contexts import Context, Entry
from pe_dsl._machine.core.frames import FrameOf, Suspension
from pe_dsl._machine.core.machine import Abort, Machine, raising
from pe_dsl._machine.core.shields import is_shielded, own_frames
from pe_dsl._machine.simulator.deadlocks import deadlock
from pe_dsl._machine.simulator.hosting import Host, Leaving, Outcome, Scheduler
from pe_dsl._machine.simulator.schedules import ParkedStack, Schedule, TaskName
from pe_dsl._machine.simulator.virtual_loop import QueuedTurn, VirtualLoop
from pe_dsl._machine.tasks.groups import Verdict
from pe_dsl._support.errors import ModelError


class Guide(Protocol):
    """What steers a simulation that is resumed only once, and watches its steps."""

    def begin(self, host: Host) -> None:
        """The simulation is about to run its main task."""

    def answers(self) -> dict[Operation, Entry]:
        """The operations that the guide answers itself, unless a handler inside does."""

    def watching(self, operation: Operation, entry: Entry) -> Entry:
        """The entry to call for an operation, in place of its handler's own."""

    def approaches(self, operation: Operation) -> None:
        """The running task is about to pause before one of the user's operations."""

    def pick(self, options: Options) -> int:
        """The place of the option that goes next."""

    def step(self, task: TaskName | None) -> None:
        """A task has been given a turn, or else a callback is about to run."""

    def has_raised(self, task: TaskName) -> None:
        """A task has ended with an exception."""

    def is_out_of_patience(self) -> bool:
        """Whether time is to pass although some task could still run."""


class Options:
    """What may go next, in the order that the module's docstring gives."""

    __slots__ = ("callback", "count", "going_on", "ready", "running")

    def __init__(self, schedule: Schedule, may_go_on: bool) -> None:
        loop: VirtualLoop | None = schedule.loop
        self.callback = None if loop is None else loop.front()
        self.ready = [] if loop is not None and loop.is_within_a_batch else schedule.ready
        is_behind = may_go_on and loop is not None and schedule.running in loop.paused
        self.running = schedule.running if is_behind else None
        self.count = len(self.ready) + (self.callback is not None) + is_behind
        self.going_on: int | None = None  # the running task's place, if it need not really pause
        if may_go_on and (is_behind or (self.ready and self.ready[-1] is schedule.running)):
            self.going_on = self.count - 1 if is_behind else len(self.ready) - 1

    def task(self, place: int) -> TaskName | None:
        """The task at this place, or `None` for a callback."""
        if place < len(self.ready):
            return self.ready[place]
        if place > len(self.ready):
            return self.running
        return self.callback.task if isinstance(self.callback, QueuedTurn) else None


class Switcher(Scheduler):
    """A scheduler with a maker of choices: a `guide`, or else `choose(options, context)`."""

    __slots__ = ("choose", "guide")

    choose: Callable[[tuple[int, ...], Context], object]
    guide: Guide | None

    def deliver(self, machine: Machine) -> None:
        """Raise the running task's cancellation, if it has one that may happen now."""
        schedule: Schedule = self.state[0]
        if is_cancellation_due(machine, schedule):
            schedule = schedule if self.host else Host(machine, self).schedule
            del schedule.due[schedule.running]
            if schedule.loop is None:
                raise CancelledError
            schedule.loop.task(schedule.running).cancel()
        if schedule.loop is not None:
            task = schedule.loop.task(schedule.running)
            task.has_lost_its_future = False
            if (cancellation := task.cancellation) is not None:
                task.cancellation = None
                raise cancellation

    def on_moving(self, host: Host) -> None:
        """Put each stack on the new copy at once, since a task may use another's handlers."""
        schedule = host.schedule
        running = schedule.running
        _switch(host.machine, schedule, schedule.main, self)
        for task in sorted(schedule.stacks, key=lambda task: task.number):
            _switch(host.machine, schedule, task, self, must_move=True)
        _switch(host.machine, schedule, running, self)


def is_cancellation_due(machine: Machine, schedule: Schedule) -> bool:
    """Whether its group has cancelled the running task, which is not in a clean-up."""
    if schedule.running not in schedule.due:
        return False
    boundary = schedule.groups[schedule.running.parent].boundary
    return not is_shielded(machine, own_frames(machine, boundary.activation))


def require_switchable(host: Host) -> None:
    outside, scheduler = host.machine.outside, host.machine.context.watcher
    if outside is not None and any(
        context.standing is Standing.TASK and context.watcher is scheduler
        for context in outside.contexts()
    ):
        raise _inside_a_scope()


def _inside_a_scope() -> ModelError:
    return ModelError._at(
        "`simulate` cannot switch from a task that is inside a scoped operation of the monad's",
        "Python code is running there, and it cannot be set aside while another task runs.",
        "Put the scoped operation around the tasks, or write it with a handler.",
    )


def before_pausing(host: Host) -> Schedule:
    """The running task is about to let others run. That is where it can be cancelled."""
    if host.machine.outside is not None:
        require_switchable(host)
    schedule = host.schedule
    if schedule.due or schedule.loop is not None:
        _switcher(host).deliver(host.machine)
    return schedule


def _switcher(host: Host) -> Switcher:
    return host.scheduler  # type: ignore[return-value]


def take_turns(host: Host, may_go_on: bool = False) -> object:
    """Go on with some task. The running one has ended, or paused, or is blocked."""
    schedule = host.schedule
    while True:
        if schedule.eager:
            return _go_on(host, schedule.eager.pop(0), is_ahead=True)
        if schedule.loop is None and (count := len(schedule.ready)):  # these are then the options
            if count > 1 and schedule.failure is None:
                return _choose(host, count, may_go_on)
            return _go_on(host, schedule.ready.pop(0), False)
        guide = _switcher(host).guide
        if guide is not None and schedule.alarms and guide.is_out_of_patience():
            schedule.pass_time()
        options = Options(schedule, may_go_on)
        if not options.count:
            if schedule.alarms:
                schedule.pass_time()
            elif (abort := _break_deadlock(host)) is not None:
                raise abort
            continue
        if options.count == 1 or schedule.failure is not None:
            place = 0
        elif guide is not None:
            place = guide.pick(options)
        else:
            return _choose(host, options.count, may_go_on)
        if (turn := _take(host, options, place)) is not None:
            return _go_on(host, *turn)
        may_go_on = False


def _choose(host: Host, count: int, may_go_on: bool) -> Leaving:
    host.afterwards(_follow_choice, may_go_on)
    return Leaving(Suspension((None, (_choosing, count))))


def _choosing(frame: FrameOf[int], _: object, context: Context) -> object:
    switcher: Any = context.watcher
    return switcher.choose(tuple(range(frame[1])), switcher.outer)


def _follow_choice(host: Host, may_go_on: bool, outcome: Outcome) -> object:
    """If the choice has failed, or its handler has ended, the clean-ups run in a fixed order."""
    (error, place), schedule = outcome, host.schedule
    if error is None and schedule.loop is None:
        return _go_on(host, schedule.ready.pop(place), False)
    if error is None:
        turn = _take(host, Options(schedule, may_go_on), place)
        return take_turns(host) if turn is None else _go_on(host, *turn)
    if schedule.loop is not None:
        schedule.loop.fail(error)
    else:
        schedule.failure, group = error, schedule.groups[schedule.main]
        schedule.update(schedule.main, group._replace(verdict=Verdict(None, error, True)))
    return take_turns(host)


def _take(host: Host, options: Options, place: int) -> tuple[TaskName, bool] | None:
    """The task at this place of the options, and whether it runs ahead. A callback is just run."""
    if place < len(options.ready):
        host.loop.begin_batch()
        return options.ready.pop(place), False
    if place > len(options.ready):
        host.loop.take_back_pause(host.schedule.running)
        return host.schedule.running, False
    entry = host.loop.take_front()
    if isinstance(entry, QueuedTurn):
        return entry.task, entry.is_ahead
    if (guide := _switcher(host).guide) is not None:
        guide.step(None)
    host.loop.run_callback(entry)
    return None


def _go_on(host: Host, task: TaskName, is_ahead: bool) -> object:
    """Give a task its turn. It goes on with `None`, or with the cancellation that this raises."""
    schedule = host.schedule
    switcher: Switcher = host.scheduler  # type: ignore[assignment]
    if schedule.loop is not None:
        schedule.loop.paused.pop(task, None)
        schedule.loop.woken.pop(task, None)
    if task is not schedule.running:
        _switch(host.machine, schedule, task, switcher)
    schedule.is_ahead = is_ahead
    if switcher.guide is not None:
        switcher.guide.step(task)
    if schedule.due or schedule.loop is not None:
        switcher.deliver(host.machine)
    return None


def _break_deadlock(host: Host) -> Abort | None:
    """End the tasks, so that all clean-ups run on the way out.

    Where asyncio is in use the main task is cancelled first, since that is what a `TaskGroup`
    understands. Otherwise, or if that is not enough, one task is aborted.
    """
    schedule = host.schedule
    schedule.failure = schedule.failure or deadlock(schedule)
    loop: VirtualLoop | None = schedule.loop
    if loop is not None and not loop.has_cancelled_main:
        loop.fail(schedule.failure)
        return None
    waits_for_others = schedule.groups.keys() | ([schedule.main] if loop and loop.closing else [])
    victim = next(task for task in schedule.blocked if task not in waits_for_others)
    schedule.unblock(victim)
    if loop is not None:
        loop.task(victim).stop_waiting()
    _go_on(host, victim, is_ahead=False)
    return Abort(host.scheduler, (raising, schedule.failure))


# Stacks


def _switch(
    machine: Machine,
    schedule: Schedule,
    task: TaskName,
    scheduler: Context,
    must_move: bool = False,
) -> None:
    """Take off the stacks down to the nearest common ancestor's, and put on those above it."""
    here, schedule.running = schedule.running, task
    stacks, above = schedule.stacks, []
    while here is not task:
        if here.depth >= task.depth:
            stacks[here], here = _take_off(machine), here.parent
        else:
            above.append(task)
            task = task.parent
    while above:
        stack = stacks.pop(task := above.pop())
        outer = scheduler if task.place is None else machine.context
        has_moved = stack[-1].context.outer is not outer
        _put_on(machine, stack, has_moved or (must_move and not above))


def _take_off(machine: Machine) -> ParkedStack:
    segments = []
    while True:
        segments.append(machine._take_off())
        if segments[-1].context.standing is Standing.TASK:
            return tuple(segments)


def _put_on(machine: Machine, stack: ParkedStack, has_moved: bool) -> None:
    """The stack `has_moved` if a handler outside has resumed the simulation, which copies it."""
    for frames, context, state, clauses in reversed(stack):
        if has_moved:
            machine._enter_copy(frames, context, state, clauses)
            continue
        if context.lifetime is None:  # else a task that inherited it may have changed these
            context.state, context.after = state, None
        if type(clauses) is tuple and context.lifetime is None:  # a fork may have copied them
            context.take_clauses(clauses)
        machine._enter(context)
        machine.frames = frames
