"""Finite products and sums of algebras: 1°, ×°, 0° and ⊕."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl import _shapes
from pe_dsl._forms.calculus.types import type_former
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._shapes import Former
from pe_dsl._support.errors import public
from pe_dsl.encodings import _church, _elimination
from pe_dsl.encodings._premises import as_computation, as_computation_type, as_encoded

One: Type = _shapes.C_ONE
"""1° = ∀X̲. 0 → X̲: the computation that can never be run."""

star: Term = _church.C_STAR
"""The computation of type `One`."""

Zero: Type = _shapes.C_ZERO
"""0° = ∀X̲. X̲: the computations that never return."""


@public
def discard(computation: Term) -> Term:
    """The unique linear function A̲ ⊸ 1°. Its result is equal to `star`.

    >>> from pe_dsl import INT, Bang, Lin, llam
    >>> llam(Bang(INT), discard).type == Lin(Bang(INT), One)
    True
    """
    term = as_computation(computation, "the argument of `discard`")
    return _church.discard()[term.type](term)


@type_former
def Product(left: Type, right: Type) -> Type:
    """A̲ ×° B̲ = ∀X̲. ((A̲ ⊸ X̲) + (B̲ ⊸ X̲)) → X̲: two computations, of which the user runs one.

    >>> from pe_dsl import INT, Bang
    >>> Product(Bang(INT), Bang(INT)).is_computation
    True
    """
    role = "each factor of `Product`"
    return _shapes.c_product(as_computation_type(left, role), as_computation_type(right, role))


@public
def pair(left: Term, right: Term) -> Term:
    """Makes a pair of computations, of type A̲ ×° B̲. Only the half that is projected is run.

    A linear variable may be used in the halves, if both of them use it.

    >>> from pe_dsl import ret, run
    >>> run(snd(pair(ret(1), ret("a"))))
    'a'
    """
    a, b = (as_computation(part, "each argument of `pair`") for part in (left, right))
    rules.require_same_stoup(a, b, "half of `pair`")
    return _church.offer(a, b) if a._stoup else _church.c_pair()[a.type, b.type](a, b)


@public
def fst(pair: Term) -> Term:
    """The first computation of a pair. It is linear in the pair.

    >>> from pe_dsl import ret
    >>> fst(pair(ret(1), ret("a"))).type
    !Int
    """
    term, factors = as_encoded(pair, Former.C_PRODUCT, "the argument of `fst`")
    return _church.c_projection(0)[factors](term)


@public
def snd(pair: Term) -> Term:
    """The second computation of a pair. It is linear in the pair.

    >>> from pe_dsl import ret
    >>> snd(pair(ret(1), ret("a"))).type
    !Str
    """
    term, factors = as_encoded(pair, Former.C_PRODUCT, "the argument of `snd`")
    return _church.c_projection(1)[factors](term)


@public
def absurd(impossible: Term, type: Type) -> Term:
    """Converts a computation that never returns to any computation type. It is linear.

    >>> from pe_dsl import INT, Bang, llam
    >>> llam(Zero, lambda z: absurd(z, Bang(INT))).type.codomain
    !Int
    """
    term, _ = as_encoded(impossible, Former.C_ZERO, "the first argument of `absurd`")
    return term[as_computation_type(type, "the second argument of `absurd`")]


@type_former
def Sum(left: Type, right: Type) -> Type:
    """A̲ ⊕ B̲ = ∀X̲. (A̲ ⊸ X̲) → (B̲ ⊸ X̲) → X̲: effects that decide between an A̲ and a B̲.

    >>> from pe_dsl import INT, Bang
    >>> Sum(Bang(INT), Bang(INT)).is_computation
    True
    """
    role = "each summand of `Sum`"
    return _shapes.c_sum(as_computation_type(left, role), as_computation_type(right, role))


@public
def inl(computation: Term, right: Type) -> Term:
    """`computation` as the left alternative of A̲ ⊕ `right`. It is linear.

    >>> from pe_dsl import INT, STR, Bang, ret
    >>> inl(ret(1), Bang(STR)).type == Sum(Bang(INT), Bang(STR))
    True
    """
    term = as_computation(computation, "the first argument of `inl`")
    other = as_computation_type(right, "the second argument of `inl`")
    return _church.c_injection(0)[term.type, other](term)


@public
def inr(left: Type, computation: Term) -> Term:
    """`computation` as the right alternative of `left` ⊕ B̲. It is linear.

    >>> from pe_dsl import INT, STR, Bang, ret
    >>> inr(Bang(INT), ret("a")).type == Sum(Bang(INT), Bang(STR))
    True
    """
    other = as_computation_type(left, "the first argument of `inr`")
    term = as_computation(computation, "the second argument of `inr`")
    return _church.c_injection(1)[other, term.type](term)


@public
def case(
    choice: Term, left: Callable[[Term], object] | Term, right: Callable[[Term], object] | Term
) -> Term:
    """Runs `choice`, and continues with `left(a)` or `right(b)` on the alternative it yields.

    Each branch must be linear in its parameter. The result is linear in `choice`.

    >>> from pe_dsl import INT, Bang, let, ret, run
    >>> run(case(inl(ret(20), Bang(INT)), lambda m: let(m, lambda n: ret(n + 1)), lambda m: m))
    21
    """
    term, summands = as_encoded(choice, Former.C_SUM, "the first argument of `case`")
    return _elimination.case(term, summands, (left, right))
