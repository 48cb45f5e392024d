"""Carries a PE error through Python code, as a Python exception.

Under `IOMonad` and `AsyncMonad`, a user's function may stand between a `raise_` and its `catch`.
The error passes through that function as the exception `Thrown`. If no `catch` takes it, the same
object is turned into an `UncaughtError` as it leaves the program, and so keeps its traceback.
"""

from __future__ import annotations

from traceback import extract_tb
from typing import Any, NoReturn

from pe_dsl._support.errors import PEError, describe
from pe_dsl._support.source import Site
from pe_dsl._support.tracebacks import trim
from pe_dsl.effects import Error


class UncaughtError(PEError):
    """Raised in Python when a program raises an `Error` and does not catch it.

    The attributes `error` and `payload` say what was raised.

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


class Signal(Exception):
    """The base of the exceptions that the library uses for its own control flow."""


class Thrown(UncaughtError, Signal):
    """An `Error` on its way to a `catch`. If it meets none, it becomes an `UncaughtError`."""

    def __init__(self, error: Error, payload: object) -> None:
        self.error = error
        self.payload = payload


def release(exception: BaseException) -> None:
    """Prepares an exception to leave the program: trims its traceback, and converts a `Thrown`."""
    if isinstance(exception, Thrown):
        trim(exception)
        lines = extract_tb(exception.__traceback__, limit=-1)
        payload = "" if exception.payload is None else f" with {describe(exception.payload)}"
        exception.args = UncaughtError._at(
            f"the program raised {exception.error!r}{payload}, and nothing caught it",
            "Handle it in the program with `catch`, or in Python as `UncaughtError`.",
            site=Site(lines[0].filename, lines[0].lineno or 0) if lines else None,
        ).args
        exception.__class__ = UncaughtError  # type: ignore[assignment]
    else:
        trim(exception)


def recaptured(exception: BaseException, started_by_python: bool) -> BaseException:
    """Recovers the library's signal from an exception that came out of a user's function.

    A `TaskGroup` wraps the signal in an exception group. If the group has other exceptions too,
    those are returned instead, so that a real failure is not lost. With `started_by_python`, an
    `UncaughtError` is turned back into a `Thrown`.
    """

    def is_signal(each: BaseException) -> bool:
        return isinstance(each, Signal) or (started_by_python and isinstance(each, UncaughtError))

    if isinstance(exception, BaseExceptionGroup):
        signals, others = exception.split(is_signal)
        if signals is None or others is not None:
            return exception if signals is None or others is None else others
        exception = signals
        while isinstance(exception, BaseExceptionGroup):
            exception = exception.exceptions[0]
    if started_by_python and type(exception) is UncaughtError:
        exception.__class__ = Thrown
    return exception


def throw(exception: BaseException) -> NoReturn:
    """Raises an exception again, without letting Python replace its `__context__`."""
    context = exception.__context__
    try:
        raise exception
    finally:
        if context is not None:
            _set_context(exception, context)


def following(first: BaseException, second: BaseException | None) -> BaseException:
    """The exception that propagates after a clean-up, by the rules of Python's `finally`.

    `first` is the exception that caused the clean-up, and `second` is the clean-up's own, if any.
    `second` then wins, and gets `first` as its context.
    """
    if second is None:
        return first
    earlier, seen = {id(each) for each in _contexts(first)}, _contexts(second)
    last = next((each for each in seen if id(each.__context__) in earlier), seen[-1])
    if id(second) not in earlier and isinstance(first, Exception | KeyboardInterrupt):
        release(first)
        _set_context(last, first)
    return second


def _contexts(exception: BaseException) -> list[BaseException]:
    chain = [exception]
    while (context := chain[-1].__context__) is not None and not any(context is e for e in chain):
        chain.append(context)
    return chain


# Sets `__context__` even on an exception that is a frozen dataclass, which refuses assignment.
_set_context = vars(BaseException)["__context__"].__set__
