"""Runs each turn of a simulated task with its own event loop, `Task` and context variables.

While a task runs, `asyncio.get_running_loop()` must give the virtual loop, `current_task()` that
task, and context variables the task's own values. But control leaves a simulation at each choice,
and may come back much later or many times. Python can set context variables only around a call, so
the machine's own loop cannot do this. An `AsyncioHost` calls `Machine.advance` again, inside that
loop, for each turn of a task. A task ends its turn by asking the host for something, with `ask`.

The loop, the task and the variables cannot be copied, so a simulation that holds them must be
replayed for each later resumption. To spare programs that never use them, they start as stand-ins
that are no part of the schedule. After a turn, the host adds those that the task has used or kept.
"""

from __future__ import annotations

import asyncio
import contextvars
import sys
from asyncio import _enter_task, _get_running_loop, _leave_task, _set_running_loop
from collections.abc import Callable
from sys import getrefcount
from typing import Any, NamedTuple, NoReturn, TypeAlias

from pe_dsl._heap.layouts import Kept
from pe_dsl._machine.core.contexts import Context, Entry, Key, push
from pe_dsl._machine.core.frames import TRYING, Frame, Suspension
from pe_dsl._machine.core.machine import Machine, Wait, raising
from pe_dsl._machine.coroutines.inheriting import PLACE
from pe_dsl._machine.simulator.schedules import Schedule, TaskName
from pe_dsl._machine.simulator.virtual_loop import SimulatedTask, VirtualLoop
from pe_dsl._support.errors import Refusal

Outcome: TypeAlias = tuple[BaseException | None, Any]
"""What the frame after `TRYING` is given: an exception, or else a result."""

Service: TypeAlias = Callable[..., object]
"""A function by which the host does what a task has asked for: `service(host, *arguments)`.

It returns a `Leaving`, or else what the running task goes on with: a result or a `Suspension`.
"""


class Leaving(NamedTuple):
    """Control leaves the simulation, and the machine outside goes on with this."""

    result: object  # or a `Suspension`


class _Asking(tuple[Any, ...]):
    """A service and its arguments, as the action of the `Wait` that ends a turn."""

    __slots__ = ()


class Scheduler(Context):
    """A handler whose state is a `Schedule`. It has a `host` while control is inside it."""

    __slots__ = ("host", "spare")

    def __init__(
        self,
        outer: Context,
        clauses: dict[Key, Entry],
        state: tuple[Schedule],
        spare: SpareLoop | None,
    ) -> None:
        super().__init__(outer, clauses, state)
        self.host: Host | None = None
        self.spare = spare  # if the term has Python code

    def holds_resource(self, state: tuple[Any, ...]) -> bool:
        stacks = state[0].stacks.values()
        return any(part.context.holds_resource(part.state) for stack in stacks for part in stack)

    def on_moving(self, host: Host) -> None:
        """A simulation that uses asyncio has been resumed by a handler, as this copy."""
        raise NotImplementedError

    def spawn(self, host: Host, task: TaskName, awaitable: object, place: Context) -> None:
        """Give a task from `create_task` its stack. It inherits the handlers around `place`."""
        raise NotImplementedError


class SpareLoop(Kept):
    """The loop that stands in until a path of the simulation adopts it. All forks share it."""

    __slots__ = ("loop",)

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self.loop = VirtualLoop()  # type: ignore[abstract]  # its refusing methods are generated


def ask(*request: object) -> Suspension:
    """End the running task's turn, and have the host carry out `service(host, *arguments)`."""
    return Suspension(((_to_the_host, request),))


def asking(frame: Frame, result: object, context: Context) -> Suspension:
    """The frame `(asking, service, *arguments)`, whose last argument is the frame's input."""
    return Suspension(((_to_the_host, (*frame[1:], result)),))


def carry_on(host: Host, outcome: Outcome) -> object:
    """The service that only gives a task its outcome."""
    error, result = outcome
    return result if error is None else Suspension([None, (raising, error)])


def _to_the_host(machine: Machine, request: tuple[Any, ...]) -> object:
    scheduler: Any = machine.context.watcher
    host: Host | None = scheduler.host
    if scheduler.spare is None:
        scheduler.host = host = host or Host(machine, scheduler)
        try:
            result = request[0](host, *request[1:])
        finally:
            if machine.outside is not None:  # a scope of the monad's ends with no notice
                scheduler.host = None
        if type(result) is not Leaving:
            return result
        scheduler.host = None
        return result.result
    if host is not None:
        return Wait(_Asking(request))
    if scheduler.state[0].loop is not None:  # a clause of another task's may know an older copy
        scheduler = next(it for it in machine.contexts() if it.activation is scheduler.activation)
    return AsyncioHost(machine, scheduler).serve(request)


