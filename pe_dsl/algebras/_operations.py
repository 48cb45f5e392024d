"""Theorem 7.1: algebraic operations, generic effects, and terms of type ∀X̲. (A → X̲) → X̲.

A term's generic effect is `run(term, monad)`, and its operation is `run(term, monad, at=…)`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from pe_dsl._errors import PETypeError, describe, public
from pe_dsl._forms.declarations import prim
from pe_dsl._forms.types import as_type
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type, bang
from pe_dsl._models.meanings import as_algebra
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl.algebras._constructions import FreeAlgebra

AlgebraicOperation: TypeAlias = Callable[[Algebra, Callable[[Any], Any]], Any]
"""θ(algebra, f), natural in the algebra: it combines the elements f(a), one for each a in A."""


@public
def to_algebraic(effect: object) -> AlgebraicOperation:
    """The algebraic operation of a generic effect, which is a monad's own value.

    >>> from pe_dsl.algebras import Semilattice
    >>> or_ = to_algebraic(frozenset({True, False}))
    >>> or_(Semilattice(max), lambda left: 3 if left else 5)
    5
    """
    _require_no_term(effect, "to_algebraic")
    return public(lambda algebra, family: as_algebra(algebra).extend(effect, family))


@public
def to_generic(operation: AlgebraicOperation, monad: Monad) -> Any:
    """The generic effect of an algebraic operation: its value on `unit`, in the free algebra.

    >>> from pe_dsl.monads import ListMonad
    >>> to_generic(to_algebraic([1, 2]), ListMonad())
    [1, 2]
    """
    if isinstance(operation, Term) or not callable(operation):
        raise PETypeError._at(
            f"`to_generic` needs a function of `(algebra, f)`, but got {describe(operation)}",
            "The generic effect of a term is `run(term, monad)`.",
        )
    free = FreeAlgebra(monad)
    return operation(free, free.monad.unit)


@public
def to_term(effect: object, type: Type) -> Term:
    """A generic effect over `type` as a term of type !`type`, to be run in that effect's monad.

    >>> from pe_dsl import INT, let, ret, run
    >>> from pe_dsl.monads import ListMonad
    >>> run(let(to_term([1, 2], INT), lambda x: ret(x * 10)), ListMonad())
    [10, 20]
    """
    _require_no_term(effect, "to_term")
    return prim(GenericEffect(effect), returns=bang(as_type(type, "the type of `to_term`")))


@dataclass(frozen=True, slots=True)
class GenericEffect:
    """Unlike a lambda, it pickles whenever the effect does."""

    effect: object

    def __call__(self) -> object:
        return self.effect


def _require_no_term(effect: object, entry: str) -> None:
    if isinstance(effect, Term):
        raise PETypeError._at(
            f"`{entry}` needs a monad's own value, but got a term of type `{effect.type}`",
            "The generic effect of a term is `run(term, monad)`.",
        )
