"""Python's collector of cycles, held off while the library builds something large."""

from __future__ import annotations

import gc
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


def without_collector(build: Callable[P, R]) -> Callable[P, R]:
    """It would go through all that has been built, again and again, and find nothing to free.

    Only the thread that has turned it off turns it on again.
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
