"""The library's errors, and the one layout that their messages share."""

from __future__ import annotations

import functools
import inspect
import re
import reprlib
from collections.abc import Callable
from typing import Any, ParamSpec, Self, TypeVar

from pe_dsl import _signatures
from pe_dsl._source import Site, running_site
from pe_dsl._tracebacks import function_names, raised_by_user_code, trim

P = ParamSpec("P")
R = TypeVar("R")

# The paper's names for types that people meet without having asked for an encoding.
_GLOSSARY = {
    r"0°": "`0°` is `∀X̲. X̲`: a computation that never returns, such as `fail` or `raise_`.",
    r"(`|!|→ )1(`| →)": "`1` is short for the polymorphic type `∀X. X → X`.",
    r"(`|!|→ )0(`| →)": "`0` is short for the polymorphic type `∀X. X`.",
}


PLAIN_PYTHON = "Or write it as an `async def` under `@program`, where Python means what it says."


class PEError(Exception):
    """The base of every error that pe_dsl raises on its own account."""

    __module__ = "pe_dsl"

    @classmethod
    def _at(cls, problem: str, *advice: str, site: Site | None = None) -> Self:
        """What is wrong, then the user's line, then the rule and the cure."""
        glosses = [gloss for name, gloss in _GLOSSARY.items() if re.search(name, problem)]
        return cls("\n  ".join([problem, (site or running_site()).quote(), *glosses, *advice]))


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


class Refusal(ModelError):
    """A program cannot go on and still mean what Python means. It cannot catch this."""

    __module__, __qualname__ = "pe_dsl", "ModelError"  # which is all that it is to a user

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelError, self.args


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


def not_a_program(name: str) -> PETypeError:
    cure = (
        "Put `@program` on it. If it really waits, declare an `@operation` in its place, and give "
        "the coroutine function to `AsyncMonad`."
    )
    if name in ("sleep", "wait_for", "wait"):
        cure = "Use `sleep`, `timeout`, `gather` or `race` from `pe_dsl.concurrent`."
    elif name.endswith(("__aenter__", "__aexit__")):
        cure = "Use `try` and `finally`, or put `@program` on `__aenter__` and `__aexit__`."
    return PETypeError._at(
        f"a program awaits `{name}`, which is an ordinary coroutine",
        "A program runs under any monad, with no event loop, so it can await only terms.",
        cure,
    )


def _note(error: Exception) -> str | None:
    """What to write instead, for the habits that end in one of Python's own errors."""
    # A `__getattr__` on terms could give the first, but would slow every access to a field.
    if isinstance(error, AttributeError) and _class_name(error.obj) == "Term":
        return (
            "This is a term, which has no value until it is run. Bring a method or an attribute in "
            "with `prim`, as in `prim(str.upper, STR, returns=STR)(s)`. " + PLAIN_PYTHON
        )
    if isinstance(error, NameError) and error.name in function_names(error.__traceback__):
        return (
            f"The body of `{error.name}` runs at once, before that name is defined. "
            "For recursion use `@rec`, and call its first parameter."
        )
    if type(error) is TypeError and error.args == ("exceptions must derive from BaseException",):
        return "An `Error` is not raised with `raise`: write `yield from error.raise_`."
    if type(error) is TypeError and any(name in str(error) for name in ("'Held'", "'Pull'")):
        return (
            "That is a computation or a stream: it needs `await` or `async for`. A generator "
            "expression with an `await` in it is a stream, so write a list comprehension."
        )
    return None


def _miscalled(function: Callable[..., Any], args: tuple[Any, ...], kwargs: Any) -> PEError | None:
    """The error for a call that does not fit the parameters of `function`, if it does not."""
    signature = _signatures.signature(function, follow_wrapped=False)
    try:
        signature.bind(*args, **kwargs)
    except TypeError as reason:
        parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        name = function.__name__ if function.__name__.isidentifier() else "f"
        subject = f"`{name}`"
        if args and parameters and parameters[0].name == "self":
            del parameters[0]
            if name == "__init__":
                subject = f"`{(name := _class_name(args[0]))}`"
            elif name == "__call__":
                subject, name = f"this `{_class_name(args[0])}`", "f"
        return PETypeError._at(
            f"the arguments do not fit {subject}: {reason}",
            f"It is called as `{name}{inspect.Signature(parameters)}`.",
        )
    return None


def add_note(error: BaseException, note: str) -> None:
    """As the method, which a frozen dataclass refuses."""
    vars(error).setdefault("__notes__", []).append(note)


def prepare(error: Exception) -> None:
    """Only an error that the library did not mean to raise keeps the library's frames."""
    if "__notes__" not in vars(error) and (note := _note(error)) is not None:
        add_note(error, note)
    if isinstance(error, PEError) or raised_by_user_code(error):
        trim(error)


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a way into the library: an error leaves it with the user's frames alone."""

    @functools.wraps(function)
    def entry(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return function(*args, **kwargs)
        except Exception as error:
            if type(error) is TypeError and (wrong := _miscalled(function, args, kwargs)):
                try:
                    raise wrong from None
                finally:  # a `raise` with an operand adds this frame again
                    prepare(wrong)
            prepare(error)
            raise

    return entry
