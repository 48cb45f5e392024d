"""Binders for CBPV's variables: the `x. M` in `λx. M` and in `N to x. M`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, Generic

from pe_dsl._forms.calculus.bodies import require_body, term_variable
from pe_dsl._kernel import rules, scope
from pe_dsl._kernel.terms import Term, TermVariable, Var
from pe_dsl._support.errors import PETypeError
from pe_dsl.cbpv._notation import ATOM, PhraseText
from pe_dsl.cbpv._phrases import CBPVPhrase, Computation, Value, as_computation, describe_phrase
from pe_dsl.cbpv._types import A, B, ComputationType, ValueType


class Abstracted(Generic[B]):
    """A computation M with the variables x₁ … xₙ bound in it. Making one ends their scope.

    `function` is the PE term λx₁. … λxₙ. M, and `parts` has the names and the body for printing.
    """

    __slots__ = ("function", "parts", "type")

    def __init__(self, variables: Sequence[Value[Any]], body: Computation[B]) -> None:
        bound = [_variable_of(variable) for variable in variables]
        names = [x if scope.contains(body._term._free, x) else "_" for x in bound]
        self.type = body.type
        self.parts = (*names, body._notation)
        self.function = body._term
        for variable in reversed(bound):
            self.function = rules.abstract(variable, self.function)


def _variable_of(value: Value[Any]) -> TermVariable:
    assert isinstance(value._term, Var)
    return value._term.variable


def as_body(body: object, count: int, form: str) -> Callable[..., Any]:
    if isinstance(body, CBPVPhrase):
        raise PETypeError._at(
            f"`{form}` needs a Python function, but got {describe_phrase(body)}",
            "The function's parameter is the bound variable: write `lambda x: …`.",
        )
    return require_body(body, count, form)


class variable(Generic[A]):
    """Makes a fresh variable for a `with` block, named after a parameter of `body`.

    This is a class because `contextmanager` assigns to an exception that passes through it, which
    fails if the user's exception is a frozen dataclass.
    """

    def __init__(self, body: object, ty: A, position: int = 0) -> None:
        self._type = ty
        self._bound = term_variable(body, ty._translation, position=position)

    def __enter__(self) -> Value[A]:
        return Value._make(self._type, rules.use(self._bound), PhraseText(ATOM, "{0}", self._bound))

    def __exit__(self, *_: object) -> None:
        self._bound.__exit__()


def bind(tys: Sequence[ValueType], body: Callable[..., Computation[B]], form: str) -> Abstracted[B]:
    """Calls `body` once, on fresh variables of these types, and binds them."""
    function = as_body(body, len(tys), form)
    with ExitStack() as scopes:
        variables = [scopes.enter_context(variable(function, ty, i)) for i, ty in enumerate(tys)]
        return Abstracted(variables, as_computation(function(*variables), f"the body of `{form}`"))


def instance(polymorphic: Term, ty: ComputationType, *arguments: Term) -> Term:
    """Builds t(B)(u₁)…(uₙ), which is how PE eliminates !, + and ×, and applies `or_` or `fix`."""
    term = rules.specialise(polymorphic, ty._translation)
    for argument in arguments:
        term = rules.apply(term, argument)
    return term
