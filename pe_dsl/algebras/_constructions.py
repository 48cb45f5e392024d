"""The algebras that every monad has: the free ones, and powers and products of others."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pe_dsl._kernel.constants import CALL_CC
from pe_dsl._models.meanings import Needs, as_algebra, as_monad, control_of, name_of
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._support.errors import ModelError, describe, public

Unary = Callable[[Any], Any]


class FreeAlgebra:
    """The algebra whose values are the monad's own computations. Its `extend` is `bind`.

    >>> from pe_dsl.monads import ListMonad
    >>> FreeAlgebra(ListMonad()).extend([1, 2], lambda x: [x, -x])
    [1, -1, 2, -2]
    """

    @public
    def __init__(self, monad: Monad) -> None:
        self.monad = as_monad(monad)

    def extend(self, computation: object, function: Unary, /) -> Any:
        return self.monad.bind(computation, function)

    def control(self, body: Unary, /) -> Any:
        call_cc = Needs((CALL_CC,), (), commutative=False).meanings(self.monad)[CALL_CC]
        return call_cc(lambda jump: body(lambda thrown: self.monad.bind(thrown, jump)))

    def __repr__(self) -> str:
        return f"FreeAlgebra({name_of(self.monad)})"


class PowerAlgebra:
    """The algebra of functions into `algebra`. Effects are carried out for each argument.

    >>> from pe_dsl.algebras import Semilattice
    >>> best = PowerAlgebra(Semilattice(max)).extend([1, 2], lambda x: lambda scale: x * scale)
    >>> best(10), best(-10)
    (20, -10)
    """

    @public
    def __init__(self, algebra: Algebra) -> None:
        self.algebra = as_algebra(algebra)

    def extend(self, computation: object, function: Unary, /) -> Unary:
        return lambda i: self.algebra.extend(computation, lambda x: self._at(function(x), i))

    def control(self, body: Unary, /) -> Unary:
        control = control_of(self.algebra)
        return lambda i: control(lambda throw: body(lambda element: throw(self._at(element, i))))

    def _at(self, element: object, index: object) -> Any:
        if not callable(element):
            raise ModelError._at(f"{self!r} is carried by functions, but got {describe(element)}")
        return element(index)

    def __repr__(self) -> str:
        return f"PowerAlgebra({name_of(self.algebra)})"


class ProductAlgebra:
    """The algebra of tuples, with one item from each of the given algebras.

    The computation is carried out once for each item.

    >>> from pe_dsl.algebras import Semilattice
    >>> ProductAlgebra(Semilattice(min), Semilattice(max)).extend([2, 1, 3], lambda x: (x, x))
    (1, 3)
    """

    @public
    def __init__(self, *algebras: Algebra) -> None:
        self.algebras = tuple(map(as_algebra, algebras))

    def extend(self, computation: object, function: Unary, /) -> tuple[Any, ...]:
        factors = enumerate(self.algebras)
        return tuple([a.extend(computation, self._then_take(function, i)) for i, a in factors])

    def control(self, body: Unary, /) -> tuple[Any, ...]:
        def factor(place: int, algebra: Algebra) -> Any:
            return control_of(algebra)(
                lambda throw: body(lambda element: throw(self._at(element, place)))
            )

        return tuple([factor(place, algebra) for place, algebra in enumerate(self.algebras)])

    def _then_take(self, function: Unary, place: int) -> Unary:
        return lambda x: self._at(function(x), place)

    def _at(self, element: object, place: int) -> Any:
        if not isinstance(element, tuple) or len(element) != len(self.algebras):
            raise ModelError._at(
                f"{self!r} is carried by tuples of {len(self.algebras)}, "
                f"but got {describe(element)}"
            )
        return element[place]

    def __repr__(self) -> str:
        return f"ProductAlgebra({', '.join(map(name_of, self.algebras))})"
