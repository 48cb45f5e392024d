"""The Python values that may stand for terms."""

# Exact overloads come before vaguer ones.
# mypy: disable-error-code="overload-overlap"

import builtins
from enum import Enum
from fractions import Fraction
from numbers import Number
from types import CodeType
from typing import Any, Protocol, TypeAlias, overload

from typing_extensions import TypeVar

from pe_dsl._static.terms import Term
from pe_dsl._static.types import Carrier, Exact, Type

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
A_contra = TypeVar("A_contra", contravariant=True)
B_co = TypeVar("B_co", covariant=True)
R = TypeVar("R", default=Any)
Shown = TypeVar("Shown", bound=Plain)
AlsoShown = TypeVar("AlsoShown", bound=Plain)

Scalar: TypeAlias = int | float | complex | str | bytes | Fraction | Number | Enum | None

Plain: TypeAlias = Scalar | tuple[Scalar | tuple[Scalar, ...], ...]
"""A value whose Python type describes its PE type."""

Display: TypeAlias = tuple[Any, ...] | list[Any] | range
"""A tuple or a sequence, which may hold terms."""

class PythonFunction(Protocol):
    """A `def` or a `lambda`. A term is callable too, but has no code."""

    @property
    def __code__(self) -> CodeType: ...

class Lambda(PythonFunction, Protocol[A_contra, B_co]):
    """A function as the argument of a term.

    It cannot be a `Callable`: to ask whether a term is one would lead back to the same question,
    on which mypy overflows its stack and pyright does not finish.
    """

    def __call__(self, argument: A_contra, /) -> B_co: ...

Inferred: TypeAlias = Term[A] | Scalar | Display
"""A term from which A is inferred, or a literal, which leaves A at its default.

`Term[A] | A` would say more, but mypy infers nothing from it.
"""

Checked: TypeAlias = Term[A] | A | Display | PythonFunction
"""What may stand for an A that is known already."""

Given: TypeAlias = Term[Exact[A]] | Scalar | Display | PythonFunction
"""What may stand for an A that only the plugin can work out."""

@overload
def lit(value: Term[A], type: None = None) -> Term[A]: ...
@overload
def lit(value: tuple[Shown, AlsoShown], type: None = None) -> Term[tuple[Shown, AlsoShown]]: ...
@overload
def lit(value: Shown, type: None = None) -> Term[Shown]: ...
@overload
def lit(value: range, type: None = None) -> Term[tuple[int, ...]]: ...
@overload
def lit(value: list[Term[A]], type: None = None) -> Term[tuple[A, ...]]: ...
@overload
def lit(value: list[Shown], type: None = None) -> Term[tuple[Shown, ...]]: ...
@overload
def lit(value: tuple[Term[A], Term[B]], type: None = None) -> Term[tuple[A, B]]: ...
@overload
def lit(value: tuple[Term[A], Term[B], Term[C]], type: None = None) -> Term[tuple[A, B, C]]: ...
@overload
def lit(value: Term[R] | Display, type: None = None) -> Term[R]: ...
@overload
def lit(value: A, type: None = None) -> Term[A]: ...
@overload
def lit(value: Term[A] | Display, type: Type[A] | builtins.type[A]) -> Term[A]: ...
@overload
def lit(value: A, type: Type[A] | builtins.type[A]) -> Term[A]: ...
@overload
def lit(value: int, type: Type[Fraction]) -> Term[Fraction]: ...
@overload
def lit(value: object, type: Type[Carrier]) -> Term[Carrier]: ...
