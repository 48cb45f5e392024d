"""`prim` and `operation`."""

from collections.abc import Callable, Coroutine, Sequence
from fractions import Fraction
from typing import Any, overload

from typing_extensions import ParamSpec, TypeVar

from pe_dsl._static.markers import SomeType
from pe_dsl._static.programs import Program
from pe_dsl._static.terms import Term
from pe_dsl._static.types import Bang, Fn, Named, Spelled, Type

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
D = TypeVar("D")
R = TypeVar("R")
P = ParamSpec("P")
Result = TypeVar("Result", default=None)
"""It is left at its default by `returns=None`."""

Converted = TypeVar("Converted", bound=SomeType)
"""A type whose values have another form in Python, which its description does not give."""

@overload
def prim(function: Callable[[], R], *, returns: Spelled[R]) -> Term[R]: ...
@overload
def prim(
    function: Callable[[], Sequence[R]], *, returns: Type[tuple[R, ...]]
) -> Term[tuple[R, ...]]: ...
@overload
def prim(
    function: Callable[[A], R], a: Spelled[A], /, *, returns: Spelled[R]
) -> Term[Fn[A, R]]: ...
@overload
def prim(
    function: Callable[[A], Sequence[R]], a: Spelled[A], /, *, returns: Type[tuple[R, ...]]
) -> Term[Fn[A, tuple[R, ...]]]: ...
@overload
def prim(
    function: Callable[[A, B], R], a: Spelled[A], b: Spelled[B], /, *, returns: Spelled[R]
) -> Term[Fn[A, Fn[B, R]]]: ...
@overload
def prim(
    function: Callable[[A, B], Sequence[R]],
    a: Spelled[A],
    b: Spelled[B],
    /,
    *,
    returns: Type[tuple[R, ...]],
) -> Term[Fn[A, Fn[B, tuple[R, ...]]]]: ...
@overload
def prim(
    function: Callable[[A, B, C], R],
    a: Spelled[A],
    b: Spelled[B],
    c: Spelled[C],
    /,
    *,
    returns: Spelled[R],
) -> Term[Fn[A, Fn[B, Fn[C, R]]]]: ...
@overload
def prim(
    function: Callable[[A, B, C], Sequence[R]],
    a: Spelled[A],
    b: Spelled[B],
    c: Spelled[C],
    /,
    *,
    returns: Type[tuple[R, ...]],
) -> Term[Fn[A, Fn[B, Fn[C, tuple[R, ...]]]]]: ...
@overload
def prim(
    function: Callable[[A, B, C, D], R],
    a: Spelled[A],
    b: Spelled[B],
    c: Spelled[C],
    d: Spelled[D],
    /,
    *,
    returns: Spelled[R],
) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, R]]]]]: ...
@overload
def prim(
    function: Callable[[A, B, C, D], Sequence[R]],
    a: Spelled[A],
    b: Spelled[B],
    c: Spelled[C],
    d: Spelled[D],
    /,
    *,
    returns: Type[tuple[R, ...]],
) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, tuple[R, ...]]]]]]: ...
@overload
def prim(
    function: Callable[..., int], *parameters: Spelled[Any], returns: Type[Fraction]
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object], *parameters: Spelled[Any], returns: Type[Converted]
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object],
    a: Type[Converted],
    /,
    *rest: Spelled[Any],
    returns: Spelled[Any],
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object],
    a: Spelled[Any],
    b: Type[Converted],
    /,
    *rest: Spelled[Any],
    returns: Spelled[Any],
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object],
    a: Spelled[Any],
    b: Spelled[Any],
    c: Type[Converted],
    /,
    *rest: Spelled[Any],
    returns: Spelled[Any],
) -> Term[Any]: ...
@overload
def prim(
    function: Callable[..., object],
    a: Spelled[Any],
    b: Spelled[Any],
    c: Spelled[Any],
    d: Spelled[Any],
    e: Spelled[Any],
    /,
    *rest: Spelled[Any],
    returns: Spelled[Any],
) -> Term[Any]: ...
@overload
def operation(name: Callable[P, Coroutine[Any, Any, R]]) -> Program[P, Term[Bang[R]]]: ...
@overload
def operation(name: str, *, returns: Named[Result] | None) -> Term[Bang[Result]]: ...
@overload
def operation(
    name: str, a: Named[A], /, *, returns: Named[Result] | None
) -> Term[Fn[A, Bang[Result]]]: ...
@overload
def operation(
    name: str, a: Named[A], b: Named[B], /, *, returns: Named[Result] | None
) -> Term[Fn[A, Fn[B, Bang[Result]]]]: ...
@overload
def operation(
    name: str, a: Named[A], b: Named[B], c: Named[C], /, *, returns: Named[Result] | None
) -> Term[Fn[A, Fn[B, Fn[C, Bang[Result]]]]]: ...
@overload
def operation(
    name: str,
    a: Named[A],
    b: Named[B],
    c: Named[C],
    d: Named[D],
    /,
    *,
    returns: Named[Result] | None,
) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[Result]]]]]]: ...
@overload
def operation(name: str, *parameters: Spelled[Any], returns: Spelled[Any]) -> Term[Any]: ...
