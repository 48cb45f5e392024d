"""The event loop that asyncio's own queues, locks, timers and tasks use inside a simulation.

The loop runs nothing itself. It keeps asyncio's queue of callbacks, and the scheduler in
`switching` takes them from it, in order. A task that pauses where it may be switched goes to the
back of that queue too. When it reaches the front it becomes *ready*, and may then go on at any
moment. So a task can be delayed for as long as we like, but never overtakes a callback that was
due before it paused. Nor can it come between callbacks that one step has scheduled together, which
are a *batch*. Every schedule is then one that asyncio could have, if each pause took some time.

A task from `create_task` runs on the machine like any other simulated task, and `SimulatedTask` is
only what asyncio sees of it. The alternative was to let asyncio's own `Task` step the coroutine.
But that `Task` would be on Python's stack during each step, so no `choose` inside it could reach
the monad.
"""

from __future__ import annotations

import asyncio
import contextvars
import inspect
import logging
import math
import sys
import threading
from asyncio import CancelledError, Future, Handle, TimerHandle
from collections import deque
from collections.abc import (
    AsyncGenerator,
    Callable,
    Coroutine,
    Generator,
)
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple, NoReturn, Protocol, TypeAlias
from weakref import WeakKeyDictionary

from pe_dsl._machine.core.contexts import Context, Lifetime
from pe_dsl._machine.core.machine import Segments
from pe_dsl._machine.simulator.as_completed import given_to_as_completed, rank
from pe_dsl._machine.simulator.schedules import TICKS, Alarm, Schedule, TaskName, ticks
from pe_dsl._machine.simulator.task_lines import calling_line
from pe_dsl._support.errors import Refusal

AnyCoroutine: TypeAlias = Coroutine[Any, Any, object]
ExceptionHandler: TypeAlias = Callable[[asyncio.AbstractEventLoop, dict[str, Any]], object]


_PLACE: contextvars.ContextVar[Context] = contextvars.ContextVar("pe_dsl.callback_place")
"""In a callback, the context of the code that registered it, for the tasks that it may start."""


_NO_VARIABLES = contextvars.Context()


class LoopHost(Protocol):
    """What the loop needs of whatever is running the simulation's tasks."""

    def place(self) -> Context:
        """The innermost context around the code of the task that is running."""

    def spawn(self, task: TaskName, awaitable: object, place: Context | None) -> None:
        """Give a new task its stack. The task inherits the handlers around `place`."""


class QueuedTurn(NamedTuple):
    """A task in the queue of callbacks. The entry is void once the task has had a turn."""

    task: TaskName
    is_ahead: bool = False  # whether the task will then be running ahead: see `simulation`
    may_be_ready: bool = False  # whether it was cancelled in a pause, and so may also go sooner


@dataclass(frozen=True, slots=True)
class _Wakeup:
    """The callback by which a future wakes the task that awaits it. The loop never calls it."""

    task: SimulatedTask
    is_sleep: bool

    def __call__(self, future: object) -> None:
        """asyncio takes only callables as callbacks."""


class _Unsorted(NamedTuple):
    """A task from `asyncio.as_completed`, and the coroutine for which it was made."""

    rank: tuple[int, int, str]
    coroutine: AnyCoroutine
    task: SimulatedTask
    place: Context | None


class _Timer(TimerHandle):
    __slots__ = ("alarm",)

    alarm: Alarm | None


class _Future(Future[Any]):
    """A future whose hash is the same in every run, so that a set of them has one order."""

    __slots__ = ("number",)

    number: int

    def __hash__(self) -> int:
        return self.number

    def add_done_callback(
        self, fn: Callable[[Any], object], /, *, context: contextvars.Context | None = None
    ) -> None:
        loop: Any = self.get_loop()
        loop.adopt()
        Future.add_done_callback(self, fn, context=loop.variables(context))


