from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.markers import Abbreviation, Alternatives, Coinductive, Inductive
from pe_dsl._static.sequences import Elements
from pe_dsl._static.terms import Term, Viewed
from pe_dsl._static.types import Fn, Forall, Type, X
from pe_dsl._static.values import Display, Inferred, Shown
from pe_dsl.encodings.value import Mu, Product, Sum

__all__ = [
    "Boolean",
    "List",
    "Nat",
    "Option",
    "Stream",
    "cons",
    "cycle",
    "false",
    "from_bool",
    "from_int",
    "from_seq",
    "head",
    "iterate",
    "nil",
    "nothing",
    "or_else",
    "some",
    "succ",
    "tail",
    "take",
    "to_bool",
    "to_int",
    "to_seq",
    "true",
    "zero",
]

A = TypeVar("A")
R = TypeVar("R", default=Any)

_One: TypeAlias = Forall[Fn[X, X]]
_Boolean: TypeAlias = Sum[_One, _One]
_Nat: TypeAlias = Mu[Sum[_One, X]]
_Int: TypeAlias = Term[int] | int

Boolean: Type[_Boolean]
true: Term[_Boolean]
false: Term[_Boolean]

def from_bool(condition: Term[bool] | bool) -> Term[_Boolean]: ...
def to_bool(boolean: Term[_Boolean]) -> Term[bool]: ...

Nat: Type[_Nat]
zero: Term[_Nat]

def succ(natural: Term[_Nat]) -> Term[_Nat]: ...
def from_int(count: _Int) -> Term[_Nat]: ...
def to_int(natural: Term[_Nat]) -> Term[int]: ...

class Option(Type[Option[A]], Alternatives[_One, A], Abbreviation):
    def __new__(cls, content: Type[A]) -> Option[A]: ...

def nothing(content: Type[A]) -> Term[Option[A]]: ...
def some(value: Inferred[R]) -> Term[Option[R]]: ...
def or_else(option: Viewed[Alternatives[_One, A]], default: Inferred[A]) -> Term[A]: ...

class List(Type[List[A]], Inductive[Sum[_One, Product[A, X]]], Abbreviation):
    def __new__(cls, element: Type[A]) -> List[A]: ...

def nil(element: Type[A]) -> Term[List[A]]: ...
def cons(first: Inferred[A], rest: Term[List[A]]) -> Term[List[A]]: ...
@overload
def from_seq(sequence: Sequence[Shown]) -> Term[List[Shown]]: ...
@overload
def from_seq(sequence: Elements[R]) -> Term[List[R]]: ...
@overload
def from_seq(sequence: Display) -> Term[List[Any]]: ...
def to_seq(items: Term[List[A]]) -> Term[tuple[A, ...]]: ...

class Stream(Type[Stream[A]], Coinductive[Product[A, X]], Abbreviation):
    def __new__(cls, element: Type[A]) -> Stream[A]: ...

@overload
def iterate(
    first: Shown, step: Callable[[Term[Shown]], Inferred[Shown]] | Term[Fn[Shown, Shown]]
) -> Term[Stream[Shown]]: ...
@overload
def iterate(
    first: Term[R] | Display, step: Callable[[Term[R]], Inferred[R]] | Term[Fn[R, R]]
) -> Term[Stream[R]]: ...
@overload
def cycle(sequence: Sequence[Shown]) -> Term[Stream[Shown]]: ...
@overload
def cycle(sequence: Elements[R]) -> Term[Stream[R]]: ...
@overload
def cycle(sequence: Display) -> Term[Stream[Any]]: ...
def head(stream: Term[Stream[A]]) -> Term[A]: ...
def tail(stream: Term[Stream[A]]) -> Term[Stream[A]]: ...
def take(stream: Term[Stream[A]], count: _Int) -> Term[tuple[A, ...]]: ...
