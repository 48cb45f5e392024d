"""`prim` and `operation`."""

from collections.abc import Callable, Coroutine, Sequence
from fractions import Fraction
from typing import Any, overload

from typing_extensions import ParamSpec, TypeVar

from pe_dsl._static.markers import SomeType
from pe_dsl._static.programs import Call, Program
from pe_dsl._static.terms import Term
from pe_dsl._static.types import Bang, Fn, Spelled, Type

# The annotation `None` leaves a variable at its default.
A = TypeVar("A", default=None)
B = TypeVar("B", default=None)
C = TypeVar("C", default=None)
D = TypeVar("D", default=None)
R = TypeVar("R", default=None)
P = ParamSpec("P")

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
def operation(name: Callable[P, Coroutine[Any, Any, R]]) -> Program[P, Call[R]]: ...
@overload
def operation(name: str, *, returns: Spelled[R]) -> Term[Bang[R]]: ...
@overload
def operation(name: str, a: Spelled[A], /, *, returns: Spelled[R]) -> Term[Fn[A, Bang[R]]]: ...
@overload
def operation(
    name: str, a: Spelled[A], b: Spelled[B], /, *, returns: Spelled[R]
) -> Term[Fn[A, Fn[B, Bang[R]]]]: ...
@overload
def operation(
    name: str, a: Spelled[A], b: Spelled[B], c: Spelled[C], /, *, returns: Spelled[R]
) -> Term[Fn[A, Fn[B, Fn[C, Bang[R]]]]]: ...
@overload
def operation(
    name: str,
    a: Spelled[A],
    b: Spelled[B],
    c: Spelled[C],
    d: Spelled[D],
    /,
    *,
    returns: Spelled[R],
) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[R]]]]]]: ...
@overload
def operation(
    name: str,
    a: Spelled[Any],
    b: Spelled[Any],
    c: Spelled[Any],
    d: Spelled[Any],
    e: Spelled[Any],
    /,
    *rest: Spelled[Any],
    returns: Spelled[Any],
) -> Term[Any]: ...
