"""Contexts: the chain of handlers around a piece of running code."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.constants import Standing
from pe_dsl._machine.core.frames import Frame

Key: TypeAlias = int
"""The number that identifies an operation within one run."""

Entry: TypeAlias = Callable[..., Any]
"""The function that performs an operation.

`entry(handler, *arguments, depth)` returns the operation's result or a `Suspension`.
"""

Clauses: TypeAlias = dict[Key, Entry] | tuple[tuple[Key, Entry], ...]
"""A context's own entries: its dict, or else the items of that, if a fork may copy them."""

Frames: TypeAlias = "tuple[Frame, Frames, int] | None"
"""An immutable linked list of frames, which can therefore be resumed many times.

Each link has a frame, the rest of the list, and the length of the list.
"""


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
    """One activation of a handler, linked to the context around it by `outer`.

    `clauses` has the handler's own entries, and `known` caches the results of `find`.

    A clause may run *in place*, on top of the body, without cutting the stack. Such a clause runs
    in a context that has no clauses, and whose `beside` is the handler. Whatever the clause has
    left to do after `resume` is kept in the handler's `after`, and is run on the handler's answer.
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
        self.activation = object()  # identifies the activation in all copies of this context
        self.beside: Context | None = None
        self.after: Frames = None
        self.recorder: Recording | None = None
        self.lifetime: Lifetime | None = None
        self.watcher: Watcher | None = None if outer is None else outer.watcher

    def copy(self, outer: Context, state: tuple[Any, ...]) -> Context:
        return Context(outer, self.clauses, state, self.standing)

    def clauses_for_a_fork(self) -> Clauses:
        """The clauses, as a value that a fork copies only if one of them holds an object."""
        return self.clauses if isinstance(self.clauses, Kept) else (*self.clauses.items(),)

    def take_clauses(self, clauses: Clauses) -> None:
        """Gives the context the clauses of a resumption, which may be copies of its own."""
        self.clauses = dict(clauses) if isinstance(clauses, tuple) else clauses
        self.known.clear()

    def holds_resource(self, state: tuple[Any, ...]) -> bool:
        return self.standing is Standing.RESOURCE

    def find(self, key: Key) -> tuple[Entry, Context]:
        """Finds the innermost handler of an operation, and returns its entry and its context."""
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
    """Tracks a handler that a task may have inherited (see `coroutines/inheriting`).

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
        """Records that the context has been cut off, and may yet be resumed."""
        self.context, self.state_at_cut, context.after = context, context.state, None

    def move(self, old: Context, copy: Context) -> None:
        """Records that the context `old` has been resumed as `copy`."""
        if self.context is old:
            copy.state = copy.state if old.state is self.state_at_cut else old.state
            copy.after = old.after
        self.context, copy.lifetime = copy, self
        self.begin(copy.outer)
