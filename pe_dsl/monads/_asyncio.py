"""Time and locks under `AsyncMonad`. This module is loaded late, since it imports asyncio."""

from __future__ import annotations

import asyncio
from dataclasses import dataclass, field

from pe_dsl._kernel.concurrency import ACQUIRE, NOW, RELEASE, SLEEP
from pe_dsl._kernel.constants import Operation
from pe_dsl._models.meanings import Meaning
from pe_dsl.concurrent._locks import Lock, not_held


@dataclass(slots=True)
class _Use:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    tasks: int = 0  # that hold it or wait for it


_in_use: dict[tuple[asyncio.AbstractEventLoop, Lock], _Use] = {}
"""asyncio's lock for each `Lock` that is held or awaited. All the runs on one loop share it."""


async def _acquire(lock: Lock) -> None:
    key = asyncio.get_running_loop(), lock
    use = _in_use.get(key) or _in_use.setdefault(key, _Use())
    use.tasks += 1
    try:
        await use.lock.acquire()
    except BaseException:
        _leave(key)
        raise


def _release(lock: Lock) -> None:
    key = asyncio.get_running_loop(), lock
    if key not in _in_use or not _in_use[key].lock.locked():
        raise not_held(lock)
    _in_use[key].lock.release()
    _leave(key)


def _leave(key: tuple[asyncio.AbstractEventLoop, Lock]) -> None:
    _in_use[key].tasks -= 1
    if not _in_use[key].tasks:
        del _in_use[key]


def _now() -> float:
    return asyncio.get_running_loop().time()


FUNCTIONS: dict[Operation, Meaning] = {
    SLEEP: asyncio.sleep,
    NOW: _now,
    ACQUIRE: _acquire,
    RELEASE: _release,
}
