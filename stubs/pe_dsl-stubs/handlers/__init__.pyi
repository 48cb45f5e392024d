# Exact overloads come before vaguer ones.
# mypy: disable-error-code="overload-overlap"

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, Concatenate, Generic, Never, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.binders import Action, Endless
from pe_dsl._static.do import Do
from pe_dsl._static.programs import Held, Like, Runnable, Unary
from pe_dsl._static.terms import Term, TermOf, Unknown
from pe_dsl._static.types import CX, Bang, CForall, Computation, Fn, Forall
from pe_dsl._static.values import Checked, Display, PythonFunction, Shown
from pe_dsl.effects import Error, Reader, State, Writer
from pe_dsl.effects._outcomes import Ok, Raised

__all__ = [
    "attempt",
    "collect",
    "handle",
    "on",
    "provide",
    "solutions",
    "with_reader",
    "with_state",
]

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
R = TypeVar("R")
S = TypeVar("S")
T = TypeVar("T")
V = TypeVar("V", default=Any)
M = TypeVar("M", bound=Computation)
T_co = TypeVar("T_co", covariant=True)

class _Clause(Generic[T_co]):
    """A clause whose function returns a T. It is `handle` that says whether that will do."""

class _Misfit:
    """A program that does not fit its operation. Left to go on, it would pass for a lambda."""

# Functions with effects, by their number of parameters

_Takes0: TypeAlias = Term[Bang[R]] | Like[Callable[[], Term[Bang[R]]]]
_Takes1: TypeAlias = Term[Fn[A, Bang[R]]] | Like[Callable[[A], Term[Bang[R]]]]
_Takes2: TypeAlias = Term[Fn[A, Fn[B, Bang[R]]]] | Like[Callable[[A, B], Term[Bang[R]]]]
_Takes3: TypeAlias = Term[Fn[A, Fn[B, Fn[C, Bang[R]]]]] | Like[Callable[[A, B, C], Term[Bang[R]]]]

_Loose: TypeAlias = (
    TermOf[Forall[Any]]
    | Term[Fn[Any, Fn[Any, Fn[Any, Fn[Any, Any]]]]]
    | Like[Callable[Concatenate[Any, Any, Any, Any, ...], object]]
)
"""A polymorphic operation, or one of over three parameters. `choose` is a `PythonFunction`."""

_Never: TypeAlias = CForall[CX]
_Other: TypeAlias = _Loose | PythonFunction | Endless | Term[Fn[Any, _Never]]

_Resume: TypeAlias = Term[Fn[R, Any]]
"""A lambda is checked before its `handle` is, so what `resume` gives is not yet known."""

_Awaited: TypeAlias = Callable[[R], Awaitable[T]]
"""`resume` in a program."""

_Inner: TypeAlias = Coroutine[Any, Any, T]
"""A call of an `async def` inside a program, which needs no decorator."""

