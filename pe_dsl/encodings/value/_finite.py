"""Finite products and sums of values: 1, ×, 0 and +."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl import _shapes
from pe_dsl._forms.calculus.types import as_type, type_former
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._shapes import Former
from pe_dsl._support.errors import public
from pe_dsl.encodings import _church, _elimination
from pe_dsl.encodings._premises import as_encoded, as_value

One: Type = _shapes.ONE
"""1 = ∀X. X → X, whose one value is `star`."""

star: Term = _church.STAR
"""The value of type `One`."""

Zero: Type = _shapes.ZERO
"""0 = ∀X. X, which has no values."""


@type_former
def Product(left: Type, right: Type) -> Type:
    """A × B = ∀X. (A → B → X) → X: an A and a B.

    >>> from pe_dsl import INT, STR, Fn, Forall
    >>> Product(INT, STR) == Forall(lambda X: Fn(Fn(INT, STR, X), X))
    True
    """
    role = "each factor of `Product`"
    return _shapes.product(as_type(left, role), as_type(right, role))


@public
def pair(left: object, right: object) -> Term:
    """Makes a pair, of type A × B.

    >>> from pe_dsl import run
    >>> run(snd(pair(1, "a")))
    'a'
    """
    a, b = (as_value(part, "an argument of `pair`") for part in (left, right))
    return _church.pair()[a.type, b.type](a, b)


@public
def fst(pair: Term) -> Term:
    """The first half of a pair.

    >>> fst(pair(1, "a")).type
    Int
    """
    term, factors = as_encoded(pair, Former.PRODUCT, "the argument of `fst`")
    return _church.projection(0)[factors](term)


@public
def snd(pair: Term) -> Term:
    """The second half of a pair.

    >>> snd(pair(1, "a")).type
    Str
    """
    term, factors = as_encoded(pair, Former.PRODUCT, "the argument of `snd`")
    return _church.projection(1)[factors](term)


@public
def absurd(impossible: Term, type: Type) -> Term:
    """A term of any type, from a term of type 0.

    >>> from pe_dsl import INT, lam
    >>> lam(Zero, lambda z: absurd(z, INT)).type.codomain
    Int
    """
    term, _ = as_encoded(impossible, Former.ZERO, "the first argument of `absurd`")
    return term[as_type(type, "the second argument of `absurd`")]


@type_former
def Sum(left: Type, right: Type) -> Type:
    """A + B = ∀X. (A → X) → (B → X) → X: an A or a B.

    >>> from pe_dsl import INT, STR, Fn, Forall
    >>> Sum(INT, STR) == Forall(lambda X: Fn(Fn(INT, X), Fn(STR, X), X))
    True
    """
    role = "each summand of `Sum`"
    return _shapes.sum_(as_type(left, role), as_type(right, role))


@public
def inl(value: object, right: Type) -> Term:
    """`value` as the left alternative of A + `right`.

    >>> from pe_dsl import INT, STR
    >>> inl(1, STR).type == Sum(INT, STR)
    True
    """
    term = as_value(value, "the first argument of `inl`")
    return _church.injection(0)[term.type, as_type(right, "the second argument of `inl`")](term)


@public
def inr(left: Type, value: object) -> Term:
    """`value` as the right alternative of `left` + B.

    >>> from pe_dsl import INT, STR
    >>> inr(INT, "a").type == Sum(INT, STR)
    True
    """
    ty = as_type(left, "the first argument of `inr`")
    term = as_value(value, "the second argument of `inr`")
    return _church.injection(1)[ty, term.type](term)


@public
def case(
    choice: Term, left: Callable[[Term], object] | Term, right: Callable[[Term], object] | Term
) -> Term:
    """Gives `left(a)` if `choice` is `inl(a)`, and `right(b)` if it is `inr(b)`.

    A linear variable may be used in the branches, if both of them use it.

    >>> from pe_dsl import STR, run
    >>> run(case(inl(20, STR), lambda n: n + 1, lambda s: 0))
    21
    """
    term, summands = as_encoded(choice, Former.SUM, "the first argument of `case`")
    return _elimination.case(term, summands, (left, right))
