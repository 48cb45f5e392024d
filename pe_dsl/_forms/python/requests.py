"""What `await term` does in an ordinary coroutine.

If a run is driving the coroutine, the term is yielded to that run as a request, and the run sends
its result back (see `_machine/coroutines/awaiting`). Otherwise asyncio is driving it, and the term
is run on the spot, with whatever the present task has inherited.
"""

from __future__ import annotations

import dis
import sys
import threading
from collections.abc import Awaitable, Callable, Generator
from types import FrameType, coroutine
from typing import Any, ClassVar

from pe_dsl._support.source import is_running
from pe_dsl._support.tracebacks import trim_for_a_coroutine


class _Thread(threading.local):
    is_driving = False
    """Whether a driver of coroutines is on this thread's stack, and so can take a request."""


thread = _Thread()


def is_within_a_run() -> bool:
    """Whether a running program or coroutine has called this, through any number of functions."""
    frame: FrameType | None = sys._getframe()
    while frame is not None and not is_running(frame):
        frame = frame.f_back
    return frame is not None or thread.is_driving


class Undriven:
    """What to do with a computation that no driver is waiting for."""

    run: ClassVar[Callable[[Any], Awaitable[Any]]]
    """Runs the computation in the present task. The module of `pe_dsl.run` supplies it."""


def request(computation: object) -> Generator[Any, Any, Any]:
    """The `__await__` of a term, or of a call that stands for one."""
    if thread.is_driving:
        try:
            return (yield computation)
        except Exception as error:
            if not _is_rejection(error):
                trim_for_a_coroutine(error)
                raise
    return (yield from Undriven.run(computation).__await__())


class ScalarOperation:
    """An operation that takes one scalar and gives plain data, which is the commonest kind.

    A call whose argument has just the class `cls` needs no check and no conversion. So a driver
    performs it directly, with no compiled code between.
    """

    __slots__ = ("author", "cls", "key")

    def __init__(self, author: Any, cls: type, key: int) -> None:
        self.author = author
        self.cls = cls
        self.key = key  # the `id` of the operation, by which a context has usually cached its entry


@coroutine
def request_call(callee: Any, arguments: tuple[object, ...]) -> Generator[Any, Any, Any]:
    """What `await callee(*arguments)` does, for a program or a `ScalarOperation`.

    The request is a pair, which is quick to make.
    """
    if thread.is_driving:
        try:
            return (yield callee, arguments)
        except Exception as error:
            if not _is_rejection(error):
                trim_for_a_coroutine(error)
                raise
    return (yield from Undriven.run(callee.author.held_outside(arguments)).__await__())


def _call_size() -> int:
    *_, call, following = dis.get_instructions(lambda f: f())
    return following.offset - call.offset


CALL, GET_AWAITABLE, CALL_SIZE = dis.opmap["CALL"], dis.opmap["GET_AWAITABLE"], _call_size()
"""The two instructions of `await f(x)`, and the bytes from the first to the second."""


def _is_rejection(error: Exception) -> bool:
    """Whether a task of asyncio's has got the request in place of the driver, and sent it back.

    That happens if a driven coroutine starts an eager task, or calls `asyncio.run`. Asking asyncio
    for its current task at every `await` would avoid it, but would double the cost of a request.
    """
    is_new = error.__traceback__ is not None and error.__traceback__.tb_next is None
    return is_new and type(error) is RuntimeError and str(error).startswith("Task got bad yield")
