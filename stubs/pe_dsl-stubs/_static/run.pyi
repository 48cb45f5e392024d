"""What `run` hands back. A monad's `unit` tells what its computations are."""

# Exact overloads come before vaguer ones.
# mypy: disable-error-code="overload-overlap"

from collections.abc import AsyncGenerator, Awaitable, Callable, Generator
from typing import Any, Generic, Protocol, TypeAlias, overload

from typing_extensions import ParamSpec, TypeVar

from pe_dsl._models.meanings import IdentityMonad
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._static.markers import SomeType
from pe_dsl._static.programs import Held, Items, Nullary, Program
from pe_dsl._static.terms import Term, Unknown, Viewed
from pe_dsl._static.types import Arrow, Bang, Fn
from pe_dsl.monads._actions import IO
from pe_dsl.monads._io import AsyncMonad, IOMonad

A = TypeVar("A")
B = TypeVar("B")
R = TypeVar("R")
T = TypeVar("T")
A_co = TypeVar("A_co", covariant=True)
A_contra = TypeVar("A_contra", contravariant=True)
R_co = TypeVar("R_co", covariant=True)
P = ParamSpec("P")
Converted = TypeVar("Converted", bound=SomeType)

class MonadAt(Protocol[A_contra, R_co]):
    """A monad whose computations that return an A are of type R."""

    def unit(self, value: A_contra, /) -> R_co: ...
    def bind(self, computation: Any, rest: Callable[[Any], Any], /) -> Any: ...

_Given: TypeAlias = A | list[Any] | range | Callable[..., object]

class Function(Generic[A_co, R_co]):
    """A Python function that takes its arguments together or one at a time."""

    @overload
    def __call__(
        self: Function[tuple[A, ...], R], a: tuple[A, ...] | list[Any] | range, /
    ) -> R: ...
    @overload
    def __call__(self: Function[SomeType, R], a: object, /) -> R: ...
    @overload
    def __call__(self: Function[A, R], a: A, /) -> R: ...
    @overload
    def __call__(self: Function[A, Function[B, R]], a: _Given[A], b: _Given[B], /) -> R: ...

_Two: TypeAlias = Function[A, Function[B, R]]
_Lazy: TypeAlias = Generator[T]

@overload
def run(
    term: Term[Unknown],
    monad: Monad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Any: ...
@overload
def run(
    term: Term[Bang[Converted]],
    monad: MonadAt[Any, R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> R: ...
@overload
def run(
    term: Term[Bang[Converted]],
    monad: None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Any: ...
@overload
def run(
    term: Term[Bang[T]], monad: MonadAt[T, R], *, steps: int | None = None, max_depth: int = ...
) -> R: ...
@overload
def run(
    term: Term[Bang[T]], monad: None = None, *, steps: int | None = None, max_depth: int = ...
) -> T: ...
@overload
def run(
    term: Items[T],
    monad: IdentityMonad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> _Lazy[T]: ...
@overload
def run(
    term: Items[T], monad: IOMonad, *, steps: int | None = None, max_depth: int = ...
) -> IO[_Lazy[T]]: ...
@overload
def run(
    term: Items[T], monad: AsyncMonad, *, steps: int | None = None, max_depth: int = ...
) -> AsyncGenerator[T]: ...
@overload
def run(
    term: Items[T],
    monad: MonadAt[tuple[T, ...], R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> R: ...
@overload
def run(
    term: Nullary[Items[T]],
    monad: IdentityMonad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> _Lazy[T]: ...
@overload
def run(
    term: Nullary[Items[T]], monad: IOMonad, *, steps: int | None = None, max_depth: int = ...
) -> IO[_Lazy[T]]: ...
@overload
def run(
    term: Nullary[Items[T]],
    monad: AsyncMonad,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> AsyncGenerator[T]: ...
@overload
def run(
    term: Nullary[Items[T]],
    monad: MonadAt[tuple[T, ...], R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> R: ...
@overload
def run(
    term: Program[P, Items[T]],
    monad: IdentityMonad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Callable[P, _Lazy[T]]: ...
@overload
def run(
    term: Program[P, Items[T]], monad: IOMonad, *, steps: int | None = None, max_depth: int = ...
) -> Callable[P, IO[_Lazy[T]]]: ...
@overload
def run(
    term: Program[P, Items[T]], monad: AsyncMonad, *, steps: int | None = None, max_depth: int = ...
) -> Callable[P, AsyncGenerator[T]]: ...
@overload
def run(
    term: Program[P, Items[T]],
    monad: MonadAt[tuple[T, ...], R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Callable[P, R]: ...
@overload
def run(
    term: Nullary[Term[Bang[T]]],
    monad: MonadAt[T, R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> R: ...
@overload
def run(
    term: Nullary[Term[Bang[T]]],
    monad: None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> T: ...
@overload
def run(
    term: Program[P, Term[Bang[T]]],
    monad: MonadAt[T, R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Callable[P, R]: ...
@overload
def run(
    term: Program[P, Term[Bang[T]]],
    monad: None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Callable[P, T]: ...
@overload
def run(
    term: Viewed[Arrow[A, Bang[T]]],
    monad: MonadAt[T, R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Function[A, R]: ...
@overload
def run(
    term: Viewed[Arrow[A, Bang[T]]],
    monad: None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Function[A, T]: ...
@overload
def run(
    term: Viewed[Arrow[A, Fn[B, Bang[T]]]],
    monad: MonadAt[T, R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> _Two[A, B, R]: ...
@overload
def run(
    term: Viewed[Arrow[A, Fn[B, Bang[T]]]],
    monad: None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> _Two[A, B, T]: ...
@overload
def run(
    term: Viewed[Arrow[A, Fn[B, Converted]]],
    monad: Monad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Callable[..., Any]: ...
@overload
def run(
    term: Viewed[Arrow[A, Fn[B, R]]],
    monad: Monad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> _Two[A, B, R]: ...
@overload
def run(
    term: Viewed[Arrow[A, Converted]],
    monad: Monad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Callable[..., Any]: ...
@overload
def run(
    term: Viewed[Arrow[A, R]],
    monad: Monad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Function[A, R]: ...
@overload
def run(
    term: Term[Converted],
    monad: Monad | None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Any: ...
@overload
def run(
    term: Term[T], monad: Monad | None = None, *, steps: int | None = None, max_depth: int = ...
) -> T: ...
@overload
def run(
    term: Term[Any],
    monad: Monad | None = None,
    *,
    at: Algebra | None,
    steps: int | None = None,
    max_depth: int = ...,
) -> Any: ...
@overload
def run(
    term: Awaitable[T] | Held[[], Awaitable[T]],
    monad: MonadAt[T, R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> R: ...
@overload
def run(
    term: Awaitable[T] | Held[[], Awaitable[T]],
    monad: None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> T: ...
@overload
def run(
    term: Held[P, Awaitable[T]],
    monad: MonadAt[T, R],
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Callable[P, R]: ...
@overload
def run(
    term: Held[P, Awaitable[T]],
    monad: None = None,
    *,
    steps: int | None = None,
    max_depth: int = ...,
) -> Callable[P, T]: ...
