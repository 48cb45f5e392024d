"""The term formers of Figure 1, and `ret`, `let`, `if_` and `fix`.

No binder is overloaded: a checker would visit its lambda once more for each overload.
"""

# A polymorphic term cannot be called, and exact overloads come before vaguer ones.
# mypy: disable-error-code="assignment, override, overload-overlap"

from collections.abc import Callable
from enum import Enum
from fractions import Fraction
from typing import Any, Generic, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.programs import Like
from pe_dsl._static.terms import Term, Viewed
from pe_dsl._static.types import (
    CX,
    Arrow,
    Bang,
    CForall,
    Computation,
    Exact,
    Fn,
    Forall,
    Lin,
    Spelled,
    Type,
    X,
)
from pe_dsl._static.values import AlsoShown, Checked, Display, Inferred, PythonFunction, Shown

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
R = TypeVar("R", default=Any)
S = TypeVar("S", default=None)
M = TypeVar("M", bound=Computation)
N = TypeVar("N", bound=Computation)
Alike = TypeVar("Alike", bool, int, Fraction, float, str, bytes, None)
Member = TypeVar("Member", bound=Enum)
Instances_co = TypeVar("Instances_co", covariant=True)
T1 = TypeVar("T1", bound=Type[Any])
T2 = TypeVar("T2", bound=Type[Any])
T3 = TypeVar("T3", bound=Type[Any])
T4 = TypeVar("T4", bound=Type[Any])
Body = TypeVar("Body", bound=Term[Any])

Endless: TypeAlias = Term[CForall[CX]]
"""A ∀X̲. X̲, which never returns, and so stands for any computation."""

Action: TypeAlias = Term[Bang[A]] | Endless
"""What can be run as a statement: a !A, or what never returns."""

class Polymorphic(Term[Any], Generic[Instances_co]):
    """A quantified term as seen without the plugin: `t[A]` calls the function that defined it."""

    __call__: None
    @property
    def __getitem__(self) -> Instances_co: ...

def lam(type: Spelled[S], body: Callable[[Term[S]], Inferred[R]]) -> Term[Fn[S, R]]: ...
def llam(type: Type[M], body: Callable[[Term[M]], Term[N]]) -> Term[Lin[M, N]]: ...
def Lam(body: Callable[[Type[X]], Inferred[R]]) -> Term[Exact[Forall[R]]]: ...
def CLam(body: Callable[[Type[CX]], Inferred[R]]) -> Term[Exact[CForall[R]]]: ...
@overload
def polymorphic(body: Callable[[T1], Body]) -> Polymorphic[Callable[[T1], Body]]: ...
@overload
def polymorphic(body: Callable[[T1, T2], Body]) -> Polymorphic[Callable[[tuple[T1, T2]], Body]]: ...
@overload
def polymorphic(
    body: Callable[[T1, T2, T3], Body],
) -> Polymorphic[Callable[[tuple[T1, T2, T3]], Body]]: ...
@overload
def polymorphic(
    body: Callable[[T1, T2, T3, T4], Body],
) -> Polymorphic[Callable[[tuple[T1, T2, T3, T4]], Body]]: ...
@overload
def app(function: Viewed[Arrow[A, R]], a: Checked[A], /) -> Term[R]: ...
@overload
def app(function: Viewed[Arrow[A, Fn[B, R]]], a: Checked[A], b: Checked[B], /) -> Term[R]: ...
@overload
def app(function: Viewed[Arrow[A, Lin[M, N]]], a: Checked[A], b: Term[M], /) -> Term[N]: ...
@overload
def app(function: Viewed[Arrow[A, Arrow[B, R]]], a: Checked[A], b: Checked[B], /) -> Term[R]: ...
@overload
def app(
    function: Viewed[Arrow[A, R]], a: Checked[A], b: object, c: object, /, *rest: object
) -> Term[Any]: ...
@overload
def ret(value: Term[A]) -> Term[Bang[A]]: ...
@overload
def ret(value: tuple[Shown, AlsoShown]) -> Term[Bang[tuple[Shown, AlsoShown]]]: ...
@overload
def ret(value: Shown) -> Term[Bang[Shown]]: ...
@overload
def ret(value: list[Term[A]]) -> Term[Bang[tuple[A, ...]]]: ...
@overload
def ret(value: list[Shown]) -> Term[Bang[tuple[Shown, ...]]]: ...
@overload
def ret(value: tuple[Term[A], Term[B]]) -> Term[Bang[tuple[A, B]]]: ...
@overload
def ret(value: tuple[Term[A], Term[B], Term[C]]) -> Term[Bang[tuple[A, B, C]]]: ...
@overload
def ret(value: Term[R] | Display) -> Term[Bang[R]]: ...
def let(
    computation: Term[Bang[A]],
    body: Callable[[Term[A]], Term[M]] | Term[Fn[A, M]] | Like[Callable[[A], Term[M]]],
) -> Term[M]: ...
def when(condition: Term[bool] | bool, computation: Action[None]) -> Term[Bang[None]]: ...
@overload
def if_(condition: Term[bool] | bool, then: Term[A], otherwise: Term[A] | Display) -> Term[A]: ...
@overload
def if_(condition: Term[bool] | bool, then: Endless, otherwise: Term[M]) -> Term[M]: ...
@overload
def if_(condition: Term[bool] | bool, then: Term[M], otherwise: Endless) -> Term[M]: ...
@overload
def if_(condition: Term[bool] | bool, then: Display, otherwise: Term[A]) -> Term[A]: ...
@overload
def if_(condition: Term[bool] | bool, then: Term[A], otherwise: A) -> Term[A]: ...
@overload
def if_(condition: Term[bool] | bool, then: A, otherwise: Term[A]) -> Term[A]: ...
@overload
def if_(condition: Term[bool] | bool, then: Alike, otherwise: Alike) -> Term[Alike]: ...
@overload
def if_(condition: Term[bool] | bool, then: Member, otherwise: Member) -> Term[Member]: ...
@overload
def if_(
    condition: Term[bool] | bool, then: Term[R] | Display, otherwise: Term[R] | Display
) -> Term[R]: ...
def fix(
    type: Type[M], body: Callable[[Term[M]], Term[M] | PythonFunction] | Term[Fn[M, M]]
) -> Term[M]: ...
