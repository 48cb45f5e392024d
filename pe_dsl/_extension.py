"""How a layer gives the kernel's classes their special methods without the kernel importing it."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType


def extends(target: type) -> Callable[[type], None]:
    """Copy the methods of the decorated class onto `target`."""

    def copy(source: type) -> None:
        for name, method in vars(source).items():
            if isinstance(method, FunctionType):
                setattr(target, name, method)

    return copy