@overload
def on(op: Term[Unknown], clause: Callable[..., object]) -> _Clause[Term[Any]]: ...
@overload
def on(op: _Takes0[R], clause: Term[Fn[Fn[R, M], M]]) -> _Clause[Term[M]]: ...
@overload
def on(op: _Takes1[A, R], clause: Term[Fn[A, Fn[Fn[R, M], M]]]) -> _Clause[Term[M]]: ...
@overload
def on(op: _Takes2[A, B, R], clause: Term[Fn[A, Fn[B, Fn[Fn[R, M], M]]]]) -> _Clause[Term[M]]: ...
@overload
def on(
    op: _Takes3[A, B, C, R], clause: Term[Fn[A, Fn[B, Fn[C, Fn[Fn[R, M], M]]]]]
) -> _Clause[Term[M]]: ...
@overload
def on(
    op: _Takes0[R], clause: Like[Callable[[_Awaited[R, V]], Term[Bang[V]]]]
) -> _Clause[Term[Bang[V]]]: ...
@overload
def on(
    op: _Takes1[A, R], clause: Like[Callable[[A, _Awaited[R, V]], Term[Bang[V]]]]
) -> _Clause[Term[Bang[V]]]: ...
@overload
def on(
    op: _Takes2[A, B, R], clause: Like[Callable[[A, B, _Awaited[R, V]], Term[Bang[V]]]]
) -> _Clause[Term[Bang[V]]]: ...
@overload
def on(
    op: _Takes3[A, B, C, R], clause: Like[Callable[[A, B, C, _Awaited[R, V]], Term[Bang[V]]]]
) -> _Clause[Term[Bang[V]]]: ...
@overload
def on(op: _Other, clause: TermOf[object]) -> _Clause[Term[Any]]: ...
@overload
def on(op: object, clause: Like[object]) -> _Misfit: ...
@overload
def on(op: _Takes0[R], clause: Callable[[_Resume[R]], T]) -> _Clause[T]: ...
@overload
def on(op: _Takes1[A, R], clause: Callable[[Term[A], _Resume[R]], T]) -> _Clause[T]: ...
@overload
def on(op: _Takes2[A, B, R], clause: Callable[[Term[A], Term[B], _Resume[R]], T]) -> _Clause[T]: ...
@overload
def on(
    op: _Takes3[A, B, C, R], clause: Callable[[Term[A], Term[B], Term[C], _Resume[R]], T]
) -> _Clause[T]: ...
@overload
def on(op: Endless, clause: Callable[[_Resume[_Never]], T]) -> _Clause[T]: ...
@overload
def on(op: Endless, clause: Callable[[Term[None], _Resume[_Never]], T]) -> _Clause[T]: ...
@overload
def on(op: Term[Fn[A, _Never]], clause: Callable[[Term[A], _Resume[_Never]], T]) -> _Clause[T]: ...
@overload
def on(op: PythonFunction, clause: Callable[[Term[Any], _Resume[Any]], T]) -> _Clause[T]: ...
@overload
def on(op: _Takes0[R], clause: Callable[[_Awaited[R, T]], _Inner[T]]) -> _Clause[Term[Bang[T]]]: ...
@overload
def on(
    op: _Takes1[A, R], clause: Callable[[A, _Awaited[R, T]], _Inner[T]]
) -> _Clause[Term[Bang[T]]]: ...
@overload
def on(
    op: _Takes2[A, B, R], clause: Callable[[A, B, _Awaited[R, T]], _Inner[T]]
) -> _Clause[Term[Bang[T]]]: ...
@overload
def on(
    op: _Takes3[A, B, C, R], clause: Callable[[A, B, C, _Awaited[R, T]], _Inner[T]]
) -> _Clause[Term[Bang[T]]]: ...
@overload
def on(
    op: Term[Fn[A, _Never]], clause: Callable[[A, _Awaited[Never, T]], _Inner[T]]
) -> _Clause[Term[Bang[T]]]: ...
@overload
def on(
    op: PythonFunction | Endless, clause: Callable[..., _Inner[T]]
) -> _Clause[Term[Bang[T]]]: ...
@overload
def on(op: _Loose, clause: Callable[..., object]) -> _Clause[Term[Any]]: ...

_Value: TypeAlias = Term[R] | R | Display
_Runs: TypeAlias = Action[R] | Do[_Value[R] | Action[R]]

_Vague: TypeAlias = Term[Bang[Unknown]] | Do[Term[Unknown]]
"""It takes a result of type `Any`, which would otherwise make the handler's that too."""

_Gives: TypeAlias = _Vague | _Runs[R]

