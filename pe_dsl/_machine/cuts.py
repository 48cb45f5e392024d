"""What an operation takes off the stack, and what a clause holds of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from pe_dsl._machine.abandoned import AsyncFinaliser, Finaliser
from pe_dsl._machine.contexts import Context, Frames
from pe_dsl._machine.forks import Fork


class Part(NamedTuple):
    """A segment that has been taken off the stack."""

    frames: Frames
    context: Context
    state: tuple[Any, ...]
    clauses: Any  # the context's; in pairs, if they may have to be copied


class Cut:
    """The segments inside a handler, outermost first: none, if the clause runs in place."""

    __slots__ = ("fork", "handler", "identity", "is_resumed", "parts")
    _is_copied = True

    def __init__(self, handler: Context, parts: list[Part]) -> None:
        self.handler = handler
        self.parts = parts
        self.is_resumed = False
        self.identity = object()  # which its copies share
        self.fork: Fork | None = None

    def resumed(self, result: object) -> tuple[Sequence[Part], object]:
        """The parts for one resumption, and its result."""
        if self.fork is None:
            return self.parts, result
        (own, frames, *others), result = self.fork.take(result)
        return [own._replace(frames=frames), *others], result


class Continuation:
    """What a clause holds. When nothing does, the computation can never be resumed."""

    __slots__ = ("__weakref__", "cut", "finaliser")
    _is_copied = True

    def __init__(self, cut: Cut) -> None:
        self.cut = cut
        self.finaliser: Finaliser | AsyncFinaliser | None = None
