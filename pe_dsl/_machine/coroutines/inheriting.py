"""How a task of asyncio's inherits the handlers and the monad of the code that made it.

asyncio gives each new task a copy of its maker's context variables. So under `AsyncMonad` a run
keeps the variable `PLACE` up to date: before any of the user's Python runs, the run notes there the
`Context` that encloses that code. When the task awaits a term, the term runs on a new stack, whose
outermost context is a `TaskRoot` inside the noted one.

Unlike a task of `gather`, such a task runs on while its maker does. So the maker may leave a
handler, or take it off the stack and put back a copy. Each noted context therefore has a
`Lifetime`, through which the task finds the handler as it is now, or learns that it has ended.

The alternative was a task factory that captures the context when a task is made. But the event
loop is the application's, and it may have a factory of its own.
"""

from __future__ import annotations

import copy
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple, NoReturn, Protocol

from pe_dsl._kernel.constants import Operation, Standing
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.contexts import Context, Entry, Key, Lifetime
from pe_dsl._machine.core.machine import Machine, Run
from pe_dsl._models.meanings import method_names
from pe_dsl._support.errors import Refusal


class CompiledRun(NamedTuple):
    """The place of a run that is not on the machine, and so has no contexts.

    Its Python code was seen to start no task beneath a handler. So what a task of it inherits is
    just `monad`, which is what lies beneath the layers. `owner` is the task of the run itself.
    """

    monad: Any
    handled: frozenset[Operation]
    owner: object

    def inherited_monad(self) -> Any:
        """The monad, but one that refuses what a handler that was compiled away may have taken."""
        if not self.handled or _current_task() is self.owner:
            return self.monad
        monad = copy.copy(self.monad)
        for operation in self.handled:
            vars(monad)[method_names(operation)[0]] = partial(_refuse_unseen, operation)
        return monad


PLACE: ContextVar[Context | CompiledRun | None] = ContextVar("pe_dsl.place", default=None)
"""Where the Python code that is running stands in a run under `AsyncMonad`, if it is in one."""


def note(context: Context) -> None:
    """Record that the Python code which is about to run is enclosed by this context."""
    if PLACE.get() is not context:
        Lifetime.begin(context)
        PLACE.set(context)


async def in_place(
    place: Context | CompiledRun | None, action: Callable[[], Awaitable[Any]]
) -> Any:
    """Await `action()` with `PLACE` set, and put its old value back afterwards."""
    token = PLACE.set(place)
    try:
        return await action()
    finally:
        with suppress(ValueError):  # the collector is closing this coroutine, in another task
            PLACE.reset(token)


def compiled_run(
    monad: object, handled: Iterable[Operation], action: Callable[[], Awaitable[Any]]
) -> Awaitable[Any]:
    """Await `action()`, which is the whole of a run that is not on the machine."""
    operations = frozenset(handled)
    return in_place(CompiledRun(monad, operations, operations and _current_task()), action)


class Inheritable(Run, Protocol):
    """What a task needs of the world of the run that made it."""

    declared: dict[Key, tuple[Operation, Type | None]]

    def in_task(self, root: TaskRoot, computation: object) -> Awaitable[Any]: ...


class TaskRoot(Context):
    """The outermost context of a task's stacks. It watches each operation that leaves the task."""

    __slots__ = ("maker", "world")

    def __init__(self, outer: Context) -> None:
        super().__init__(outer, {}, (), Standing.TASK)
        self.root = self.watcher = self
        enclosing = [outer]
        while (further := enclosing[-1].outer) is not None:
            enclosing.append(further)
        self.world: Inheritable = enclosing[-1].clauses.world  # type: ignore[attr-defined]
        self.maker = Machine(enclosing.pop(), self.world)
        """A stack with no frames, on which `Machine.contexts` finds the maker's handlers."""
        for context in reversed(enclosing):
            self.maker.segments = None, self.maker.context, 0, self.maker.segments
            self.maker.context = context

    def machine(self) -> Machine:
        """A new stack that stands on this context."""
        machine = Machine(self, self.world)
        machine.outside = self.maker
        return machine

    def watched(self, context: Context, key: Key) -> tuple[Entry, Context]:
        """As `Context.find`, but a handler outside the task is looked up anew at each operation."""
        handler, recorders = context, []
        while key not in handler.clauses and key not in handler.known and handler is not self:
            assert handler.outer is not None
            recorders += [handler.recorder] if handler.recorder else []
            handler = handler.outer
        if key in handler.known:
            found = handler.known[key]
        elif handler is not self:
            found = handler.clauses[key], handler
        else:
            assert self.outer is not None
            entry, handler = self.outer.find(key)
            found = (entry if handler.outer is None else partial(self._perform, key)), handler
        for recorder in reversed(recorders):
            found = recorder.recording(key, found[0]), found[1]
        context.known[key] = found
        return found

    def _perform(self, key: Key, inherited: Context, *arguments: object) -> Any:
        assert inherited.lifetime is not None
        if (handler := inherited.lifetime.context) is None:
            raise handler_has_ended(f"`{self.world.declared[key][0].name}`")
        return handler.clauses[key](handler, *arguments)

    def entering_scope(self) -> None:
        """A scope runs in the task as it is."""

    def deliver(self, machine: Machine) -> None:
        """Nothing is held back, since asyncio itself cancels such a task."""


def run_inside(place: Context, computation: object) -> Awaitable[Any]:
    """Run a computation for a coroutine that no driver steps, and that stands at `place`."""
    if type(place) is not TaskRoot:
        note(place := TaskRoot(place))  # so that the task's later awaits find it ready
    return place.world.in_task(place, computation)


def handler_has_ended(operation: str) -> Refusal:
    return Refusal._at(
        f"a task performs {operation}, but the handler that it inherited for that has ended",
        "A task has the handlers of the code that made it, for as long as they last.",
        "Await the task inside the handler, as `asyncio.TaskGroup` does, or put a handler in it.",
    )


def _refuse_unseen(operation: Operation, *_: object, **__: object) -> NoReturn:
    raise Refusal._at(
        f"a task performs `{operation.name}`, but cannot inherit the run's handler for it",
        "That handler was compiled away, since no call in the program could start a task. The task "
        "was started by a property, an operator, a `prim` or a function of the monad.",
        "Start the task with a call in the program, or put a handler inside the task.",
    )


def _current_task() -> object:
    import asyncio  # not at the top, since most runs have no use for it

    return asyncio._get_running_loop() and asyncio.current_task()
