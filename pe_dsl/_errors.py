"""The library's errors, and the one layout that their messages share."""

from __future__ import annotations

import functools
import reprlib
from collections.abc import Callable
from typing import ParamSpec, Self, TypeVar

from pe_dsl._source import Site, raised_by_user_code, user_site, without_library_frames

P = ParamSpec("P")
R = TypeVar("R")


class PEError(Exception):
    """The base of every error that pe_dsl raises on its own account."""

    __module__ = "pe_dsl"

    @classmethod
    def _at(cls, problem: str, *advice: str, site: Site | None = None) -> Self:
        """What is wrong, then the user's line, then the rule and the cure."""
        return cls("\n  ".join([problem, (site or user_site()).quote(), *advice]))


class PETypeError(PEError, TypeError):
    """A term breaks a typing rule, or a Python value does not have the type it should."""

    __module__ = "pe_dsl"


class KindError(PETypeError):
    """A value type stands where only a computation type may."""

    __module__ = "pe_dsl"


class StoupError(PETypeError):
    """A linear variable is not run first and exactly once."""

    __module__ = "pe_dsl"


class ScopeError(PETypeError):
    """A variable is used outside the binder that made it."""

    __module__ = "pe_dsl"


class ModelError(PEError):
    """A monad or an algebra cannot give a term its meaning."""

    __module__ = "pe_dsl"


class DepthError(PEError):
    """A program nests deeper than the engine is allowed to go."""

    __module__ = "pe_dsl"


class BudgetError(PEError):
    """The budget of steps ran out before there was an answer."""

    __module__ = "pe_dsl"


_short = reprlib.Repr()
_short.maxother = 60


def _class_name(value: object) -> str:
    """The kernel's nodes go by their public class: `Term`, not `App`."""
    for cls in type(value).__mro__:
        if cls.__name__ in ("Term", "Type") and cls.__module__.startswith("pe_dsl"):
            return cls.__name__
    return type(value).__name__


def describe(value: object) -> str:
    """A Python value for a message: a short form of it, and its class."""
    try:
        return "None" if value is None else f"{_short.repr(value)} ({_class_name(value)})"
    except ValueError:  # Python refuses to print a very long integer
        return f"a very large `{_class_name(value)}`"


_NO_METHODS = (
    "This is a term, which has no value until it is run. Bring a method or an attribute in "
    "with `prim`, as in `prim(str.upper, STR, returns=STR)(s)`."
)


def _prepare(error: Exception) -> None:
    """Only an error that the library did not mean to raise keeps the library's frames."""
    # A `__getattr__` on terms could give this note, but would slow every access to a field.
    on_term = isinstance(error, AttributeError) and _class_name(error.obj) == "Term"
    if on_term and not hasattr(error, "__notes__"):
        error.add_note(_NO_METHODS)
    if isinstance(error, PEError) or raised_by_user_code(error):
        error.__traceback__ = without_library_frames(error.__traceback__)


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a way into the library: an error leaves it with the user's frames alone."""

    @functools.wraps(function)
    def entry(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return function(*args, **kwargs)
        except Exception as error:
            _prepare(error)
            raise

    return entry