class VirtualLoop(asyncio.AbstractEventLoop):
    """A loop is no part of a `Schedule` until it is `adopt`ed, which any real use of it does."""

    schedule: Schedule
    host: LoopHost
    scheduler: Context | None = None  # the copy of the simulation's context that it last ran in

    def __init__(self) -> None:
        self.queue: deque[tuple[int, Handle | QueuedTurn]] = deque()  # each with its batch
        self.batch = self.batches = 0  # the one that is being filled, and how many there have been
        self.emptying = -1  # the batch of the last callback that ran
        self.paused: dict[TaskName, QueuedTurn] = {}  # at the front, each becomes ready
        self.woken: dict[TaskName, QueuedTurn] = {}  # at the front, each is the next callback
        self.tasks: dict[TaskName, SimulatedTask] = {}  # those that have not ended
        self.active: SimulatedTask | None = None  # the one whose turn it is
        self.generators = WeakKeyDictionary[AsyncGenerator[object, object], None]()
        self.failures: dict[SimulatedTask, BaseException] = {}
        self.closing: set[TaskName] = set()  # the tasks that the end of the simulation waits for
        self.is_adopted = self.has_ended = self.has_cancelled_main = False
        self.unsorted: list[_Unsorted] = []
        self.is_a_test = False  # whether an `assert` that fails unnoticed is more than logged
        self.runs_callbacks = True
        self.futures_made = 0
        self.is_sleep = False  # whether the future that is about to be awaited is `sleep`'s
        self.thread = threading.get_ident()
        self.complaints: set[str] = set()  # each is logged once
        self._exception_handler: ExceptionHandler | None = None

    def adopt(self) -> Schedule:
        """Make the loop a part of the simulation's state, which from then on has no copy."""
        if not self.is_adopted:
            self.is_adopted, self.schedule.loop = True, self
            if self.active is not None:
                self.active.register(self)
        return self.schedule

    def task(self, name: TaskName) -> SimulatedTask:
        """What asyncio sees of a live task."""
        task = self.tasks.get(name)
        return task if task is not None else SimulatedTask.standing_for(name).register(self)

    # The order of turns

    def admit(self, task: TaskName) -> None:
        """A task has paused where it may be switched."""
        if self.queue:
            self.paused[task] = turn = QueuedTurn(task)
            self.queue.append((self.batch, turn))
            self.begin_batch()
        else:
            self.schedule.ready.append(task)

    def enqueue(self, task: TaskName, is_ahead: bool = False, may_be_ready: bool = False) -> None:
        """A task goes on, at the latest, when the callbacks that are now due have run."""
        self.woken[task] = turn = QueuedTurn(task, is_ahead, may_be_ready)
        self.queue.append((self.batch, turn))

    def hurry(self, task: TaskName) -> None:
        """End a task's wait for anything but a future, as a cancellation does."""
        if task not in self.woken and task not in self.schedule.eager:
            was_blocked = self.schedule.unblock(task)
            self.enqueue(task, is_ahead=task.place is not None, may_be_ready=not was_blocked)

    def front(self) -> Handle | QueuedTurn | None:
        """The next callback, or task that is woken. Paused tasks before it become ready."""
        if self.unsorted:
            self._spawn_in_order()
        queue = self.queue
        while queue:
            _, entry = queue[0]
            if not isinstance(entry, QueuedTurn):
                if self.runs_callbacks and not entry.cancelled():
                    return entry
            elif self.woken.get(entry.task) is entry:
                if entry.may_be_ready and entry.task in self.schedule.ready:
                    self.schedule.ready.remove(entry.task)
                return entry
            elif self.paused.get(entry.task) is entry:
                del self.paused[entry.task]
                self.schedule.ready.append(entry.task)
            queue.popleft()
        return None

    def begin_batch(self) -> None:
        self.batch = self.batches = self.batches + 1

    @property
    def is_within_a_batch(self) -> bool:
        """Whether the callback at the `front` was scheduled together with the last one that ran."""
        return bool(self.queue) and self.queue[0][0] == self.emptying

    def take_front(self) -> Handle | QueuedTurn:
        self.emptying, entry = self.queue.popleft()
        self.begin_batch()
        return entry

    def take_back_pause(self, task: TaskName) -> None:
        """The task that has just paused goes on at once, in the same step."""
        if self.queue[-1][1] is self.paused[task]:
            self.batch, _ = self.queue.pop()

    def ring(self, timer: TimerHandle) -> None:
        self.queue.append((self.batch, timer))
        self.begin_batch()

    def fail(self, error: BaseException) -> None:
        """End the simulation with an error. As `asyncio.run` would, cancel the main task."""
        schedule = self.adopt()
        if schedule.failure is None:
            schedule.failure = error
        if not self.has_cancelled_main:
            self.has_cancelled_main = True
            if self.task(schedule.main) is not self.active:  # else the caller raises in that task
                self.task(schedule.main).cancel()

    # Callbacks and time

    def call_soon(  # type: ignore[override]
        self,
        callback: Callable[..., object],
        *arguments: object,
        context: contextvars.Context | None = None,
    ) -> Handle | None:
        if type(callback) is _Wakeup:
            self._wake(callback.task, callback.is_sleep)
            return None
        self._require_open()
        owner = getattr(callback, "__self__", None)
        if isinstance(owner, asyncio.Task) and type(owner) is not SimulatedTask:
            owner._log_destroy_pending = False  # type: ignore[attr-defined]
            self._refuse_a_foreign_task()
        handle = Handle(callback, arguments, self, self.variables(context))
        self.queue.append((self.batch, handle))
        return handle

    def run_callback(self, handle: Handle) -> None:
        try:
            handle._run()
        except BaseException as interrupt:  # asyncio has logged any other exception
            self.fail(interrupt)

    def variables(self, given: contextvars.Context | None) -> contextvars.Context:
        """The context variables for a callback that is being registered."""
        if given is not None:
            return given
        variables = contextvars.copy_context()
        if (place := self._place()) is not None and variables.get(_PLACE) is not place:
            variables.run(_PLACE.set, place)
        return variables

    def _place(self) -> Context | None:
        place = _PLACE.get(None) if self.active is None else self.host.place()
        Lifetime.begin(place)
        return place

    def _wake(self, task: SimulatedTask, is_sleep: bool) -> None:
        future, task.awaited, task.stack = task.awaited, None, None
        if future is not None and self.schedule.unblock(task.name):
            task.has_lost_its_future = future.cancelled()
            if is_sleep and not task.is_being_cancelled:
                self.admit(task.name)
            else:
                self.enqueue(task.name)

    def call_soon_threadsafe(  # type: ignore[override]
        self,
        callback: Callable[..., object],
        *arguments: object,
        context: contextvars.Context | None = None,
    ) -> Handle | None:
        if threading.get_ident() != self.thread:
            refusal = unsimulated("another thread calls into the event loop")
            self.schedule.failure = self.schedule.failure or refusal
            raise refusal
        return self.call_soon(callback, *arguments, context=context)

    def time(self) -> float:
        return self.schedule.now / TICKS

    def call_later(
        self,
        delay: float,
        callback: Callable[..., object],
        *arguments: object,
        context: contextvars.Context | None = None,
    ) -> TimerHandle:
        self.is_sleep = sys._getframe(1).f_code is asyncio.sleep.__code__
        timer = _Timer(self.time() + delay, callback, arguments, self, self.variables(context))
        if 0 < delay < math.inf:
            return self._set(timer, self.schedule.now + max(ticks(delay), 1))
        return self._set(timer, None if delay > 0 else 0)

    def call_at(
        self,
        when: float,
        callback: Callable[..., object],
        *arguments: object,
        context: contextvars.Context | None = None,
    ) -> TimerHandle:
        timer = _Timer(when, callback, arguments, self, self.variables(context))
        return self._set(timer, ticks(max(when, 0)) if when < math.inf else None)

    def _set(self, timer: _Timer, time: int | None) -> TimerHandle:
        self._require_open()
        timer.alarm = None
        if time is not None and time > self.schedule.now:
            timer.alarm = self.schedule.set_alarm(time, timer)
        elif time is not None:  # asyncio looks at its timers only after the present callbacks
            self.call_soon(self.ring, timer)
        return timer

    def _timer_handle_cancelled(self, timer: _Timer) -> None:
        if timer.alarm is not None:
            self.schedule.clear_alarm(timer.alarm)
            timer.alarm = None

    # Futures and tasks

    def create_future(self) -> Future[Any]:
        self.adopt()
        future = _Future(loop=self)
        future.number = self.futures_made = self.futures_made + 1
        return future

    def create_task(  # type: ignore[override]
        self,
        coro: AnyCoroutine,
        *,
        name: object = None,
        context: contextvars.Context | None = None,
        eager_start: bool | None = None,
    ) -> SimulatedTask:
        self._require_open()
        if not asyncio.iscoroutine(coro):
            raise TypeError(f"a coroutine was expected, got {coro!r}")
        if eager_start:
            self._refuse_a_foreign_task()
        task = self.task(self.schedule.new_task(self.schedule.main))
        if name is not None:
            task.set_name(name)
        variables = contextvars.copy_context() if context is None else context
        self.schedule.variables[task.name] = variables
        self.enqueue(task.name)
        if (given := given_to_as_completed()) is None:
            self._spawn(task, coro, self._place())
        else:
            self.unsorted.append(_Unsorted(rank(coro, given), coro, task, self._place()))
        return task

    def _spawn(self, task: SimulatedTask, coroutine: AnyCoroutine, place: Context | None) -> None:
        task.coroutine = coroutine
        self.host.spawn(task.name, coroutine, place)

    def _spawn_in_order(self) -> None:
        """`as_completed` makes tasks in the order of a set, which differs from run to run.

        Nobody can yet tell its tasks apart, so their coroutines are dealt out in a fixed order.
        """
        made, self.unsorted = self.unsorted, []
        for _, same_call in groupby(made, key=lambda it: it.rank[0]):
            tasks = [*same_call]
            for slot, it in zip(tasks, sorted(tasks, key=lambda it: it.rank), strict=True):
                self._spawn(slot.task, it.coroutine, it.place)

    def get_task_factory(self) -> None:
        return None

    def set_task_factory(self, factory: object) -> None:
        if factory is not None:
            self._refuse_a_foreign_task()

    def _refuse_a_foreign_task(self) -> NoReturn:
        self.refuse(
            Refusal._at(
                "a task is made eagerly, by a factory, or by `asyncio.Task`, in a simulation",
                "The simulator could not switch such a task.",
                "Use `asyncio.create_task` or a `TaskGroup`, with no task factory.",
                site=calling_line(),
            )
        )

    # Async generators, which asyncio closes in tasks of their own

    def begin_generator(self, generator: AsyncGenerator[object, object]) -> None:
        self.adopt()
        self.generators[generator] = None

    def drop_generator(self, generator: AsyncGenerator[object, object]) -> None:
        if not self.has_ended:
            self.call_soon(self.close_generator, generator)

    def close_generator(self, generator: AsyncGenerator[object, object]) -> None:
        async def closing() -> None:
            await generator.aclose()

        self.generators.pop(generator, None)
        self.create_task(closing()).is_clean_up = True

    # The state of the loop

    def _require_open(self) -> None:
        if self.has_ended:
            raise RuntimeError("Event loop is closed")
        self.adopt()

    def end(self) -> None:
        """Drop the timers and callbacks that are left when the last task has ended."""
        for task, error in self.unnoticed_failures():
            task.exception()  # so that the collector does not complain of it, at some later time
            message = "Task exception was never retrieved"
            self.call_exception_handler({"message": message, "exception": error, "future": task})
        self.has_ended = True
        self.failures.clear()
        self.queue.clear()
        self.schedule.alarms.clear()

    def unnoticed_failures(self) -> list[tuple[SimulatedTask, BaseException]]:
        """The tasks that have raised an exception which nothing has asked for."""
        return [(task, error) for task, error in self.failures.items() if task._log_traceback]

    def is_running(self) -> bool:
        return not self.has_ended

    def is_closed(self) -> bool:
        return self.has_ended

    def get_debug(self) -> bool:
        return False

    def set_debug(self, enabled: bool) -> None:
        """asyncio's debug mode times its callbacks, which means nothing on a virtual clock."""

    def get_exception_handler(self) -> ExceptionHandler | None:
        return self._exception_handler

    def set_exception_handler(self, handler: ExceptionHandler | None) -> None:
        self.adopt()
        self._exception_handler = handler

    def call_exception_handler(self, context: dict[str, Any]) -> None:
        if self._exception_handler is None:
            self.default_exception_handler(context)
        else:
            self._exception_handler(self, context)

    def default_exception_handler(self, context: dict[str, Any]) -> None:
        if self.is_adopted and self.schedule.failure is not None:
            return  # the simulation has been cut short, and its own error is what matters
        error = context.get("exception")
        if self.is_a_test and isinstance(error, AssertionError) and not self.has_ended:
            self.fail(error)
            return
        if (complaint := f"{context.get('message')}: {error!r}") not in self.complaints:
            self.complaints.add(complaint)
            logging.getLogger("asyncio").error(complaint, exc_info=error)

    def refuse(self, refusal: Refusal) -> NoReturn:
        """Raise an error that ends the simulation even if a task catches it."""
        self.fail(refusal)
        raise refusal


