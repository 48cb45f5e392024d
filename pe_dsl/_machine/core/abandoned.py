"""Runs the clean-ups of a computation that was left waiting, and can never be resumed.

A stream that is read with `anext` and then dropped is the usual case, and any stored `resume` is
another. CPython closes a generator when the last reference to it goes, and asyncio closes those
that are left when its loop ends. We follow both. A stored continuation in which a clean-up waits is
given a finaliser, which aborts the computation on a stack of its own. That stack has the handlers
that were around the clause, for as long as they last, just as a task would.

This is done only under a monad that resumes once, since any other may have dropped the continuation
on one path and still need it on another.
"""

from __future__ import annotations

import sys
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import suppress
from typing import Any


class Finaliser:
    """Calls `close` when it is freed, unless it has been disarmed."""

    __slots__ = ("close",)

    def __init__(self, close: Callable[[], object]) -> None:
        self.close: Callable[[], object] | None = close

    def disarm(self) -> None:
        self.close = None

    def __del__(self) -> None:
        if self.close is not None and not sys.is_finalizing():
            self.close()


class AsyncFinaliser:
    """Has the event loop await `close()` when it is freed, or when the loop shuts down.

    A loop does just that for an async generator that has begun. So this is one.
    """

    __slots__ = ("generator",)

    def __init__(self, close: Callable[[], Awaitable[object]]) -> None:
        self.generator = _closing(close)
        with suppress(StopIteration):
            self.generator.asend(None).send(None)

    def disarm(self) -> None:
        with suppress(StopAsyncIteration):
            self.generator.asend(None).send(None)


async def _closing(close: Callable[[], Awaitable[object]]) -> AsyncGenerator[None, None]:
    try:
        yield
    except BaseException:
        await close()
        raise


class ClosingGenerators:
    """Within this block, an async generator that is dropped while it waits is given to `close`.

    With no event loop, CPython would close the generator itself, and its `finally` could not await.
    This is a class because `contextmanager` assigns to an exception, which may be frozen.
    """

    def __init__(self, close: Callable[[AsyncGenerator[Any, Any]], None]) -> None:
        self.close = close

    def __enter__(self) -> None:
        self.before = sys.get_asyncgen_hooks()
        sys.set_asyncgen_hooks(None, self.close)

    def __exit__(self, *_: object) -> None:
        sys.set_asyncgen_hooks(*self.before)
