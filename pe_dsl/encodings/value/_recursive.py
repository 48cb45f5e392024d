"""Inductive and coinductive values: μ and ν."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl import _shapes
from pe_dsl._forms.calculus.types import type_former
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._shapes import Former
from pe_dsl._support.errors import public
from pe_dsl.encodings import _fixpoints
from pe_dsl.encodings._positivity import positive_family


@type_former
def Mu(body: Callable[[Type], Type]) -> Type:
    """μX. B = ∀X. (B → X) → X, the type of finite trees.

    B is the type of one layer of a tree, with X for the subtrees. X must be positive in B.

    >>> from pe_dsl import Fn, Forall, SeqOf
    >>> Mu(lambda X: SeqOf(X)) == Forall(lambda X: Fn(Fn(SeqOf(X), X), X))
    True
    """
    return _shapes.mu(positive_family(body, False, "Mu"))


@public
def roll(layer: object, type: Type | None = None) -> Term:
    """Makes a tree from its top layer. Give `type` if it cannot be inferred from the layer.

    >>> from pe_dsl import SeqOf
    >>> Tree = Mu(lambda X: SeqOf(X))
    >>> leaf = roll([], Tree)
    >>> roll([leaf, leaf]).type == Tree
    True
    """
    return _fixpoints.roll(Former.MU, layer, type)


@public
def unroll(tree: Term) -> Term:
    """The top layer of a tree: the inverse of `roll`. Its time is linear in the tree's size.

    >>> from pe_dsl import SeqOf, length, run
    >>> leaf = roll([], Mu(lambda X: SeqOf(X)))
    >>> run(length(unroll(roll([leaf, leaf]))))
    2
    """
    return _fixpoints.unroll(Former.MU, tree)


@public
def fold(tree: Term, step: Callable[[Term], object] | Term, returns: Type | None = None) -> Term:
    """Applies `step` to each layer of a tree, from the leaves up.

    If `step` is a Python function, give the type of its result as `returns`.

    >>> from pe_dsl import STR, SeqOf, run, to_str
    >>> leaf = roll([], Mu(lambda X: SeqOf(X)))
    >>> run(fold(roll([leaf]), lambda below: to_str(below), returns=STR))
    "('()',)"
    """
    return _fixpoints.fold(Former.MU, tree, step, returns)


@type_former
def Nu(body: Callable[[Type], Type]) -> Type:
    """νX. B = ∃X. (X → B) × X, the type of trees that may be infinite.

    B is the type of one layer, with X for the subtrees. A layer is computed only when it is
    observed.

    >>> from pe_dsl import Fn, SeqOf
    >>> from pe_dsl.encodings.value import Exists, Product
    >>> Nu(lambda X: SeqOf(X)) == Exists(lambda X: Product(Fn(X, SeqOf(X)), X))
    True
    """
    return _shapes.nu(positive_family(body, False, "Nu"))


@public
def unfold(seed: object, step: Callable[[Term], object] | Term, type: Type) -> Term:
    """Makes a tree of the coinductive `type` from `seed`.

    `step` maps a seed to a layer, which has a new seed in the place of each subtree.

    >>> from pe_dsl import INT, TupleOf
    >>> Counter = Nu(lambda X: TupleOf(INT, X))
    >>> unfold(0, lambda n: (n, n + 1), Counter).type == Counter
    True
    """
    return _fixpoints.unfold(Former.NU, seed, step, type)


@public
def observe(tree: Term) -> Term:
    """The top layer of a tree of type νX. B, with a subtree in the place of each X.

    >>> from pe_dsl import INT, TupleOf, run
    >>> _, rest = observe(unfold(0, lambda n: (n, n + 1), Nu(lambda X: TupleOf(INT, X))))
    >>> run(observe(rest)[0])
    1
    """
    return _fixpoints.observe(Former.NU, tree)
