"""The two ways in which a computation that may raise an `Error` ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pe_dsl._models.faults import bare_value
from pe_dsl._support.numerals import full_repr
from pe_dsl.effects._exceptions import Error

A = TypeVar("A", covariant=True)


class Outcome:
    """`Ok` or `Raised`."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Ok(Outcome, Generic[A]):
    """A computation returned `value`.

    >>> Ok(1).value
    1
    """

    value: A

    def __repr__(self) -> str:
        return f"Ok(value={full_repr(self.value)})"


@dataclass(frozen=True, slots=True)
class Raised(Outcome):
    """A computation raised `error`.

    >>> Raised(Error("missing")).payload is None
    True
    """

    error: Error
    payload: Any = None

    def __repr__(self) -> str:
        return f"Raised(error={self.error!r}, payload={full_repr(self.payload)})"


def is_ok(monad: object, outcome: object) -> bool:
    if not isinstance(outcome, Outcome):
        raise bare_value(monad, outcome, "one that ends with `Ok` or `Raised`")
    return isinstance(outcome, Ok)
