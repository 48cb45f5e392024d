from collections.abc import Callable
from typing import Any, Generic, overload

from typing_extensions import TypeVar

from pe_dsl._static.markers import Binder, ComputationType, Encoded
from pe_dsl._static.terms import Term, Viewed
from pe_dsl._static.types import CX, Arrow, CForall, Computation, Fn, Forall, Lin, Subst, Type, X
from pe_dsl._static.values import Given, Inferred

__all__ = [
    "CExists",
    "Copower",
    "Exists",
    "Mu",
    "Nu",
    "One",
    "Product",
    "Sum",
    "Zero",
    "absurd",
    "attach",
    "case",
    "detach",
    "discard",
    "fold",
    "fst",
    "inl",
    "inr",
    "observe",
    "pack",
    "pair",
    "roll",
    "snd",
    "star",
    "unfold",
    "unpack",
    "unroll",
    "unyoneda",
    "yoneda",
]

A = TypeVar("A")
R = TypeVar("R", default=Any)
M = TypeVar("M", bound=Computation)
N = TypeVar("N", bound=Computation)
Layer = TypeVar("Layer", bound=Computation, default=Any)
K = TypeVar("K", bound=Computation)

One: Type[CForall[Fn[Forall[X], CX]]]
Zero: Type[CForall[CX]]
star: Term[CForall[Fn[Forall[X], CX]]]

def absurd(impossible: Term[CForall[CX]], type: Type[M]) -> Term[M]: ...
def discard(computation: Term[M]) -> Term[CForall[Fn[Forall[X], CX]]]: ...

class Product(Type[Product[M, N]], Encoded, ComputationType, Generic[M, N]):
    def __new__(cls, left: Type[M], right: Type[N]) -> Product[M, N]: ...

def pair(left: Term[M], right: Term[N]) -> Term[Product[M, N]]: ...
def fst(pair: Term[Product[M, N]]) -> Term[M]: ...
def snd(pair: Term[Product[M, N]]) -> Term[N]: ...

class Sum(Type[Sum[M, N]], Encoded, ComputationType, Generic[M, N]):
    def __new__(cls, left: Type[M], right: Type[N]) -> Sum[M, N]: ...

def inl(computation: Term[M], right: Type[N]) -> Term[Sum[M, N]]: ...
def inr(left: Type[M], computation: Term[N]) -> Term[Sum[M, N]]: ...
def case(
    choice: Term[Sum[M, N]],
    left: Callable[[Term[M]], Term[K]] | Viewed[Arrow[M, K]],
    right: Callable[[Term[N]], Term[K]] | Viewed[Arrow[N, K]],
) -> Term[K]: ...

class Copower(Type[Copower[A, M]], Encoded, ComputationType, Generic[A, M]):
    def __new__(cls, index: Type[A], factor: Type[M]) -> Copower[A, M]: ...

def attach(value: Inferred[R], computation: Term[M]) -> Term[Copower[R, M]]: ...
def detach(
    attached: Term[Copower[A, M]], body: Callable[[Term[A], Term[M]], Term[K]]
) -> Term[K]: ...

class Exists(Type[Exists[M]], Encoded, Binder, ComputationType, Generic[M]):
    def __new__(cls, body: Callable[[Type[X]], Type[M]]) -> Exists[M]: ...

class CExists(Type[CExists[M]], Encoded, Binder, ComputationType, Generic[M]):
    def __new__(cls, body: Callable[[Type[CX]], Type[M]]) -> CExists[M]: ...

@overload
def pack(
    computation: Given[Subst[M, A]], type: Type[Exists[M]], hiding: Type[A] | None = None
) -> Term[Exists[M]]: ...
@overload
def pack(
    computation: Given[Subst[M, N]], type: Type[CExists[M]], hiding: Type[N] | None = None
) -> Term[CExists[M]]: ...
@overload
def pack(
    computation: Given[Subst[Copower[Lin[CX, M], CX], N]],
    type: Type[Nu[M]],
    hiding: Type[N] | None = None,
) -> Term[Nu[M]]: ...
@overload
def unpack(package: Term[Exists[M]], body: Callable[[Type[X], Term[M]], Term[K]]) -> Term[K]: ...
@overload
def unpack(package: Term[CExists[M]], body: Callable[[Type[CX], Term[M]], Term[K]]) -> Term[K]: ...
@overload
def unpack(
    package: Term[Nu[M]], body: Callable[[Type[CX], Term[Copower[Lin[CX, M], CX]]], Term[K]]
) -> Term[K]: ...

class Mu(Type[Mu[M]], Encoded, Binder, ComputationType, Generic[M]):
    def __new__(cls, body: Callable[[Type[CX]], Type[M]]) -> Mu[M]: ...

def roll(
    layer: Given[Subst[Layer, Mu[Layer]]], type: Type[Mu[Layer]] | None = None
) -> Term[Mu[Layer]]: ...
def unroll(tree: Term[Mu[M]]) -> Term[Subst[M, Mu[M]]]: ...
def fold(
    tree: Term[Mu[M]],
    step: Callable[[Term[Subst[M, K]]], Term[K]] | Viewed[Arrow[Any, K]],
    returns: Type[K] | None = None,
) -> Term[K]: ...

class Nu(Type[Nu[M]], Encoded, Binder, ComputationType, Generic[M]):
    def __new__(cls, body: Callable[[Type[CX]], Type[M]]) -> Nu[M]: ...

def unfold(
    seed: Term[N],
    step: Callable[[Term[N]], Given[Subst[M, N]]] | Viewed[Arrow[N, Any]],
    type: Type[Nu[M]],
) -> Term[Nu[M]]: ...
def observe(tree: Term[Nu[M]]) -> Term[Subst[M, Nu[M]]]: ...
def yoneda(computation: Term[M]) -> Term[Mu[M]]: ...
def unyoneda(computation: Term[Mu[M]]) -> Term[M]: ...
