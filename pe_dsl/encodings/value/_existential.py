"""Values that hide a type: ∃X and ∃X̲."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl import _shapes
from pe_dsl._forms.calculus.types import quantifier, type_former
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._shapes import Former
from pe_dsl._support.errors import public
from pe_dsl.encodings import _packages


@type_former
def Exists(body: Callable[[Type], Type]) -> Type:
    """∃X. B = ∀Y. (∀X. B → Y) → Y: a B, for some hidden type X.

    >>> from pe_dsl import Fn, Forall
    >>> Exists(lambda X: X) == Forall(lambda Y: Fn(Forall(lambda X: Fn(X, Y)), Y))
    True
    """
    return _shapes.exists(quantifier(body, False, "Exists"))


@type_former
def CExists(body: Callable[[Type], Type]) -> Type:
    """∃X̲. B = ∀Y. (∀X̲. B → Y) → Y: a B, for some hidden computation type X̲.

    >>> from pe_dsl import CForall, Fn, Forall
    >>> CExists(lambda X: X) == Forall(lambda Y: Fn(CForall(lambda X: Fn(X, Y)), Y))
    True
    """
    return _shapes.exists(quantifier(body, True, "CExists"))


@public
def pack(value: object, type: Type, hiding: Type | None = None) -> Term:
    """Packs `value` at the existential `type`. The hidden type is `hiding`, or else inferred.

    >>> from pe_dsl import SeqOf
    >>> Anything = Exists(lambda X: SeqOf(X))
    >>> pack([1, 2], Anything).type == Anything
    True
    """
    return _packages.pack(Former.EXISTS, value, type, hiding)


@public
def unpack(package: Term, body: Callable[[Type, Term], object]) -> Term:
    """Opens a package, giving `body(X, x)` for its hidden type X and its value x.

    X may not occur in the type of the result. The body may use a linear variable.

    >>> from pe_dsl import SeqOf, length, run
    >>> run(unpack(pack([1, 2], Exists(lambda X: SeqOf(X))), lambda X, xs: length(xs)))
    2
    """
    return _packages.unpack(Former.EXISTS, package, body)
