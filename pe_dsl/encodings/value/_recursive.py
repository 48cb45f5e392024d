"""Inductive and coinductive values: μ and ν."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl import _shapes
from pe_dsl._errors import public
from pe_dsl._forms.types import type_former
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._shapes import Former
from pe_dsl.encodings import _fixpoints
from pe_dsl.encodings._positivity import positive_family


@type_former
def Mu(body: Callable[[Type], Type]) -> Type:
    """μX. B = ∀X. (B → X) → X: finite trees whose layers have the type B, positive in X.

    >>> from pe_dsl import Fn, Forall, SeqOf
    >>> Mu(lambda X: SeqOf(X)) == Forall(lambda X: Fn(Fn(SeqOf(X), X), X))
    True
    """
    return _shapes.mu(positive_family(body, False, "Mu"))


@public
def roll(layer: object, type: Type | None = None) -> Term:
    """A tree, from its top layer. Give `type` if the layer's own type does not show it.

    >>> from pe_dsl import SeqOf
    >>> Tree = Mu(lambda X: SeqOf(X))
    >>> leaf = roll([], Tree)
    >>> roll([leaf, leaf]).type == Tree
    True
    """
    return _fixpoints.roll(Former.MU, layer, type)


@public
def unroll(tree: Term) -> Term:
    """The top layer of a tree: the inverse of `roll`. It takes time in the size of the tree.

    >>> from pe_dsl import SeqOf, length, run
    >>> leaf = roll([], Mu(lambda X: SeqOf(X)))
    >>> run(length(unroll(roll([leaf, leaf]))))
    2
    """
    return _fixpoints.unroll(Former.MU, tree)


@public
def fold(tree: Term, step: Callable[[Term], object] | Term, returns: Type | None = None) -> Term:
    """Apply `step` to each layer, from the leaves up. A Python `step` needs `returns`.

    >>> from pe_dsl import STR, SeqOf, run, to_str
    >>> leaf = roll([], Mu(lambda X: SeqOf(X)))
    >>> run(fold(roll([leaf]), lambda below: to_str(below), returns=STR))
    "('()',)"
    """
    return _fixpoints.fold(Former.MU, tree, step, returns)


@type_former
def Nu(body: Callable[[Type], Type]) -> Type:
    """νX. B = ∃X. (X → B) × X: trees, perhaps infinite, that grow a layer B at a time.

    >>> from pe_dsl import Fn, SeqOf
    >>> from pe_dsl.encodings.value import Exists, Product
    >>> Nu(lambda X: SeqOf(X)) == Exists(lambda X: Product(Fn(X, SeqOf(X)), X))
    True
    """
    return _shapes.nu(positive_family(body, False, "Nu"))


@public
def unfold(seed: object, step: Callable[[Term], object] | Term, type: Type) -> Term:
    """The tree of the coinductive `type` that grows from `seed`: `step` gives a layer of seeds.

    >>> from pe_dsl import INT, TupleOf
    >>> Counter = Nu(lambda X: TupleOf(INT, X))
    >>> unfold(0, lambda n: (n, n + 1), Counter).type == Counter
    True
    """
    return _fixpoints.unfold(Former.NU, seed, step, type)


@public
def observe(tree: Term) -> Term:
    """The top layer of a term of type νX. B, with the trees that grow from there for X.

    >>> from pe_dsl import INT, TupleOf, run
    >>> _, rest = observe(unfold(0, lambda n: (n, n + 1), Nu(lambda X: TupleOf(INT, X))))
    >>> run(observe(rest)[0])
    1
    """
    return _fixpoints.observe(Former.NU, tree)
