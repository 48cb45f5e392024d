"""What the parameters of a user's Python function are."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from inspect import Parameter
from types import FunctionType, MethodType
from typing import Any

if sys.version_info >= (3, 14):
    from annotationlib import Format

    _UNEVALUATED: dict[str, Any] = {"annotation_format": Format.FORWARDREF}
else:
    _UNEVALUATED: dict[str, Any] = {}


def signature(function: Callable[..., Any], follow_wrapped: bool = True) -> inspect.Signature:
    """As `inspect.signature`, but an annotation may name what only a type checker imports."""
    return inspect.signature(function, follow_wrapped=follow_wrapped, **_UNEVALUATED)


def arity(function: Callable[..., Any], most: int) -> int:
    """How many of `most` arguments to give a function at once: as many as it requires.

    It may take them together, `f(a, b)`, or one by one, `f(a)(b)`.
    """
    if most == 1:
        return 1
    try:
        parameters = signature(function).parameters.values()
    except (TypeError, ValueError):
        return most
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return most
    required = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
    return min(max(required, 1), most)


def misfit(function: Callable[..., Any], count: int) -> str | None:
    """Why `function` cannot take `count` arguments, as far as Python can tell."""
    if isinstance(function, MethodType) and misfit(function.__func__, count + 1) is None:
        return None
    if isinstance(function, FunctionType):  # `signature` takes longer than building a `let`
        code = function.__code__
        required = code.co_argcount - len(function.__defaults__ or ())
        fits = required <= count and (
            count <= code.co_argcount or code.co_flags & inspect.CO_VARARGS
        )
        if fits and not code.co_kwonlyargcount:
            return None
    try:
        parameters = signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return None
    try:
        parameters.bind(*range(count))
    except TypeError as error:
        return str(error)
    return None


def spelling_of(function: Callable[..., Any]) -> tuple[str, ...]:
    """For each parameter `""`, `"*"`, `"**"` or its keyword; or nothing, if all go by place."""
    marks: dict[object, str] = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}
    found = [
        each.name if each.kind is each.KEYWORD_ONLY else marks.get(each.kind, "")
        for each in signature(function).parameters.values()
    ]
    return tuple(found) if any(found) else ()


def spelled(function: Callable[..., Any], spelling: tuple[str, ...]) -> Callable[..., Any]:
    """A function of one value for each parameter, for one that has its stars and keywords."""
    with suppress(TypeError, ValueError):  # it has no signature
        if not spelling or (not spelling_of(function) and not misfit(function, len(spelling))):
            return function

    def call(*values: Any) -> Any:
        given, named = list[Any](), dict[str, Any]()
        for mark, value in zip(spelling, values, strict=True):
            if mark in ("", "*"):
                given += value if mark else [value]
            else:
                named |= value if mark == "**" else {mark: value}
        return function(*given, **named)

    return call
