from collections.abc import Callable
from typing import Any, Generic, overload

from typing_extensions import TypeVar

from pe_dsl._static.markers import (
    Abbreviation,
    Alternatives,
    Binder,
    Coinductive,
    Encoded,
    Inductive,
)
from pe_dsl._static.terms import Term, Viewed
from pe_dsl._static.types import CX, Arrow, Computation, Fn, Forall, Subst, Type, X
from pe_dsl._static.values import Given, Inferred

__all__ = [
    "CExists",
    "Exists",
    "Mu",
    "Nu",
    "One",
    "Product",
    "Sum",
    "Zero",
    "absurd",
    "case",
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
]

A = TypeVar("A")
B = TypeVar("B")
R = TypeVar("R", default=Any)
S = TypeVar("S", default=Any)
N = TypeVar("N", bound=Computation)

Named = TypeVar("Named", bound=Abbreviation)

One: Type[Forall[Fn[X, X]]]
Zero: Type[Forall[X]]
star: Term[Forall[Fn[X, X]]]

def absurd(impossible: Term[Forall[X]], type: Type[A]) -> Term[A]: ...

class Product(Type[Product[A, B]], Encoded, Generic[A, B]):
    def __new__(cls, left: Type[A], right: Type[B]) -> Product[A, B]: ...

def pair(left: Inferred[R], right: Inferred[S]) -> Term[Product[R, S]]: ...
def fst(pair: Term[Product[A, B]]) -> Term[A]: ...
def snd(pair: Term[Product[A, B]]) -> Term[B]: ...

class Sum(Type[Sum[A, B]], Alternatives[A, B], Encoded):
    def __new__(cls, left: Type[A], right: Type[B]) -> Sum[A, B]: ...

def inl(value: Inferred[R], right: Type[B]) -> Term[Sum[R, B]]: ...
def inr(left: Type[A], value: Inferred[S]) -> Term[Sum[A, S]]: ...
def case(
    choice: Viewed[Alternatives[A, B]],
    left: Callable[[Term[A]], Inferred[R]] | Viewed[Arrow[A, R]],
    right: Callable[[Term[B]], Inferred[R]] | Viewed[Arrow[B, R]],
) -> Term[R]: ...

class Exists(Type[Exists[B]], Encoded, Binder, Generic[B]):
    def __new__(cls, body: Callable[[Type[X]], Type[B]]) -> Exists[B]: ...

class CExists(Type[CExists[B]], Encoded, Binder, Generic[B]):
    def __new__(cls, body: Callable[[Type[CX]], Type[B]]) -> CExists[B]: ...

@overload
def pack(
    value: Given[Subst[B, A]], type: Type[Exists[B]], hiding: Type[A] | None = None
) -> Term[Exists[B]]: ...
@overload
def pack(
    value: Given[Subst[B, N]], type: Type[CExists[B]], hiding: Type[N] | None = None
) -> Term[CExists[B]]: ...
@overload
def pack(
    value: Given[Subst[Product[Fn[X, B], X], A]], type: Type[Nu[B]], hiding: Type[A] | None = None
) -> Term[Nu[B]]: ...
@overload
def unpack(
    package: Term[Nu[B]], body: Callable[[Type[X], Term[Product[Fn[X, B], X]]], Inferred[R]]
) -> Term[R]: ...
@overload
def unpack(
    package: Term[Exists[B]], body: Callable[[Type[X], Term[B]], Inferred[R]]
) -> Term[R]: ...
@overload
def unpack(
    package: Term[CExists[B]], body: Callable[[Type[CX], Term[B]], Inferred[R]]
) -> Term[R]: ...

class Mu(Type[Mu[B]], Inductive[B], Encoded, Binder):
    def __new__(cls, body: Callable[[Type[X]], Type[B]]) -> Mu[B]: ...

@overload
def roll(layer: Given[Subst[B, Mu[B]]], type: Type[Mu[B]]) -> Term[Mu[B]]: ...
@overload
def roll(layer: Given[Any], type: Type[Named]) -> Term[Named]: ...
@overload
def roll(layer: Given[Any], type: None = None) -> Term[Any]: ...
def unroll(tree: Viewed[Inductive[B]]) -> Term[Subst[B, Mu[B]]]: ...
def fold(
    tree: Viewed[Inductive[B]],
    step: Callable[[Term[Subst[B, R]]], Inferred[R]] | Viewed[Arrow[Any, R]],
    returns: Type[R] | None = None,
) -> Term[R]: ...

class Nu(Type[Nu[B]], Coinductive[B], Encoded, Binder):
    def __new__(cls, body: Callable[[Type[X]], Type[B]]) -> Nu[B]: ...

@overload
def unfold(
    seed: Inferred[S],
    step: Callable[[Term[S]], Given[Subst[B, S]]] | Viewed[Arrow[S, Any]],
    type: Type[Nu[B]],
) -> Term[Nu[B]]: ...
@overload
def unfold(
    seed: Inferred[S],
    step: Callable[[Term[S]], Given[Any]] | Viewed[Arrow[S, Any]],
    type: Type[Named],
) -> Term[Named]: ...
def observe(tree: Viewed[Coinductive[B]]) -> Term[Subst[B, Nu[B]]]: ...
