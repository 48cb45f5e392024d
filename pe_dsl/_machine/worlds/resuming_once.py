"""The worlds of the monads that resume once, where an operation is a plain call or an `await`.

A scoped operation of such a monad is a Python function that calls its scopes. So each scope runs on
a stack of its own, while that function waits on Python's stack.
"""

from __future__ import annotations

import types
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator, Sequence
from functools import partial
from inspect import isawaitable
from typing import Any, NamedTuple

from pe_dsl._kernel.concurrency import GROUPS
from pe_dsl._kernel.constants import LIFT, Operation, Standing
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.abandoned import AsyncFinaliser, ClosingGenerators, Finaliser
from pe_dsl._machine.core.contexts import Context, Entry, Lifetime
from pe_dsl._machine.core.cuts import Continuation
from pe_dsl._machine.core.frames import TRYING, Frame, Suspension
from pe_dsl._machine.core.machine import Abort, Machine, Wait, converting, raising
from pe_dsl._machine.core.shields import task_of
from pe_dsl._machine.coroutines.awaiting import Steppable, cannot_wait
from pe_dsl._machine.coroutines.inheriting import TaskRoot, handler_has_ended, in_place, note
from pe_dsl._machine.worlds.base import Crossing, World, is_in_task, layers_of
from pe_dsl._machine.worlds.layers import Bottom
from pe_dsl._models.meanings import Meaning, meaning
from pe_dsl.monads._signals import Signal, Thrown, release, throw

States = list[tuple[Context, tuple[Any, ...]]]


class _AbortInPython(Signal):
    """Carries an `Abort` out through the function of a scoped operation, as an `Exception`."""

    def __init__(self, abort: Abort) -> None:
        self.abort = abort


class _ScopeResult(NamedTuple):
    """How a scope ended, and the states that it left in the layers.

    The operation's function sees this as the scope's result, just as it would under a transformer.
    So if the function runs a scope twice, only the states of the result that it returns count.
    """

    result: object
    abort: Abort | None
    states: States


class DirectWorld(World):
    """The world of `IdentityMonad` and `IOMonad`, in which an operation is a plain call."""

    def value(self, first: Suspension) -> Any:
        if self.stack.bottom is Bottom.IDENTITY:
            return self._whole_run(first)
        return self.base._effect(lambda: self.boundary.enter(lambda: self._whole_run(first)))

    def _whole_run(self, first: Suspension) -> Any:
        machine = self.machine()
        with ClosingGenerators(partial(self._close_generator, machine)):
            return machine.advance(first)

    def _close_generator(self, machine: Machine, generator: AsyncGenerator[Any, Any]) -> None:
        Lifetime.begin(machine.context)
        self._aside(machine.context, self._awaiting(machine.context, generator.aclose(), 0))

    def watch(self, continuation: Continuation, context: Context) -> None:
        Lifetime.begin(context)
        abandon = partial(self._aside, context, Suspension([(Machine.abandon, continuation.cut)]))
        continuation.finaliser = (AsyncFinaliser if self.has_event_loop else Finaliser)(abandon)

    def _aside(self, context: Context, first: Suspension) -> Any:
        """Run something on a stack of its own, with the handlers around `context`."""
        return self.boundary.enter(lambda: TaskRoot(context).machine().advance(first))

    def function(self, operation: Operation) -> Meaning:
        """The Python function that carries out an operation."""
        if self.stack.bottom is Bottom.IDENTITY:
            return (lambda value: value) if operation == LIFT else meaning(self.base, operation)  # type: ignore[return-value]
        return self.base._function(operation)  # type: ignore[no-any-return]

    def performing(self, operation: Operation, crossing: Crossing) -> Entry:
        function, (outward, inward, exact) = self.function(operation), crossing

        def entry(_: Context, *rest: Any) -> Any:
            try:
                result = function(*outward(rest[:-1]))
                return result if type(result) is exact else inward(result)
            except Thrown as thrown:
                return self._thrown_by(operation, thrown)

        def unary_entry(_: Context, argument: object, depth: int) -> Any:
            """The entry for an operation with one plain argument. It takes half the time."""
            try:
                result = function(argument)
                return result if type(result) is exact else inward(result)
            except Thrown as thrown:
                return self._thrown_by(operation, thrown)

        return unary_entry if operation.arity == 1 and outward is tuple else entry

    def _thrown_by(self, operation: Operation, thrown: Thrown) -> Suspension:
        if operation == thrown.error._raising:
            raise thrown
        return self.failed(thrown)

    def failed(self, error: BaseException) -> Suspension:
        """What the machine goes on with after a function of the monad has raised an exception."""
        if isinstance(error, Thrown) and not self.stack.catches:
            return Suspension([(self.rethrow, error)])
        return Suspension(
            [None, (raising, error.abort if isinstance(error, _AbortInPython) else error)]
        )

    def scoping(self, operation: Operation, crossing: Crossing) -> Entry:
        function, tys = self.function(operation), self.scope_types(operation)
        plain = operation.arity - operation.scopes

        def request(machine: Machine, arguments: Sequence[Any]) -> Any:
            states = [] if is_in_task(machine) else layers_of(machine)  # tasks share theirs
            scopes = [
                partial(self._scope, machine, states, body, ty)
                for body, ty in zip(arguments[plain:], tys, strict=True)
            ]
            action = partial(function, *crossing.outward(arguments[:plain]), *scopes)
            return Suspension([(self.call, action), (_leaving,)])

        return lambda _, *rest: Suspension([(request, rest[:-1])])

    def call(self, machine: Machine, action: Callable[[], Any]) -> Any:
        try:
            return action()
        except Signal as signal:
            return self.failed(signal)

    def _scope(self, outside: Machine, states: States, body: Any, ty: Type, *given: Any) -> Any:
        machine, first = self._begin(outside, states, body, ty, given)
        return _ended(self.boundary.enter(lambda: machine.advance(first)), states)

    def _begin(
        self, outside: Machine, states: States, body: Any, ty: Type, given: Sequence[Any]
    ) -> tuple[Machine, Suspension]:
        _restore(states)
        return self.machine(outside), Suspension([*self.scope(body, given, ty), TRYING])


