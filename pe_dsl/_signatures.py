"""Inspects the parameters of a user's Python function, in order to call it in the right way."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from inspect import Parameter
from types import FunctionType, MethodType
from typing import Any, TypeVar

R = TypeVar("R")

if sys.version_info >= (3, 14):
    from annotationlib import Format

    _UNEVALUATED: dict[str, Any] = {"annotation_format": Format.FORWARDREF}
else:
    _UNEVALUATED: dict[str, Any] = {}


def signature(function: Callable[..., object], follow_wrapped: bool = True) -> inspect.Signature:
    """Like `inspect.signature`, but does not fail if an annotation uses an undefined name."""
    return inspect.signature(function, follow_wrapped=follow_wrapped, **_UNEVALUATED)


def arity(function: Callable[..., object], most: int) -> int:
    """How many of the `most` available arguments to pass to `function` in its first call.

    A function of type A → B → R may be written to be called as `f(a, b)` or as `f(a)(b)`. The
    number of its required parameters tells which.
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


def misfit(function: Callable[..., object], count: int) -> str | None:
    """The reason why `function` cannot take `count` arguments, or `None` if none is known."""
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


def spelling_of(function: Callable[..., object]) -> tuple[str, ...]:
    """Describes how each parameter of `function` is passed.

    Each entry is `""` for a positional parameter, `"*"` or `"**"` for a starred one, or the name of
    a keyword-only one. The result is empty if all the parameters are positional.
    """
    marks: dict[object, str] = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}
    found = [
        each.name if each.kind is each.KEYWORD_ONLY else marks.get(each.kind, "")
        for each in signature(function).parameters.values()
    ]
    return tuple(found) if any(found) else ()


def spelled(function: Callable[..., R], spelling: tuple[str, ...]) -> Callable[..., R]:
    """Adapts `function` so that it takes one positional value for each entry of `spelling`.

    An operation passes its `*args` as one tuple and its `**kwargs` as one dict. The adapter spreads
    them out again, and passes keyword-only parameters by name.
    """
    with suppress(TypeError, ValueError):  # it has no signature
        if not spelling or (not spelling_of(function) and not misfit(function, len(spelling))):
            return function

    def call(*values: Any) -> R:
        given, named = list[object](), dict[str, object]()
        for mark, value in zip(spelling, values, strict=True):
            if mark in ("", "*"):
                given += value if mark else [value]
            else:
                named |= value if mark == "**" else {mark: value}
        return function(*given, **named)

    return call
