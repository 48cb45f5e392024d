"""Converts between encoded values (Figure 2) in an engine and data in Python.

An encoded value is a function. To decode one, we apply it to Python constructors: a pair applied to
`Pair` gives its two halves. To encode data, we build the function that it stands for. Both
directions use only the hooks of a `Boundary`, so they work with either engine.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from pe_dsl._boundary.folds import HOLE, Fold, holds_data
from pe_dsl._boundary.results import Inl, Inr, Items, Numeral, Pair, Roll, Star, Truth, Unfolding
from pe_dsl._kernel.data import Mismatch
from pe_dsl._kernel.types import Quantified, Type, instantiate
from pe_dsl._shapes import (
    BOOLEAN,
    NAT,
    ONE,
    Former,
    list_element,
    product,
    shape_of,
    stream_element,
    sum_,
)
from pe_dsl._support.errors import PETypeError, describe

Unary = Callable[[Any], Any]

_NAT_LAYER = sum_(ONE, HOLE)
_DATA = (Inl, Inr, Items, Numeral, Pair, Roll, Star, Truth, Unfolding)


class Hooks(Protocol):
    """The part of a `Boundary` with which encoded values are made and used."""

    def apply(self, function: Any, argument: Any) -> Any: ...
    def function(self, body: Unary) -> Any: ...
    def erase(self, polymorphic: Any, ty: Quantified) -> Any: ...
    def erased(self, value: Any, ty: Quantified) -> Any: ...
    def generalise(self, value: Any, ty: Quantified) -> Any: ...
    def to_python(self, value: Any, ty: Type) -> Any: ...


class Decoder:
    """Converts an engine's encoded values to Python data."""

    def __init__(self, boundary: Hooks) -> None:
        self.boundary = boundary

    def decode(self, value: Any, ty: Quantified) -> Any:
        """Converts a value of type ∀X. B to the data that it encodes, if any, or else to a B."""
        boundary = self.boundary
        match shape_of(ty):
            case Former.ONE, _:
                star = Star()
                star._function = boundary.erased(value, ty)
                return star
            case Former.PRODUCT, (left, right):
                a, b = self._halves(value, ty)
                return Pair(boundary.to_python(a, left), boundary.to_python(b, right))
            case Former.SUM, summands:
                side = self._alternative(value, ty)
                if ty == BOOLEAN:
                    return Truth(isinstance(side, Inl))
                return type(side)(boundary.to_python(side.value, summands[isinstance(side, Inr)]))
            case Former.MU, (Quantified() as family,) if holds_data(family):
                return self._inductive(value, ty, family)
            case Former.NU, _ if stream_element(ty) is not None:
                return Unfolding(*checked_answer(boundary.erased(value, ty)(lambda p: p), Pair, ty))
        return boundary.erased(value, ty)

    def _inductive(self, value: Any, ty: Quantified, family: Quantified) -> Any:
        boundary = self.boundary
        if ty == NAT:
            return Numeral(len(self._cells(value, ty, _NAT_LAYER, lambda rest: (None, rest))))
        if (element := list_element(ty)) is not None:
            cell = product(element, HOLE)
            items = self._cells(value, ty, sum_(ONE, cell), lambda c: self._halves(c, cell))
            return Items([boundary.to_python(item, element) for item in items])
        layer, fold = instantiate(family, HOLE), Fold(ty, family)
        roll = boundary.function(lambda x: Roll(boundary.to_python(x, layer), _fold=fold))
        return checked_answer(self._use(value, ty, roll), Roll, ty)

    def _cells(self, value: Any, ty: Quantified, layer: Quantified, split: Unary) -> list[Any]:
        """Lists the elements of a list or a natural number, whose type is μX. 1 + C.

        `split` takes a C apart into its element and the rest of the list.
        """

        def link(x: Any) -> Any:
            side = self._alternative(x, layer)
            return () if isinstance(side, Inl) else split(side.value)

        elements, chain = [], self._use(value, ty, self.boundary.function(link))
        while checked_answer(chain, tuple, ty):
            element, chain = chain
            elements.append(element)
        return elements

    def _halves(self, value: Any, ty: Quantified) -> Any:
        function = self.boundary.function
        both = function(lambda a: function(lambda b: Pair(a, b)))
        return checked_answer(self._use(value, ty, both), Pair, ty)

    def _alternative(self, value: Any, ty: Quantified) -> Any:
        function = self.boundary.function
        side = self._use(value, ty, function(lambda a: Inl(a)), function(lambda b: Inr(b)))
        return checked_answer(side, (Inl, Inr), ty)

    def _use(self, value: Any, ty: Quantified, *arguments: Any) -> Any:
        value = self.boundary.erase(value, ty)
        for argument in arguments:
            value = self.boundary.apply(value, argument)
        return value


