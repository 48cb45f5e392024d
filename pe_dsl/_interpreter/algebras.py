"""Figure 3, the middle part: the algebra that a computation type denotes.

An element of an algebra does nothing until it has all its arguments and is run. That is what
lets `fix` exist, and keeps an effect or a `prim` from happening before its turn.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from pe_dsl._kernel.types import Arrow, Bound, CarrierType, Free, Lolli, Quantified, Type, unbang

Thunk = Callable[[], Any]


class Denotation(ABC):
    @abstractmethod
    def extend(self, computation: Thunk, function: Callable[[Any], Any]) -> Any:
        """The element that performs `computation()` and goes on as `function` of its result."""

    @abstractmethod
    def delay(self, element: Thunk) -> Any:
        """The element that goes on as `element()`."""

    def run(self, computation: Any, rest: Callable[[Any], Any]) -> Any:
        """A !B at this algebra, with the function that it is to go on with."""
        return computation(self)(rest)


class Carried(Denotation):
    """An algebra written in Python. An element is a function that computes one of its values."""

    def __init__(self, algebra: Any) -> None:
        self.algebra = algebra

    def extend(self, computation: Thunk, function: Callable[[Any], Any]) -> Any:
        return lambda: self.algebra.extend(computation(), lambda x: function(x)())

    def delay(self, element: Thunk) -> Any:
        return lambda: element()()


class Product(Denotation):
    """A product of algebras, with everything done pointwise.

    B → A̲ is indexed by the values of B, and ∀X̲. A̲ by the algebras. `free` marks !B.
    """

    def __init__(self, factor: Callable[[Any], Denotation], free: bool = False) -> None:
        self.factor = factor
        self.free = free

    def extend(self, computation: Thunk, function: Callable[[Any], Any]) -> Any:
        return lambda i: self.factor(i).extend(computation, lambda x: function(x)(i))

    def delay(self, element: Thunk) -> Any:
        return lambda i: self.factor(i).delay(lambda: element()(i))

    def run(self, computation: Any, rest: Callable[[Any], Any]) -> Any:
        """A projection is a homomorphism, so `let` commutes with it (Lemma 5.1).

        Otherwise a recursion n deep would carry n indices, and take quadratic time.
        """
        return lambda i: self.factor(i).run(computation, lambda x: rest(x)(i))


def denote(ty: Type, free: Any, bound: tuple[Any, ...] = ()) -> Denotation:
    """𝒜⟦A̲⟧, given the algebras of its free variables and of the quantifiers above it."""
    match ty:
        case Free(variable):
            return free[variable]  # type: ignore[no-any-return]
        case Bound(index):
            return bound[index]  # type: ignore[no-any-return]
        case Arrow(_, codomain) | Lolli(_, codomain):
            return Product(lambda _: denote(codomain, free, bound))
        case Quantified(True, body):
            return Product(lambda x: denote(body, free, (x, *bound)), unbang(ty) is not None)
        case Quantified(False, body):
            return denote(body, free, (None, *bound))
    assert isinstance(ty, CarrierType)
    return Carried(ty.algebra)
