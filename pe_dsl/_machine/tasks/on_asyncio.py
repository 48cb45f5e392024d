"""`gather`, `race` and `timeout` under `AsyncMonad`.

Each task is one of asyncio's, and drives a stack of its own. That stack's outermost context lies
inside the caller's contexts. So the clause of an outer handler runs in the task that performs the
operation, and all the tasks share that handler's state. `groups` has the rules for how a group
ends, and `coroutines/inheriting` deals with the tasks that the user's own Python starts.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextvars import copy_context
from functools import partial

from pe_dsl._kernel.constants import Standing
from pe_dsl._machine.core.contexts import Context
from pe_dsl._machine.core.frames import Frame, Suspension
from pe_dsl._machine.core.machine import Machine, Wait
from pe_dsl._machine.core.shields import Cancellable, is_shielded, own_frames
from pe_dsl._machine.tasks.groups import Verdict, Work, after_failure, after_interruption, late

Failed = Callable[[BaseException], Suspension]
"""Gives what a stack goes on with after the awaitable that it waited for has raised."""


def grouped(work: Work, failed: Failed) -> Suspension:
    """Suspends the caller until a new group has done this work."""

    def request(machine: Machine) -> Wait:
        return Wait(Group(work, machine, failed).run())

    return Suspension([(request,), (_ending,)])


def _ending(frame: Frame, verdict: Verdict, context: Context) -> object:
    return verdict.carried_out()


class Task(Cancellable):
    """The stack of one task. A cancellation `is_due` while a clean-up holds it back."""

    __slots__ = ("future", "has_begun", "is_due")

    future: asyncio.Task[None]

    def __init__(self, root: Context, outside: Machine) -> None:
        Machine.__init__(self, root, outside.run)
        self.outside, self.history = outside, outside.history
        self.innermost = None
        self.is_due = self.has_begun = False

    def cancel(self) -> None:
        self.is_due = self._is_shielded(self.innermost or self)
        if not self.is_due:
            self.future.cancel()

    def cancel_if_due(self) -> None:
        if self.is_due:
            self.cancel()

    def deliver(self, machine: Machine) -> None:
        if self.is_due and not self._is_shielded(machine):
            self.is_due = False
            raise asyncio.CancelledError

    def _is_shielded(self, machine: Machine) -> bool:
        return is_shielded(machine, own_frames(machine, self.root.activation))


class Group:
    """The tasks of one call. `running` has those that have begun and not ended, by their places."""

    def __init__(self, work: Work, caller: Machine, failed: Failed) -> None:
        self.work = work
        self.caller = caller
        self.failed = failed
        self.root = Context(caller.context, {}, (), Standing.TASK)
        self.root.root = self.root
        self.loop = asyncio.get_running_loop()
        self.variables = copy_context()  # so that no task inherits from the one before it
        self.results: list[object] = [None] * len(work.tasks)
        self.running: dict[int, Task] = {}
        self.started = 0
        self.verdict: Verdict | None = None
        self.is_starting = self.is_cancelled = False
        self.all_ended: asyncio.Future[None] = self.loop.create_future()

    async def run(self) -> Verdict:
        self._start()
        seconds = self.work.seconds
        alarm = None if seconds is None else self.loop.call_later(seconds, self._expire)
        while self.running:
            try:
                await self.all_ended
            except asyncio.CancelledError as cancellation:
                self._decide(after_interruption(self.verdict, cancellation))
                self.all_ended = self.loop.create_future()
        if alarm is not None:
            alarm.cancel()
        return self.verdict or Verdict(tuple(self.results))

    def _start(self) -> None:
        """Starts as many tasks as the limit allows.

        Under an eager task factory a task may end, and call this again, inside `create_task`.
        """
        if self.is_starting:
            return
        self.is_starting, (tasks, limit, *_), first = True, self.work, self.started
        while self.started < len(tasks) and len(self.running) < limit and self.verdict is None:
            place, self.started = self.started, self.started + 1
            self.running[place] = task = Task(self.root, self.caller)
            task.future = self.variables.run(self.loop.create_task, self._drive(task, place))
        self.is_starting = False
        if self.started > first:
            self.loop.call_soon(self._watch_stragglers, range(first, self.started))

    def _watch_stragglers(self, places: range) -> None:
        """Watches those of the new tasks that have had their turn in the loop, and have not begun.

        A callback on every task would be simpler, but would make each task a fifth dearer.
        """
        for place in places:
            if (task := self.running.get(place)) is not None and not task.has_begun:
                task.future.add_done_callback(partial(self._end_if_never_begun, place))

    async def _drive(self, task: Task, place: int) -> None:
        task.has_begun = True
        try:
            result = self.work.tasks[place](self.root, 0)
            while type(result := task.advance(result)) is Wait:
                if task.is_due:  # its clean-up may have failed, and the failure have been caught
                    self.loop.call_soon(task.cancel_if_due)
                try:
                    result = await result.action
                except BaseException as error:
                    result = self.failed(error)
        except GeneratorExit:  # the loop has gone
            raise
        except BaseException as error:
            self._decide(after_failure(self.verdict, error, self.is_cancelled))
        else:
            self.results[place] = result
            if self.verdict is None and not self.work.gathers:
                self._decide(Verdict(result))
        self._remove(place)

    def _end_if_never_begun(self, place: int, future: asyncio.Task[None]) -> None:
        """If someone cancels a task before its first step, `_drive` never runs to see that."""
        if (task := self.running.get(place)) is not None and not task.has_begun:
            self._decide(after_failure(self.verdict, asyncio.CancelledError(), self.is_cancelled))
            self._remove(place)

    def _remove(self, place: int) -> None:
        del self.running[place]
        if self.started < len(self.results):
            self._start()
        if not self.running and not self.all_ended.done():
            self.all_ended.set_result(None)

    def _decide(self, verdict: Verdict) -> None:
        if self.verdict is None:
            self.loop.call_soon(self._cancel)  # by then, each task has taken its first step
        self.verdict = verdict

    def _expire(self) -> None:
        if self.verdict is None:
            self.verdict = late(self.work)
            self._cancel()

    def _cancel(self) -> None:
        self.is_cancelled = True
        for task in list(self.running.values()):
            task.cancel()
