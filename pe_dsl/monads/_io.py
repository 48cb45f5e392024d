"""`IOMonad` and `AsyncMonad`, in which a Python function carries out each operation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from inspect import isawaitable, iscoroutinefunction
from typing import Any, NoReturn, TypeAlias, TypeVar

from pe_dsl._forms.calculus.declarations import require_operation_name
from pe_dsl._kernel.concurrency import CONCURRENT, GROUPS
from pe_dsl._kernel.constants import CALL_CC, LIFT, Operation
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.types import STR, UNIT, BaseType, Type, signature
from pe_dsl._models.faults import escaping
from pe_dsl._models.meanings import ON_ABORT, Meaning, method_named
from pe_dsl._support.errors import ModelError, describe, public
from pe_dsl.effects import Error
from pe_dsl.monads._actions import IO, Async, TryEffect, perform, perform_async
from pe_dsl.monads._program import PERFORM, ComputationNode, NodeMonad
from pe_dsl.monads._signals import Signal, Thrown, following, recaptured, throw

A = TypeVar("A")
B = TypeVar("B")

Payload: TypeAlias = Callable[[Any], object]
Translation: TypeAlias = Error | tuple[Error, Payload]


class RealWorld(NodeMonad, ABC):
    """The base of `IOMonad` and `AsyncMonad`. Both support every `Error` without a transformer."""

    _may_add_methods = True
    _names: tuple[str, ...] = ()
    _errors: Mapping[type[Exception], tuple[Error, Payload]] = {}

    @public
    def __init__(
        self, *, errors: Mapping[type[Exception], Translation] | None = None, **functions: Meaning
    ) -> None:
        for name, function in functions.items():
            self._require_function(name, function)
        if not isinstance(errors, Mapping | None):
            raise ModelError._at(
                f"`errors` maps Python exceptions to PE errors, but got {describe(errors)}",
                "Write it like `errors={KeyError: missing}`.",
            )
        vars(self).update(functions)  # where a subclass's methods are found too
        self._names = tuple(functions)
        self._errors = {cls: _translation(cls, to) for cls, to in (errors or {}).items()}

    @abstractmethod
    def _translating(self, function: Meaning, plain: int, starts: bool) -> Meaning:
        """`function` with its exceptions mapped.

        The first `plain` arguments of the function are values, and the others are scopes. `starts`
        is true if some of those values are computations, which the function may start.
        """

    @abstractmethod
    def _started(self, scope: Meaning) -> Meaning:
        """A scope as a function that performs its computation."""

    def _require_function(self, name: str, function: object) -> None:
        require_operation_name(name)
        if not callable(function):
            raise ModelError._at(
                f"the meaning of `{name}` must be a function, but got {describe(function)}"
            )

    def _function(self, operation: Operation) -> Meaning | None:
        """The Python function that carries out an operation, raising `Thrown` for a PE error."""
        if operation == LIFT:
            return self._started(lambda computation: computation)
        if isinstance(operation.effect, Error) and not operation.scopes:
            return partial(_throw, operation.effect)
        function, starts = method_named(self, operation), takes_computations(operation)
        if function is None or not (self._errors or operation.scopes or starts):
            return function
        return self._translating(function, operation.arity - operation.scopes, starts)

    def _effect(self, action: object) -> Any:
        """The computation that carries out a `TryEffect`, or calls a function of no arguments."""
        return self._kind(action, PERFORM)

    def _meaning(self, operation: Operation) -> Meaning | None:
        if isinstance(operation.effect, Error):
            return partial(self._catch if operation.scopes else self._raise, operation.effect)
        if operation == ON_ABORT:
            return self._on_abort
        if operation == CALL_CC or (function := self._function(operation)) is None:
            return None
        kind, plain = self._kind, operation.arity - operation.scopes
        if not operation.scopes:
            return lambda *arguments: kind(partial(function, *arguments), PERFORM)
        return lambda *arguments: self._effect(
            partial(function, *arguments[:plain], *map(self._started, arguments[plain:]))
        )

    def _nonlinearity(self, operation: Operation) -> str | None:
        if not isinstance(operation.effect, Error):
            return None
        return (
            "A real effect before both arms would happen twice. "
            "Use `catch`, which works in every model."
        )

    def _raise(self, error: Error, payload: object) -> Any:
        return self._effect(partial(_throw, error, payload))

    def _catch(self, error: Error, body: Callable[[], Any], handler: Meaning) -> Any:
        def catches(exception: BaseException) -> bool:
            return isinstance(exception, Thrown) and exception.error == error

        return self._effect(TryEffect(body, catches, lambda thrown: handler(thrown.payload)))

    def _on_abort(self, body: Callable[[], Any], clean_up: Callable[[], Any]) -> Any:
        def recover(first: BaseException) -> ComputationNode:
            guarded = TryEffect(
                clean_up, lambda _: True, lambda second: throw(following(first, second))
            )
            return self._kind(self._effect(guarded), lambda _: throw(first))

        return self._effect(TryEffect(body, lambda _: True, recover))

    def _translate(self, exception: Exception, passing: list[Exception], starts: bool) -> None:
        """Raises the PE error that `errors` gives for an exception, if there is one.

        An exception that came out of a scope is only `passing` through the function, and is left.
        """
        found = recaptured(exception, starts)
        if not isinstance(found, Signal) and not _is_made_of(found, passing):
            for cls, (error, payload) in self._errors.items():
                if isinstance(found, cls):
                    raise Thrown(error, payload(found)) from found
        if found is not exception:
            raise found from found.__cause__

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}=…' for name in self._names)})"


class IOMonad(RealWorld):
    """Real effects: each keyword gives the Python function for the operation of that name.

    Nothing happens until the result is called. `errors` maps classes of Python exceptions to
    the `Error` that a function raises in their place, or to `(error, exception → payload)`.

    >>> from pe_dsl import INT, STR, operation, ret, run
    >>> parse, malformed = operation("parse", STR, returns=INT), Error("malformed")
    >>> world = IOMonad(parse=int, errors={ValueError: malformed})
    >>> run(malformed.catch(parse("ten"), lambda _: ret(0)), world)()
    0
    """

    _kind = IO

    def unit(self, value: A, /) -> IO[A]:
        return IO(value, None)

    def bind(self, computation: IO[A], rest: Callable[[A], IO[B]], /) -> IO[B]:
        return IO(computation, rest)

    def _require_function(self, name: str, function: object) -> None:
        super()._require_function(name, function)
        if iscoroutinefunction(function):
            raise ModelError._at(
                f"the meaning of `{name}` is `async`, which `IOMonad` cannot await",
                "Use `AsyncMonad`.",
            )

    def _started(self, scope: Meaning) -> Meaning:
        return lambda *parameters: perform(scope(*parameters))

    def _translating(self, function: Meaning, plain: int, starts: bool) -> Meaning:
        def watch(passing: list[Exception], scope: Meaning, *parameters: object) -> Any:
            try:
                return scope(*parameters)
            except Exception as exception:
                passing.append(exception)
                raise

        def call(*arguments: Any) -> Any:
            passing: list[Exception] = []
            if scopes := arguments[plain:]:
                arguments = (*arguments[:plain], *[partial(watch, passing, s) for s in scopes])
            try:
                return function(*arguments)
            except Exception as exception:
                self._translate(exception, passing, starts)
                raise

        return call


class AsyncMonad(RealWorld):
    """As `IOMonad`, under asyncio: a function may be `async`, and the result is awaited.

    >>> import asyncio
    >>> from pe_dsl import FLOAT, UNIT, operation, run
    >>> sleep = operation("sleep", FLOAT, returns=UNIT)
    >>> asyncio.run(run(sleep(0.001), AsyncMonad(sleep=asyncio.sleep))())
    """

    _kind = Async
    _has_event_loop = True  # false of the one by which a plain iterator steps a stream

    def unit(self, value: A, /) -> Async[A]:
        return Async(value, None)

    def bind(self, computation: Async[A], rest: Callable[[A], Async[B]], /) -> Async[B]:
        return Async(computation, rest)

    def _function(self, operation: Operation) -> Meaning | None:
        if operation.declaration != CONCURRENT:
            return super()._function(operation)
        from pe_dsl.monads._asyncio import FUNCTIONS

        # The machine starts tasks itself, unless the monad has been changed.
        return escaping(self, operation) if operation in GROUPS else FUNCTIONS[operation]

    def _started(self, scope: Meaning) -> Meaning:
        return lambda *parameters: perform_async(scope(*parameters))

    def _translating(self, function: Meaning, plain: int, starts: bool) -> Meaning:
        async def watch(passing: list[Exception], scope: Meaning, *parameters: object) -> Any:
            try:
                return await scope(*parameters)
            except Exception as exception:
                passing.append(exception)
                raise

        async def call(*arguments: Any) -> Any:
            passing: list[Exception] = []
            scopes = [partial(watch, passing, scope) for scope in arguments[plain:]]
            try:
                result = function(*arguments[:plain], *scopes)
                return await result if isawaitable(result) else result
            except Exception as exception:
                self._translate(exception, passing, starts)
                raise

        return call


def _throw(error: Error, payload: object) -> NoReturn:
    raise Thrown(error, payload)


def takes_computations(operation: Operation) -> bool:
    """Whether an operation that has no scopes is given computations or functions as arguments."""
    ty = operation.declaration
    if not isinstance(ty, Type) or operation.scopes:
        return False
    return not all(map(is_data, signature(ty, operation.arity)[0]))


def _is_made_of(exception: BaseException, passing: list[Exception]) -> bool:
    if any(exception is other for other in passing):
        return True
    is_group = isinstance(exception, BaseExceptionGroup)
    return is_group and all(_is_made_of(each, passing) for each in exception.exceptions)  # type: ignore[attr-defined]


def _nothing(_: Exception) -> None:
    return None


def _itself(exception: Exception) -> Exception:
    return exception


def _translation(cls: object, to: object) -> tuple[Error, Payload]:
    if not (isinstance(cls, type) and issubclass(cls, Exception)):
        raise ModelError._at(
            f"each key of `errors` is a subclass of `Exception`, but got {describe(cls)}",
            "An interrupt or a cancellation is never a PE error; `bracket` cleans up after one.",
        )
    match to:
        case (Error() as error, payload) if callable(payload):
            return error, payload
        case Error() if to.type == UNIT:
            return to, _nothing
        case Error() if to.type == STR:
            return to, str
        case Error(type=BaseType(carried)) if issubclass(cls, carried):
            return to, _itself
    raise ModelError._at(
        f"`errors` cannot turn a `{cls.__name__}` into {describe(to)}",
        "Give an `Error` whose payload is nothing, the message (`STR`) or the exception itself.",
        "For any other payload, give `(error, lambda exception: payload)`.",
    )
