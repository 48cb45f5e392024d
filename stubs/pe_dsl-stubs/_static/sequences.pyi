"""Functions on sequences and strings."""

# A step that gives a computation is a pure one, if the fold is of computations.
# mypy: disable-error-code="overload-overlap"

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.binders import Action
from pe_dsl._static.do import Do
from pe_dsl._static.programs import Like, Unary
from pe_dsl._static.terms import Term
from pe_dsl._static.types import Bang, Fn
from pe_dsl._static.values import Display, Inferred, Plain, Shown

A = TypeVar("A", default=Any)
R = TypeVar("R", default=Any)
Start = TypeVar("Start", bound=Plain)

_Int: TypeAlias = Term[int] | int
Elements: TypeAlias = Term[tuple[A, ...]] | Sequence[Term[A]] | Sequence[tuple[Term[Any], ...]]
_Map: TypeAlias = Callable[[Term[A]], Inferred[R]] | Term[Fn[A, R]]
_Step: TypeAlias = Callable[[Term[R], Term[A]], Inferred[R]] | Term[Fn[R, Fn[A, R]]]
_Effectful: TypeAlias = (
    Callable[[Term[R], Term[A]], Action[R] | Do[Inferred[R]]]
    | Term[Fn[R, Fn[A, Bang[R]]]]
    | Like[Callable[[R, A], Term[Bang[R]]]]
)
_Initial: TypeAlias = Term[R] | list[Any] | tuple[Term[Any], ...]
_Each: TypeAlias = (
    Callable[[Term[A]], Action[Any] | Do[object]] | Term[Fn[A, Bang[Any]]] | Unary[A, Any]
)
_Visit: TypeAlias = (
    Callable[[Term[A]], Action[R] | Do[Inferred[R]]] | Term[Fn[A, Bang[R]]] | Unary[A, R]
)

def length(sequence: Term[tuple[A, ...]] | Term[str] | Sequence[object]) -> Term[int]: ...
@overload
def contains(sequence: Elements[A], item: Term[A] | Display) -> Term[bool]: ...
@overload
def contains(sequence: Term[tuple[A, ...]], item: A) -> Term[bool]: ...
@overload
def contains(sequence: Sequence[Shown], item: Term[Shown] | Shown) -> Term[bool]: ...
@overload
def contains(sequence: Term[str], item: Term[str] | str) -> Term[bool]: ...
def to_str(value: Inferred[Any]) -> Term[str]: ...
def range_(start: _Int, stop: _Int | None = None, step: _Int = 1) -> Term[tuple[int, ...]]: ...
@overload
def map_(sequence: Elements[A], body: _Map[A, R]) -> Term[tuple[R, ...]]: ...
@overload
def map_(sequence: Sequence[Shown], body: _Map[Shown, R]) -> Term[tuple[R, ...]]: ...
@overload
def map_(sequence: Term[str], body: _Map[str, R]) -> Term[tuple[R, ...]]: ...
@overload
def fold(sequence: Elements[A], initial: Start, step: _Step[Start, A]) -> Term[Start]: ...
@overload
def fold(sequence: Elements[A], initial: _Initial[R], step: _Step[R, A]) -> Term[R]: ...
@overload
def fold(sequence: Sequence[Shown], initial: Start, step: _Step[Start, Shown]) -> Term[Start]: ...
@overload
def fold(sequence: Sequence[Shown], initial: _Initial[R], step: _Step[R, Shown]) -> Term[R]: ...
@overload
def fold(sequence: Term[str], initial: Start, step: _Step[Start, str]) -> Term[Start]: ...
@overload
def fold(sequence: Term[str], initial: _Initial[R], step: _Step[R, str]) -> Term[R]: ...
@overload
def fold(
    sequence: Elements[A], initial: Start, step: _Effectful[Start, A]
) -> Term[Bang[Start]]: ...
@overload
def fold(sequence: Elements[A], initial: _Initial[R], step: _Effectful[R, A]) -> Term[Bang[R]]: ...
@overload
def fold(
    sequence: Sequence[Shown], initial: Start, step: _Effectful[Start, Shown]
) -> Term[Bang[Start]]: ...
@overload
def fold(
    sequence: Sequence[Shown], initial: _Initial[R], step: _Effectful[R, Shown]
) -> Term[Bang[R]]: ...
@overload
def fold(
    sequence: Term[str], initial: Start, step: _Effectful[Start, str]
) -> Term[Bang[Start]]: ...
@overload
def fold(sequence: Term[str], initial: _Initial[R], step: _Effectful[R, str]) -> Term[Bang[R]]: ...
@overload
def for_each(sequence: Elements[A], body: _Each[A]) -> Term[Bang[None]]: ...
@overload
def for_each(sequence: Sequence[Shown], body: _Each[Shown]) -> Term[Bang[None]]: ...
@overload
def for_each(sequence: Term[str], body: _Each[str]) -> Term[Bang[None]]: ...
@overload
def for_each(sequence: Sequence[A], body: Unary[A, Any]) -> Term[Bang[None]]: ...
@overload
def traverse(sequence: Elements[A], body: _Visit[A, R]) -> Term[Bang[tuple[R, ...]]]: ...
@overload
def traverse(sequence: Sequence[Shown], body: _Visit[Shown, R]) -> Term[Bang[tuple[R, ...]]]: ...
@overload
def traverse(sequence: Term[str], body: _Visit[str, R]) -> Term[Bang[tuple[R, ...]]]: ...
@overload
def traverse(sequence: Sequence[A], body: Unary[A, R]) -> Term[Bang[tuple[R, ...]]]: ...
