"""The algebra that each computation type denotes (the middle part of Figure 3).

An element of an algebra is lazy: it does nothing until it has all its arguments and is run.
Laziness makes `fix` possible, and keeps an effect or a `prim` from happening too early.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from pe_dsl._heap.classes import with_layout
from pe_dsl._heap.layouts import Kept, Layout
from pe_dsl._kernel.types import Arrow, Bound, CarrierType, Free, Lolli, Quantified, Type, unbang

Thunk = Callable[[], Any]


class Denotation(ABC):
    @abstractmethod
    def extend(self, computation: Thunk, function: Callable[[Any], Any]) -> Any:
        """Makes the element that runs `computation()`, and then `function` of its result."""

    @abstractmethod
    def delay(self, element: Thunk) -> Any:
        """Makes an element that calls `element()` only when it is run."""

    def run(self, computation: Any, rest: Callable[[Any], Any]) -> Any:
        """Applies a !B to this algebra and to its continuation `rest`."""
        return computation(self)(rest)


class Carried(Denotation, Kept):
    """An algebra written in Python. An element is a function that computes one of its values."""

    def __init__(self, algebra: Any) -> None:
        self.algebra = algebra

    def extend(self, computation: Thunk, function: Callable[[Any], Any]) -> Any:
        return lambda: self.algebra.extend(computation(), lambda x: function(x)())

    def delay(self, element: Thunk) -> Any:
        return lambda: element()()


@with_layout(
    Layout(
        lambda it: (it.factor, it.free),
        lambda _, parts: ProductDenotation(*parts),
        is_mutable=False,
        is_internal=True,
    )
)
class ProductDenotation(Denotation):
    """A product of algebras, on which effects are carried out pointwise.

    An element is a function from an index to an element of `factor(index)`. For B → A̲ the indices
    are the values of B, and for ∀X̲. A̲ they are the algebras. `free` is true if the type is some
    !B.
    """

    def __init__(self, factor: Callable[[Any], Denotation], free: bool = False) -> None:
        self.factor = factor
        self.free = free

    def extend(self, computation: Thunk, function: Callable[[Any], Any]) -> Any:
        return lambda i: self.factor(i).extend(computation, lambda x: function(x)(i))

    def delay(self, element: Thunk) -> Any:
        return lambda i: self.factor(i).delay(lambda: element()(i))

    def run(self, computation: Any, rest: Callable[[Any], Any]) -> Any:
        """Applies the index first, and then runs the computation at that one factor.

        This is valid because a projection is a homomorphism, so `let` commutes with it (Lemma 5.1).
        Without it, a recursion n deep would pass n indices along, and take quadratic time.
        """
        return lambda i: self.factor(i).run(computation, lambda x: rest(x)(i))


def denote(ty: Type, free: Any, bound: tuple[Any, ...] = ()) -> Denotation:
    """The algebra 𝒜⟦A̲⟧ of a computation type.

    `free` maps the free type variables to algebras, and `bound` lists the algebras of the enclosing
    quantifiers, innermost first.
    """
    match ty:
        case Free(variable):
            return free[variable]  # type: ignore[no-any-return]
        case Bound(index):
            return bound[index]  # type: ignore[no-any-return]
        case Arrow(_, codomain) | Lolli(_, codomain):
            return ProductDenotation(lambda _: denote(codomain, free, bound))
        case Quantified(True, body):
            return ProductDenotation(
                lambda x: denote(body, free, (x, *bound)), unbang(ty) is not None
            )
        case Quantified(False, body):
            return denote(body, free, (None, *bound))
    assert isinstance(ty, CarrierType)
    return Carried(ty.algebra)
