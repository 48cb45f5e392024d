"""Theorem 7.1: algebraic operations, generic effects, and terms of type ∀X̲. (A → X̲) → X̲.

A term's generic effect is `run(term, monad)`, and its operation is `run(term, monad, at=…)`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from pe_dsl._forms.calculus.declarations import prim
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type, bang
from pe_dsl._models.meanings import as_algebra
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl.algebras._constructions import FreeAlgebra

AlgebraicOperation: TypeAlias = Callable[[Algebra, Callable[[Any], Any]], Any]
"""θ(algebra, f), natural in the algebra: it combines the elements f(a), one for each a in A."""


@public
def to_algebraic(effect: object) -> AlgebraicOperation:
    """Converts a generic effect, which is a computation of a monad, to its algebraic operation.

    >>> from pe_dsl.algebras import Semilattice
    >>> or_ = to_algebraic(frozenset({True, False}))
    >>> or_(Semilattice(max), lambda left: 3 if left else 5)
    5
    """
    _require_no_term(effect, "to_algebraic")
    return public(lambda algebra, family: as_algebra(algebra).extend(effect, family))


@public
def to_generic(operation: AlgebraicOperation, monad: Monad) -> Any:
    """Converts an algebraic operation to its generic effect, a computation of `monad`.

    The effect is the result of applying the operation to `unit` in the free algebra.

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
    """Converts a generic effect whose results have the given `type` B to a term of type !B.

    The term must be run under the monad that the effect belongs to.

    >>> from pe_dsl import INT, let, ret, run
    >>> from pe_dsl.monads import ListMonad
    >>> run(let(to_term([1, 2], INT), lambda x: ret(x * 10)), ListMonad())
    [10, 20]
    """
    _require_no_term(effect, "to_term")
    return prim(GenericEffect(effect), returns=bang(as_type(type, "the type of `to_term`")))


@dataclass(frozen=True, slots=True)
class GenericEffect:
    """A function that returns a fixed effect. Unlike a lambda, it can be pickled."""

    effect: object

    def __call__(self) -> object:
        return self.effect


def _require_no_term(effect: object, entry: str) -> None:
    if isinstance(effect, Term):
        raise PETypeError._at(
            f"`{entry}` needs a monad's own value, but got a term of type `{effect.type}`",
            "The generic effect of a term is `run(term, monad)`.",
        )
