"""A computation as a coroutine object, so that `asyncio.run` and `create_task` accept it.

A coroutine object has a state, but a term is immutable and may be run any number of times, even by
several tasks at once. So the state is kept here, for each computation and the task that steps it.
"""

from __future__ import annotations

import sys
from collections.abc import Generator
from typing import Any

from pe_dsl._forms.requests import request

_under_way: dict[tuple[int, object], Generator[Any, Any, Any]] = {}
"""By the `id` of a computation and its task. The generator keeps that computation alive."""


def _key(computation: object) -> tuple[int, object]:
    asyncio = sys.modules.get("asyncio")
    return id(computation), asyncio and asyncio._get_running_loop() and asyncio.current_task()


def _step(computation: object, method: str, *arguments: object) -> Any:
    key = _key(computation)
    generator = _under_way.pop(key, None) or request(computation)
    yielded = getattr(generator, method)(*arguments)
    _under_way[key] = generator
    return yielded


def send(computation: object, value: object, /) -> Any:
    return _step(computation, "send", value)


def throw(computation: object, /, *exception: object) -> Any:
    return _step(computation, "throw", *exception)


def close(computation: object, /) -> None:
    if (generator := _under_way.pop(_key(computation), None)) is not None:
        generator.close()
