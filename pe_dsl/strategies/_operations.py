"""The operations with which each of the library's monads is exercised."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from pe_dsl._forms.calculus.binders import Lam, curried
from pe_dsl._forms.calculus.declarations import operation
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term, subterms
from pe_dsl._kernel.types import BOOL, INT, UNIT, Arrow, SeqType, Type, bang
from pe_dsl._models.meanings import Needs, as_monad
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import ModelError, public
from pe_dsl.effects import Error, bracket, call_cc, choose, control, fail, flip, or_, score, uniform
from pe_dsl.effects._bodies import NEVER
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IOMonad,
    ListMonad,
    ReaderMonad,
    SearchMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from pe_dsl.monads._transformer import layers


def _constant(name: str, form: Callable[..., Term], types: Callable[[Type], list[Type]]) -> Term:
    """A Python form that builds terms, as one polymorphic term."""
    return rules.define(name, Lam(lambda X: curried(types(X), form, name, lambda term: term)))


@cache
def _choice() -> list[Term]:
    return [or_, choose([1, 2]), _constant("choose", choose, lambda X: [SeqType(X)]), fail]


@cache
def _probability() -> list[Term]:
    chances = [flip(Fraction(1, 2)), flip(Fraction(1, 3)), uniform([0, 1, 1])]
    return [*chances, score(Fraction(2, 3)), fail]


@cache
def _exceptions() -> list[Term]:
    oops, bad = Error("oops"), Error("bad", INT)
    protect = _constant(
        "bracket", bracket, lambda X: [bang(INT), Arrow(INT, bang(X)), Arrow(INT, bang(UNIT))]
    )
    return [oops.raise_, bad.raise_, oops._catch, bad._catch, oops.handle, protect]


@cache
def _continuations() -> list[Term]:
    def escaping(body: Term) -> Term:
        return call_cc(body.type._parts[0]._parts[0], body)

    return [_constant("call_cc", escaping, lambda X: [Arrow(Arrow(X, NEVER), bang(X))]), control]


@cache
def _uninterpreted() -> list[Term]:
    return [operation("emit", INT, returns=UNIT), operation("toss", returns=BOOL)]


def _own(layer: Monad) -> list[Term]:
    match layer:
        case StateMonad():
            return [layer.state.get, layer.state.put]
        case ReaderMonad():
            return [layer.reader.ask, layer.reader._local]
        case WriterMonad():
            return [layer.writer.tell]
        case ExceptionMonad() | IOMonad() | AsyncMonad():
            return _exceptions()
        case ListMonad() | SetMonad() | SearchMonad():
            return _choice()
        case DistMonad():
            return _probability()
        case ContMonad():
            return _continuations()
        case FreeMonad():
            return _uninterpreted()
    return []


def _is_model(monad: Monad, term: Term) -> bool:
    try:
        Needs.of(subterms(term)).meanings(monad)
    except ModelError:
        return False
    return True


@public
def operations_of(monad: Monad) -> list[Term]:
    """Terms that exercise a library monad, or each layer of a stack, to give to `using=`.

    Your own monad adds none, and neither do the functions of an `IOMonad`.

    >>> from pe_dsl.effects import State
    >>> [term.type for term in operations_of(StateMonad(State(INT)))]
    [!Int, Int → !Unit]
    """
    model = as_monad(monad)
    found = {id(term): term for layer in layers(model) for term in _own(layer)}
    return [term for term in found.values() if _is_model(model, term)]
