"""Captured continuations: the segments that an operation takes off the stack."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from pe_dsl._machine.core.abandoned import AsyncFinaliser, Finaliser
from pe_dsl._machine.core.contexts import Clauses, Context, Frames
from pe_dsl._machine.replay.forks import Fork
from pe_dsl._machine.replay.trails import Trail
from pe_dsl._support.source import Site


class Part(NamedTuple):
    """A segment that has been taken off the stack."""

    frames: Frames
    context: Context
    state: tuple[Any, ...]
    clauses: Clauses


class Cut:
    """The segments that an operation has taken off the stack, outermost first.

    `parts` is empty if the clause runs in place. If the cut has a `fork`, then `parts` has only the
    handler's own segment, and the fork holds the others.
    """

    __slots__ = ("fork", "handler", "has_resource", "identity", "is_resumed", "parts")

    def __init__(self, handler: Context, parts: list[Part]) -> None:
        self.handler = handler
        self.parts = parts
        self.has_resource: bool | None = None  # known, if the parts can no longer be looked at
        self.is_resumed = False
        self.identity = object()  # identifies the cut in all its copies
        self.fork: Fork | None = None

    def give_to(self, trail: Trail, operation: object, arguments: Any, site: Site | None) -> Fork:
        self.has_resource = self.holds_resource()
        self.fork = Fork(trail, (*self.parts[1:],), operation, arguments, site)
        del self.parts[1:]
        return self.fork

    def holds_resource(self) -> bool:
        if self.has_resource is not None:
            return self.has_resource
        return any(part.context.holds_resource(part.state) for part in self.parts)

    def waiting(self) -> Sequence[Part] | None:
        """All the segments; or `None`, if they are in a fork that has been resumed."""
        if self.fork is None:
            return self.parts
        return None if self.fork.is_taken else [*self.parts, *self.fork.root]

    def resumed(self, result: object) -> tuple[Sequence[Part], object]:
        """The parts for one resumption, and its result."""
        if self.fork is None:
            return self.parts, result
        others, result = self.fork.take(result)
        return [*self.parts, *others], result


class Continuation:
    """The object behind a clause's `resume`. Once it is freed, the cut can never be resumed."""

    __slots__ = ("__weakref__", "cut", "finaliser")

    def __init__(self, cut: Cut) -> None:
        self.cut = cut
        self.finaliser: Finaliser | AsyncFinaliser | None = None
