"""The values of `IOMonad` and `AsyncMonad`, and the loops that perform their effects."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass
from inspect import isawaitable
from typing import Any, Generic, TypeVar

from pe_dsl._models.budgets import Budget, Startable
from pe_dsl._models.faults import bare_value
from pe_dsl._support.tracebacks import stopped
from pe_dsl.monads._program import PERFORM, ComputationNode, PendingBinds, advance
from pe_dsl.monads._signals import release

A = TypeVar("A")


@dataclass(frozen=True, slots=True)
class TryEffect:
    """An effect like Python's `try`: it runs `body()`, and may recover from an exception.

    If `catches(exception)` is true, then `recover(exception)` runs in place of the body.
    """

    body: Callable[[], Any]
    catches: Callable[[BaseException], bool]
    recover: Callable[[Any], Any]


class _Progress:
    """Tracks one run of an `IO` or an `Async`: its pending binds, and the open `TryEffect`s.

    Every effect other than a `TryEffect` is a function of no arguments.
    """

    def __init__(self, kind: type[ComputationNode]) -> None:
        self.kind = kind
        self.stack: PendingBinds = None
        self.guards: list[tuple[TryEffect, PendingBinds]] = []
        self.result: Any = None

    def next_effect(self, program: Any) -> Callable[[], Any] | None:
        """Runs `program` up to its next effect, and returns that effect.

        At the end of the run, sets `result` and returns `None`.
        """
        kind = self.kind
        while True:
            program, self.stack = advance(kind, program, self.stack)
            if type(program) is not kind:
                if not callable(program):
                    raise bare_value(f"{kind.__name__}Monad", program, "a function of no arguments")
                return program  # type: ignore[no-any-return]
            if program._rest is None:
                if not self.guards:
                    self.result = program._first
                    return None
                _, self.stack = self.guards.pop()
            elif type(guard := program._first) is TryEffect:
                self.guards.append((guard, self.stack))
                self.stack = None
                program = guard.body()
            else:
                return program._first  # type: ignore[no-any-return]

    def recovery(self, exception: BaseException) -> ComputationNode | None:
        """The computation that recovers from `exception`, or `None` if nothing catches it."""
        while self.guards:
            guard, self.stack = self.guards.pop()
            if guard.catches(exception):
                return self.kind(self.kind(exception, None), guard.recover)
        return None


class IO(ComputationNode, Startable, Generic[A]):
    """A value of `IOMonad`. Each call performs its effects afresh, and returns its result.

    >>> from pe_dsl.monads import IOMonad
    >>> IOMonad().unit(1)()
    1
    """

    __slots__ = ()

    def __call__(self) -> A:
        try:
            if self._rest is PERFORM and type(self._first) is not TryEffect:
                return self._first()  # type: ignore[no-any-return]
            return perform(self)  # type: ignore[no-any-return]
        except Exception as error:
            release(error)
            if (converted := stopped(error)) is not error:
                raise converted from error
            raise

    def _budgeted(self, budget: Budget) -> IO[A]:
        return IO(lambda: budget.start(lambda: perform(self)), PERFORM)


def perform(program: Any) -> Any:
    """Carries out an `IO` inside another. An `Error` leaves as a `Thrown`, for an outer `catch`."""
    progress = _Progress(IO)
    while True:
        try:
            while (effect := progress.next_effect(program)) is not None:
                program = IO(effect(), None)
            return progress.result
        except BaseException as exception:
            if (program := progress.recovery(exception)) is None:
                raise


class Async(ComputationNode, Startable, Generic[A]):
    """A value of `AsyncMonad`. Await it, or call it for a coroutine; each time it runs afresh.

    >>> import asyncio
    >>> from pe_dsl.monads import AsyncMonad
    >>> asyncio.run(AsyncMonad().unit(1)())
    1
    """

    __slots__ = ()

    async def __call__(self) -> A:
        try:
            return await perform_async(self)  # type: ignore[no-any-return]
        except Exception as error:
            release(error)
            raise

    def _budgeted(self, budget: Budget) -> Async[A]:
        return Async(lambda: budget.start_async(lambda: perform_async(self)), PERFORM)

    def __await__(self) -> Generator[Any, None, A]:
        return self().__await__()


async def perform_async(program: Any) -> Any:
    """As `perform`, but an effect's result is awaited if it can be."""
    progress = _Progress(Async)
    while True:
        try:
            while (effect := progress.next_effect(program)) is not None:
                result = effect()
                program = Async(await result if isawaitable(result) else result, None)
            return progress.result
        except BaseException as exception:
            if (program := progress.recovery(exception)) is None:
                raise
