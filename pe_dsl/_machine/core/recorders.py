"""Records the operations that leave a handler's body, so that the body can be replayed.

A handler whose clause may resume twice has one more context just inside it, with a `Recorder`. The
entry of each operation that passes out through that context is wrapped. The wrapper notes the
answer, or, during a replay, gives the noted answer and does not perform the operation.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.concurrency import IN_TASK
from pe_dsl._kernel.constants import AWAIT, CALL_CC, INTRINSIC, Operation
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.contexts import Context, Entry, Frames, Key, push
from pe_dsl._machine.core.frames import TRYING, FrameOf, Suspension
from pe_dsl._machine.replay.records import Failure
from pe_dsl._machine.replay.trails import UNREPEATABLE, Asking, Trail
from pe_dsl._support.source import Site
from pe_dsl.monads._signals import throw


def answered(result: object) -> Any:
    """Returns `result`, or raises its exception if it is a `Failure`."""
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


class Recorder(Kept):
    """Notes on a `trail` the answers of the operations that leave one handler's body.

    `forking` lists the operations whose clauses in that handler may resume twice.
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

    def recording(self, key: Key, entry: Entry) -> Entry:
        """Wraps an entry so that its answer is noted, and is reused during a replay.

        The engine's own operations that act on the stack are not wrapped: a replay must repeat
        them.
        """
        operation = self.declared[key][0]
        is_intrinsic = operation.declaration == INTRINSIC
        if is_intrinsic and (operation.scopes or operation in (AWAIT, IN_TASK)):
            return entry
        name = UNREPEATABLE if operation.scopes or operation == CALL_CC else operation
        recorded = partial(self._perform, name, key in self.forking, entry)
        vars(recorded).update(getattr(entry, "__dict__", {}))  # how a simulation goes on with it
        return recorded

    def _perform(
        self, name: object, forks: bool, entry: Entry, handler: Context, *rest: Any
    ) -> Any:
        trail, arguments = self.trail, rest[:-1]
        if trail.script:
            return answered(trail.answer(name, arguments, None))
        if forks:  # and then the fork notes the answer
            result = entry(handler, *rest)
            if len(result) > 1:  # a simulation switches tasks first, and other paths may then run
                result.insert(1, (_returning_to, _OpenQuestion(trail, (trail.path, _UNASKED, ()))))
            return result
        pending = _OpenQuestion(trail, trail.ask(name, arguments, None))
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

    def with_trail(self, key: Key, entry: Entry) -> Entry:
        """Wraps the entry of a forking clause, so that `Machine.operate` is given the trail."""
        more = self.trail, self.declared[key][0]

        def forking(*arguments: object) -> Suspension:
            suspension: Suspension = entry(*arguments)
            suspension[0] += more
            return suspension

        return forking

    @property
    def frames(self) -> Frames:
        """The bottom frame of the recorder's segment, which reports the end of the body."""
        return push((_ending, self.trail), None)


class _OpenQuestion(Kept):
    """An operation that has suspended, and whose answer is still to be noted."""

    __slots__ = ("asking", "trail")

    def __init__(self, trail: Trail, asking: Asking) -> None:
        self.trail = trail
        self.asking = asking


_UNASKED = None, (), None


def _returning_to(frame: FrameOf[_OpenQuestion], result: object, context: Context) -> object:
    frame[1].trail.path = frame[1].asking[0]
    return result


def _noting(
    frame: FrameOf[_OpenQuestion], outcome: tuple[BaseException | None, object], context: Context
) -> Any:
    pending, (error, result) = frame[1], outcome
    pending.trail.note(pending.asking, result := result if error is None else Failure(error))
    return answered(result)


def _ending(frame: FrameOf[Trail], result: object, context: Context) -> object:
    return frame[1].returned(result)
