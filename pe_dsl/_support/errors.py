"""The library's errors, and the one layout that their messages share."""

from __future__ import annotations

import functools
import inspect
import re
import reprlib
import threading
from collections.abc import Callable
from typing import ParamSpec, Self, TypeVar

from pe_dsl._support import signatures as _signatures
from pe_dsl._support.source import Site, running_site
from pe_dsl._support.symbols import in_ascii, terminal_shows
from pe_dsl._support.tracebacks import function_names, raised_by_user_code, stopped, trim

P = ParamSpec("P")
R = TypeVar("R")

# Explanations of the paper's short names for types. A message may show one of these names to a user
# who has never heard of the encodings.
_GLOSSARY = {
    r"0°": "`0°` is `∀X̲. X̲`: a computation that never returns, such as `fail` or `raise_`.",
    r"(`|!|→ )1(`| →)": "`1` is short for the polymorphic type `∀X. X → X`.",
    r"(`|!|→ )0(`| →)": "`0` is short for the polymorphic type `∀X. X`.",
}


PLAIN_PYTHON = "Or write it as an `async def` under `@program`, where Python means what it says."


class _Wording(threading.local):
    """Whether a message is for the author of a `@program`, who need not know the calculus."""

    is_pythons = False

    @property
    def running(self) -> str:
        """The syntax that runs a computation."""
        return "`await`" if self.is_pythons else "`let` or `yield from`"


wording = _Wording()


class PEError(Exception):
    """The base of every error that pe_dsl raises on its own account."""

    __module__ = "pe_dsl"

    def __str__(self) -> str:
        """A message may have the paper's symbols, and `print(error)` must not fail on them."""
        text = Exception.__str__(self)
        return text if terminal_shows(text) else in_ascii(text)

    @classmethod
    def _at(cls, problem: str, *advice: str, site: Site | None = None) -> Self:
        """Makes an error whose message has the problem, the user's line, and then the advice.

        If no `site` is given, the line is the one that is calling the library or being run.
        """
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
    """Raised where a program could not go on without giving a different answer from Python's.

    A program's own `except` cannot catch this error. Users see it as a plain `ModelError`.
    """

    __module__, __qualname__ = "pe_dsl", "ModelError"  # which is all that it is to a user

    def __reduce__(self) -> tuple[type[ModelError], tuple[object, ...]]:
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
    """The name of a value's class for a message: `Term` in place of a node class such as `App`."""
    for cls in type(value).__mro__:
        if cls.__name__ in ("Term", "Type") and cls.__module__.startswith("pe_dsl"):
            return cls.__name__
    return type(value).__name__


def describe(value: object) -> str:
    """Describes a Python value for a message, with a shortened `repr` and the name of its class."""
    try:
        return "None" if value is None else f"{_short.repr(value)} ({_class_name(value)})"
    except ValueError:  # Python refuses to print a very long integer
        return f"a very large `{_class_name(value)}`"


def _note(error: Exception) -> str | None:
    """Advice to attach to one of Python's own errors, if a known mistake with terms caused it."""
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


def _miscalled(
    function: Callable[..., object], args: tuple[object, ...], kwargs: dict[str, object]
) -> PEError | None:
    """An error that shows how to call `function`, or `None` if these arguments do fit it."""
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
    """Like `error.add_note`, but also works if the exception is a frozen dataclass."""
    vars(error).setdefault("__notes__", []).append(note)


def prepare(error: Exception) -> None:
    """Gets an exception ready to leave the library: adds any advice, and trims its traceback.

    An exception that the library did not mean to raise keeps its full traceback, for a bug report.
    """
    if "__notes__" not in vars(error) and (note := _note(error)) is not None:
        add_note(error, note)
    if isinstance(error, PEError) or raised_by_user_code(error):
        trim(error)


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Marks an entry point of the library, so that its errors are readable.

    An exception that leaves the function has only the user's frames in its traceback, and a call
    with the wrong arguments gets a message that shows the right ones.
    """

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
            if (converted := stopped(error)) is not error:
                raise converted from error
            raise

    return entry
