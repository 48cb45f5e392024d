"""Phantom types: `Type[A]` is the one PE type that `A` describes.

Data is described by the Python type of its values. Every other former is its own description, so
`Bang(INT)` is a `Bang[int]`, which is a `Type[Bang[int]]`.
"""

from collections.abc import Callable
from types import UnionType
from typing import Any, Generic, Literal, TypeAlias, _SpecialForm, overload

from typing_extensions import TypeAliasType, TypeVar

from pe_dsl._models.protocols import Algebra
from pe_dsl._static.markers import Binder, ComputationType, EndsIn, SomeType

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
D = TypeVar("D")
E = TypeVar("E")
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)
M = TypeVar("M", bound=Computation)
N = TypeVar("N", bound=Computation)
Index = TypeVar("Index", bound=int)

class Type(SomeType, Generic[A]):
    @property
    def is_computation(self) -> bool: ...

INT: Type[int]
BOOL: Type[bool]
STR: Type[str]
FLOAT: Type[float]
UNIT: Type[None]

Computation: TypeAlias = ComputationType | EndsIn[Computation]

Named: TypeAlias = Type[A] | type[A]
"""A PE type, or a class that stands for one, such as `int` or `list[str]`."""

Spelled: TypeAlias = Named[A] | UnionType | _SpecialForm | None
"""Any annotation. One that is no class leaves A at its default."""

# Data

class Base(Type[A]):
    def __new__(_cls, cls: type[A]) -> Base[A]: ...

class SeqOf(Type[tuple[A, ...]]):
    def __new__(cls, element: Named[A]) -> SeqOf[A]: ...

class TupleOf(Type[A]):
    @overload
    def __new__(cls) -> TupleOf[tuple[()]]: ...
    @overload
    def __new__(cls, a: Named[B], /) -> TupleOf[tuple[B]]: ...
    @overload
    def __new__(cls, a: Named[B], b: Named[C], /) -> TupleOf[tuple[B, C]]: ...
    @overload
    def __new__(cls, a: Named[B], b: Named[C], c: Named[D], /) -> TupleOf[tuple[B, C, D]]: ...
    @overload
    def __new__(
        cls, a: Named[B], b: Named[C], c: Named[D], d: Named[R], /
    ) -> TupleOf[tuple[B, C, D, R]]: ...
    @overload
    def __new__(cls, *items: Spelled[Any]) -> TupleOf[Any]: ...

# Functions and computations

class Arrow(Generic[A, R_co]):
    """What can be applied: a function at any arrow."""

    # Inside a result of `run`, and as an argument of a `prim`, this stands for a Python function.
    def __call__(self, *arguments: Any) -> Any: ...

class Fn(Type[Fn[A, R]], Arrow[A, R], EndsIn[R]):
    @overload
    def __new__(cls, a: Named[A], r: Named[R], /) -> Fn[A, R]: ...
    @overload
    def __new__(cls, a: Named[A], b: Named[B], r: Named[C], /) -> Fn[A, Fn[B, C]]: ...
    @overload
    def __new__(
        cls, a: Named[A], b: Named[B], c: Named[C], r: Named[D], /
    ) -> Fn[A, Fn[B, Fn[C, D]]]: ...
    @overload
    def __new__(
        cls, a: Named[A], b: Named[B], c: Named[C], d: Named[D], r: Named[E], /
    ) -> Fn[A, Fn[B, Fn[C, Fn[D, E]]]]: ...
    @overload
    def __new__(
        cls,
        a: Named[A],
        b: Named[Any],
        c: Named[Any],
        d: Named[Any],
        e: Named[Any],
        /,
        *rest: Named[Any],
    ) -> Fn[A, Any]: ...

class Lin(Type[Lin[M, N]], Arrow[M, N]):
    def __new__(cls, domain: Type[M], codomain: Type[N]) -> Lin[M, N]: ...

class Bang(Type[Bang[A]], ComputationType, Generic[A]):
    @overload
    def __new__(cls, result: Named[A]) -> Bang[A]: ...
    @overload
    def __new__(cls, result: None) -> Bang[None]: ...

class Carrier(Type[Carrier], ComputationType):
    def __new__(cls, algebra: Algebra) -> Carrier: ...

# Quantifiers. Python's types cannot bind a variable, so each of these aliases has two readings.
#
#                  with the plugin                       without it
#   Bound[n]       the variable with de Bruijn index n   Any
#   Subst[B, A]    B, with A for its variable            B, whose variable is Any
#   Exact[A]       A                                     Any, as A may be another former spelled out

Bound = TypeAliasType("Bound", Any, type_params=(Index,))
CBound = TypeAliasType("CBound", Any, type_params=(Index,))
Subst = TypeAliasType("Subst", B, type_params=(B, A))
Exact = TypeAliasType("Exact", Any, type_params=(A,))

# The plugin checks a function that takes a `Type[X]` or a `Type[CX]` at a new type variable.
X: TypeAlias = Bound[Literal[0]]
CX: TypeAlias = CBound[Literal[0]]

class Forall(Type[Exact[Forall[A]]], EndsIn[A], Binder):
    def __new__(cls, body: Callable[[Type[X]], Type[A]]) -> Forall[A]: ...

class CForall(Type[Exact[CForall[A]]], EndsIn[A], Binder):
    def __new__(cls, body: Callable[[Type[CX]], Type[A]]) -> CForall[A]: ...
