"""The source of a generator's choices. At each choice, option 0 is the simplest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from hypothesis import strategies as st

from pe_dsl.strategies._hints import NO_HINTS

T = TypeVar("T")


class DeadEnd(Exception):
    """No term or value of the type was found."""


class Choices(ABC):
    """The choices of one example.

    The generators call these methods directly, which costs a fraction of what nested strategies
    would.
    """

    hints = NO_HINTS

    @abstractmethod
    def below(self, bound: int) -> int: ...

    @abstractmethod
    def grouped(self, build: Callable[[], T]) -> T:
        """`build()`, with its choices marked as one part that shrinking may drop or move."""

    @abstractmethod
    def draw(self, source: st.SearchStrategy[T] | type[T]) -> T:
        """A value of a strategy, or an instance of a class."""

    def among(self, options: Sequence[T]) -> T:
        return options[self.below(len(options))]

    def unhinted(self, build: Callable[[], T]) -> T:
        hints, self.hints = self.hints, NO_HINTS
        try:
            return build()
        finally:
            self.hints = hints


def as_strategy(source: st.SearchStrategy[T] | type[T]) -> st.SearchStrategy[T]:
    return source if isinstance(source, st.SearchStrategy) else st.from_type(source)


@cache
def _below(bound: int) -> st.SearchStrategy[int]:
    return st.integers(0, bound - 1)


@st.composite
def _groups(draw: st.DrawFn, pending: list[Callable[[st.DrawFn], Any]]) -> Any:
    return pending.pop()(draw)


class Drawn(Choices):
    """Each choice is a draw from Hypothesis."""

    def __init__(self, draw: st.DrawFn) -> None:
        self._draw = draw
        self._pending: list[Callable[[st.DrawFn], Any]] = []
        self._group = _groups(self._pending)

    def below(self, bound: int) -> int:
        return self._draw(_below(bound)) if bound > 1 else 0

    def grouped(self, build: Callable[[], T]) -> T:
        self._pending.append(lambda _: build())
        return self._draw(self._group)  # type: ignore[no-any-return]

    def draw(self, source: st.SearchStrategy[T] | type[T]) -> T:
        return self._draw(as_strategy(source))