def checked_answer(answer: Any, expected: type | tuple[type, ...], ty: Type) -> Any:
    """Checks that an encoded value returned what one of our constructors made.

    A polymorphic function that was written in Python could return anything.
    """
    if not isinstance(answer, expected):
        raise PETypeError._at(
            f"a function of type `{ty}` made up its answer, {describe(answer)}",
            "A polymorphic Python function can get a value of type X only from its arguments.",
        )
    return answer


class Encoder:
    """Converts Python data to an engine's encoded values.

    `convert` is called on the components. A value of the wrong shape raises `Mismatch`.
    """

    def __init__(self, boundary: Hooks, convert: Callable[[Any, Type], Any]) -> None:
        self.boundary = boundary
        self.convert = convert

    def encode(self, value: Any, ty: Quantified) -> Any:
        """Makes a value of type ∀X. B from the data that it encodes, or from a Python B."""
        convert = self.convert
        match shape_of(ty), value:
            case (Former.ONE, _), Star(_function=function) if function is not None:
                value = function
            case (Former.ONE, _), []:
                return self._star()
            case (Former.PRODUCT, (left, right)), [a, b]:
                return self._pair(convert(a, left), convert(b, right), ty)
            case (Former.SUM, summands), Inl(content) | Inr(content):
                right_side = isinstance(value, Inr)
                return self._inject(right_side, convert(content, summands[right_side]), ty)
            case (Former.SUM, _), Truth() | bool() if callable(value) or ty == BOOLEAN:
                return self.encode((Inl if value else Inr)(Star()), ty)
            case (Former.MU, (Quantified() as family,)), Roll() if holds_data(family):
                return self._tree(value, ty, family)
            case _, int() if ty == NAT and value >= 0 and not isinstance(value, bool | Truth):
                return self._sequence(lambda: range(value), lambda _, rest: rest, ty, _NAT_LAYER)
            case _, Sequence() if (element := list_element(ty)) is not None:
                items, cell = [convert(item, element) for item in value], product(element, HOLE)
                return self._sequence(
                    lambda: reversed(items),
                    lambda x, rest: self._pair(x, rest, cell),
                    ty,
                    sum_(ONE, cell),
                )
            case (Former.MU, _), Numeral() | Items() if ty != NAT and list_element(ty) is None:
                pass  # a polymorphic function may take a list as one of a more general μ
            case (Former.NU, _), Unfolding():
                pass
            case (Former.ZERO, _), _:
                raise Mismatch(value, ty)
            case (_, _), _ if not callable(value) or isinstance(value, _DATA):
                raise Mismatch(value, ty)
        return self.boundary.generalise(convert(value, instantiate(ty, HOLE)), ty)

    def _function(self, body: Unary, ty: Quantified) -> Any:
        return self.boundary.generalise(self.boundary.function(body), ty)

    def _star(self) -> Any:
        return self._function(lambda x: x, ONE)

    def _pair(self, a: Any, b: Any, ty: Quantified) -> Any:
        apply = self.boundary.apply
        return self._function(lambda use: apply(apply(use, a), b), ty)

    def _inject(self, right: bool, content: Any, ty: Quantified) -> Any:
        apply, function = self.boundary.apply, self.boundary.function
        return self._function(lambda f: function(lambda g: apply(g if right else f, content)), ty)

    def _sequence(
        self,
        backwards: Callable[[], Iterable[Any]],
        cell: Callable[[Any, Any], Any],
        ty: Quantified,
        layer: Quantified,
    ) -> Any:
        """Encodes a list or a natural number, whose type is μX. 1 + C.

        `backwards()` gives the elements from last to first. `cell` makes a C from an element and
        the rest.
        """
        apply = self.boundary.apply

        def fold(step: Any) -> Any:
            result = apply(step, self._inject(False, self._star(), layer))
            for item in backwards():
                result = apply(step, self._inject(True, cell(item, result), layer))
            return result

        return self._function(fold, ty)

    def _tree(self, tree: Roll, ty: Quantified, family: Quantified) -> Any:
        apply, layer, fold = self.boundary.apply, instantiate(family, HOLE), Fold(ty, family)

        def note(x: Any) -> Any:
            self.convert(x, layer)
            return Roll(x)

        # A first pass finds a wrong part now, rather than when the program comes to it.
        checked = fold(tree, note)
        return self._function(
            lambda step: fold(checked, lambda x: apply(step, self.convert(x, layer))), ty
        )
