"""The rules that make values."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType
from typing import Any

from pe_dsl._forms.calculus.bodies import require_body
from pe_dsl._forms.calculus.declarations import prim
from pe_dsl._forms.calculus.literals import expect
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._support.errors import PETypeError, public
from pe_dsl._support.numerals import full_repr
from pe_dsl.cbpv._notation import APPLICATION, ATOM, PhraseText
from pe_dsl.cbpv._phrases import (
    CBPVPhrase,
    Computation,
    Value,
    as_computation,
    as_value,
    describe_phrase,
)
from pe_dsl.cbpv._types import (
    A2,
    A,
    B,
    Base,
    Formula,
    Product,
    Sum,
    T,
    U,
    as_base_type,
    as_value_type,
)
from pe_dsl.encodings import value as encoded


@public
def lit(value: T) -> Value[Base[T]]:
    """A Python object as a value, whose type is its class.

    >>> lit("a").type
    Str
    """
    for part in value if isinstance(value, tuple | list) else [value]:
        if isinstance(part, CBPVPhrase | Formula | Term | Type):
            raise PETypeError._at(
                f"`lit` needs plain Python data, but got {describe_phrase(part)}",
                "Two values are put together by `pair`.",
            )
    ty = Base(type(value))
    term = expect(value, ty._translation, "the value of `lit`")
    return Value._make(ty, term, PhraseText.call(full_repr(value)))


@public
def compute(
    function: Callable[..., T], *arguments: Value[Base[Any]], returns: Base[T]
) -> Value[Base[T]]:
    """A pure Python function, at values of base types.

    >>> from pe_dsl import run
    >>> from pe_dsl.cbpv import INT, translate
    >>> run(translate(compute(max, lit(2), lit(3), returns=INT)))
    3
    """
    if isinstance(function, CBPVPhrase | Term) or not callable(function):
        got = describe_phrase(function)
        raise PETypeError._at(f"`compute` needs a Python function, but got {got}")
    if isinstance(function, FunctionType):
        require_body(function, len(arguments), "compute")
    result = as_base_type(returns, "`returns`")
    role = "each argument of `compute`"
    tys = [as_base_type(as_value(v, role).type, f"the type of {role}") for v in arguments]
    term = prim(function, *[ty._translation for ty in tys], returns=result._translation)
    for argument in arguments:
        term = rules.apply(term, argument._term)
    notation = PhraseText.call(name_of(function, "compute"), *[v._notation for v in arguments])
    return Value._make(result, term, notation)


def name_of(function: object, default: str) -> str:
    name: str = getattr(function, "__name__", default)
    return name if name.isidentifier() else default


@public
def thunk(computation: Computation[B]) -> Value[U[B]]:
    """M : B  gives  thunk M : U B. Its translation is that of M.

    >>> from pe_dsl.cbpv import ret
    >>> thunk(ret(lit(1)))
    thunk (return 1)
    """
    as_computation(computation, "the argument of `thunk`")
    notation = PhraseText(APPLICATION, "thunk {4}", computation._notation)
    return Value._make(U(computation.type), computation._term, notation)


@public
def pair(left: Value[A], right: Value[A2]) -> Value[Product[A, A2]]:
    """V : A  and  W : A′  give  (V, W) : A × A′.

    >>> pair(lit(1), lit("a")).type
    Int × Str
    """
    role = "each side of `pair`"
    ty = Product(as_value(left, role).type, as_value(right, role).type)
    notation = PhraseText(ATOM, "({0}, {0})", left._notation, right._notation)
    return Value._make(ty, encoded.pair(left._term, right._term), notation)


@public
def inl(value: Value[A], right: A2) -> Value[Sum[A, A2]]:
    """V : A  gives  inl V : A + A′.

    >>> from pe_dsl.cbpv import STR
    >>> inl(lit(1), STR).type
    Int + Str
    """
    as_value(value, "the first argument of `inl`")
    as_value_type(right, "the second argument of `inl`")
    notation = PhraseText(APPLICATION, "inl {4}", value._notation)
    term = encoded.inl(value._term, right._translation)
    return Value._make(Sum(value.type, right), term, notation)


@public
def inr(left: A, value: Value[A2]) -> Value[Sum[A, A2]]:
    """V : A′  gives  inr V : A + A′.

    >>> from pe_dsl.cbpv import STR
    >>> inr(STR, lit(1)).type
    Str + Int
    """
    as_value_type(left, "the first argument of `inr`")
    as_value(value, "the second argument of `inr`")
    notation = PhraseText(APPLICATION, "inr {4}", value._notation)
    term = encoded.inr(left._translation, value._term)
    return Value._make(Sum(left, value.type), term, notation)
