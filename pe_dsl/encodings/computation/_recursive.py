"""Inductive and coinductive computations: μ° and ν°."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl import _shapes
from pe_dsl._forms.calculus.binders import CLam, lam, llam
from pe_dsl._forms.calculus.types import type_former
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Lolli, Type, mentions
from pe_dsl._shapes import Former
from pe_dsl._support.errors import PETypeError, public
from pe_dsl.encodings import _fixpoints
from pe_dsl.encodings._positivity import positive_family
from pe_dsl.encodings._premises import as_computation, computation_family, with_family


@type_former
def Mu(body: Callable[[Type], Type]) -> Type:
    """μ°X̲. A̲ = ∀X̲. (A̲ ⊸ X̲) → X̲: finite trees with effects between their layers.

    >>> from pe_dsl import Bang, CForall, Fn, Lin, SeqOf
    >>> Mu(lambda X: Bang(SeqOf(X))) == CForall(lambda X: Fn(Lin(Bang(SeqOf(X)), X), X))
    True
    """
    return _shapes.c_mu(computation_family(positive_family(body, True, "Mu"), "Mu"))


@public
def roll(layer: object, type: Type | None = None) -> Term:
    """Makes a tree from its top layer, and is linear in the layer.

    Give `type` if it cannot be inferred from the layer.

    >>> from pe_dsl import Bang, SeqOf, lit, ret
    >>> Tree = Mu(lambda X: Bang(SeqOf(X)))
    >>> roll(ret(lit([], SeqOf(Tree)))).type == Tree
    True
    """
    return _fixpoints.roll(Former.C_MU, layer, type)


@public
def unroll(tree: Term) -> Term:
    """The top layer of a tree: the inverse of `roll`. It is linear in the tree.

    >>> from pe_dsl import INT, Bang, ret, run
    >>> run(unroll(roll(ret(1), Mu(lambda X: Bang(INT)))))
    1
    """
    return _fixpoints.unroll(Former.C_MU, tree)


@public
def fold(tree: Term, step: Callable[[Term], object] | Term, returns: Type | None = None) -> Term:
    """Applies the linear function `step` to each layer. The result is linear in `tree`.

    If `step` is a Python function, give the type of its result as `returns`.

    >>> from pe_dsl import INT, Bang, SeqOf, length, let, lit, ret, run
    >>> leaf = roll(ret(lit([], SeqOf(Mu(lambda X: Bang(SeqOf(X)))))))
    >>> width = lambda layer: let(layer, lambda below: ret(length(below)))
    >>> run(fold(roll(ret([leaf, leaf])), width, returns=Bang(INT)))
    2
    """
    return _fixpoints.fold(Former.C_MU, tree, step, returns)


@type_former
def Nu(body: Callable[[Type], Type]) -> Type:
    """ν°X̲. A̲ = ∃°X̲. (X̲ ⊸ A̲) · X̲, the type of effectful trees that may be infinite.

    Observing a layer may perform effects.

    >>> from pe_dsl import Bang, Lin
    >>> from pe_dsl.encodings.computation import CExists, Copower
    >>> Nu(lambda X: Bang(X)) == CExists(lambda X: Copower(Lin(X, Bang(X)), X))
    True
    """
    return _shapes.c_nu(computation_family(positive_family(body, True, "Nu"), "Nu"))


@public
def unfold(seed: Term, step: Callable[[Term], object] | Term, type: Type) -> Term:
    """Makes a tree of the coinductive `type` from `seed`, and is linear in the seed.

    The linear function `step` maps a seed to a layer, with a new seed in the place of each subtree.

    >>> from pe_dsl import Bang, let, ret
    >>> Forever = Nu(lambda X: Bang(X))
    >>> unfold(ret(0), lambda m: let(m, lambda n: ret(ret(n + 1))), Forever).type == Forever
    True
    """
    return _fixpoints.unfold(Former.C_NU, seed, step, type)


@public
def observe(tree: Term) -> Term:
    """The top layer of a tree of type ν°X̲. A̲. It is linear in the tree.

    >>> from pe_dsl import INT, Bang, ret, run
    >>> run(observe(unfold(ret(1), lambda m: m, Nu(lambda X: Bang(INT)))))
    1
    """
    return _fixpoints.observe(Former.C_NU, tree)


@public
def yoneda(computation: Term) -> Term:
    """Converts an A̲ to a ∀X̲. (A̲ ⊸ X̲) → X̲. This is a linear isomorphism.

    The result's type is also μ°X̲. A̲, where X̲ does not occur in A̲.

    >>> from pe_dsl import INT, Bang, CForall, Fn, Lin, ret
    >>> yoneda(ret(1)).type == CForall(lambda X: Fn(Lin(Bang(INT), X), X))
    True
    """
    term = as_computation(computation, "the argument of `yoneda`")
    return CLam(lambda X: lam(Lolli(term.type, X), lambda k: k(term)))


@public
def unyoneda(computation: Term) -> Term:
    """The inverse of `yoneda`.

    >>> from pe_dsl import ret, run
    >>> run(unyoneda(yoneda(ret(1))))
    1
    """
    term, family = with_family(computation, Former.C_MU, "the argument of `unyoneda`")
    if mentions(family.body, 0):
        raise PETypeError._at(
            f"the argument of `unyoneda` has the recursive type `{term.type}`",
            "Use `unroll` or `fold`.",
        )
    return term[family.body](llam(family.body, lambda m: m))
