from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Generic

from typing_extensions import TypeVar

from pe_dsl._static.terms import Term
from pe_dsl._static.types import Bang

__all__ = ["Exploration", "explore"]

A = TypeVar("A", default=Any)

@dataclass(frozen=True)
class Exploration(Generic[A]):
    runs: int
    exhausted: bool
    outcomes: list[A]

def explore(
    test: Callable[[], Awaitable[A]] | Term[Bang[A]],
    *,
    runs: int = 1000,
    steps: int = 100_000,
    seed: int | str | bytes | None = None,
    replay: str | None = None,
) -> Exploration[A]: ...
