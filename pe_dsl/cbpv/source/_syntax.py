"""The types and expressions of the source language, each with both of its translations."""

from __future__ import annotations

from typing import Any, Final, Generic, Self, TypeAlias, TypeVar

from pe_dsl import cbpv
from pe_dsl._support.errors import PETypeError, public
from pe_dsl.cbpv import Base, Computation, ComputationType, F, U, ValueType
from pe_dsl.cbpv._notation import APPLICATION, BINDER, PRODUCT, PhraseText
from pe_dsl.cbpv._phrases import CBPVPhrase, describe_phrase, require_former, require_type
from pe_dsl.cbpv._types import Formula


class _Compound(Formula):
    __slots__ = ("_by_name", "_by_value")
    _by_name: ComputationType
    _by_value: ValueType


SourceType: TypeAlias = "Base[Any] | _Compound"
S = TypeVar("S", bound=SourceType)
S2 = TypeVar("S2", bound=SourceType)
S3 = TypeVar("S3", bound=SourceType)


def as_source_type(ty: S, role: str) -> S:
    if isinstance(ty, Base | _Compound):
        return ty
    raise PETypeError._at(
        f"{role} must be a source type, but got {describe_phrase(ty)}",
        "Those are the base types of `pe_dsl.cbpv`, and `Fn` and `Pair` of `pe_dsl.cbpv.source`.",
    )


def value_type(ty: SourceType) -> ValueType:
    """The CBPV type of the value that an expression of type `ty` returns, under call-by-value."""
    return ty if isinstance(ty, Base) else ty._by_value


def name_type(ty: SourceType) -> ComputationType:
    """The CBPV type of an expression of type `ty`, under call-by-name."""
    return F(ty) if isinstance(ty, Base) else ty._by_name


class Fn(_Compound, Generic[S, S2]):
    """A → B: by value U (A → F B), and by name U A → B.

    >>> from pe_dsl.cbpv import INT
    >>> Fn(Fn(INT, INT), INT)
    (Int → Int) → Int
    """

    __slots__ = ("codomain", "domain")

    @public
    def __init__(self, domain: S, codomain: S2) -> None:
        self.domain: Final = as_source_type(domain, "the domain of `Fn`")
        self.codomain: Final = as_source_type(codomain, "the codomain of `Fn`")
        self._summarise(BINDER, "{1} → {0}", domain, codomain)
        self._by_value = U(cbpv.Fn(value_type(domain), F(value_type(codomain))))
        self._by_name = cbpv.Fn(U(name_type(domain)), name_type(codomain))


class Pair(_Compound, Generic[S, S2]):
    """A × B: by value a product of values, and by name a product of computations.

    >>> from pe_dsl.cbpv import INT, STR
    >>> Pair(INT, STR)
    Int × Str
    """

    __slots__ = ("left", "right")

    @public
    def __init__(self, left: S, right: S2) -> None:
        self.left: Final = as_source_type(left, "each side of `Pair`")
        self.right: Final = as_source_type(right, "each side of `Pair`")
        self._summarise(PRODUCT, "{3} × {3}", left, right)
        self._by_value = cbpv.Product(value_type(left), value_type(right))
        self._by_name = cbpv.With(name_type(left), name_type(right))


class Expr(CBPVPhrase, Generic[S]):
    """A well-typed source expression. One of type A → B is applied by calling it.

    >>> from pe_dsl.cbpv import INT, source
    >>> source.lam(INT, lambda x: x)(source.lit(1)).type
    Int
    """

    __slots__ = ("_by_name", "_by_value", "_type")
    _by_name: Computation[Any]
    _by_value: Computation[Any]
    _type: S

    @classmethod
    def _make(
        cls, ty: S, notation: PhraseText, by_value: Computation[Any], by_name: Computation[Any]
    ) -> Self:
        made = object.__new__(cls)
        made._type, made._notation, made._by_value, made._by_name = ty, notation, by_value, by_name
        made._term = by_value._term  # only for its free variables, so either translation would do
        return made

    @property
    def type(self) -> S:
        return self._type

    @public
    def __call__(self: Expr[Fn[S2, S3]], argument: Expr[S2]) -> Expr[S3]:
        """Applies a function.

        By value, the function is evaluated first, then the argument, then the body. By name, the
        argument is passed as a thunk.
        """
        require_former(self, Fn, "what is applied to an argument", "A → B")
        require_type(as_expr(argument, "the argument"), self.type.domain, "the argument")
        operand = argument._by_value
        return Expr._make(
            self.type.codomain,
            PhraseText(APPLICATION, "{3} {4}", self._notation, argument._notation),
            by_value=cbpv.to(
                self._by_value, lambda f: cbpv.to(operand, lambda v: cbpv.force(f)(v))
            ),
            by_name=self._by_name(cbpv.thunk(argument._by_name)),
        )


def as_expr(expression: Expr[S], role: str) -> Expr[S]:
    if isinstance(expression, Expr):
        return expression
    raise PETypeError._at(
        f"{role} must be a source expression, but got {describe_phrase(expression)}",
        "Build one with `pe_dsl.cbpv.source`, whose `lit` takes a Python object.",
    )


@public
def by_value(expression: Expr[Any]) -> Computation[F[Any]]:
    """The call-by-value translation into CBPV: an argument runs once, before the call.

    >>> from pe_dsl.cbpv import INT, source
    >>> by_value(source.lam(INT, lambda x: x))
    return (thunk (λx:Int. return x))
    """
    return as_expr(expression, "the argument of `by_value`")._by_value


@public
def by_name(expression: Expr[Any]) -> Computation[Any]:
    """The call-by-name translation into CBPV: an argument runs each time that it is used.

    >>> from pe_dsl.cbpv import INT, source
    >>> by_name(source.lam(INT, lambda x: x))
    λx:U (F Int). force x
    """
    return as_expr(expression, "the argument of `by_name`")._by_name
