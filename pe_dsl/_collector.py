"""Python's collector of cycles, held off while the library builds something large."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def paused_collector() -> Iterator[None]:
    """It would go through all that has been built, again and again, and find nothing to free.

    Only the thread that has turned it off turns it on again.
    """
    was_on = gc.isenabled()
    try:
        if was_on:
            gc.disable()
        yield
    finally:
        if was_on:
            gc.enable()
