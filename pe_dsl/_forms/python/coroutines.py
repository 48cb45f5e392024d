"""Gives a computation the methods of a coroutine, for `asyncio.run` and `create_task`.

Likewise a call of a stream gets the methods of an async generator, so that `async for` and
`contextlib` accept it.

A coroutine object has a state, but a term is immutable and may be run any number of times, even by
several tasks at once. So the state is kept here, and a computation has one state for each task.
"""

from __future__ import annotations

import sys
import weakref
from collections.abc import Callable, Generator
from functools import partial
from types import FrameType
from typing import Any

from pe_dsl._forms.python.requests import request
from pe_dsl._support.errors import PETypeError, prepare

_under_way: dict[tuple[int, object], Generator[Any, Any, Any]] = {}
"""The generator of each computation that has been started, by the computation's `id` and task.

The generator keeps the computation alive, so the `id` cannot be reused.
"""


def _key(computation: object) -> tuple[int, object]:
    asyncio = sys.modules.get("asyncio")
    return id(computation), asyncio and asyncio._get_running_loop() and asyncio.current_task()


def _stepping(method: str) -> Callable[..., Any]:
    """Makes a computation's `send` or `throw`, which trims the traceback of any error."""

    def step(computation: object, /, *arguments: object) -> Any:
        key = _key(computation)
        generator = _under_way.pop(key, None) or request(computation)
        try:
            yielded = getattr(generator, method)(*arguments)
        except Exception as error:
            if type(error) is not StopIteration:
                prepare(error)
            raise
        _under_way[key] = generator
        return yielded

    return step


send, throw = _stepping("send"), _stepping("throw")


def close(computation: object, /) -> None:
    if (generator := _under_way.pop(_key(computation), None)) is not None:
        generator.close()


def is_describing_a_task(frame: FrameType) -> bool:
    """Whether this frame is asyncio's, and is writing the `repr` of a task.

    From Python 3.12 it tests the truth of the task's coroutine, which a term otherwise refuses.
    """
    describe = getattr(sys.modules.get("asyncio.base_tasks"), "_task_repr_info", None)
    return describe is not None and frame.f_code is describe.__code__


_generators: dict[int, tuple[object, weakref.ref[object]]] = {}
"""By the `id` of a stream's term, the object that remembers how far Python has read it."""


def set_generator(stream: object, generator: object) -> None:
    """Registers the async generator through which Python reads `stream`.

    The generator must not refer to the stream, or neither would ever be freed.
    """
    _generators[id(stream)] = generator, weakref.ref(stream, partial(_generators.pop, id(stream)))


def generator_of(stream: object) -> Any:
    return _generators.get(id(stream), (None,))[0]


def generator_method(name: str) -> Callable[..., Any]:
    """The method of a term that passes a call on to the term's async generator."""

    def method(stream: object, /, *arguments: object) -> Any:
        if (generator := generator_of(stream)) is None:
            raise PETypeError._at(
                "this term is read as an async generator, but is no call of a program with `yield`",
                "Call the program first. To read any other stream, give it to `run`.",
            )
        return getattr(generator, name)(*arguments)

    return method
