from collections.abc import Callable
from typing import Any

from typing_extensions import TypeVar

from pe_dsl._static.markers import SomeType
from pe_dsl._static.terms import Term, Viewed
from pe_dsl._static.types import Arrow, Type

__all__ = ["fmap"]

A = TypeVar("A")
B = TypeVar("B")

# The arrow of the result depends on the kind of F(X), so it is left open.
def fmap(functor: Callable[[Type[Any]], SomeType], function: Viewed[Arrow[A, B]]) -> Term[Any]: ...
