"""Keeps a cancellation from interrupting the release of a `bracket` in a task.

The release runs above a special frame, the *shield*. A task that has a shield on its stack is not
cancelled at once. The cancellation is marked as due, and is delivered when the shield is popped.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from pe_dsl._machine.core.contexts import Context, Frames
from pe_dsl._machine.core.frames import Frame, Suspension
from pe_dsl._machine.core.machine import Code, Machine, Segments, calling, each


class Cancellable(Machine):
    """The stack of a task of asyncio's. `innermost` is the stack of its latest scoped operation."""

    __slots__ = ("innermost",)

    innermost: Machine | None

    def deliver(self, machine: Machine) -> None:
        """Raise the cancellation of the task, if that is due and may happen now."""
        raise NotImplementedError


def shielding(body: Code) -> Suspension:
    """Runs `body` above a shield."""
    return Suspension([None, (calling, body, ()), _SHIELD])


def _unshielding(frame: Frame, result: object, context: Context) -> Suspension:
    return Suspension([(_deliver, result)])


_SHIELD: Frame = (_unshielding,)


def _deliver(machine: Machine, result: object) -> object:
    for owner in task_of(machine), machine.context.watcher:
        if owner is not None:
            owner.deliver(machine)
    return result


def task_of(machine: Machine) -> Cancellable | None:
    return next((stack for stack in stacks(machine) if isinstance(stack, Cancellable)), None)


def stacks(machine: Machine | None) -> Iterator[Machine]:
    """A stack, and then each stack that waits for it in Python code."""
    while machine is not None:
        yield machine
        machine = machine.outside


def own_frames(machine: Machine, outermost: object) -> Iterator[Frames]:
    """The frames of one task: those of each segment, out to the activation `outermost`."""
    for stack in stacks(machine):
        segment: Segments = stack.frames, stack.context, 0, stack.segments
        while segment is not None:
            frames, context, _, segment = segment
            yield frames
            if context.activation is outermost:
                return


def is_shielded(machine: Machine, lists: Iterable[Frames]) -> bool:
    """Whether a shield is among these frames, or among those that a running clause has cut off."""
    pending = list(lists)
    while pending:
        for frame in each(pending.pop()):
            if frame is _SHIELD:
                return True
            pending += machine.cut_off_by(frame)
    return False
