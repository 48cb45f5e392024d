"""A Python function may take its arguments together, `f(a, b)`, or one by one, `f(a)(b)`."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any


def arity(function: Callable[..., Any], most: int) -> int:
    """How many of `most` arguments to give a Python function at once: as many as it requires."""
    if most == 1:
        return 1
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return most
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return most
    required = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
    return min(max(required, 1), most)
