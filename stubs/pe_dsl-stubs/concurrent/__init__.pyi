# Exact overloads come before vaguer ones.
# mypy: disable-error-code="overload-overlap"

from collections.abc import Awaitable
from fractions import Fraction
from typing import Any, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.binders import Action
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
def timeout(seconds: _Seconds, m: Awaitable[A]) -> Term[Bang[A]]: ...
def simulate(body: Awaitable[A]) -> Term[Bang[A]]: ...

class _Unlike:
    """A race between terms of two types. To refuse them would only try the next overload."""

@overload
def race(*ms: Action[A]) -> Term[Bang[A]]: ...
@overload
def race(*ms: TermOf[object]) -> _Unlike: ...
@overload
def race(*ms: Awaitable[A]) -> Term[Bang[A]]: ...
@overload
def gather(*, limit: _Limit = None) -> Term[Bang[tuple[()]]]: ...
@overload
def gather(a: Awaitable[A], /, *, limit: _Limit = None) -> Term[Bang[tuple[A]]]: ...
@overload
def gather(
    a: Awaitable[A], b: Awaitable[B], /, *, limit: _Limit = None
) -> Term[Bang[tuple[A, B]]]: ...
@overload
def gather(
    a: Awaitable[A], b: Awaitable[B], c: Awaitable[C], /, *, limit: _Limit = None
) -> Term[Bang[tuple[A, B, C]]]: ...
@overload
def gather(
    a: Awaitable[A], b: Awaitable[B], c: Awaitable[C], d: Awaitable[D], /, *, limit: _Limit = None
) -> Term[Bang[tuple[A, B, C, D]]]: ...
@overload
def gather(
    a: Awaitable[A],
    b: Awaitable[B],
    c: Awaitable[C],
    d: Awaitable[D],
    e: Awaitable[E],
    /,
    *,
    limit: _Limit = None,
) -> Term[Bang[tuple[A, B, C, D, E]]]: ...
@overload
def gather(
    a: Awaitable[A],
    b: Awaitable[B],
    c: Awaitable[C],
    d: Awaitable[D],
    e: Awaitable[E],
    f: Awaitable[F],
    /,
    *,
    limit: _Limit = None,
) -> Term[Bang[tuple[A, B, C, D, E, F]]]: ...
@overload
def gather(*ms: Awaitable[A], limit: _Limit = None) -> Term[Bang[tuple[A, ...]]]: ...

class Lock:
    name: str | None
    def __init__(self, name: str | None = None) -> None: ...
    def holding(self, m: Awaitable[A]) -> Term[Bang[A]]: ...
    def __aenter__(self) -> Term[Bang[None]]: ...
    def __aexit__(self, *exception: object) -> Term[Bang[None]]: ...
