"""`@polymorphic`: type abstraction, written so that a type checker can follow it.

The annotations of the parameters say which variables range over computation types. Both the library
and the type checker read them, so the two cannot disagree.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from types import FunctionType, SimpleNamespace
from typing import TypeVar, get_args, get_origin, get_type_hints

from pe_dsl._forms.calculus.bodies import require_body
from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._forms.decorators.annotations import Computation
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Free, Type, TypeVariable
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.signatures import signature
from pe_dsl._support.source import function_site, parameter_names

_ANNOTATE = (
    'Write `X: Type[A]`, where `A = TypeVar("A")`; '
    "give the `TypeVar` `bound=Computation` for a computation type."
)


@public
def polymorphic(body: Callable[..., object]) -> Term:
    """ΛX₁. … ΛXₙ. t, from a function with one parameter `X: Type[A]` for each type variable.

    X is bound by `CLam` if the `TypeVar` A has `bound=Computation`, and otherwise by `Lam`.
    A type checker checks the body for every A, and knows the type of each instance.

    >>> from typing import TypeVar
    >>> from pe_dsl import INT, STR, Fn, Term, Type, lam
    >>> A, B = TypeVar("A"), TypeVar("B")
    >>> @polymorphic
    ... def first(X: Type[A], Y: Type[B]) -> Term[Fn[A, Fn[B, A]]]:
    ...     return lam(X, lambda x: lam(Y, lambda _: x))
    >>> first[INT, STR].type
    Int → Str → Int
    """
    if not isinstance(body, FunctionType) or not (names := parameter_names(body)):
        raise PETypeError._at(
            f"`polymorphic` needs a `def` with a parameter for each type, but got {describe(body)}",
            _ANNOTATE,
        )
    function, site = require_body(body, len(names), "polymorphic"), function_site(body)
    with ExitStack() as scopes:
        variables = [
            scopes.enter_context(TypeVariable(name, site, _is_computation(body, name)))
            for name in names
        ]
        term = as_term(function(*map(Free, variables)), "the body of `polymorphic`")
        for variable in reversed(variables):
            term = rules.generalise(variable, term)
        return term


def _is_computation(body: FunctionType, name: str) -> bool:
    """True if the annotation of parameter `name` makes it a computation-type variable."""
    written = signature(body, follow_wrapped=False).parameters[name].annotation
    annotation = _evaluated(written, body, name)
    match get_args(annotation):
        case [TypeVar() as variable] if get_origin(annotation) is Type:
            bound = _evaluated(_bound(variable), body, name)
            if bound in (Computation, type(None)) and not variable.__constraints__:
                return bound is Computation
    raise PETypeError._at(
        f"parameter `{name}` of `{body.__name__}` is not annotated as a type variable",
        _ANNOTATE,
        site=function_site(body),
    )


def _bound(variable: TypeVar) -> object:
    """The bound of a `TypeVar`, or the bound's name if that name is not defined at run time.

    In `def f[M: Computation]`, Python evaluates the bound only when it is asked for.
    """
    try:
        return variable.__bound__
    except NameError as error:
        return error.name


def _evaluated(annotation: object, body: FunctionType, name: str) -> object:
    """Evaluates a single annotation of `body`.

    The other annotations are left alone, since they may use names that are imported only for a type
    checker. This one may use `Type` and `Computation` in that way too.
    """
    parameters = {variable.__name__: variable for variable in getattr(body, "__type_params__", ())}
    names = {"Type": Type, "Computation": Computation} | body.__globals__
    holder = SimpleNamespace(__annotations__={name: annotation})
    try:
        return get_type_hints(holder, names, parameters)[name]
    except (NameError, AttributeError, SyntaxError, TypeError) as error:
        raise PETypeError._at(
            f"the annotation of `{name}` in `{body.__name__}` cannot be evaluated: {error}",
            "`polymorphic` reads it for the kind: define its names at the top level of the module.",
            site=function_site(body),
        ) from None
