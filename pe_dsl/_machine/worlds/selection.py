"""Chooses the kind of world that suits a monad."""

from __future__ import annotations

from typing import Any

from pe_dsl._boundary.crossing import Boundary
from pe_dsl._machine.worlds.base import World
from pe_dsl._machine.worlds.layers import Bottom, MonadStack


def open_world(boundary: Boundary, stack: MonadStack, base: Any, max_depth: int) -> World:
    """Each kind of world is imported when it is first needed, since most runs need none."""
    if not stack.bottom.resumes_once:
        from pe_dsl._machine.worlds.resuming_often import MonadicWorld

        return MonadicWorld(boundary, stack, base, max_depth)
    from pe_dsl._machine.worlds.resuming_once import AsyncWorld, DirectWorld

    kind = AsyncWorld if stack.bottom is Bottom.ASYNC else DirectWorld
    return kind(boundary, stack, base, max_depth)
