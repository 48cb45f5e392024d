"""Computations that hide a type: ∃°X and ∃°X̲."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl import _shapes
from pe_dsl._forms.calculus.types import quantifier, type_former
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._shapes import Former
from pe_dsl._support.errors import public
from pe_dsl.encodings import _packages
from pe_dsl.encodings._premises import computation_family


@type_former
def Exists(body: Callable[[Type], Type]) -> Type:
    """∃°X. A̲ = ∀Y̲. (∀X. A̲ ⊸ Y̲) → Y̲: effects that choose a hidden type X, and then an A̲.

    >>> from pe_dsl import Bang, CForall, Fn, Forall, Lin
    >>> Exists(lambda X: Bang(X)) == CForall(lambda Y: Fn(Forall(lambda X: Lin(Bang(X), Y)), Y))
    True
    """
    return _shapes.c_exists(computation_family(quantifier(body, False, "Exists"), "Exists"))


@type_former
def CExists(body: Callable[[Type], Type]) -> Type:
    """∃°X̲. A̲ = ∀Y̲. (∀X̲. A̲ ⊸ Y̲) → Y̲: like `Exists`, but hides a computation type.

    >>> from pe_dsl import CForall, Fn, Lin
    >>> CExists(lambda X: X) == CForall(lambda Y: Fn(CForall(lambda X: Lin(X, Y)), Y))
    True
    """
    return _shapes.c_exists(computation_family(quantifier(body, True, "CExists"), "CExists"))


@public
def pack(computation: object, type: Type, hiding: Type | None = None) -> Term:
    """Packs `computation` at the existential `type`, and is linear in the computation.

    The hidden type is `hiding`, or else inferred.

    >>> from pe_dsl import Bang, ret
    >>> Anything = Exists(lambda X: Bang(X))
    >>> pack(ret(1), Anything).type == Anything
    True
    """
    return _packages.pack(Former.C_EXISTS, computation, type, hiding)


@public
def unpack(package: Term, body: Callable[[Type, Term], object]) -> Term:
    """Opens a package, giving `body(X, m)` for its hidden type X and its computation m.

    The body must be linear in `m`, and X may not occur in its type. The result is linear in
    `package`.

    >>> from pe_dsl import Bang, let, ret, run
    >>> run(unpack(pack(ret(1), Exists(lambda X: Bang(X))), lambda X, m: let(m, lambda _: ret(0))))
    0
    """
    return _packages.unpack(Former.C_EXISTS, package, body)
