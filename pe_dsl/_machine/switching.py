"""Which simulated task goes next, and how its stack takes the place of the last one's.

All the tasks take turns on one machine, above the handlers that they share. So a choice, whoever
makes it, forks the whole simulation as it would fork any other program.
"""

from __future__ import annotations

from asyncio import CancelledError
from collections.abc import Callable
from typing import Any, cast

from pe_dsl._errors import ModelError
from pe_dsl._kernel.constants import Standing
from pe_dsl._machine.contexts import Context
from pe_dsl._machine.frames import TRYING, Frame, Suspension
from pe_dsl._machine.groups import Verdict
from pe_dsl._machine.machine import Abort, Machine, raising
from pe_dsl._machine.schedules import MAIN, Schedule, Stack, Task, dropping, without
from pe_dsl._machine.shields import is_shielded, own_frames


class Scheduler(Context):
    """A handler whose state is a `Schedule`. `pick(options, context)` performs a `choose`."""

    __slots__ = ("pick",)

    pick: Callable[[tuple[int, ...], Context], Any]

    def holds_resource(self, state: tuple[Any, ...]) -> bool:
        stacks = state[0].stacks.values()
        return any(part.context.holds_resource(part.state) for stack in stacks for part in stack)

    def deliver(self, machine: Machine) -> None:
        schedule: Schedule = self.state[0]
        if schedule.running not in schedule.due:
            return
        boundary = schedule.groups[schedule.running.parent].boundary
        if not is_shielded(machine, own_frames(machine, boundary.activation)):
            changing(machine).due = without(schedule.due, schedule.running)
            raise CancelledError


def changing(machine: Machine) -> Schedule:
    """A copy of the schedule, in its place, for this step to change."""
    scheduler: Any = machine.context.watcher
    schedule: Schedule = scheduler.state[0].copy()
    scheduler.state = (schedule,)
    return schedule


def arriving(machine: Machine) -> Schedule:
    """As `changing`, where the running task is about to let others run."""
    scheduler = cast(Scheduler, machine.context.watcher)
    if machine.outside is not None and any(
        context.standing is Standing.TASK and context.watcher is machine.context.watcher
        for context in machine.outside.contexts()
    ):
        raise ModelError._at(
            "`simulate` cannot switch from a task that is inside a scoped operation of the monad's",
            "Python code is running there, and it cannot be set aside while another task runs.",
            "Put the scoped operation around the tasks, or write it with a handler.",
        )
    scheduler.deliver(machine)
    return changing(machine)


def take_turns(machine: Machine, schedule: Schedule) -> Any:
    """Go on with some task. The running one has ended, or is among the ready or the blocked."""
    if schedule.eager:
        task, schedule.eager = schedule.eager[0], schedule.eager[1:]
        return _go_on(machine, schedule, task, is_ahead=True)
    if not schedule.ready and schedule.alarms:
        schedule.pass_time()
    if not schedule.ready:
        return _break_deadlock(machine, schedule)
    if len(schedule.ready) == 1 or schedule.failure is not None:
        return _give_turn(machine, schedule, 0)
    return Suspension([None, (_picking, len(schedule.ready)), TRYING, _PICKED])


def _picking(frame: Frame, _: object, context: Context) -> Any:
    scheduler: Any = context.watcher
    return scheduler.pick(tuple(range(frame[1])), scheduler.outer)


def _picked(frame: Frame, outcome: tuple[BaseException | None, int], context: Context) -> Any:
    return Suspension([(_follow_choice, *outcome)])


_PICKED: Frame = (_picked,)


def _follow_choice(machine: Machine, error: BaseException | None, place: int) -> Any:
    """If the choice has failed, or its handler has ended, the clean-ups run in a fixed order."""
    schedule = changing(machine)
    if error is None:
        return _give_turn(machine, schedule, place)
    schedule.failure = error
    schedule.update(MAIN, schedule.groups[MAIN]._replace(verdict=Verdict(None, error, True)))
    return take_turns(machine, schedule)


def _give_turn(machine: Machine, schedule: Schedule, place: int) -> Any:
    task, schedule.ready = schedule.ready[place], dropping(schedule.ready, place)
    return _go_on(machine, schedule, task, is_ahead=False)


def _go_on(machine: Machine, schedule: Schedule, task: Task, is_ahead: bool) -> Any:
    if task is not schedule.running:
        _switch(machine, schedule, task)
    schedule.is_ahead = is_ahead
    # As a request, since a traceback through here would keep this whole schedule alive.
    return Suspension([(_deliver,)]) if task in schedule.due else None


def _deliver(machine: Machine) -> None:
    cast(Scheduler, machine.context.watcher).deliver(machine)


def _break_deadlock(machine: Machine, schedule: Schedule) -> Any:
    """One of the tasks is ended, so that all clean-ups run on the way out."""
    schedule.failure = schedule.failure or schedule.deadlock()
    victim = next(task for task in schedule.blocked if task not in schedule.groups)
    schedule.wake(victim)
    _give_turn(machine, schedule, 0)
    raise Abort(cast(Scheduler, machine.context.watcher), (raising, schedule.failure))


def _switch(machine: Machine, schedule: Schedule, task: Task) -> None:
    """Take off the stacks down to the nearest common ancestor's, and put on those above it."""
    here, schedule.running = schedule.running, task
    stacks, above = schedule.stacks.copy(), []
    while here is not task:
        if here.depth >= task.depth:
            stacks[here], here = _take_off(machine), here.parent
        else:
            above.append(stacks.pop(task))
            task = task.parent
    schedule.stacks = stacks
    while above:
        _put_on(machine, above.pop())


def _take_off(machine: Machine) -> Stack:
    segments = []
    while True:
        segments.append(machine._take_off())
        if segments[-1].context.standing is Standing.TASK:
            return tuple(segments)


def _put_on(machine: Machine, stack: Stack) -> None:
    """If a handler outside has resumed the simulation since, what lay beneath is now a copy."""
    has_moved = stack[-1][1].outer is not machine.context
    for frames, context, state, clauses in reversed(stack):
        if has_moved:
            machine._enter_copy(frames, context, state, clauses)
        else:
            context.state, context.after = state, None
            if type(clauses) is tuple:  # which a fork may have copied
                context.clauses = dict(clauses)
                context.known.clear()
            machine._enter(context)
            machine.frames = frames
