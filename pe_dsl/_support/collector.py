"""Pauses Python's garbage collector for the length of one call."""

from __future__ import annotations

import gc
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


def without_collector(build: Callable[P, R]) -> Callable[P, R]:
    """Makes `build` run with the garbage collector paused.

    This is mostly for code that builds a large structure. The collector's passes would scan it
    again and again, and free nothing, which makes compiling slower than linear. If the collector is
    already off, it is left alone, so only the call that turned it off turns it on again.
    """

    @wraps(build)
    def building(*arguments: P.args, **named: P.kwargs) -> R:
        if not gc.isenabled():
            return build(*arguments, **named)
        try:
            gc.disable()
            return build(*arguments, **named)
        finally:
            gc.enable()

    return building
