"""The limit that `steps=` puts on a run.

`run` often returns something that is started later, such as an `IO` or a function of a state. Each
start gets the full number of steps. The count is kept in a context variable and not in the
`Budget`, so that starts in different threads or tasks do not use up each other's steps.
"""

from __future__ import annotations

import functools
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from types import FunctionType
from typing import Any

from pe_dsl._heap.layouts import Kept
from pe_dsl._models.limits import require_count
from pe_dsl._support.errors import BudgetError

_accounts: ContextVar[dict[Budget, list[int]]] = ContextVar("accounts")
"""The number of steps that remain in each budget that this thread or task is using."""


class Budget(Kept):
    """A limit on the number of steps. A step is one unfolding of a `fix`."""

    def __init__(self, steps: int) -> None:
        self.steps = require_count(steps, "steps")
        self._unstarted = [self.steps]  # used outside any start, as when a `Tree` unfolds

    def spend(self) -> None:
        left = _accounts.get({}).get(self, self._unstarted)
        if not left[0]:
            raise BudgetError._at(
                f"the program has not finished after {self.steps:,} steps",
                "A step is a recursive call, or a round of an awaiting loop. It may never finish.",
                "Raise `steps=` to let it go on for longer.",
            )
        left[0] -= 1

    def start(self, action: Callable[[], object]) -> Any:
        """Calls `action` with a full budget, unless it is part of a start that is under way.

        If the result can itself be started, each start of it gets a full budget too.
        """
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

    def _renewing(self, value: object) -> Any:
        if isinstance(value, FunctionType):
            return functools.wraps(value)(lambda *a, **k: self.start(lambda: value(*a, **k)))
        if type(value) is tuple and any(map(callable, value)):
            return tuple(map(self._renewing, value))
        return value._budgeted(self) if isinstance(value, Startable) else value


class Startable:
    """A value of one of the library's monads that runs the program again each time it is called."""

    __slots__ = ()

    def _budgeted(self, budget: Budget) -> Any:
        """Returns the same action, with each of its starts limited by `budget`."""
        raise NotImplementedError
