# Exact overloads come before vaguer ones.
# mypy: disable-error-code="overload-overlap"

from fractions import Fraction
from typing import Any, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.binders import Action
from pe_dsl._static.programs import Call, Runnable
from pe_dsl._static.terms import Term, TermOf
from pe_dsl._static.types import Bang
from pe_dsl.concurrent._simulate import DeadlockError

__all__ = ["DeadlockError", "Lock", "gather", "now", "race", "simulate", "sleep", "timeout"]

A = TypeVar("A", default=Any)
B = TypeVar("B", default=Any)
C = TypeVar("C", default=Any)
D = TypeVar("D", default=Any)
E = TypeVar("E", default=Any)
F = TypeVar("F", default=Any)

_Seconds: TypeAlias = Term[float] | Term[int] | Term[Fraction] | float | Fraction
_Limit: TypeAlias = Term[int] | int | None

now: Term[Bang[float]]

def sleep(seconds: _Seconds) -> Term[Bang[None]]: ...
def timeout(seconds: _Seconds, m: Runnable[A]) -> Term[Bang[A]]: ...
def simulate(body: Runnable[A]) -> Term[Bang[A]]: ...

class _Unlike:
    """A race between terms of two types. To refuse them would only try the next overload."""

@overload
def race(*ms: Action[A]) -> Term[Bang[A]]: ...
@overload
def race(a: Call[A], b: Runnable[B], /) -> Term[Bang[A | B]]: ...
@overload
def race(a: Runnable[A], b: Call[B], /) -> Term[Bang[A | B]]: ...
@overload
def race(a: Call[Any], /, *ms: Runnable[Any]) -> Term[Bang[Any]]: ...
@overload
def race(*ms: TermOf[object]) -> _Unlike: ...
@overload
def race(*ms: Runnable[A]) -> Term[Bang[A]]: ...
@overload
def gather(*, limit: _Limit = None) -> Term[Bang[tuple[()]]]: ...
@overload
def gather(a: Runnable[A], /, *, limit: _Limit = None) -> Term[Bang[tuple[A]]]: ...
@overload
def gather(
    a: Runnable[A], b: Runnable[B], /, *, limit: _Limit = None
) -> Term[Bang[tuple[A, B]]]: ...
@overload
def gather(
    a: Runnable[A], b: Runnable[B], c: Runnable[C], /, *, limit: _Limit = None
) -> Term[Bang[tuple[A, B, C]]]: ...
@overload
def gather(
    a: Runnable[A], b: Runnable[B], c: Runnable[C], d: Runnable[D], /, *, limit: _Limit = None
) -> Term[Bang[tuple[A, B, C, D]]]: ...
@overload
def gather(
    a: Runnable[A],
    b: Runnable[B],
    c: Runnable[C],
    d: Runnable[D],
    e: Runnable[E],
    /,
    *,
    limit: _Limit = None,
) -> Term[Bang[tuple[A, B, C, D, E]]]: ...
@overload
def gather(
    a: Runnable[A],
    b: Runnable[B],
    c: Runnable[C],
    d: Runnable[D],
    e: Runnable[E],
    f: Runnable[F],
    /,
    *,
    limit: _Limit = None,
) -> Term[Bang[tuple[A, B, C, D, E, F]]]: ...
@overload
def gather(*ms: Runnable[A], limit: _Limit = None) -> Term[Bang[tuple[A, ...]]]: ...

class Lock:
    name: str | None
    def __init__(self, name: str | None = None) -> None: ...
    def holding(self, m: Runnable[A]) -> Term[Bang[A]]: ...
    def __aenter__(self) -> Term[Bang[None]]: ...
    def __aexit__(self, *exception: object) -> Term[Bang[None]]: ...
