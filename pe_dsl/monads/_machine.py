"""Starting a computation of `IOMonad` or `AsyncMonad`: its effects, in order, at any depth."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass
from inspect import isawaitable
from typing import Any, Generic, NoReturn, TypeVar

from pe_dsl._errors import PEError, describe, public
from pe_dsl.effects import Error
from pe_dsl.monads._faults import bare_value
from pe_dsl.monads._program import Program, Stack, advance

A = TypeVar("A")


class UncaughtError(PEError):
    """A started computation raised `error`, with `payload`, and did not catch it.

    >>> from pe_dsl import UNIT, Bang, run
    >>> from pe_dsl.effects import Error
    >>> from pe_dsl.monads import IOMonad
    >>> try:
    ...     run(Error("missing").raise_[Bang(UNIT)], IOMonad())()
    ... except UncaughtError as uncaught:
    ...     uncaught.error
    Error('missing')
    """

    __module__ = "pe_dsl.monads"
    error: Error
    payload: Any


class Thrown(Exception):
    """An `Error` on its way to a `catch`. It never leaves the computation that raised it."""

    def __init__(self, error: Error, payload: object) -> None:
        self.error = error
        self.payload = payload

    def uncaught(self) -> UncaughtError:
        payload = "" if self.payload is None else f" with {describe(self.payload)}"
        uncaught = UncaughtError._at(
            f"the program raised {self.error!r}{payload}, and nothing caught it",
            "Handle it in the program with `catch`, or in Python as `UncaughtError`.",
        )
        uncaught.error, uncaught.payload = self.error, self.payload
        return uncaught


@dataclass(frozen=True, slots=True)
class Guard:
    """The effect of running `body()`, with `recover(exception)` in its place if that raises."""

    body: Callable[[], Any]
    catches: Callable[[BaseException], bool]
    recover: Callable[[Any], Any]


def throw(exception: BaseException) -> NoReturn:
    raise exception


class _Machine:
    """What is left to do in one run. Every effect but a `Guard` is a function of no arguments."""

    def __init__(self, kind: type[Program]) -> None:
        self.kind = kind
        self.stack: Stack = None
        self.guards: list[tuple[Guard, Stack]] = []
        self.result: Any = None

    def next_effect(self, program: Any) -> Callable[[], Any] | None:
        """Go on as `program` up to an effect; `None` once there is a `result`."""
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
            elif type(guard := program._first) is Guard:
                self.guards.append((guard, self.stack))
                self.stack = None
                program = guard.body()
            else:
                return program._first  # type: ignore[no-any-return]

    def recovery(self, exception: BaseException) -> Program | None:
        """What to go on as after an exception; `None` if no guard wants it."""
        while self.guards:
            guard, self.stack = self.guards.pop()
            if guard.catches(exception):
                return self.kind(self.kind(exception, None), guard.recover)
        return None


class IO(Program, Generic[A]):
    """A value of `IOMonad`. Each call performs its effects afresh, and returns its result.

    >>> from pe_dsl.monads import IOMonad
    >>> IOMonad().unit(1)()
    1
    """

    __slots__ = ()

    @public
    def __call__(self) -> A:
        try:
            return perform(self)  # type: ignore[no-any-return]
        except Thrown as thrown:
            raise thrown.uncaught() from thrown.__cause__


def perform(program: Any) -> Any:
    """Start an `IO` from within another: an `Error` leaves as a `Thrown`."""
    machine = _Machine(IO)
    while True:
        try:
            while (effect := machine.next_effect(program)) is not None:
                program = IO(effect(), None)
            return machine.result
        except BaseException as exception:
            if (program := machine.recovery(exception)) is None:
                raise


class Async(Program, Generic[A]):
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
        except Thrown as thrown:
            raise thrown.uncaught() from thrown.__cause__

    def __await__(self) -> Generator[Any, None, A]:
        return self().__await__()


async def perform_async(program: Any) -> Any:
    """As `perform`, but an effect's result is awaited if it can be."""
    machine = _Machine(Async)
    while True:
        try:
            while (effect := machine.next_effect(program)) is not None:
                result = effect()
                program = Async(await result if isawaitable(result) else result, None)
            return machine.result
        except BaseException as exception:
            if (program := machine.recovery(exception)) is None:
                raise
