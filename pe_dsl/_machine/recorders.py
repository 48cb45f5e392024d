"""Replay for a handler on the machine: what records the operations that leave its body.

A handler whose clause may resume twice has a `Recorder` just inside it. That is a handler of every
operation. It passes each one on and notes the answer, or, during a replay, gives the noted answer.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.concurrency import IN_TASK
from pe_dsl._kernel.constants import AWAIT, CALL_CC, INTRINSIC, Operation
from pe_dsl._kernel.types import Type
from pe_dsl._machine.contexts import Context, Entry, Frames, Key, push
from pe_dsl._machine.frames import TRYING, Frame, Suspension
from pe_dsl._machine.replay.records import Failure
from pe_dsl._machine.replay.trails import UNREPEATABLE, Asking, Trail
from pe_dsl._source import Site
from pe_dsl.monads._signals import throw


def answered(result: object) -> Any:
    """The result to go on with. If it stands for an exception, that is raised."""
    return throw(result.error) if type(result) is Failure else result


def site_of(frames: Any) -> Site | None:
    """The user's line at which the innermost of these frames waits, if it is known."""
    for _ in range(8):  # a line further out than this would not help to find the operation
        if frames is None:
            break
        frame, frames, _ = frames
        if frame and (trace := getattr(frame[0], "trace", None)):
            return trace[0]  # type: ignore[no-any-return]
    return None


class Recorder(dict[Key, Entry], Kept):
    """The clauses of the recording handler, each made when it is first needed.

    The operations that are `forking` have a clause in the real handler that may resume twice.
    """

    def __init__(
        self,
        trail: Trail,
        forking: Collection[Key],
        declared: Mapping[Key, tuple[Operation, Type | None]],
    ) -> None:
        self.trail = trail
        self.forking = forking
        self.declared = declared

    def __contains__(self, key: Any) -> bool:
        """The engine's own operations act on the stack, so a replay performs them too."""
        operation = self.declared[key][0]
        is_intrinsic = operation.declaration == INTRINSIC
        return not (is_intrinsic and (operation.scopes or operation in (AWAIT, IN_TASK)))

    def __missing__(self, key: Key) -> Entry:
        operation = self.declared[key][0]
        name = UNREPEATABLE if operation.scopes or operation == CALL_CC else operation
        self[key] = entry = partial(self._perform, key, name)
        return entry

    def _perform(self, key: Key, name: object, context: Context, *rest: Any) -> Any:
        trail, arguments, outer = self.trail, rest[:-1], context.outer
        assert outer is not None
        if trail.script:
            return answered(trail.answer(name, arguments, None))
        if key in self.forking:
            suspension = outer.clauses[key](outer, *rest)
            suspension[0] += (trail, name)  # the last arguments of `Machine.operate`
            return suspension
        entry, handler = (outer.clauses[key], outer) if key in outer.clauses else outer.find(key)
        pending = _Pending(trail, trail.ask(name, arguments, None))
        try:
            result = entry(handler, *rest)
        except BaseException as error:
            trail.note(pending.asking, Failure(error))
            raise
        if type(result) is Suspension:
            result += TRYING, (_noting, pending)
        else:
            trail.note(pending.asking, result)
        return result

    @property
    def frames(self) -> Frames:
        """What lies at the bottom of the recorder's segment."""
        return push((_ending, self.trail), None)


class _Pending(Kept):
    """A question whose answer is suspended."""

    __slots__ = ("asking", "trail")

    def __init__(self, trail: Trail, asking: Asking) -> None:
        self.trail = trail
        self.asking = asking


def _noting(frame: Frame, outcome: tuple[BaseException | None, object], context: Context) -> Any:
    pending, (error, result) = frame[1], outcome
    pending.trail.note(pending.asking, result := result if error is None else Failure(error))
    return answered(result)


def _ending(frame: Frame, result: object, context: Context) -> object:
    frame[1].ended()
    return result
