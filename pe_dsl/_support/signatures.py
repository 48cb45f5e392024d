"""Inspects the parameters of a user's Python function, in order to call it in the right way."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterable
from inspect import Parameter
from itertools import chain, repeat, zip_longest
from types import BuiltinFunctionType, FunctionType, MethodType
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
    if type(function) is not BuiltinFunctionType:
        return _misfit_of_signature(function, count)
    # `signature` would parse this text at each call, which takes as long as a whole request.
    key = getattr(function, "__text_signature__", None), function.__self__ is None, count
    if key not in _BUILTIN_MISFITS:
        _BUILTIN_MISFITS[key] = _misfit_of_signature(function, count)
    return _BUILTIN_MISFITS[key]


_BUILTIN_MISFITS: dict[tuple[str | None, bool, int], str | None] = {}


def _misfit_of_signature(function: Callable[..., object], count: int) -> str | None:
    try:
        parameters = signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return None
    try:
        parameters.bind(*range(count))
    except TypeError as error:
        return str(error)
    return None


def spelling_of(function: Callable[..., object], follow_wrapped: bool = True) -> tuple[str, ...]:
    """Describes how each parameter of `function` is passed.

    Each entry is `""` for a positional parameter, `"*"` or `"**"` for a starred one, or the name of
    a keyword-only one. The result is empty if all the parameters are positional.
    """
    marks: dict[object, str] = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}
    found = [
        each.name if each.kind is each.KEYWORD_ONLY else marks.get(each.kind, "")
        for each in signature(function, follow_wrapped).parameters.values()
    ]
    return tuple(found) if any(found) else ()


def goes_by_place(
    function: Callable[..., object], spelling: tuple[str, ...], extra: int = 0
) -> bool:
    """Whether a function is to get one value for each of an operation's parameters, in order.

    `spelling` marks the operation's stars and keywords, and `extra` more values come after those.
    A keyword's value goes by place only to a parameter of its own name, or else to one that the
    function requires and has no other use for. It never lands in some other optional parameter.
    """
    if not spelling:
        return True
    try:
        parameters = [*signature(function).parameters.values()]
    except (TypeError, ValueError):  # it has no signature
        return False
    if misfit(function, len(spelling) + extra):
        return False
    places = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    names = {each.name for each in parameters}
    if any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in parameters):
        if extra and parameters[-1].kind is Parameter.VAR_POSITIONAL and names.isdisjoint(spelling):
            return True  # a clause such as `lambda *arguments: …`
        marked = zip_longest(spelling, [each.name for each in places[: len(spelling)]])
        return all(mark in ("", name) for mark, name in marked)
    return all(
        mark in ("", each.name) or (mark not in names and each.default is each.empty)
        for mark, each in zip(spelling, places, strict=False)
    )


def spelled(
    function: Callable[..., R], spelling: tuple[str, ...], extra: int = 0
) -> Callable[..., R]:
    """A function of one value for each of an operation's parameters, and then `extra` more.

    It calls `function` as the operation itself is called, with its stars and its keywords. The
    extra values, such as `resume`, go to the first parameters that are left.
    """
    if goes_by_place(function, spelling, extra):
        return function
    left = _left_for_extras(function, spelling) if extra else []

    def call(*values: Any) -> R:
        return called_as_spelled(function, [*spelling, *left], values)

    call.__name__ = call.__qualname__ = getattr(function, "__name__", "function")
    return call


def called_as_spelled(
    function: Callable[..., R], spelling: Iterable[str], values: Iterable[Any]
) -> R:
    """Calls a function on one value for each parameter. Those past the spelling go by place."""
    given, named = list[object](), dict[str, object]()
    for mark, value in zip(chain(spelling, repeat("")), values, strict=False):
        if mark in ("", "*"):
            given += value if mark else [value]
        else:
            named |= value if mark == "**" else {mark: value}
    return function(*given, **named)


def _left_for_extras(function: Callable[..., object], spelling: tuple[str, ...]) -> list[str]:
    """The names of the parameters that a call in this spelling leaves without a value."""
    try:
        parameters = [*signature(function).parameters.values()][spelling.count("") :]
    except (TypeError, ValueError):
        return []
    named = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    return [each.name for each in parameters if each.kind in named and each.name not in spelling]


def misspelled(
    function: Callable[..., object], spelling: tuple[str, ...], extra: int
) -> str | None:
    """Why `spelled` could not call a function that does not go by place, as far as is known."""
    if "*" in spelling or "**" in spelling:
        return None
    try:
        bind = signature(function).bind
    except (TypeError, ValueError):
        return None
    left = _left_for_extras(function, spelling)[:extra]
    try:
        bind(
            *range(spelling.count("") + extra - len(left)),
            **dict.fromkeys([*filter(None, spelling), *left]),
        )
    except TypeError as error:
        return str(error)
    return None
