"""The budget of steps. Each start of a program, from Python, has the whole of it."""

from __future__ import annotations

import functools
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from types import FunctionType
from typing import Any

from pe_dsl._errors import BudgetError
from pe_dsl._models.limits import require_count

_accounts: ContextVar[dict[Budget, list[int]]] = ContextVar("accounts")
"""The steps left to each start that is under way in this thread or task."""


class Budget:
    """How many times a `fix` may unfold."""

    def __init__(self, steps: int) -> None:
        self.steps = require_count(steps, "steps")
        self._unstarted = [self.steps]  # for what runs bit by bit, as a `Tree` does

    def spend(self) -> None:
        left = _accounts.get({}).get(self, self._unstarted)
        if not left[0]:
            raise BudgetError._at(
                f"the program has not finished after {self.steps:,} steps",
                "A step is a recursive call, or a round of an awaiting loop. It may never finish.",
                "Raise `steps=` to let it go on for longer.",
            )
        left[0] -= 1

    def start(self, action: Callable[[], Any]) -> Any:
        """Do `action` with a whole budget, and give one to each later start of its result."""
        if self in _accounts.get({}):
            return action()
        token = _accounts.set({**_accounts.get({}), self: [self.steps]})
        try:
            return self._renewing(action())
        finally:
            _accounts.reset(token)

    async def start_async(self, action: Callable[[], Awaitable[Any]]) -> Any:
        token = _accounts.set({self: [self.steps], **_accounts.get({})})
        try:
            return self._renewing(await action())
        finally:
            _accounts.reset(token)

    def _renewing(self, value: Any) -> Any:
        if isinstance(value, FunctionType):
            return functools.wraps(value)(lambda *a, **k: self.start(lambda: value(*a, **k)))
        if type(value) is tuple and any(map(callable, value)):
            return tuple(map(self._renewing, value))
        return value._budgeted(self) if isinstance(value, Startable) else value


class Startable:
    """A value of one of the library's monads that does its work anew each time it is called."""

    __slots__ = ()

    def _budgeted(self, budget: Budget) -> Any:
        raise NotImplementedError