def unsimulated(problem: str) -> Refusal:
    return Refusal._at(
        f"{problem}, in a simulation",
        "Real I/O and threads take real time, in an order that cannot be chosen or repeated.",
        "Declare an `@operation` for this work, and answer it with a fake.",
        site=calling_line(),
    )


def _refusing(method: str) -> Callable[..., NoReturn]:
    def refuse(loop: VirtualLoop, /, *_: object, **__: object) -> NoReturn:
        loop.refuse(unsimulated(f"the event loop is asked for `{method}`"))

    return refuse


for _method in vars(asyncio.AbstractEventLoop):  # all that is left concerns the real world
    if not _method.startswith("_") and _method not in vars(VirtualLoop):
        setattr(VirtualLoop, _method, _refusing(_method))


class SimulatedTask(asyncio.Task[Any]):
    """What asyncio sees of a simulated task: a future that can be cancelled as a `Task` can.

    It is a subclass of `Task` for the sake of `isinstance`, and uses only the part that is a
    `Future`. Even that part is set up only when the task is `register`ed with an adopted loop.
    """

    name: TaskName
    loop: VirtualLoop
    is_registered = False
    is_clean_up = False  # whether the end of the simulation waits for it without cancelling it
    coroutine: AnyCoroutine | None = None
    awaited: Future[Any] | None = None
    stack: Segments = None  # the stack that waits for `awaited`
    cancellation: CancelledError | None = None  # to be raised in the task at its next turn
    has_lost_its_future = False  # whether what it awaited was cancelled, since its last turn
    _cancellations = 0
    _title: str | None = None

    @staticmethod
    def standing_for(name: TaskName) -> SimulatedTask:
        task = name.stand_in
        if not isinstance(task, SimulatedTask):
            task = name.stand_in = SimulatedTask.__new__(SimulatedTask)
            task.name = name
        return task

    def register(self, loop: VirtualLoop) -> SimulatedTask:
        Future.__init__(self, loop=loop)
        self.loop, self.is_registered, self.name.stand_in = loop, True, None
        loop.tasks[self.name] = self
        asyncio._register_task(self)
        return self

    def wait_for(self, future: Future[Any], stack: Segments) -> None:
        """Block until a future is done, as `Task` does when its coroutine yields that future."""
        loop = self.loop
        is_sleep, loop.is_sleep = loop.is_sleep, False
        if future.get_loop() is not loop:
            raise RuntimeError(f"Task {self!r} got Future {future!r} attached to a different loop")
        if future is self:
            raise RuntimeError(f"Task cannot await on itself: {self!r}")
        future._asyncio_future_blocking = False
        self.awaited, self.stack = future, stack
        loop.schedule.block()
        future.add_done_callback(_Wakeup(self, is_sleep), context=_NO_VARIABLES)
        if self.cancellation is not None and future.cancel(*self.cancellation.args):
            self.cancellation = None

    @property
    def is_being_cancelled(self) -> bool:
        """Whether the task's next turn will begin with a `CancelledError`."""
        return self.has_lost_its_future or self.cancellation is not None

    def stop_waiting(self) -> None:
        """Give up the future that the task awaits, because the task is to be aborted."""
        future, self.awaited, self.stack = self.awaited, None, None
        if future is not None:
            future.remove_done_callback(_Wakeup(self, False))
            future.remove_done_callback(_Wakeup(self, True))

    def finish(self, error: BaseException | None, result: object) -> None:
        """The task has ended. Tell whatever awaits it."""
        if self.name.depth:  # the main task's stack still has to wait for the others
            del self.loop.tasks[self.name]
        asyncio._unregister_task(self)
        if inspect.iscoroutine(self.coroutine):  # it may have been cancelled before it began
            self.coroutine.close()
        error = self.cancellation if error is None else error
        if isinstance(error, CancelledError):
            Future.cancel(self, *error.args[:1])
        elif error is None:
            Future.set_result(self, result)
        else:
            Future.set_exception(self, error)
            self.loop.failures[self] = error

    def cancel(self, msg: object = None) -> bool:
        self._log_traceback = False
        if self.done():
            return False
        self.loop.adopt()
        self._cancellations += 1
        if self.awaited is None or not self.awaited.cancel(msg):
            self.cancellation = CancelledError() if msg is None else CancelledError(msg)
            if self.awaited is None and self is not self.loop.active:
                self.loop.hurry(self.name)
        return True

    def cancelling(self) -> int:
        return self._cancellations

    def uncancel(self) -> int:
        if self._cancellations:
            self._cancellations -= 1
            if not self._cancellations and sys.version_info >= (3, 13):
                self.cancellation = None
        return self._cancellations

    add_done_callback = _Future.add_done_callback

    def __await__(self) -> Generator[Any, None, Any]:
        self.loop.adopt()
        return Future.__await__(self)

    def get_loop(self) -> VirtualLoop:
        return self.loop

    def get_name(self) -> str:
        return f"Task-{self.name.number}" if self._title is None else self._title

    def set_name(self, value: object) -> None:
        self.loop.adopt()
        self._title = str(value)

    def get_coro(self) -> AnyCoroutine | None:  # type: ignore[override]
        return self.coroutine

    def get_context(self) -> contextvars.Context:
        variables = self.loop.schedule.variables.get(self.name)
        return contextvars.copy_context() if variables is None else variables

    def get_stack(self, *, limit: int | None = None) -> list[Any]:
        frame = getattr(self.coroutine, "cr_frame", None)
        return [] if frame is None else [frame][:limit]

    def __hash__(self) -> int:
        return self.name.number  # as for `_Future`: a `TaskGroup` cancels in the order of a set

    def __repr__(self) -> str:
        state = "cancelled" if self.cancelled() else "finished" if self.done() else "pending"
        return f"<Task {state} name={self.get_name()!r}>"
