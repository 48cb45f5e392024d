"""`prim` and `operation`."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, overload

from typing_extensions import TypeVar

from pe_dsl._static.markers import SomeType
from pe_dsl._static.terms import Term
from pe_dsl._static.types import Bang, Fn, Type

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
D = TypeVar("D")
R = TypeVar("R")
Converted = TypeVar("Converted", bound=SomeType)
"""A type whose values have another form in Python, which its description does not give."""

@overload
def prim(function: Callable[[], R], *, returns: Type[R]) -> Term[R]: ...
@overload
def prim(
    function: Callable[[], Sequence[R]], *, returns: Type[tuple[R, ...]]
) -> Term[tuple[R, ...]]: ...
@overload
def prim(function: Callable[[A], R], a: Type[A], /, *, returns: Type[R]) -> Term[Fn[A, R]]: ...
@overload
def prim(
    function: Callable[[A], Sequence[R]], a: Type[A], /, *, returns: Type[tuple[R, ...]]
) -> Term[Fn[A, tuple[R, ...]]]: ...
@overload
def prim(
    function: Callable[[A, B], R], a: Type[A], b: Type[B], /, *, returns: Type[R]
) -> Term[Fn[A, Fn[B, R]]]: ...
@overload
def prim(
    function: Callable[[A, B], Sequence[R]],
    a: Type[A],
    b: Type[B],
    /,
    *,
    returns: Type[tuple[R, ...]],
) -> Term[Fn[A, Fn[B, tuple[R, ...]]]]: ...
@overload
def prim(
    function: Callable[[A, B, C], R], a: Type[A], b: Type[B], c: Type[C], /, *, returns: Type[R]
) -> Term[Fn[A, Fn[B, Fn[C, R]]]]: ...
@overload
def prim(
    function: Callable[[A, B, C], Sequence[R]],
    a: Type[A],
    b: Type[B],
    c: Type[C],
    /,
    *,
    returns: Type[tuple[R, ...]],
) -> Term[Fn[A, Fn[B, Fn[C, tuple[R, ...]]]]]: ...
@overload
def prim(
    function: Callable[[A, B, C, D], R],
    a: Type[A],
    b: Type[B],
    c: Type[C],
    d: Type[D],
    /,
    *,
    returns: Type[R],
) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, R]]]]]: ...
@overload
def prim(
    function: Callable[[A, B, C, D], Sequence[R]],
    a: Type[A],
    b: Type[B],
    c: Type[C],
    d: Type[D],
    /,
    *,
    returns: Type[tuple[R, ...]],
) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, tuple[R, ...]]]]]]: ...
@overload
def prim(
    function: Callable[..., int], *parameters: Type[Any], returns: Type[Fraction]
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object], *parameters: Type[Any], returns: Type[Converted]
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object], a: Type[Converted], /, *rest: Type[Any], returns: Type[Any]
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object],
    a: Type[Any],
    b: Type[Converted],
    /,
    *rest: Type[Any],
    returns: Type[Any],
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object],
    a: Type[Any],
    b: Type[Any],
    c: Type[Converted],
    /,
    *rest: Type[Any],
    returns: Type[Any],
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object],
    a: Type[Any],
    b: Type[Any],
    c: Type[Any],
    d: Type[Any],
    e: Type[Any],
    /,
    *rest: Type[Any],
    returns: Type[Any],
) -> Term[Any]: ...
@overload
def operation(name: str, *, returns: Type[R]) -> Term[Bang[R]]: ...
@overload
def operation(name: str, a: Type[A], /, *, returns: Type[R]) -> Term[Fn[A, Bang[R]]]: ...
@overload
def operation(
    name: str, a: Type[A], b: Type[B], /, *, returns: Type[R]
) -> Term[Fn[A, Fn[B, Bang[R]]]]: ...
@overload
def operation(
    name: str, a: Type[A], b: Type[B], c: Type[C], /, *, returns: Type[R]
) -> Term[Fn[A, Fn[B, Fn[C, Bang[R]]]]]: ...
@overload
def operation(
    name: str, a: Type[A], b: Type[B], c: Type[C], d: Type[D], /, *, returns: Type[R]
) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[R]]]]]]: ...
@overload
def operation(
    name: str,
    a: Type[Any],
    b: Type[Any],
    c: Type[Any],
    d: Type[Any],
    e: Type[Any],
    /,
    *rest: Type[Any],
    returns: Type[Any],
) -> Term[Any]: ...
