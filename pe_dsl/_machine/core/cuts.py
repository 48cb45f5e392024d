"""What an operation takes off the stack, and what a clause holds of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from pe_dsl._machine.core.abandoned import AsyncFinaliser, Finaliser
from pe_dsl._machine.core.contexts import Context, Frames
from pe_dsl._machine.replay.forks import Fork
from pe_dsl._machine.replay.trails import Trail
from pe_dsl._support.source import Site


class Part(NamedTuple):
    """A segment that has been taken off the stack."""

    frames: Frames
    context: Context
    state: tuple[Any, ...]
    clauses: Any  # the context's; in pairs, if they may have to be copied


class Cut:
    """The segments inside a handler, outermost first: none, if the clause runs in place.

    If there is a `fork`, then only the handler's own segment is here, and the fork has the others.
    """

    __slots__ = ("fork", "handler", "has_resource", "identity", "is_resumed", "parts")

    def __init__(self, handler: Context, parts: list[Part]) -> None:
        self.handler = handler
        self.parts = parts
        self.has_resource: bool | None = None  # known, if the parts can no longer be looked at
        self.is_resumed = False
        self.identity = object()  # which its copies share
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
    """What a clause holds. When nothing does, the computation can never be resumed."""

    __slots__ = ("__weakref__", "cut", "finaliser")

    def __init__(self, cut: Cut) -> None:
        self.cut = cut
        self.finaliser: Finaliser | AsyncFinaliser | None = None
