"""Converts a value between Python and an engine, as directed by its type.

| type      | in Python                                                   |
|-----------|-------------------------------------------------------------|
| data      | itself, checked on the way in; a sequence comes out a tuple |
| !B        | the monad's own value                                       |
| A → B → R | a function of `(a, b)` or `(a)(b)`                          |
| 1, ×, +,  | an object of `results`, which is still callable as below    |
| μ, stream |                                                             |
| ∀X. B     | as B, where values of type X pass untouched                 |
| ∀X̲. B     | a function of an algebra                                    |

The compiler and the interpreter represent functions and computations differently. Each subclasses
`Boundary` and implements a few hooks, such as `apply` and `reify`, and all conversions are written
once in terms of those. With a converter for each engine, the two could come to differ in what they
accept. A value inside an engine has the static type `Any`, since only its PE type describes it.
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any

from pe_dsl._boundary.decoding import Decoder, Encoder
from pe_dsl._forms.python.gradual import is_gradual
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel import types
from pe_dsl._kernel.constants import Operation, Primitive
from pe_dsl._kernel.data import Mismatch, admit, is_data
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import (
    Arrow,
    CarrierType,
    Free,
    Lolli,
    Quantified,
    SeqType,
    TupleType,
    Type,
)
from pe_dsl._models.meanings import Meaning, as_algebra
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.signatures import arity
from pe_dsl._support.source import HERE, Site
from pe_dsl._support.tracebacks import trimming

Unary = Callable[[Any], Any]
Thunk = Callable[[], Any]


class LazyRole:
    """The description of a value for an error message, formatted only if there is an error.

    The description often contains a type, and printing a type costs more than most conversions.
    """

    def __init__(self, template: str, *parts: object) -> None:
        self.template = template
        self.parts = parts

    def __str__(self) -> str:
        return self.template.format(*self.parts)


class Boundary(Kept, ABC):
    """The conversions between Python and an engine. Each engine implements the abstract methods."""

    monad: Monad

    @abstractmethod
    def enter(self, action: Thunk) -> Any:
        """Calls `action`, which runs the engine's code, in response to a call from Python."""

    @abstractmethod
    def apply(self, function: Any, argument: Any) -> Any: ...

    @abstractmethod
    def function(self, body: Unary) -> Any: ...

    @abstractmethod
    def reify(self, computation: Any, convert: Unary | None) -> Any:
        """Converts a !B to the monad's own value, passing each result through `convert`."""

    @abstractmethod
    def reflect(self, computation: Thunk, convert: Unary) -> Any:
        """Converts the monad's own value to a !B, passing each result through `convert`."""

    @abstractmethod
    def force(self, element: Any) -> Any:
        """Converts an element of a user's algebra to its Python value."""

    @abstractmethod
    def suspend(self, element: Thunk) -> Any: ...

    @abstractmethod
    def at(self, polymorphic: Any, algebra: Algebra) -> Any:
        """Applies a value of type ∀X̲. B, other than a !B, to a user's algebra."""

    @abstractmethod
    def over_algebras(self, family: Callable[[Algebra], Any]) -> Any:
        """Makes a value of type ∀X̲. B from a function that gives its B at each algebra.

        The elements of those algebras are opaque to the Python function.
        """

    def code(self, computation: Any) -> Callable[..., Any]:
        """Converts a !B to code for the machine. Used only if the run is on the machine."""
        return computation  # type: ignore[no-any-return]

    def computation(self, code: Callable[..., Any]) -> Any:
        """Converts code for the machine to a !B. This is the inverse of `code`."""
        return code

    def part(self, function: Term, arguments: Sequence[Any]) -> Callable[..., Any]:
        """Makes code for the machine from a call that a program awaits, found at run time."""
        raise NotImplementedError

    def erase(self, polymorphic: Any, ty: Quantified) -> Any:
        """Converts a value of type ∀X. B to a value of type B."""
        return polymorphic

    def generalise(self, value: Any, ty: Quantified) -> Any:
        """Converts a value of type B to a value of type ∀X. B."""
        return value

    def guarded(self, value: Any) -> Any:
        """Wraps a monad's value, if it is a function, so that calling it goes through `enter`.

        Such a value, as of `StateMonad`, runs the engine's code only when the user calls it.
        """
        if not isinstance(value, FunctionType):
            return value
        return functools.wraps(value)(
            trimming(
                lambda *args, **kwargs: self.guarded(self.enter(lambda: value(*args, **kwargs)))
            )
        )

    def result(self, value: Any, ty: Type, at: Algebra | None) -> Any:
        """Converts the value of a whole term to what `run` or `interpret` returns."""
        if at is None:
            return self.to_python(value, ty)
        while isinstance(ty, Quantified) and not ty.computation:
            value, ty = self.erase(value, ty), types.instantiate(ty, OPAQUE)
        assert isinstance(ty, Quantified)
        return self._at_algebra(value, ty, at)

    def to_python(self, value: Any, ty: Type) -> Any:
        match ty:
            case SeqType(element) if not is_transparent(element):
                return tuple([self.to_python(item, element) for item in value])
            case TupleType(items) if not is_transparent(ty):
                return tuple(
                    [self.to_python(v, item) for v, item in zip(value, items, strict=True)]
                )
            case CarrierType():
                return self.force(value)
            case Arrow() | Lolli():
                return getattr(value, "_python", None) or self._export_function(value, ty)
            case Quantified(False):
                return Decoder(self).decode(value, ty)
            case Quantified(True):
                result = types.unbang(ty)
                if result is None:
                    return named(
                        "at_algebra",
                        lambda algebra: self.enter(
                            lambda: self._at_algebra(value, ty, as_algebra(algebra))
                        ),
                    )
                if is_transparent(result):
                    return self.reify(value, None)
                return self.reify(value, lambda x: self.to_python(x, result))
        return value

    def each_to_python(self, values: Sequence[Any], tys: Sequence[Type]) -> list[Any]:
        return [self.to_python(value, ty) for value, ty in zip(values, tys, strict=True)]

    def erased(self, value: Any, ty: Quantified) -> Any:
        """Converts a value of type ∀X. B to the Python value of a B, without decoding it."""
        return self.to_python(self.erase(value, ty), types.instantiate(ty, OPAQUE))

    def from_python(
        self, value: Any, ty: Type, role: str | LazyRole, site: Site | None = None
    ) -> Any:
        """Checks `value` against `ty`, and converts it for the engine.

        `role` describes the value in the error message if the check fails.
        """
        try:
            return self._admit(value, ty, role, site)
        except Mismatch as wrong:
            inside = f"It holds {describe(wrong.value)} in place of a `{wrong.expected:declared}`."
            raise PETypeError._at(
                f"{role} must be of type `{ty:declared}`, but is {describe(value)}",
                *([] if wrong.value is value else [inside]),
                "Correct the Python value, or the type declared for it.",
                site=site,
            ) from None

    def importer(self, ty: Type, role: str | LazyRole, site: Site | None = None) -> Unary:
        """Specialises `from_python` to one type, which is faster for many values."""
        if isinstance(ty, Free) or ty == types.ANY:
            return lambda value: value
        cls = ty.cls if isinstance(ty, types.BaseType) else None
        return lambda value: (
            value if type(value) is cls else self.from_python(value, ty, role, site)
        )

    def call_primitive(self, primitive: Primitive, ty: Type, arguments: Sequence[Any]) -> Any:
        parameters, result = types.signature(ty, primitive.arity)
        value = primitive.function(*self.each_to_python(arguments, parameters))
        return self.from_python(value, result, primitive.result, primitive.site)

    def perform(self, op: Operation, ty: Type, meaning: Meaning, arguments: Sequence[Any]) -> Any:
        """Calls the monad's method for an operation, and gives the result as a !R."""
        result = types.unbang(types.signature(ty, op.arity)[1])
        assert result is not None
        return self.reflect(
            lambda: self.operate(op, ty, meaning, *arguments),
            lambda value: self.from_python(value, result, f"the result of `{op.name}`"),
        )

    def operate(self, op: Operation, ty: Type, meaning: Meaning, *arguments: Any) -> Any:
        """Calls the monad's method for an operation, and gives the monad's own value."""
        parameters, plain = types.signature(ty, op.arity)[0], op.arity - op.scopes

        def scope(body: Any, its: Type) -> Any:
            if isinstance(its, Arrow):
                return self.to_python(body, its)
            return lambda: self.enter(lambda: self.to_python(body, its))

        return meaning(
            *self.each_to_python(arguments[:plain], parameters[:plain]),
            *[scope(*pair) for pair in zip(arguments[plain:], parameters[plain:], strict=True)],
        )

    def _at_algebra(self, value: Any, ty: Quantified, algebra: Algebra) -> Any:
        if types.unbang(ty) is None:
            return self.to_python(
                self.at(value, algebra), types.instantiate(ty, CarrierType(algebra))
            )

        def extend(function: Unary) -> Any:  # Theorem 5.2
            if not callable(function):
                raise PETypeError._at(
                    f"expected a function into the algebra, but got {describe(function)}"
                )
            return self.enter(lambda: algebra.extend(self.to_python(value, ty), function))

        return extend

    def _export_function(self, function: Any, ty: Arrow | Lolli) -> Callable[..., Any]:
        def call(arguments: tuple[Any, ...]) -> Any:
            value = function
            rest: Type = ty
            for number, argument in enumerate(arguments, 1):
                while isinstance(rest, Quantified) and not rest.computation:
                    value, rest = self.erase(value, rest), types.instantiate(rest, OPAQUE)
                if not isinstance(rest, Arrow | Lolli):
                    break
                role = LazyRole("argument {} of a function of type `{}`", number, ty)
                value = self.apply(value, self.from_python(argument, rest.domain, role))
                rest = rest.codomain
            else:
                if arguments:
                    return self.to_python(value, rest)
            raise PETypeError._at(f"a function of type `{ty}` is given {len(arguments)} arguments")

        return trimming(lambda *arguments: self.enter(lambda: call(arguments)))

    def _admit(self, value: Any, ty: Type, role: str | LazyRole, site: Site | None) -> Any:
        return admit(value, ty, lambda part, its: self._import(part, its, role, site))

    def _import(self, value: Any, ty: Type, role: str | LazyRole, site: Site | None) -> Any:
        def convert(part: Any, its: Type) -> Any:
            return self.from_python(part, its, LazyRole("the result of {}", role), site)

        match ty:
            case Free():
                return value
            case CarrierType():
                return self.suspend(lambda: value)
            case Quantified(False):
                encoder = Encoder(self, lambda part, its: self._admit(part, its, role, site))
                return encoder.encode(value, ty)
            case Quantified(True) if (result := types.unbang(ty)) is not None:
                return self.reflect(lambda: value, lambda x: convert(x, result))
            case Quantified(True) if callable(value):
                body = types.instantiate(ty, _OPAQUE_COMPUTATION)
                return self.over_algebras(lambda algebra: convert(value(algebra), body))
            case Arrow() | Lolli() if callable(value):
                function = self._import_function(value, ty, _arity(value, ty), (), convert)
                if is_gradual(ty) and not ty.is_computation:  # Python gets the same object back
                    function._python = value
                return function
        raise Mismatch(value, ty)

    def _import_function(
        self,
        function: Callable[..., Any],
        ty: Type,
        missing: int,
        given: tuple[Any, ...],
        convert: Callable[[Any, Type], Any],
    ) -> Any:
        if not missing:
            return convert(function(*given), ty)
        assert isinstance(ty, Arrow | Lolli)
        return self.function(
            lambda x: self._import_function(
                function, ty.codomain, missing - 1, (*given, self.to_python(x, ty.domain)), convert
            )
        )


OPAQUE = Free(types.TypeVariable("X", HERE, computation=False))
_OPAQUE_COMPUTATION = Free(types.TypeVariable("X", HERE, computation=True))


def named(name: str, function: Unary) -> Unary:
    """Renames a function that the user will get, so that its `repr` and errors make sense."""
    function.__name__ = function.__qualname__ = name
    return function


def is_transparent(ty: Type) -> bool:
    """True if values of this type need no conversion between Python and an engine."""
    if isinstance(ty, SeqType | TupleType):
        return is_data(ty) or all(map(is_transparent, ty._parts))
    return isinstance(ty, Free | types.BaseType)


def _arity(function: Callable[..., Any], ty: Type) -> int:
    most = 0
    while isinstance(ty, Arrow | Lolli):
        most, ty = most + 1, ty.codomain
    return arity(function, most)