def _ended(outcome: tuple[BaseException | None, object], states: States) -> object:
    """What a scope gives to the operation's function, or else raises there."""
    error, result = outcome
    if error is not None and not isinstance(error, Abort):
        throw(error)
    if error is not None and error.handler.standing is not Standing.LAYER:
        raise _AbortInPython(error)
    if error is None and not states:
        return result
    return _ScopeResult(result, error, [(layer, layer.state) for layer, _ in states])


def _leaving(frame: Frame, result: object, context: Context) -> object:
    """The frame that takes the result of a scoped operation's function back into the run."""
    if type(result) is not _ScopeResult:
        return result
    _restore(result.states)
    if result.abort is not None:
        raise result.abort
    return result.result


def _restore(states: States) -> None:
    for layer, state in states:
        layer.state = state


class AsyncWorld(DirectWorld):
    """The world of `AsyncMonad`, in which the machine stops at each `Wait` for the event loop."""

    def value(self, first: Suspension) -> Any:
        return self.base._effect(partial(self._whole_run, first))

    async def _whole_run(self, first: Suspension) -> Any:
        try:
            return await self.drive(self.machine(), first)
        except Abort:  # it comes from a task that was awaited outside the handler
            raise handler_has_ended("an operation that does not resume") from None

    def _aside(self, context: Context, first: Suspension) -> Any:
        if not self.has_event_loop:
            return super()._aside(context, first)
        return self.drive(TaskRoot(context).machine(), first)

    async def in_task(self, root: TaskRoot, computation: object) -> Any:
        """Run a computation on a stack of its own, for a task that has inherited its handlers."""
        try:
            return await self.drive(root.machine(), self._awaiting(root, computation, 0))
        except Exception as error:
            release(error)
            raise

    def entry(self, operation: Operation, ty: Type | None) -> Entry:
        if operation not in GROUPS:
            return super().entry(operation, ty)
        from pe_dsl._machine.tasks.groups import Work  # which imports asyncio
        from pe_dsl._machine.tasks.on_asyncio import grouped

        return lambda _, *rest: grouped(Work.of(operation, rest[:-1], self.boundary), self.failed)

    def wait(self, _: Context, yielded: object, coroutine: Steppable, depth: int) -> Suspension:
        if not self.has_event_loop:
            raise cannot_wait(coroutine)
        return Suspension([(waiting, _to_the_loop(yielded))])

    def drive(self, machine: Machine, first: Suspension) -> Awaitable[Any]:
        """Run a stack to its end, and leave the place of the waiting code as it was."""
        if not self.has_event_loop:
            return self._to_the_end(machine, first)
        Lifetime.begin(machine.root)
        return in_place(machine.root, partial(self._to_the_end, machine, first))

    async def _to_the_end(self, machine: Machine, result: Any) -> Any:
        while type(result := machine.advance(result)) is Wait:
            try:
                result = await result.action
            except BaseException as error:
                result = self.failed(error)
        return result

    def performing(self, operation: Operation, crossing: Crossing) -> Entry:
        frame = (converting, crossing.inward)

        def inward(result: object) -> Any:
            if isawaitable(result):
                return Suspension([(waiting, result), frame])
            return crossing.inward(result)

        return self._outside_handlers(
            super().performing(operation, crossing._replace(inward=inward))
        )

    def scoping(self, operation: Operation, crossing: Crossing) -> Entry:
        return self._outside_handlers(super().scoping(operation, crossing))

    def _outside_handlers(self, entry: Entry) -> Entry:
        """Runs a function of the monad, and the terms that it awaits, outside all handlers."""

        def noting(outermost: Context, *rest: object) -> Any:
            note(outermost)
            return entry(outermost, *rest)

        return noting if self.has_event_loop else entry

    def call(self, machine: Machine, action: Callable[[], Any]) -> Any:
        result = super().call(machine, action)
        return Wait(result) if isawaitable(result) else result

    async def _scope(
        self, outside: Machine, states: States, body: Any, ty: Type, *given: Any
    ) -> Any:
        machine, first = self._begin(outside, states, body, ty, given)
        if (task := task_of(outside)) is not None:
            task.innermost = machine
        return _ended(await self.drive(machine, first), states)


def waiting(machine: Machine, awaitable: Awaitable[Any]) -> Wait:
    return Wait(awaitable)


@types.coroutine
def _to_the_loop(yielded: object) -> Generator[object, object, object]:
    return (yield yielded)
