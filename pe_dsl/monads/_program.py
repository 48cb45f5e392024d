"""Represents a monad's computations as data, so that binds may nest to any depth.

`bind` only allocates a node. The loop in `advance` later walks the nodes, and keeps the pending
functions in a linked list. If `bind` composed closures instead, a long chain of binds would
overflow Python's stack when it was run.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

from pe_dsl._models.meanings import LibraryMonad
from pe_dsl._models.protocols import Again

PERFORM = object()

PendingBinds: TypeAlias = tuple[Any, Any] | None
"""The pending binds: a linked list whose items are functions or other such lists.

The list is immutable, so a computation can be resumed from it many times.
"""


class ComputationNode:
    """A node of a computation. The field `rest` says which of three forms it has.

    - `None`: the computation is `unit(first)`.
    - `PERFORM`: the computation is the effect that `first` describes.
    - Anything else: the computation is `bind(first, rest)`.
    """

    __slots__ = ("_first", "_rest")

    def __init__(self, first: Any, rest: Any) -> None:
        self._first = first
        self._rest = rest

    def __repr__(self) -> str:
        return f"<{type(self).__name__} computation>"


def advance(
    kind: type[ComputationNode], program: object, stack: PendingBinds
) -> tuple[Any, PendingBinds]:
    """Runs `program` and the pending binds until there is something for the caller to do.

    That is an effect, the final result, or a computation whose class is not exactly `kind`. Returns
    it, together with the binds that are still pending.
    """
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


class NodeMonad(LibraryMonad):
    """The base of the monads whose computations are nodes of the class `_kind`."""

    _kind: ClassVar[type[ComputationNode]]

    def loop(self, step: Callable[[Any], Any], seed: object, /) -> Any:
        kind = self._kind

        def then(outcome: object) -> ComputationNode:
            return kind(step(outcome.seed), then) if type(outcome) is Again else kind(outcome, None)

        return then(Again(seed))
