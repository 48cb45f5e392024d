"""How a Python function is read as the body of a binder."""

from __future__ import annotations

from collections.abc import Callable
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_VARARGS
from types import FunctionType
from typing import Any

from pe_dsl._errors import PETypeError, describe
from pe_dsl._kernel.terms import Term, TermVariable, Usage
from pe_dsl._kernel.types import Type, TypeVariable
from pe_dsl._source import function_site, parameter_names


def require_body(body: object, count: int, form: str) -> Callable[..., Any]:
    """`body`, if it is a Python function that can be called with `count` variables."""
    wanted = f"a Python function of {count} parameter{'' if count == 1 else 's'}"
    if isinstance(body, Term):
        raise PETypeError._at(
            f"`{form}` needs {wanted}, but got a term of type `{body.type}`",
            "The function's parameter is the bound variable: write `lambda x: …`.",
        )
    if not callable(body):
        raise PETypeError._at(f"`{form}` needs {wanted}, but got {describe(body)}")
    if isinstance(body, FunctionType):
        code = body.__code__
        if code.co_flags & (CO_COROUTINE | CO_ASYNC_GENERATOR):
            raise PETypeError._at(
                f"`{form}` needs {wanted}, but `{body.__name__}` is `async`",
                "Write it with `def`; `AsyncMonad` runs the finished term under asyncio.",
            )
        too_few = count < code.co_argcount - len(body.__defaults__ or ())
        if too_few or (count > code.co_argcount and not code.co_flags & CO_VARARGS):
            raise PETypeError._at(
                f"`{form}` needs {wanted}, but this one has {code.co_argcount}",
                "Each parameter is one bound variable, and each needs its own type.",
            )
    return body


def _name(body: object, position: int, default: str) -> str:
    names = parameter_names(body)
    return names[position] if position < len(names) else default


def term_variable(
    body: object, ty: Type, usage: Usage = Usage.PLAIN, position: int = 0
) -> TermVariable:
    """A new variable, named and located after a parameter of `body`."""
    return TermVariable(_name(body, position, "x"), function_site(body), ty, usage)


def type_variable(body: object, computation: bool) -> TypeVariable:
    return TypeVariable(_name(body, 0, "X"), function_site(body), computation)
