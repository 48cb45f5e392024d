"""`program`. Its body is checked as the ordinary Python that it is."""

# A program compares and is called as a function does, and not as other terms do.
# mypy: disable-error-code="assignment, override"

from collections.abc import AsyncIterable, Callable, Coroutine, Generator
from typing import Any, Concatenate, Generic, Protocol, Self, TypeAlias, overload

from typing_extensions import ParamSpec, TypeVar

from pe_dsl._static.markers import ComputationType, SomeType
from pe_dsl._static.terms import Term
from pe_dsl._static.types import Bang

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
R = TypeVar("R")
T = TypeVar("T")
A_contra = TypeVar("A_contra", contravariant=True)
B_contra = TypeVar("B_contra", contravariant=True)
C_contra = TypeVar("C_contra", contravariant=True)
D_contra = TypeVar("D_contra", contravariant=True)
R_co = TypeVar("R_co", covariant=True)
T_co = TypeVar("T_co", covariant=True)
P = ParamSpec("P")
Rest = ParamSpec("Rest")

class Signed(SomeType):
    """The PE type of a program. Python's types cannot turn its parameters into arrows."""

class Yields(SomeType, ComputationType, Generic[A]):
    """The PE type of a stream."""

class Items(Term[Yields[A]]):
    """A call of a program that has `yield`."""

    def __aiter__(self) -> Self: ...
    def __anext__(self) -> Term[Bang[A]]: ...

class Like(Protocol[T_co]):
    """A program that can be called as a T can."""

    @property
    def _as_function(self) -> T_co: ...

_Either: TypeAlias = Term[A] | A

class Program(Term[Signed], Generic[P, T]):
    """A call of it is a T."""

    __name__: str
    __qualname__: str
    __wrapped__: Callable[..., Any]
    @property
    def _as_function(self) -> Callable[P, T]: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T: ...
    @overload
    def __call__(self: Like[Callable[[A], object]], a: Term[A], /) -> T: ...
    @overload
    def __call__(self: Like[Callable[[A, B], object]], a: _Either[A], b: _Either[B], /) -> T: ...
    @overload
    def __call__(
        self: Like[Callable[[A, B, C], object]], a: _Either[A], b: _Either[B], c: _Either[C], /
    ) -> T: ...
    @overload
    def __get__(self, instance: None, owner: type | None = None, /) -> Self: ...
    @overload
    def __get__(
        self: Program[Concatenate[A, Rest], R], instance: A, owner: type | None = None, /
    ) -> Program[Rest, R]: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None, /) -> Self: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __ne__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    def __bool__(self) -> bool: ...

@overload
def program(function: Callable[P, Coroutine[Any, Any, R]]) -> Program[P, Term[Bang[R]]]: ...
@overload
def program(function: Callable[P, AsyncIterable[R]]) -> Program[P, Items[R]]: ...

class Pending(Protocol[R_co]):
    """A computation as a program holds it: an `Awaitable` that is no term, for it has a hash."""

    def __hash__(self) -> int: ...
    def __await__(self) -> Generator[Any, Any, R_co]: ...

# The functions that a program holds: its parameters, and its inner `async def`s.
# A second `Callable` in a union would leave mypy without types for a lambda's parameters.

class _Held0(Protocol[R_co]):
    def __hash__(self) -> int: ...
    def __call__(self) -> Pending[R_co]: ...

class _Held1(Protocol[A_contra, R_co]):
    def __hash__(self) -> int: ...
    def __call__(self, a: A_contra, /) -> Pending[R_co]: ...

class _Held2(Protocol[A_contra, B_contra, R_co]):
    def __hash__(self) -> int: ...
    def __call__(self, a: A_contra, b: B_contra, /) -> Pending[R_co]: ...

class _Held3(Protocol[A_contra, B_contra, C_contra, R_co]):
    def __hash__(self) -> int: ...
    def __call__(self, a: A_contra, b: B_contra, c: C_contra, /) -> Pending[R_co]: ...

class _Held4(Protocol[A_contra, B_contra, C_contra, D_contra, R_co]):
    def __hash__(self) -> int: ...
    def __call__(self, a: A_contra, b: B_contra, c: C_contra, d: D_contra, /) -> Pending[R_co]: ...

# Programs of either sort, by their number of parameters

Async0: TypeAlias = Like[Callable[[], Term[Bang[R]]]] | _Held0[R]
Async1: TypeAlias = Like[Callable[[A], Term[Bang[R]]]] | _Held1[A, R]
Async2: TypeAlias = Like[Callable[[A, B], Term[Bang[R]]]] | _Held2[A, B, R]
Async3: TypeAlias = Like[Callable[[A, B, C], Term[Bang[R]]]] | _Held3[A, B, C, R]
Async4: TypeAlias = Like[Callable[[A, B, C, T], Term[Bang[R]]]] | _Held4[A, B, C, T, R]
