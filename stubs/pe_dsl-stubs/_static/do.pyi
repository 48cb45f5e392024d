"""`do` and `rec`. `Do[T]` is a generator that returns a T, be that a term or a literal."""

# A class is an annotation before it is a function.
# mypy: disable-error-code="overload-overlap"

from collections.abc import Callable, Generator
from typing import Any, Generic, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.binders import Action
from pe_dsl._static.terms import Statement, Term
from pe_dsl._static.types import Bang, Fn, Spelled
from pe_dsl._static.values import Display, Inferred, Shown

# The annotation `None` leaves a variable at its default.
A = TypeVar("A", default=None)
B = TypeVar("B", default=None)
C = TypeVar("C", default=None)
D = TypeVar("D", default=None)
R = TypeVar("R")
S = TypeVar("S")
Result = TypeVar("Result", default=None)

Do: TypeAlias = Generator[Statement, Any, R]

class Do1(Generic[A]):
    @overload
    def __call__(
        self, body: Callable[[Term[A]], Do[Term[R]] | Term[R]], /
    ) -> Term[Fn[A, Bang[R]]]: ...
    @overload
    def __call__(self, body: Callable[[Term[A]], Do[Shown]], /) -> Term[Fn[A, Bang[Shown]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A]], Do[tuple[Term[R], Term[S]]]], /
    ) -> Term[Fn[A, Bang[tuple[R, S]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A]], Do[Inferred[Any]] | Inferred[Any]], /
    ) -> Term[Fn[A, Bang[Any]]]: ...

class Do2(Generic[A, B]):
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B]], Do[Term[R]] | Term[R]], /
    ) -> Term[Fn[A, Fn[B, Bang[R]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B]], Do[Shown]], /
    ) -> Term[Fn[A, Fn[B, Bang[Shown]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B]], Do[tuple[Term[R], Term[S]]]], /
    ) -> Term[Fn[A, Fn[B, Bang[tuple[R, S]]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B]], Do[Inferred[Any]] | Inferred[Any]], /
    ) -> Term[Fn[A, Fn[B, Bang[Any]]]]: ...

class Do3(Generic[A, B, C]):
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B], Term[C]], Do[Term[R]] | Term[R]], /
    ) -> Term[Fn[A, Fn[B, Fn[C, Bang[R]]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B], Term[C]], Do[Shown]], /
    ) -> Term[Fn[A, Fn[B, Fn[C, Bang[Shown]]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B], Term[C]], Do[tuple[Term[R], Term[S]]]], /
    ) -> Term[Fn[A, Fn[B, Fn[C, Bang[tuple[R, S]]]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B], Term[C]], Do[Inferred[Any]] | Inferred[Any]], /
    ) -> Term[Fn[A, Fn[B, Fn[C, Bang[Any]]]]]: ...

class Do4(Generic[A, B, C, D]):
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B], Term[C], Term[D]], Do[Term[R]] | Term[R]], /
    ) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[R]]]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B], Term[C], Term[D]], Do[Shown]], /
    ) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[Shown]]]]]]: ...
    @overload
    def __call__(
        self, body: Callable[[Term[A], Term[B], Term[C], Term[D]], Do[tuple[Term[R], Term[S]]]], /
    ) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[tuple[R, S]]]]]]]: ...
    @overload
    def __call__(
        self,
        body: Callable[[Term[A], Term[B], Term[C], Term[D]], Do[Inferred[Any]] | Inferred[Any]],
        /,
    ) -> Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[Any]]]]]]: ...

@overload
def do(a: Spelled[A], /) -> Do1[A]: ...
@overload
def do(a: Spelled[A], b: Spelled[B], /) -> Do2[A, B]: ...
@overload
def do(a: Spelled[A], b: Spelled[B], c: Spelled[C], /) -> Do3[A, B, C]: ...
@overload
def do(a: Spelled[A], b: Spelled[B], c: Spelled[C], d: Spelled[D], /) -> Do4[A, B, C, D]: ...
@overload
def do(body: Callable[[], Do[Term[R]] | Term[R]], /) -> Term[Bang[R]]: ...
@overload
def do(body: Callable[[], Do[Shown]], /) -> Term[Bang[Shown]]: ...
@overload
def do(body: Callable[[], Do[tuple[Term[R], Term[S]]]], /) -> Term[Bang[tuple[R, S]]]: ...
@overload
def do(body: Callable[[], Do[Inferred[Any]] | Inferred[Any]], /) -> Term[Bang[Any]]: ...
@overload
def do() -> Callable[[Callable[[], object]], Term[Bang[Any]]]: ...
@overload
def do(
    a: Spelled[Any],
    b: Spelled[Any],
    c: Spelled[Any],
    d: Spelled[Any],
    e: Spelled[Any],
    /,
    *rest: Spelled[Any],
) -> Callable[[Callable[..., object]], Term[Any]]: ...

_Outcome: TypeAlias = Term[R] | R | Display | Action[R]
_Body: TypeAlias = _Outcome[R] | Do[_Outcome[R]]

@overload
def rec(
    *, returns: Spelled[Result]
) -> Callable[[Callable[[Term[Bang[Result]]], _Body[Result]]], Term[Bang[Result]]]: ...
@overload
def rec(
    a: Spelled[A], /, *, returns: Spelled[Result]
) -> Callable[
    [Callable[[Term[Fn[A, Bang[Result]]], Term[A]], _Body[Result]]], Term[Fn[A, Bang[Result]]]
]: ...
@overload
def rec(
    a: Spelled[A], b: Spelled[B], /, *, returns: Spelled[Result]
) -> Callable[
    [Callable[[Term[Fn[A, Fn[B, Bang[Result]]]], Term[A], Term[B]], _Body[Result]]],
    Term[Fn[A, Fn[B, Bang[Result]]]],
]: ...
@overload
def rec(
    a: Spelled[A], b: Spelled[B], c: Spelled[C], /, *, returns: Spelled[Result]
) -> Callable[
    [Callable[[Term[Fn[A, Fn[B, Fn[C, Bang[Result]]]]], Term[A], Term[B], Term[C]], _Body[Result]]],
    Term[Fn[A, Fn[B, Fn[C, Bang[Result]]]]],
]: ...
@overload
def rec(
    a: Spelled[A], b: Spelled[B], c: Spelled[C], d: Spelled[D], /, *, returns: Spelled[Result]
) -> Callable[
    [
        Callable[
            [Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[Result]]]]]], Term[A], Term[B], Term[C], Term[D]],
            _Body[Result],
        ]
    ],
    Term[Fn[A, Fn[B, Fn[C, Fn[D, Bang[Result]]]]]],
]: ...
@overload
def rec(
    a: Spelled[Any],
    b: Spelled[Any],
    c: Spelled[Any],
    d: Spelled[Any],
    e: Spelled[Any],
    /,
    *rest: Spelled[Any],
    returns: Spelled[Any],
) -> Callable[[Callable[..., object]], Term[Any]]: ...
