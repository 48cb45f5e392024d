"""Python's own awaitables as computations: coroutines, futures, and async functions."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Coroutine, Generator
from inspect import isawaitable, iscoroutinefunction
from typing import Any

from pe_dsl._errors import Refusal
from pe_dsl._forms.gradual import awaited, literal
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._signatures import misfit
from pe_dsl._source import user_site


class Once:
    """A coroutine object in a term. The term may be run many times, but the coroutine only once."""

    __slots__ = ("coroutine", "name", "site")

    def __init__(self, coroutine: Coroutine[Any, Any, Any]) -> None:
        self.coroutine: Coroutine[Any, Any, Any] | None = coroutine
        self.name = getattr(coroutine, "__qualname__", type(coroutine).__name__)
        self.site = user_site().if_users

    def awaitable(self) -> Awaitable[Any]:
        coroutine, self.coroutine = self.coroutine, None
        if coroutine is None:
            raise Refusal._at(
                f"the coroutine object of `{self.name}` is needed a second time",
                "Python can run a coroutine object only once, but this computation is run again: "
                "for another path after a choice, say.",
                f"Put `@program` on `{self.name}`, or pass an async function with no parameters "
                "in place of the call.",
                site=self.site,
            )
        return coroutine

    def __repr__(self) -> str:
        return f"{self.name}(…)"


class Afresh:
    """An async function in a term. Each run of the term calls it for a new coroutine."""

    __slots__ = ("function",)

    def __init__(self, function: Callable[[], Awaitable[Any]]) -> None:
        self.function = function

    def awaitable(self) -> Awaitable[Any]:
        return self.function()

    def __repr__(self) -> str:
        return f"{getattr(self.function, '__qualname__', self.function)}()"


def is_async_function(value: object) -> bool:
    """Whether a call of `value` is declared to give an ordinary coroutine. A program's does not."""
    if isinstance(value, Term | type) or type(getattr(value, "__func__", None)) is Program:
        return False
    return callable(value) and (iscoroutinefunction(value) or iscoroutinefunction(value.__call__))


def is_pythons_computation(value: Any) -> bool:
    """Whether `value` is an awaitable that is no term, or an async function of no parameters."""
    if isinstance(value, Term) or hasattr(type(value), "_as_term"):
        return False
    return isawaitable(value) or (is_async_function(value) and misfit(value, 0) is None)


def awaiting(value: Any) -> Term:
    """The term of type !Any that awaits one of Python's computations."""
    if isinstance(value, Coroutine) and not isinstance(value, Generator):
        value = Once(value)
    elif not isawaitable(value):
        value = Afresh(value)
    return awaited(literal(value))
