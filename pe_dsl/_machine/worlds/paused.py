"""A machine that waits for the monad, which may resume it any number of times."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from pe_dsl._heap import keys
from pe_dsl._heap.layouts import Kept
from pe_dsl._machine.core.contexts import Context
from pe_dsl._machine.core.machine import Machine
from pe_dsl._machine.core.recorders import site_of
from pe_dsl._machine.replay.forks import Fork, begin
from pe_dsl._machine.replay.trails import Arguments, Trail


class States:
    """A snapshot of the states of some handlers."""

    __slots__ = ("held",)

    def __init__(self, contexts: list[Context]) -> None:
        self.held = [(context, context.state, context.after) for context in contexts]

    def restore(self) -> None:
        for context, state, after in self.held:
            context.state, context.after = state, after


class Paused(Kept):
    """A snapshot of a machine at a `Wait`.

    The resumptions run one after another and reuse the same contexts, so each begins by restoring
    the states of those contexts.
    """

    __slots__ = ("machine", "stack", "states")

    def __init__(self, machine: Machine) -> None:
        self.machine, self.states = machine, States([*machine.contexts()])
        self.stack: Any = machine.frames, machine.context, machine.segments

    def resumed(self, result: object) -> tuple[Machine, object]:
        """A machine to go on with, and the result to give it."""
        return self.restored(), result

    def restored(self) -> Machine:
        self.states.restore()
        return _with_stack(self.machine, *self.stack)


def _with_stack(old: Machine, frames: Any, context: Context, segments: Any) -> Machine:
    machine = Machine(old.root, old.run)
    machine.frames, machine.context, machine.segments = frames, context, segments
    machine.outside, machine.history = old.outside, old.history
    return machine


class Forked(Paused):
    """A paused machine whose program has mutable objects, so that each resumption needs its own.

    The stack is moved into a `Fork`, and nothing else holds it.
    """

    __slots__ = ("fork",)

    def __init__(self, machine: Machine, fork: Fork) -> None:
        self.machine, self.fork = machine, fork

    @classmethod
    def at_the_start(cls, machine: Machine, trail: Trail) -> Forked:
        return cls(machine, begin(trail, _taken_off(machine), machine.outside is None))

    @classmethod
    def at(cls, machine: Machine, trail: Trail, operation: object, arguments: Arguments) -> Forked:
        """Pause a machine at an operation. The fork's state is not saved yet."""
        site = site_of(machine.frames) or trail.sharing.site
        return cls(machine, Fork(trail, _taken_off(machine), operation, arguments, site))

    def resumed(self, result: object) -> tuple[Machine, object]:
        stack, result = self.fork.take(result)
        return self.with_stack(stack), result

    def save_if_single(self) -> None:
        """Saves a fork that was expected to be resumed only once, but will be resumed again."""
        if self.fork.is_single:
            self.fork.save()

    def with_stack(self, stack: tuple[Any, ...]) -> Machine:
        *handlers, outside, frames, context, segments = stack
        outside.restore()
        for each, state, after, clauses in handlers:
            each.state, each.after = state, after
            each.take_clauses(clauses)
        return _with_stack(self.machine, frames, context, segments)

    def description(self) -> Hashable | None:
        """Describes the paused stack, so that paths with equal descriptions can be merged.

        A handler is described by its place on the stack, since a replay makes the handler anew.
        """
        places = {
            id(each[0]): (place, each[0].standing) for place, each in enumerate(self.fork.root[:-4])
        }

        def kept(value: object) -> Hashable:
            return None if type(value) is _Outside else places.get(id(value)) or keys.key(value)

        return self.fork.description(kept)


class _Outside(Kept):
    """The states of the handlers that are not on a machine's own stack, and so are not copied."""

    __slots__ = ("restore",)

    def __init__(self, contexts: list[Context]) -> None:
        self.restore = States(contexts).restore


def _taken_off(machine: Machine) -> tuple[Any, ...]:
    """Move the stack and its handlers' states out of the machine, and into one tuple.

    The handlers come first, so that a fork which tries the way of `_heap/flat` gives that up as
    soon as it meets the state of a simulation, before it has looked at all the frames.
    """
    handlers, outside = [], []
    for context in machine.contexts():
        if context.root is machine.root and context is not machine.root:
            handlers.append((context, context.state, context.after, context.clauses_for_a_fork()))
            context.state, context.after = (), None
        else:
            outside.append(context)
    stack = *handlers, _Outside(outside), machine.frames, machine.context, machine.segments
    machine.frames = machine.segments = None
    return stack
