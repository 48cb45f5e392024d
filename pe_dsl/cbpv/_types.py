"""Levy's types, each with its translation.

A ::= base | U B | A + A | A × A          value types
B ::= F A | A → B | B & B                 computation types
"""

from __future__ import annotations

from typing import Final, Generic, TypeVar

from pe_dsl._forms.calculus import types as pe
from pe_dsl._kernel.types import BaseType, TupleType, Type
from pe_dsl._support.errors import KindError, PETypeError, describe, public
from pe_dsl.cbpv._notation import APPLICATION, BINDER, PRODUCT, SUM, PhraseText
from pe_dsl.encodings import computation, value


class Formula:
    """The base of CBPV's types and the source language's. They are immutable, and equal by form."""

    __slots__ = ("_form", "_notation")
    _form: Type
    _notation: PhraseText

    def _summarise(self, level: int, template: str, *parts: Formula) -> None:
        # The translation drops `U`, so types cannot be compared by their translations. `_form`
        # records the tree of formers instead. It is stored as a PE type only because those can be
        # compared quickly, at any depth.
        self._form = TupleType((BaseType(type(self)), *[part._form for part in parts]))
        self._notation = PhraseText(level, template, *[part._notation for part in parts])

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, name):
            raise AttributeError(f"a type is immutable, so its `{name}` cannot be set")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return self._form == other._form if isinstance(other, Formula) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._form)

    def __repr__(self) -> str:
        return str(self._notation)


class ValueType(Formula):
    """The type of a `Value`.

    >>> isinstance(U(F(INT)), ValueType)
    True
    """

    __slots__ = ("_translation",)
    _translation: Type

    @public
    def __init__(self, *_: object) -> None:
        raise PETypeError._at("`ValueType` is not made directly", _VALUE_TYPES)


class ComputationType(Formula):
    """The type of a `Computation`.

    >>> isinstance(Fn(INT, F(INT)), ComputationType)
    True
    """

    __slots__ = ("_translation",)
    _translation: Type

    @public
    def __init__(self, *_: object) -> None:
        raise PETypeError._at("`ComputationType` is not made directly", _COMPUTATION_TYPES)


T = TypeVar("T")
A = TypeVar("A", bound=ValueType)
A2 = TypeVar("A2", bound=ValueType)
B = TypeVar("B", bound=ComputationType)
B2 = TypeVar("B2", bound=ComputationType)

_VALUE_TYPES = "Build one from `INT`, `Base`, `U`, `Sum` and `Product` in `pe_dsl.cbpv`."
_COMPUTATION_TYPES = "Build one with `F`, `Fn` or `With` from `pe_dsl.cbpv`."


def as_value_type(ty: A, role: str) -> A:
    if isinstance(ty, ValueType):
        return ty
    problem = f"{role} must be a value type of CBPV, but got {describe_type(ty)}"
    if isinstance(ty, ComputationType):
        raise KindError._at(problem, "`U(B)` is the value type of the thunks of a `B`.")
    raise PETypeError._at(problem, _VALUE_TYPES)


def as_computation_type(ty: B, role: str) -> B:
    if isinstance(ty, ComputationType):
        return ty
    problem = f"{role} must be a computation type of CBPV, but got {describe_type(ty)}"
    if isinstance(ty, ValueType):
        raise KindError._at(problem, "`F(A)` is the type of the computations that return an `A`.")
    raise PETypeError._at(problem, _COMPUTATION_TYPES)


def as_base_type(ty: Base[T], role: str) -> Base[T]:
    if isinstance(ty, Base):
        return ty
    raise PETypeError._at(
        f"{role} must be a base type, but got {describe_type(ty)}",
        "Those are `INT`, `BOOL`, `STR`, `UNIT` and `Base(cls)`, from `pe_dsl.cbpv`.",
    )


