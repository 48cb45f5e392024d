"""Small choices drawn from Hypothesis, of which the first is always the simplest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from hypothesis import strategies as st

T = TypeVar("T")


@cache
def _below(bound: int) -> st.SearchStrategy[int]:
    return st.integers(0, bound - 1)


@st.composite
def _groups(draw: st.DrawFn, pending: list[Callable[[st.DrawFn], Any]]) -> Any:
    return pending.pop()(draw)


class Choices:
    """The choices of one example. Plain calls cost a fraction of what nested strategies do."""

    def __init__(self, draw: st.DrawFn) -> None:
        self.draw = draw
        self._pending: list[Callable[[st.DrawFn], Any]] = []
        self._group = _groups(self._pending)

    def below(self, bound: int) -> int:
        return self.draw(_below(bound)) if bound > 1 else 0

    def among(self, options: Sequence[T]) -> T:
        return options[self.below(len(options))]

    def grouped(self, build: Callable[[], T]) -> T:
        """`build()`, with its choices marked as one part that shrinking may drop or move."""
        self._pending.append(lambda _: build())
        return self.draw(self._group)  # type: ignore[no-any-return]
