"""The handlers that enclose a piece of code while it runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.constants import Standing
from pe_dsl._machine.core.frames import Frame

Key: TypeAlias = int
"""An operation, as one run knows it."""

Entry: TypeAlias = Callable[..., Any]
"""What performs an operation: `entry(handler, *arguments, depth)` gives its result, or suspends."""

Frames: TypeAlias = "tuple[Frame, Frames, int] | None"
"""A linked list that knows its length. It never changes, so it can be resumed many times."""


def push(frame: Frame, frames: Frames) -> Frames:
    return frame, frames, 1 if frames is None else frames[2] + 1


class Watcher(Protocol):
    """A handler that sees every operation inside it, whichever handler that goes to."""

    def watched(self, context: Context, key: Key) -> tuple[Entry, Context]: ...
    def deliver(self, machine: Any) -> None: ...

    def entering_scope(self) -> object:
        """What a new stack does first, when Python code has called a scope inside the watcher."""


class Recording(Protocol):
    """What notes the answers of the operations that leave a context, for a replay."""

    def recording(self, key: Key, entry: Entry) -> Entry: ...


class Context(Kept):
    """One activation of a handler. `known` has the entries that it has been asked to `find`.

    A context that stands `beside` a handler has no clauses: in it, a clause of that handler runs
    without leaving the stack. Frames in `after` are to be run on the handler's answer.
    """

    __slots__ = (
        "activation",
        "after",
        "beside",
        "clauses",
        "known",
        "lifetime",
        "outer",
        "recorder",
        "root",
        "standing",
        "state",
        "watcher",
    )

    def __init__(
        self,
        outer: Context | None,
        clauses: dict[Key, Entry],
        state: tuple[Any, ...] = (),
        standing: Standing = Standing.PROGRAM,
    ) -> None:
        self.outer = outer
        self.clauses = clauses
        self.known: dict[Key, tuple[Entry, Context]] = {}
        self.state = state
        self.standing = standing
        self.root: Context = self if outer is None else outer.root  # of the stack that it is on
        self.activation = object()  # which its copies share
        self.beside: Context | None = None
        self.after: Frames = None
        self.recorder: Recording | None = None
        self.lifetime: Lifetime | None = None
        self.watcher: Watcher | None = None if outer is None else outer.watcher

    def copy(self, outer: Context, state: tuple[Any, ...]) -> Context:
        return Context(outer, self.clauses, state, self.standing)

    def holds_resource(self, state: tuple[Any, ...]) -> bool:
        return self.standing is Standing.RESOURCE

    def find(self, key: Key) -> tuple[Entry, Context]:
        if self.watcher is not None:
            return self.known.get(key) or self.watcher.watched(self, key)
        passed, context = [], self
        while key not in context.clauses and key not in context.known and context.outer is not None:
            passed.append(context)
            context = context.outer
        found = context.known[key] = context.known.get(key) or (context.clauses[key], context)
        for each in reversed(passed):
            if each.recorder is not None:
                found = each.recorder.recording(key, found[0]), found[1]
            each.known[key] = found
        return found


class Lifetime:
    """Follows a handler that a task may have inherited (see `inheriting`).

    `context` is the handler's latest copy, or `None` once the handler has ended. A task may change
    the state of a context while a clause has it cut off, and that change is kept on resuming.
    """

    __slots__ = ("context", "state_at_cut")

    def __init__(self, context: Context) -> None:
        self.context: Context | None = context
        self.state_at_cut = context.state

    @classmethod
    def begin(cls, context: Context | None) -> None:
        """Give a lifetime to a context and to those around it, unless they have one."""
        while context is not None and context.lifetime is None:
            context.lifetime = cls(context)
            context = context.outer

    def pause(self, context: Context) -> None:
        """The context has been cut off, and may yet be resumed."""
        self.context, self.state_at_cut, context.after = context, context.state, None

    def move(self, old: Context, copy: Context) -> None:
        """The context has been resumed, as this copy."""
        if self.context is old:
            copy.state = copy.state if old.state is self.state_at_cut else old.state
            copy.after = old.after
        self.context, copy.lifetime = copy, self
        self.begin(copy.outer)
