"""PE's effects as operations of CBPV."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pe_dsl._kernel import types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Bound, Quantified
from pe_dsl._support.errors import PETypeError, public
from pe_dsl.cbpv._binding import as_body, instance
from pe_dsl.cbpv._notation import PhraseText
from pe_dsl.cbpv._phrases import (
    Computation,
    Value,
    as_computation,
    as_value,
    describe_phrase,
    require_no_hole,
    require_type,
)
from pe_dsl.cbpv._types import A, B, F, as_computation_type, as_value_type
from pe_dsl.cbpv._values import name_of


@public
def perform(
    effect: Term | Callable[..., Term], *arguments: Value[Any], returns: A
) -> Computation[F[A]]:
    """An effect of PE at some values, as a computation of type F A.

    `effect` is a term of type A₁ → … → !A, or a Python function that makes a term of type !A from
    the translations of the arguments.

    >>> from pe_dsl.cbpv import BOOL
    >>> from pe_dsl.effects import flip
    >>> perform(flip(0.5), returns=BOOL).type
    F Bool
    """
    ty = F(as_value_type(returns, "`returns`"))
    terms = [as_value(argument, "each argument of `perform`")._term for argument in arguments]
    if isinstance(effect, Term):
        wanted = types.arrows([term.type for term in terms], ty._translation)
        _require_effect(effect, wanted, "the effect of `perform`")
        term = effect(*terms) if terms else effect
    else:
        term = as_body(effect, len(terms), "perform")(*terms)
        _require_effect(term, ty._translation, "what the effect of `perform` gives")
    notation = PhraseText.call(name_of_effect(effect), *[v._notation for v in arguments])
    return Computation._make(ty, term, notation)


def name_of_effect(effect: object) -> object:
    return effect if isinstance(effect, Term) else name_of(effect, "perform")


@public
def algebraic(operation: Term, type: B, *branches: Computation[B]) -> Computation[B]:
    """An algebraic operation ∀X̲. X̲ → … → X̲ of PE, such as `or_` or `fail`, at the type B.

    >>> from pe_dsl import run
    >>> from pe_dsl.cbpv import INT, lit, ret, translate
    >>> from pe_dsl.effects import or_
    >>> from pe_dsl.monads import ListMonad
    >>> run(translate(algebraic(or_, F(INT), ret(lit(1)), ret(lit(2)))), ListMonad())
    [1, 2]
    """
    answer = Bound(0, computation=True)
    wanted = Quantified(True, types.arrows([answer] * len(branches), answer), "X")
    _require_effect(operation, wanted, f"an algebraic operation on {len(branches)} computation(s)")
    as_computation_type(type, "the second argument of `algebraic`")
    role = "a branch of `algebraic`"
    for branch in branches:
        require_type(as_computation(branch, role), type, role)
    term = instance(operation, type, *[branch._term for branch in branches])
    notation = PhraseText.call(operation, *[branch._notation for branch in branches])
    return Computation._make(type, term, notation)


def _require_effect(effect: object, wanted: types.Type, role: str) -> None:
    if not isinstance(effect, Term) or effect.type != wanted:
        raise PETypeError._at(
            f"{role} must be a PE term of type `{wanted}`, but got {describe_phrase(effect)}",
            "`perform` takes an effect that returns a result, and `algebraic` one like `or_`.",
        )
    require_no_hole(effect, role)
