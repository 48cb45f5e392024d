"""How a PE error travels through Python code, and how it leaves a program."""

from __future__ import annotations

from traceback import extract_tb
from typing import Any, NoReturn

from pe_dsl._errors import PEError, describe
from pe_dsl._source import Site
from pe_dsl._tracebacks import trim
from pe_dsl.effects import Error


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


class Signal(Exception):
    """An exception that the library is sending from one of its own places to another."""


class Thrown(UncaughtError, Signal):
    """An `Error` on its way to a `catch`. If it meets none, it becomes an `UncaughtError`."""

    def __init__(self, error: Error, payload: object) -> None:
        self.error = error
        self.payload = payload


def release(exception: BaseException) -> None:
    """Make an exception fit to leave the program that raised it."""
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
    """The signal in what has come out of a function that ran a part of the program.

    A `TaskGroup` wraps it in a group. If anything else is there too, that matters more.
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
    """Raise an exception again, with the context that it has."""
    context = exception.__context__
    try:
        raise exception
    finally:
        if context is not None:
            _set_context(exception, context)


def following(first: BaseException, second: BaseException | None) -> BaseException:
    """What goes on after a clean-up: its own failure, if it had one, as from a `finally`."""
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


_set_context = vars(BaseException)["__context__"].__set__  # a frozen dataclass allows no other way