class Host:
    """Runs a simulation from the moment that control enters it until control leaves.

    A host has its own copy of the schedule, which it changes in place. This base class serves a
    term that has no Python code, and so cannot ask about asyncio. The tasks of such a term run in
    the machine's own loop, in two thirds of the time that `AsyncioHost` would take.
    """

    __slots__ = ("clause", "loop", "machine", "schedule", "scheduler")

    loop: VirtualLoop

    def __init__(self, machine: Machine, scheduler: Scheduler) -> None:
        self.machine, self.scheduler = machine, scheduler
        self.schedule: Schedule = scheduler.state[0].copy()
        self.clause: Context | None = None  # where a clause that is called in place is running
        scheduler.state = (self.schedule,)

    def call_outside(self, entry: Entry, arguments: tuple[object, ...]) -> object:
        """Call the entry of a handler that is outside the simulation."""
        return entry(*arguments)

    def afterwards(self, *request: object) -> None:
        """When the running task next goes on, it first asks for this, with its outcome."""
        machine = self.machine
        machine.frames = push(TRYING, push((asking, *request), machine.frames))

    def abandon(self, error: BaseException) -> NoReturn:
        """Raise an error out of the whole run, with no clean-ups: the last resort of `explore`."""
        self.machine.frames = self.machine.segments = None
        self.loop.end()
        raise error


class AsyncioHost(Host):
    """A host that shows each task the virtual loop, its own `Task` and its own variables."""

    __slots__ = ("base", "outer_loop", "outer_task")

    def __init__(self, machine: Machine, scheduler: Scheduler) -> None:
        before: Schedule = scheduler.state[0]
        if before.loop is not None and before.loop.schedule is not before:
            raise _resumed_twice()
        Host.__init__(self, machine, scheduler)
        assert scheduler.spare is not None
        self.loop = before.loop or scheduler.spare.loop
        self.base = contextvars.copy_context()  # the variables of each task that has set none
        self.outer_loop = outer = _get_running_loop()
        self.outer_task = None if outer is None else asyncio.current_task(outer)

    def serve(self, request: tuple[Any, ...]) -> object:
        """Carry out requests and run tasks, until control leaves the simulation."""
        scheduler, loop, hooks = self.scheduler, self.loop, sys.get_asyncgen_hooks()
        if loop.is_adopted and loop.scheduler is not scheduler:
            scheduler.on_moving(self)
        scheduler.host, loop.host, loop.schedule = self, self, self.schedule
        sys.set_asyncgen_hooks(loop.begin_generator, loop.drop_generator)
        self._show_loop()
        try:
            while True:
                try:
                    result = request[0](self, *request[1:])
                except BaseException as error:
                    result = Suspension([None, (raising, error)])
                if type(result) is Leaving:
                    return result.result
                result = self._run_task(result)
                if type(result) is not Wait or type(request := result.action) is not _Asking:
                    return result  # this stack was a scope of the monad's, and has ended
        finally:
            scheduler.host = None
            self._hide_loop()
            sys.set_asyncgen_hooks(*hooks)
            if not loop.is_adopted:
                del loop.host, loop.schedule
            else:
                loop.scheduler = scheduler
                if scheduler.spare is not None and scheduler.spare.loop is loop:
                    scheduler.spare.renew()

    def _run_task(self, first: object) -> Any:
        """Give the running task its turn, and then keep whatever of asyncio's it has used."""
        schedule, loop = self.schedule, self.loop
        name = schedule.running
        task = loop.task(name) if loop.is_adopted else SimulatedTask.standing_for(name)
        own = schedule.variables.get(name)
        variables = self.base.copy() if own is None else own
        task.loop, loop.active = loop, task
        holders = getrefcount(loop) + getrefcount(task), getrefcount(variables)
        _enter_task(loop, task)
        try:
            return variables.run(self.machine.advance, first)
        finally:
            _leave_task(loop, task)
            if getrefcount(loop) + getrefcount(task) > holders[0]:
                loop.adopt()
            loop.active = None
            if not loop.is_adopted:
                del task.loop  # or else the collector could change the count during a later turn
            if own is None and (getrefcount(variables) > holders[1] or self._differ(variables)):
                schedule.variables[name] = variables  # a `Token` holds them, or one has been set

    def _differ(self, variables: contextvars.Context) -> bool:
        base = self.base
        for variable in variables:
            if variable is not PLACE and variables[variable] is not base.get(variable, base):
                return True
        return False

    def _show_loop(self) -> None:
        if self.outer_loop is not None and self.outer_task is not None:
            _leave_task(self.outer_loop, self.outer_task)
        _set_running_loop(self.loop)

    def _hide_loop(self) -> None:
        _set_running_loop(self.outer_loop)
        if self.outer_loop is not None and self.outer_task is not None:
            _enter_task(self.outer_loop, self.outer_task)

    def call_outside(self, entry: Entry, arguments: tuple[object, ...]) -> object:
        """Calls an outer handler with the real event loop in place, if there is one."""
        loop, task = self.loop, self.loop.active
        assert task is not None
        _leave_task(loop, task)
        self._hide_loop()
        try:
            return entry(*arguments)
        finally:
            self._show_loop()
            _enter_task(loop, task)

    # What the loop needs

    def place(self) -> Context:
        """The innermost context around the code that is running."""
        return self.machine.context if self.clause is None else self.clause

    def spawn(self, task: TaskName, awaitable: object, place: Context | None) -> None:
        self.scheduler.spawn(self, task, awaitable, place or self.scheduler)


def leave_for(host: Host, suspension: Suspension) -> Leaving:
    """The service that lets an operation go on outside, and brings its outcome back in."""
    host.afterwards(carry_on)
    return Leaving(suspension)


def _resumed_twice() -> Refusal:
    return Refusal._at(
        "a simulation that uses asyncio is resumed again, but it cannot be copied or replayed here",
        "Each schedule needs an event loop of its own.",
        "Use `pe_dsl.testing.explore`, which starts each schedule from the beginning.",
    )
