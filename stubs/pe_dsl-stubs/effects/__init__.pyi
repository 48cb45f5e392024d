# Exact overloads come before vaguer ones, and constants narrow `__getitem__`.
# mypy: disable-error-code="override, overload-overlap"

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Generic, Literal, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.binders import Action
from pe_dsl._static.do import Do
from pe_dsl._static.programs import Runnable, Unary
from pe_dsl._static.sequences import Elements
from pe_dsl._static.terms import Term
from pe_dsl._static.types import (
    CX,
    Bang,
    CForall,
    Computation,
    Fn,
    Forall,
    Lin,
    Spelled,
    Type,
    X,
)
from pe_dsl._static.values import Checked, Inferred, Scalar, Shown
from pe_dsl.effects._weights import ProbabilityError
from pe_dsl.encodings.value import Sum

__all__ = [
    "Error",
    "ProbabilityError",
    "Reader",
    "State",
    "Writer",
    "arms",
    "bracket",
    "call_cc",
    "choose",
    "condition",
    "control",
    "diverge",
    "fail",
    "flip",
    "linear_operation",
    "or_",
    "scoped_operation",
    "score",
    "uniform",
    "weighted",
]

A = TypeVar("A")
B = TypeVar("B")
P = TypeVar("P")
R = TypeVar("R", default=Any)
S = TypeVar("S", default=Any)
M = TypeVar("M", bound=Computation)

_Never: TypeAlias = CForall[CX]
_One: TypeAlias = Forall[Fn[X, X]]
_Two: TypeAlias = Sum[_One, _One]
_Number: TypeAlias = Term[int] | Term[Fraction] | Term[float] | int | Fraction | float
_Body: TypeAlias = (
    Callable[[Term[P]], Action[R] | Do[Inferred[R]]] | Term[Fn[P, Bang[R]]] | Unary[P, R]
)
_Mixed: TypeAlias = Term[Any] | Scalar | tuple[Term[Any] | Scalar, ...] | list[Any] | range
"""An option that may hold terms, or be a list in a program and a sequence outside one."""

# Each polymorphic constant says twice what it is: by its quantified type, for the plugin, and by
# its instances, which are so exact without it.

class _NeverReturns(Term[_Never]):
    def __getitem__(self, key: Type[M], /) -> Term[M]: ...

class _Or(Term[CForall[Fn[CX, Fn[CX, CX]]]]):
    def __getitem__(self, key: Type[M], /) -> Term[Fn[M, Fn[M, M]]]: ...

class _Control(Term[CForall[Lin[Fn[Lin[CX, _Never], _Never], CX]]]):
    def __getitem__(self, key: Type[M], /) -> Term[Lin[Fn[Lin[M, _Never], _Never], M]]: ...

class _Handle(Term[Forall[Lin[Fn[_Two, Bang[X]], Bang[X]]]]):
    def __getitem__(self, key: Type[A], /) -> Term[Lin[Fn[_Two, Bang[A]], Bang[A]]]: ...

or_: _Or
fail: _NeverReturns
diverge: _NeverReturns
control: _Control

@overload
def choose(options: Sequence[Shown]) -> Term[Bang[Shown]]: ...
@overload
def choose(options: Elements[R]) -> Term[Bang[R]]: ...
@overload
def choose(options: Sequence[_Mixed]) -> Term[Bang[Any]]: ...
@overload
def choose(options: Sequence[A]) -> Term[Bang[A]]: ...

uniform = choose

@overload
def weighted(
    options: Mapping[Shown, _Number] | Sequence[tuple[Shown, _Number]],
) -> Term[Bang[Shown]]: ...
@overload
def weighted(
    options: Sequence[tuple[Inferred[R], _Number]] | Term[tuple[tuple[R, Any], ...]],
) -> Term[Bang[R]]: ...
@overload
def weighted(options: Sequence[tuple[_Mixed, _Number]]) -> Term[Bang[Any]]: ...
@overload
def weighted(options: Mapping[A, _Number] | Sequence[tuple[A, _Number]]) -> Term[Bang[A]]: ...
@overload
def weighted(options: list[Any]) -> Term[Bang[Any]]: ...
def flip(probability: _Number) -> Term[Bang[bool]]: ...
def score(weight: _Number) -> Term[Bang[None]]: ...
def condition(holds: Term[bool] | bool) -> Term[Bang[None]]: ...
def call_cc(type: Spelled[A], body: _Body[Fn[A, _Never], A]) -> Term[Bang[A]]: ...
def bracket(acquire: Runnable[A], use: _Body[A, R], release: _Body[A, None]) -> Term[Bang[R]]: ...
def scoped_operation(name: str, type: Callable[[Type[X]], Type[B]]) -> Term[Forall[B]]: ...
@overload
def linear_operation(name: str, arity: Literal[2]) -> _Handle: ...
@overload
def linear_operation(name: str, arity: int) -> Term[Forall[Lin[Fn[Any, Bang[X]], Bang[X]]]]: ...
@overload
def arms(first: Action[R], second: Action[R], /) -> Term[Fn[_Two, Bang[R]]]: ...
@overload
def arms(first: Action[R], /, *others: Action[R]) -> Term[Fn[Any, Bang[R]]]: ...

class _Effect(Generic[S]):
    type: Type[S]
    name: str | None
    def __init__(self, type: Spelled[S], name: str | None = None) -> None: ...

class State(_Effect[S]):
    @property
    def get(self) -> Term[Bang[S]]: ...
    @property
    def put(self) -> Term[Fn[S, Bang[None]]]: ...

class Reader(_Effect[S]):
    @property
    def ask(self) -> Term[Bang[S]]: ...
    def local(self, environment: Checked[S], body: Runnable[R]) -> Term[Bang[R]]: ...

class Writer(_Effect[S]):
    @property
    def tell(self) -> Term[Fn[S, Bang[None]]]: ...

class _Raise:
    """`raise_` takes the payload, if there is one."""

    @overload
    def __get__(self, error: Error[None], owner: object, /) -> _NeverReturns: ...
    @overload
    def __get__(self, error: Error[P], owner: object, /) -> Term[Fn[P, _Never]]: ...

class Error(_Effect[S]):
    name: str
    raise_: _Raise
    @overload
    def __init__(self: Error[None], name: str) -> None: ...
    @overload
    def __init__(self, name: str, payload: Spelled[S]) -> None: ...
    @property
    def handle(self) -> _Handle: ...
    def catch(self, body: Runnable[R], handler: _Body[S, R]) -> Term[Bang[R]]: ...