@overload
def handle(
    body: Action[V], *clauses: _Clause[_Gives[V]], on_return: None = None
) -> Term[Bang[V]]: ...
@overload
def handle(
    body: Runnable[V], *clauses: _Clause[_Vague | Action[V]], on_return: None = None
) -> Term[Bang[V]]: ...
@overload
def handle(
    body: Runnable[V],
    *clauses: _Clause[_Gives[R]],
    on_return: Callable[[Term[V]], Term[Bang[R]] | Do[Term[R]]]
    | Term[Fn[V, Bang[R]]]
    | Unary[V, R],
) -> Term[Bang[R]]: ...
@overload
def handle(
    body: Runnable[V], *clauses: _Clause[_Gives[Shown]], on_return: Callable[[Term[V]], Do[Shown]]
) -> Term[Bang[Shown]]: ...
@overload
def handle(
    body: Runnable[V], *clauses: _Clause[_Gives[Any]], on_return: Callable[[Term[V]], Do[Display]]
) -> Term[Bang[Any]]: ...
@overload
def handle(
    body: Runnable[V],
    *clauses: _Clause[Term[Fn[S, M]] | Endless | PythonFunction | Do[Term[Fn[S, M]]]],
    on_return: Callable[[Term[V]], Term[Fn[S, M]]] | Term[Fn[V, Fn[S, M]]],
) -> Term[Fn[S, M]]: ...
@overload
def handle(
    body: Runnable[V],
    *clauses: _Clause[_Vague | Term[M] | Endless | Do[Term[M]]],
    on_return: Callable[[Term[V]], Term[M]] | Term[Fn[V, M]],
) -> Term[M]: ...

_Answer: TypeAlias = _Value[R] | _Runs[R]

@overload
def provide(body: Runnable[V], op: Term[Unknown], function: object) -> Term[Bang[V]]: ...
@overload
def provide(
    body: Runnable[V],
    op: _Takes0[R],
    function: Callable[[], _Answer[R]]
    | _Value[R]
    | Awaitable[R]
    | _Takes0[R]
    | Held[[], Awaitable[R]],
) -> Term[Bang[V]]: ...
@overload
def provide(
    body: Runnable[V],
    op: _Takes1[A, R],
    function: Callable[[Term[A]], _Answer[R]]
    | Term[Fn[A, R]]
    | _Takes1[A, R]
    | Held[[A], Awaitable[R]],
) -> Term[Bang[V]]: ...
@overload
def provide(
    body: Runnable[V],
    op: _Takes2[A, B, R],
    function: Callable[[Term[A], Term[B]], _Answer[R]]
    | Term[Fn[A, Fn[B, R]]]
    | _Takes2[A, B, R]
    | Held[[A, B], Awaitable[R]],
) -> Term[Bang[V]]: ...
@overload
def provide(
    body: Runnable[V],
    op: _Takes3[A, B, C, R],
    function: Callable[[Term[A], Term[B], Term[C]], _Answer[R]]
    | Term[Fn[A, Fn[B, Fn[C, R]]]]
    | _Takes3[A, B, C, R]
    | Held[[A, B, C], Awaitable[R]],
) -> Term[Bang[V]]: ...
@overload
def provide(
    body: Runnable[V],
    op: _Other,
    function: Callable[..., object] | Endless,
) -> Term[Bang[V]]: ...

# Plain Python. It may give `None` too, so that the `get` of a dict will do.
@overload
def provide(
    body: Runnable[V], op: _Takes0[R], function: Callable[[], R | None]
) -> Term[Bang[V]]: ...
@overload
def provide(
    body: Runnable[V], op: _Takes1[A, R], function: Callable[[A], R | None]
) -> Term[Bang[V]]: ...
@overload
def provide(
    body: Runnable[V], op: _Takes2[A, B, R], function: Callable[[A, B], R | None]
) -> Term[Bang[V]]: ...
@overload
def provide(
    body: Runnable[V], op: _Takes3[A, B, C, R], function: Callable[[A, B, C], R | None]
) -> Term[Bang[V]]: ...
def with_state(
    body: Runnable[V], state: State[S], initial: Checked[S]
) -> Term[Bang[tuple[V, S]]]: ...
def with_reader(body: Runnable[V], reader: Reader[S], value: Checked[S]) -> Term[Bang[V]]: ...
def collect(body: Runnable[V], writer: Writer[S]) -> Term[Bang[tuple[V, tuple[S, ...]]]]: ...
def attempt(body: Runnable[V], error: Error[Any]) -> Term[Bang[Ok[V] | Raised]]: ...
def solutions(body: Runnable[V]) -> Term[Bang[tuple[V, ...]]]: ...
