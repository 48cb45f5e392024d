"""Phantom types: `Type[A]` is the one PE type that `A` describes.

Data is described by the Python type of its values. Every other former is its own description, so
`Bang(INT)` is a `Bang[int]`, which is a `Type[Bang[int]]`.
"""

from collections.abc import Callable
from typing import Any, Generic, Literal, Protocol, TypeAlias, _SpecialForm, overload

from typing_extensions import TypeAliasType, TypeVar

from pe_dsl._models.protocols import Algebra
from pe_dsl._static.markers import Binder, ComputationType, EndsIn, SomeType

A = TypeVar("A")
B = TypeVar("B")
R = TypeVar("R")
A_contra = TypeVar("A_contra", contravariant=True)
R_co = TypeVar("R_co", covariant=True)
M = TypeVar("M", bound=Computation)
N = TypeVar("N", bound=Computation)
S1 = TypeVar("S1", default=None)
S2 = TypeVar("S2", default=None)
S3 = TypeVar("S3", default=None)
S4 = TypeVar("S4", default=None)
S5 = TypeVar("S5", default=None)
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

# mypy takes `int | None` for a `type[int]` or a `UnionType`. Matching these two gives it `Any`.

class _Union(Protocol[R_co]):
    @property
    def __args__(self) -> tuple[R_co, ...]: ...

class _Special(Protocol[A_contra]):
    def __ror__(self, other: A_contra, /) -> _SpecialForm: ...

Spelled: TypeAlias = Type[A] | type[A] | _Union[A] | _Special[A] | None
"""A PE type, or an annotation that stands for one. `None` leaves A at its default."""

# Data

class Base(Type[A]):
    def __new__(_cls, cls: type[A]) -> Base[A]: ...

class SeqOf(Type[tuple[A, ...]]):
    def __new__(cls, element: Spelled[S1]) -> SeqOf[S1]: ...

class TupleOf(Type[A]):
    @overload
    def __new__(cls) -> TupleOf[tuple[()]]: ...
    @overload
    def __new__(cls, a: Spelled[S1], /) -> TupleOf[tuple[S1]]: ...
    @overload
    def __new__(cls, a: Spelled[S1], b: Spelled[S2], /) -> TupleOf[tuple[S1, S2]]: ...
    @overload
    def __new__(
        cls, a: Spelled[S1], b: Spelled[S2], c: Spelled[S3], /
    ) -> TupleOf[tuple[S1, S2, S3]]: ...
    @overload
    def __new__(
        cls, a: Spelled[S1], b: Spelled[S2], c: Spelled[S3], d: Spelled[S4], /
    ) -> TupleOf[tuple[S1, S2, S3, S4]]: ...
    @overload
    def __new__(cls, *items: Spelled[Any]) -> TupleOf[Any]: ...

# Functions and computations

class Arrow(Generic[A, R_co]):
    """What can be applied: a function at any arrow."""

    # Inside a result of `run`, and as an argument of a `prim`, this stands for a Python function.
    def __call__(self, *arguments: Any) -> Any: ...

class Fn(Type[Fn[A, R]], Arrow[A, R], EndsIn[R]):
    @overload
    def __new__(cls, a: Spelled[S1], r: Spelled[S2], /) -> Fn[S1, S2]: ...
    @overload
    def __new__(cls, a: Spelled[S1], b: Spelled[S2], r: Spelled[S3], /) -> Fn[S1, Fn[S2, S3]]: ...
    @overload
    def __new__(
        cls, a: Spelled[S1], b: Spelled[S2], c: Spelled[S3], r: Spelled[S4], /
    ) -> Fn[S1, Fn[S2, Fn[S3, S4]]]: ...
    @overload
    def __new__(
        cls, a: Spelled[S1], b: Spelled[S2], c: Spelled[S3], d: Spelled[S4], r: Spelled[S5], /
    ) -> Fn[S1, Fn[S2, Fn[S3, Fn[S4, S5]]]]: ...
    @overload
    def __new__(
        cls,
        a: Spelled[S1],
        b: Spelled[Any],
        c: Spelled[Any],
        d: Spelled[Any],
        e: Spelled[Any],
        /,
        *rest: Spelled[Any],
    ) -> Fn[S1, Any]: ...

class Lin(Type[Lin[M, N]], Arrow[M, N]):
    def __new__(cls, domain: Type[M], codomain: Type[N]) -> Lin[M, N]: ...

class Bang(Type[Bang[A]], ComputationType, Generic[A]):
    def __new__(cls, result: Spelled[S1]) -> Bang[S1]: ...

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
