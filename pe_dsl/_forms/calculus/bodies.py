"""Checks the Python function that a user gives to a binder, and makes its variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE
from types import FunctionType, GenericAlias
from typing import Any

from pe_dsl._forms.python.awaitables import is_async_function
from pe_dsl._forms.python.calling import called_and_awaited, in_a_term
from pe_dsl._forms.python.gradual import literal
from pe_dsl._kernel.terms import Program, Term, TermVariable, Usage
from pe_dsl._kernel.types import Arrow, Lolli, Type, TypeVariable
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.signatures import misfit
from pe_dsl._support.source import function_site, parameter_names

_PARAMETERS = "Each parameter is one bound variable. Name one that you do not use `_`."
_PARAMETERS_OF = {
    "do": "Give each parameter its type, as in `@do(INT, STR)`.",
    "rec": "The first parameter is the function itself, and each other one has a type: "
    "`@rec(INT, returns=INT)` goes on `def f(self, n)`.",
}


def require_body(body: object, count: int, form: str) -> Callable[..., Any]:
    """Returns `body` if it is a Python function of `count` arguments, and raises otherwise."""
    if isinstance(body, FunctionType):
        code = body.__code__
        if code.co_flags & (CO_COROUTINE | CO_ASYNC_GENERATOR):
            cure = "Put `@program` on it, or write it with `def`."
            raise _unfit(form, count, f"`{body.__name__}` is `async`", cure)
        if code.co_argcount == count and not code.co_kwonlyargcount:
            return body
    elif isinstance(body, Term):
        cure = "The function's parameter is the bound variable: write `lambda x: …`."
        raise _unfit(form, count, f"got a term of type `{body.type}`", cure)
    elif not callable(body):
        raise _unfit(form, count, f"got {describe(body)}")
    elif isinstance(body, type | GenericAlias) and not hasattr(body, "__wrapped__"):  # as in `Bang`
        cure = "Write `lambda x: …`. To call a class on a value, bring it in with `prim`."
        raise _unfit(form, count, f"got the class `{body.__name__}`", cure)
    if (reason := misfit(body, count)) is not None:
        cure = _PARAMETERS_OF.get(form, _PARAMETERS)
        raise _unfit(form, count, f"this one does not fit: {reason}", cure)
    return body


def as_body(body: object, domains: Sequence[Type], form: str, role: str) -> Callable[..., Any]:
    """Like `require_body`, but also accepts a function term whose parameters are `domains`."""
    if type(body) is Program:
        return require_body(body.author, len(domains), form)
    if is_async_function(body) and misfit(body, len(domains)) is None:  # type: ignore[arg-type]
        function = literal(in_a_term(body))  # type: ignore[arg-type]
        return lambda *variables: called_and_awaited(function, variables)
    if not isinstance(body, Term):
        return require_body(body, len(domains), form)
    ty = body.type
    for domain in domains:
        if not isinstance(ty, Arrow | Lolli) or ty.domain != domain:
            wanted = " and ".join(f"`{each}`" for each in domains)
            unused = ", ".join("_" * count for count in range(1, len(domains) + 1))
            raise PETypeError._at(
                f"{role} must be a function on {wanted}, but has type `{body.type}`",
                f"Give a term of such a type, or a Python function such as `lambda {unused}: …`.",
            )
        ty = ty.codomain
    return lambda *variables: body(*variables)


def _unfit(form: str, count: int, problem: str, *cure: str) -> PETypeError:
    wanted = f"a Python function of {count} parameter{'' if count == 1 else 's'}"
    return PETypeError._at(f"`{form}` needs {wanted}, but {problem}", *cure)


def _name(body: object, position: int, default: str) -> str:
    names = parameter_names(body)
    return names[position] if position < len(names) else default


def term_variable(
    body: object, ty: Type, usage: Usage = Usage.PLAIN, position: int = 0
) -> TermVariable:
    """Makes a variable that has the name and the source line of a parameter of `body`."""
    return TermVariable(_name(body, position, "x"), function_site(body), ty, usage)


def type_variable(body: object, computation: bool) -> TypeVariable:
    return TypeVariable(_name(body, 0, "X"), function_site(body), computation)
