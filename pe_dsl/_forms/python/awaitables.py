"""Lets a coroutine, a future or an async function stand where a computation is expected."""

from __future__ import annotations

from collections.abc import AsyncIterable, Awaitable, Callable
from functools import partial
from inspect import CO_COROUTINE, isawaitable, iscoroutinefunction
from types import BuiltinFunctionType, CoroutineType, FunctionType, MethodType
from typing import Any

from pe_dsl._kernel.terms import Program, Term
from pe_dsl._support.errors import Refusal
from pe_dsl._support.signatures import misfit
from pe_dsl._support.source import Site


class Given:
    """What Python has given as a computation, which may have to run more than once.

    A function of no parameters is called anew each time. A coroutine object can run only once.
    """

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def awaitable(self) -> Awaitable[Any]:
        value = self.value
        if type(value) is not CoroutineType:
            return value()  # type: ignore[no-any-return]
        if value.cr_frame is None or value.cr_suspended:
            raise needed_again(value)
        return value

    def __repr__(self) -> str:
        return f"{getattr(self.value, '__qualname__', self.value)}(…)"


def needed_again(coroutine: CoroutineType[Any, Any, Any], site: Site | None = None) -> Refusal:
    """The error for a coroutine object that a computation was given, and would run twice."""
    return Refusal._at(
        f"the coroutine object of `{coroutine.__qualname__}` is needed a second time",
        "Python can run a coroutine object only once, but this computation is run again: "
        "for another path after a choice, say.",
        f"Put `@program` on `{coroutine.__name__}`, or pass an async function with no parameters "
        "in place of the call.",
        site=site,
    )


def as_given(value: Any) -> object:
    """What to await for an object that stands where a type `!B` is wanted."""
    is_function = callable(value) and not (hasattr(type(value), "_as_term") or isawaitable(value))
    return Given(value) if is_function or type(value) is CoroutineType else value


def as_pushing(value: Any) -> object:
    """What to call with `emit`, for an object that stands where a stream is wanted."""
    return value if callable(value) else partial(_push, value)


async def _push(stream: AsyncIterable[object], emit: Callable[[object], Awaitable[bool]]) -> None:
    async for item in stream:
        if await emit(item):
            break


def is_async_function(value: object) -> bool:
    """Whether a call of `value` is declared to give an ordinary coroutine. A program's does not."""
    function = value.__func__ if type(value) is MethodType else value
    if type(function) is FunctionType and not function.__dict__:  # `inspect` takes far longer
        return bool(function.__code__.co_flags & CO_COROUTINE)
    if not callable(value) or isinstance(value, BuiltinFunctionType):
        return False
    if isinstance(value, Term | type) or hasattr(type(value), "_as_term"):
        return False
    if type(getattr(value, "__func__", None)) is Program:
        return False
    return iscoroutinefunction(value) or iscoroutinefunction(value.__call__)


def is_pythons_computation(value: Any) -> bool:
    """Whether `value` is an awaitable that is no term, or an async function of no parameters."""
    if isinstance(value, Term) or hasattr(type(value), "_as_term"):
        return False
    return isawaitable(value) or (is_async_function(value) and misfit(value, 0) is None)
