"""`program`. Its body is checked as the ordinary Python that it is."""

# A program compares and is called as a function does, and not as other terms do.
# mypy: disable-error-code="assignment, override"

from collections.abc import AsyncIterable, Awaitable, Callable, Coroutine, Generator
from types import CoroutineType
from typing import Any, Concatenate, Generic, Protocol, Self, TypeAlias, overload

from typing_extensions import ParamSpec, TypeVar

from pe_dsl._static.markers import ComputationType, SomeType
from pe_dsl._static.terms import Term
from pe_dsl._static.types import Bang
from pe_dsl._static.values import PythonFunction

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
R = TypeVar("R")
T = TypeVar("T")
A_contra = TypeVar("A_contra", contravariant=True)
T_co = TypeVar("T_co", covariant=True)
P = ParamSpec("P")
Rest = ParamSpec("Rest")

class Signed(SomeType):
    """The PE type of a program. Python's types cannot turn its parameters into arrows."""

class Yields(SomeType, ComputationType, Generic[A]):
    """The PE type of a stream."""

class Call(Term[Bang[A]], CoroutineType[Any, Any, A]):  # type: ignore[misc]
    """A call of a program or of an operation. It is a term, and asyncio takes it as a coroutine.

    pyright says that an `async def` gives a `CoroutineType`. So only with that final class
    as a base can a program stand for a method of a `Protocol` or of an abstract class.
    """

    def __await__(self) -> Generator[Any, Any, A]: ...

class Items(Term[Yields[A]]):
    """A call of a program that has `yield`."""

    def __aiter__(self) -> Self: ...
    def __anext__(self) -> Call[A]: ...
    def aclose(self) -> Call[None]: ...

class Like(Protocol[T_co]):
    """A program that can be called as a T can."""

    @property
    def _as_function(self) -> T_co: ...

class Nullary(Like[Callable[[], T_co]], Protocol[T_co]):
    """A program with no parameters, not even ones with defaults."""

    def _replaced_by(self, function: Callable[[], object], /) -> None: ...

_Either: TypeAlias = Term[A] | A

class Program(Term[Signed], Generic[P, T_co]):
    """A call of it is a T."""

    __name__: str
    __qualname__: str
    __wrapped__: Callable[..., Any]
    @property
    def _as_function(self) -> Callable[P, T_co]: ...
    def _replaced_by(self, function: Callable[P, object], /) -> None: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T_co: ...
    @overload
    def __call__(self: Like[Callable[[A], object]], a: Term[A], /) -> T_co: ...
    @overload
    def __call__(self: Like[Callable[[A, B], object]], a: _Either[A], b: _Either[B], /) -> T_co: ...
    @overload
    def __call__(
        self: Like[Callable[[A, B, C], object]], a: _Either[A], b: _Either[B], c: _Either[C], /
    ) -> T_co: ...

    # A class method, and then any other
    @overload
    def __get__(
        self: Like[Callable[Concatenate[type[Any], Rest], R]], instance: object, owner: type, /
    ) -> Program[Rest, R]: ...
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

class _Method(Protocol[A_contra, P, T_co]):
    """A function whose first parameter is called `self`."""

    def __call__(method, /, self: A_contra, *args: P.args, **kwargs: P.kwargs) -> T_co: ...

MYPY = False  # which mypy alone takes to be true

# For pyright, a method has the type of a function. pyright binds no other descriptor when it
# compares a class with a `Protocol`, or a method with the one that it overrides.
if not MYPY:
    @overload
    def program(
        function: _Method[A, P, Coroutine[Any, Any, R]],
    ) -> Callable[Concatenate[A, P], Call[R]]: ...

@overload
def program(function: Callable[P, Coroutine[Any, Any, R]]) -> Program[P, Call[R]]: ...
@overload
def program(function: Callable[P, AsyncIterable[R]]) -> Program[P, Items[R]]: ...

class Held(PythonFunction, Protocol[P, T_co]):
    """A function in a program. A second `Callable` in a union would leave a lambda untyped."""

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T_co: ...

Unary: TypeAlias = Like[Callable[[A], Term[Bang[R]]]] | Held[[A], Coroutine[Any, Any, R]]
"""A program of one parameter, or an `async def` inside a program."""

Runnable: TypeAlias = Awaitable[A] | Held[[], Coroutine[Any, Any, A]] | Nullary[Call[A]]
"""What a form takes as a computation: an awaitable, or an async function with no parameters."""
