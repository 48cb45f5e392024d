"""The term formers of Figure 1, and `if_`, as users write them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import repeat
from types import FunctionType
from typing import Any

from pe_dsl._forms.calculus.bodies import require_body, term_variable, type_variable
from pe_dsl._forms.calculus.literals import as_alike, as_term, current, expect, fitted
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term, Usage
from pe_dsl._kernel.types import BOOL, UNIT, Arrow, Free, Lolli, Type
from pe_dsl._support.errors import PETypeError, public, wording
from pe_dsl._support.source import user_site


def abstraction(ty: Type, body: object, form: str, usage: Usage = Usage.PLAIN) -> Term:
    """Builds λx:A. body(x). An error message names `form` as what the user called."""
    function = require_body(body, 1, form)
    with term_variable(function, ty, usage) as variable:
        result = as_term(function(rules.use(variable)), f"the body of `{form}`")
        return rules.abstract(variable, result)


def curried(
    parameters: Sequence[Type],
    body: object,
    form: str,
    finish: Callable[[Any], Term],
    usages: Sequence[Usage] = (),
) -> Term:
    """Builds λx₁:A₁. … λxₙ:Aₙ. finish(body(x₁, …, xₙ)).

    `finish` converts what the Python function returns into a term. `usages` says which variables
    are linear; by default none is.
    """
    function = require_body(body, len(parameters), form)
    with ExitStack() as scopes:
        variables = [
            scopes.enter_context(term_variable(function, ty, usage, position))
            for position, (ty, usage) in enumerate(
                zip(parameters, usages or repeat(Usage.PLAIN), strict=False)
            )
        ]
        term = finish(function(*map(rules.use, variables)))
        for variable in reversed(variables):
            term = rules.abstract(variable, term)
        return term


def type_abstraction(body: object, computation: bool, form: str) -> Term:
    function = require_body(body, 1, form)
    with type_variable(function, computation) as variable:
        result = as_term(function(Free(variable)), f"the body of `{form}`")
        return rules.generalise(variable, result)


def usage_of_argument(arrow: Arrow | Lolli) -> Usage:
    if isinstance(arrow, Arrow):
        return Usage.PLAIN
    return Usage.COMMUTATIVE if arrow.commutative else Usage.LINEAR


def argument(value: object, ty: Type, role: str) -> Term:
    """Converts `value` to a term of type `ty`. At a function type, a Python lambda is accepted."""
    if isinstance(value, FunctionType) and isinstance(ty, Arrow | Lolli):
        arrows, result = [ty], ty.codomain
        required = value.__code__.co_argcount - len(value.__defaults__ or ())
        while len(arrows) < required and isinstance(result, Arrow | Lolli):
            arrows.append(result)
            result = result.codomain
        value = curried(
            [arrow.domain for arrow in arrows],
            value,
            "lam" if isinstance(ty, Arrow) else "llam",
            lambda v: argument(v, result, f"the result of {role}"),
            [usage_of_argument(arrow) for arrow in arrows],
        )
    return expect(value, ty, role)


@public
def lam(type: Type, body: Callable[[Term], object]) -> Term:
    """λx:A. t, a function. `body` is called once, with the variable.

    >>> from pe_dsl import INT, run
    >>> run(lam(INT, lambda x: x * 2))(21)
    42
    """
    return abstraction(as_type(type, "the first argument of `lam`"), body, "lam")


@public
def llam(type: Type, body: Callable[[Term], object]) -> Term:
    """λ°x:A̲. t, a linear function: it runs its argument first and exactly once.

    >>> from pe_dsl import INT, Bang, let, ret
    >>> llam(Bang(INT), lambda m: let(m, lambda x: ret(x + 1))).type
    !Int ⊸ !Int
    """
    return abstraction(as_type(type, "the first argument of `llam`"), body, "llam", Usage.LINEAR)


@public
def Lam(body: Callable[[Type], object]) -> Term:
    """ΛX. t, a term that works at every type. `t[A]` picks one.

    >>> from pe_dsl import INT
    >>> Lam(lambda X: lam(X, lambda x: x))[INT].type
    Int → Int
    """
    return type_abstraction(body, False, "Lam")


@public
def CLam(body: Callable[[Type], object]) -> Term:
    """ΛX̲. t, a term that works at every computation type.

    >>> CLam(lambda X: llam(X, lambda m: m)).type
    ∀X̲. X̲ ⊸ X̲
    """
    return type_abstraction(body, True, "CLam")


@public
def app(function: Term, *arguments: object) -> Term:
    """s(t₁)…(tₙ), at either arrow; the same as calling `function`.

    >>> from pe_dsl import INT, run
    >>> run(app(lam(INT, lambda x: x + 1), 2))
    3
    """
    return application(as_term(function, "the function"), arguments)


def application(term: Term, arguments: Sequence[object]) -> Term:
    """Applies `term` to each argument in turn, converting Python values as needed."""
    if not arguments:
        cure = "A computation is not called: drop the `()`"
        cure += "." if wording.is_pythons else ", and pass it to `run` or `yield from`."
        if isinstance(term.type, Arrow) and term.type.domain == UNIT:
            cure = "The one value of type `Unit` is `None`: pass that."
        raise PETypeError._at(f"a term of type `{term.type}` is called with no argument", cure)
    function, site = term, user_site()
    for taken, value in enumerate(arguments):
        if taken and not isinstance(term.type, Arrow | Lolli):
            raise PETypeError._at(
                f"a function of type `{function.type}` is given {len(arguments)} arguments",
                f"It takes {taken}, and then has the type `{term.type}`.",
            )
        domain = rules.function_type(term).domain
        if isinstance(value, Term):
            term = rules.apply(term, fitted(current(value), domain), site)
        else:
            term = rules.apply(term, argument(value, domain, "the argument"), site)
    return term


@public
def if_(condition: object, then: object, otherwise: object) -> Term:
    """One of two terms of the same type. Only the chosen one is evaluated.

    A branch that never returns, such as `fail` or `raise_`, takes the type of the other.

    >>> from pe_dsl import INT, run
    >>> run(lam(INT, lambda n: if_(n == 0, 0, 10 // n)))(0)
    0
    """
    test = expect(condition, BOOL, "the condition of `if_`")
    return rules.branch(test, *as_alike(then, otherwise, "each branch of `if_`"))
