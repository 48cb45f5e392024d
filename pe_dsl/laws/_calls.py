"""Turns a term that calls an operation into a value of the monad that is cheap to use often.

The interpreter costs far more than most monads do, so each part of the term is worked out once.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pe_dsl._forms.calculus.binders import CLam, lam
from pe_dsl._forms.calculus.literals import expect
from pe_dsl._interpreter.engine import interpret
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.terms import App, Constant, Definition, Term, TypeAbs, TypeApp, children
from pe_dsl._kernel.types import CarrierType, Type
from pe_dsl._models.meanings import LibraryMonad, Meaning, meaning, provider
from pe_dsl._models.protocols import Monad
from pe_dsl.monads._program import ComputationNode


def maker(term: Term, result: Type, monad: Monad) -> Callable[[], object]:
    """A function that gives the term's computation, in a state in which it has not been used up."""
    # Under a quantifier the term is a function of an algebra, and runs afresh at each call.
    function = interpret(CLam(lambda _: _bare(term, result)), _Remembering(monad))
    make = partial(function, _ITSELF.algebra)
    value = make()
    if _is_reusable(value):
        return lambda: value
    witness = make()

    def reuse() -> object:
        nonlocal value
        with suppress(TypeError, ValueError):
            if value == witness:
                return value
        value = make()
        return value

    return reuse


def _is_reusable(computation: object) -> bool:
    return callable(computation) or isinstance(computation, ComputationNode)


class _Remembering(LibraryMonad):
    """Wraps a monad, so that each continuation and scope is called once for each argument.

    The terms have been checked against the monad itself, so the wrapper refuses no operation.
    """

    commutative = True

    def __init__(self, monad: Monad) -> None:
        self._monad = monad
        self.unit = monad.unit

    def bind(self, computation: Any, rest: Callable[[Any], Any], /) -> Any:
        return self._monad.bind(computation, _remembered(rest))

    def _meaning(self, operation: Operation) -> Meaning | None:
        method = meaning(self._monad, operation)
        if method is None or not operation.scopes:
            return method
        plain = operation.arity - operation.scopes
        return lambda *given: method(*given[:plain], *map(_remembered, given[plain:]))

    def _provider(self, operation: Operation) -> object:
        return provider(self._monad, operation)


def _remembered(function: Callable[..., object]) -> Callable[..., object]:
    known: dict[object, object] = {}

    def remembering(*arguments: object) -> object:
        key = (*arguments, *map(type, arguments))
        try:
            computation = known.get(key)
        except TypeError:
            return function(*arguments)
        if computation is None and _is_reusable(computation := function(*arguments)):
            known[key] = computation
        return computation

    return remembering


class _Itself:
    """Stands in for an algebra, to get an operation's value with no `bind` after it."""

    def extend(self, computation: object, function: object) -> object:
        return computation


_ITSELF = CarrierType(_Itself())


def _bare(term: Term, result: Type) -> Term:
    """The operation without the `bind(…, unit)` that an engine adds, which could hide a fault."""
    head, arguments = term, 0
    while isinstance(head, App | TypeApp | TypeAbs | Definition):
        head, arguments = children(head)[0], arguments + isinstance(head, App)
    operation = head.meaning if isinstance(head, Constant) else None
    if not isinstance(operation, Operation) or operation.arity != arguments:
        return term
    return term[_ITSELF](lam(result, lambda _: expect(None, _ITSELF, "an element")))
