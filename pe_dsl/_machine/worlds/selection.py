"""Chooses the kind of world that suits a monad."""

from __future__ import annotations

from typing import Any

from pe_dsl._boundary.crossing import Boundary
from pe_dsl._machine.worlds.base import World
from pe_dsl._machine.worlds.layers import Bottom, Stack
from pe_dsl._machine.worlds.resuming_often import MonadicWorld
from pe_dsl._machine.worlds.resuming_once import AsyncWorld, DirectWorld


def open_world(boundary: Boundary, stack: Stack, base: Any, max_depth: int) -> World:
    if stack.bottom is Bottom.ASYNC:
        return AsyncWorld(boundary, stack, base, max_depth)
    if stack.bottom.resumes_once:
        return DirectWorld(boundary, stack, base, max_depth)
    return MonadicWorld(boundary, stack, base, max_depth)
