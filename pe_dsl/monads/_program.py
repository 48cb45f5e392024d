"""Computations held as data, so that binds may nest to any depth, on either side."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

from pe_dsl._models.meanings import LibraryMonad
from pe_dsl._models.protocols import Again

PERFORM = object()

Stack: TypeAlias = tuple[Any, Any] | None
"""What is left to do: a linked list, whose items are functions or other such lists.

It is never changed, so it can be resumed many times.
"""


class Program:
    """`unit(first)` if `rest` is `None`, an effect if it is `PERFORM`, else `bind(first, rest)`."""

    __slots__ = ("_first", "_rest")

    def __init__(self, first: Any, rest: Any) -> None:
        self._first = first
        self._rest = rest

    def __repr__(self) -> str:
        return f"<{type(self).__name__} computation>"


def advance(kind: type[Program], program: Any, stack: Stack) -> tuple[Any, Stack]:
    """Go on to the next effect, to the final result, or to something that is not of this kind."""
    while type(program) is kind:
        rest = program._rest
        if rest is None and stack is not None:
            rest, stack = stack
            while type(rest) is tuple:
                rest, more = rest
                if more is not None:
                    stack = more, stack
            program = rest(program._first)
        elif rest is None or rest is PERFORM:
            break
        else:
            program, stack = program._first, (rest, stack)
    return program, stack


class ProgramMonad(LibraryMonad):
    """A monad whose values are programs of one kind."""

    _kind: ClassVar[type[Program]]

    def loop(self, step: Callable[[Any], Any], seed: Any, /) -> Any:
        kind = self._kind

        def then(outcome: Any) -> Program:
            return kind(step(outcome.seed), then) if type(outcome) is Again else kind(outcome, None)

        return then(Again(seed))