def describe_type(ty: object) -> str:
    match ty:
        case ValueType():
            return f"the value type `{ty}`"
        case ComputationType():
            return f"the computation type `{ty}`"
        case Formula():
            return f"the source type `{ty}`"
        case Type():
            return f"the PE type `{ty}`"
    return describe(ty)


class Base(ValueType, Generic[T]):
    """The instances of a Python class.

    >>> Base(int) == INT
    True
    """

    __slots__ = ("cls",)

    @public
    def __init__(self, cls: type[T]) -> None:
        self.cls: Final = cls
        self._form = self._translation = pe.Base(cls)
        self._notation = PhraseText.call(self._translation)


class U(ValueType, Generic[B]):
    """U B, the thunks of computations. The translation ignores it.

    >>> U(Fn(INT, F(INT)))
    U (Int → F Int)
    """

    __slots__ = ("computation",)

    @public
    def __init__(self, computation: B) -> None:
        self.computation: Final = as_computation_type(computation, "the argument of `U`")
        self._summarise(APPLICATION, "U {4}", computation)
        self._translation = computation._translation


class Sum(ValueType, Generic[A, A2]):
    """A + A′, translated as the sum of Figure 2.

    >>> Sum(INT, Sum(STR, UNIT))
    Int + (Str + Unit)
    """

    __slots__ = ("left", "right")

    @public
    def __init__(self, left: A, right: A2) -> None:
        self.left: Final = as_value_type(left, "each side of `Sum`")
        self.right: Final = as_value_type(right, "each side of `Sum`")
        self._summarise(SUM, "{2} + {2}", left, right)
        self._translation = value.Sum(left._translation, right._translation)


class Product(ValueType, Generic[A, A2]):
    """A × A′, translated as the product of Figure 2.

    >>> Product(INT, Sum(STR, UNIT))
    Int × (Str + Unit)
    """

    __slots__ = ("left", "right")

    @public
    def __init__(self, left: A, right: A2) -> None:
        self.left: Final = as_value_type(left, "each side of `Product`")
        self.right: Final = as_value_type(right, "each side of `Product`")
        self._summarise(PRODUCT, "{3} × {3}", left, right)
        self._translation = value.Product(left._translation, right._translation)


class F(ComputationType, Generic[A]):
    """F A, the computations that return an A, translated as !A.

    >>> F(U(F(INT)))
    F (U (F Int))
    """

    __slots__ = ("result",)

    @public
    def __init__(self, result: A) -> None:
        self.result: Final = as_value_type(result, "the argument of `F`")
        self._summarise(APPLICATION, "F {4}", result)
        self._translation = pe.Bang(result._translation)


class Fn(ComputationType, Generic[A, B]):
    """A → B, the computations that take a value from the stack and go on as a B.

    >>> Fn(INT, Fn(STR, F(INT)))
    Int → Str → F Int
    """

    __slots__ = ("codomain", "domain")

    @public
    def __init__(self, domain: A, codomain: B) -> None:
        self.domain: Final = as_value_type(domain, "the domain of `Fn`")
        self.codomain: Final = as_computation_type(codomain, "the codomain of `Fn`")
        self._summarise(BINDER, "{1} → {0}", domain, codomain)
        self._translation = pe.Fn(domain._translation, codomain._translation)


class With(ComputationType, Generic[B, B2]):
    """B & B′, the product of computations, translated as the ×° of Figure 5.

    >>> With(F(INT), F(STR))
    F Int & F Str
    """

    __slots__ = ("left", "right")

    @public
    def __init__(self, left: B, right: B2) -> None:
        self.left: Final = as_computation_type(left, "each side of `With`")
        self.right: Final = as_computation_type(right, "each side of `With`")
        self._summarise(PRODUCT, "{3} & {3}", left, right)
        self._translation = computation.Product(left._translation, right._translation)


INT: Final = Base(int)
BOOL: Final = Base(bool)
STR: Final = Base(str)
UNIT: Final[Base[None]] = Base(type(None))
