"""The machine, which runs deep handlers on a stack that is data.

The stack has one *segment* for each handler, which holds the frames inside that handler. An
operation cuts off the segments up to and including its handler's, and runs the clause on what is
left. `resume` puts copies of those segments back.

Code asks the machine to act by returning a `Suspension` with a *request*. A request is a tuple
`(function, *arguments)`, and the machine calls `function(machine, *arguments)`.
"""

from __future__ import annotations

import gc
import weakref
from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import Any, NamedTuple, NoReturn, Protocol, TypeAlias

from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.constants import CleanUp, Operation, Standing
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.contexts import Clauses, Context, Entry, Frames, Key, push
from pe_dsl._machine.core.cuts import Continuation, Cut, Part
from pe_dsl._machine.core.frames import (
    TRYING,
    Arguments,
    Frame,
    FrameOf,
    Suspension,
    blame,
    too_deep,
)
from pe_dsl._machine.core.recorders import Recorder, answered, site_of
from pe_dsl._machine.replay.forks import begin
from pe_dsl._machine.replay.records import Failure
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._machine.replay.trails import Trail
from pe_dsl._support.errors import ModelError
from pe_dsl.monads._signals import throw

Code: TypeAlias = Callable[..., Any]
"""A function that the machine can run.

It takes its own arguments, a context and a depth, and returns its result or a `Suspension`.
"""

Segments: TypeAlias = "tuple[Frames, Context, int, Segments] | None"
"""The linked list of the segments beneath the present one.

Each link has a segment's frames, its context, the number of frames from there down, and the rest.
"""


class Abort(BaseException, Kept):
    """Unwinds the stack to `handler`, with its clean-ups, and then runs `frame` in its place."""

    def __init__(self, handler: Context, frame: Frame, is_error: bool = False) -> None:
        self.handler = handler
        self.frame = frame
        self.is_error = is_error

    def __repr__(self) -> str:
        return "<an abort: raise it, or await its task, so that it reaches its handler>"

    __str__ = __repr__


class Wait(NamedTuple):
    """An action that only the monad can carry out. `Machine.advance` stops and returns it."""

    action: Any


def general(clause: Code, clean_up: CleanUp) -> Entry:
    """Makes the entry for a clause that takes `(*arguments, continuation, *state)`."""
    return lambda handler, *rest: Suspension(
        [(Machine.operate, handler, clause, clean_up, rest[:-1])]
    )


def calling(frame: FrameOf[Code, Arguments], _: object, context: Context) -> object:
    """Runs the frame `(calling, code, arguments)`, which calls `code` on the arguments."""
    return frame[1](*frame[2], context, 0)


def giving(frame: FrameOf[object], _: object, context: Context) -> object:
    return frame[1]


def raising(frame: FrameOf[BaseException], _: object, context: Context) -> NoReturn:
    throw(frame[1])


def converting(frame: FrameOf[Callable[[object], object]], result: object, _: Context) -> object:
    return frame[1](result)


def beside(frame: FrameOf[Context], result: object, context: Context) -> object:
    """Runs the frame `(beside, handler)`, which only marks a place on the stack.

    A clause that was called in place adds this frame when it suspends. `Machine._take` then gives
    the clause's frames a context beside `handler`.
    """
    return result


_Ending: TypeAlias = FrameOf[Cut, "weakref.ref[Continuation] | None"]
"""The frame beneath a clause: its cut, and its `resume` if the clause may store that."""


def _ending(frame: _Ending, answer: object, context: Context) -> Suspension:
    return Suspension([(Machine.end_clause, frame, answer, None)])


class Run(Protocol):
    """What the stacks of one run share."""

    max_depth: int
    guarded: bool  # whether any code has clean-ups, or catches exceptions
    sharing: Sharing | None  # `None` unless some code may change an object
    declared: dict[Key, tuple[Operation, Type | None]]
    has_cycles: bool  # whether what a clause has dropped may be alive until Python collects it

    def watch(self, continuation: Continuation, context: Context) -> None:
        """Has a stored continuation's clean-ups run if the continuation is dropped."""


class Machine(Kept):
    """One stack of frames and handlers, with the loop that runs it.

    `frames` and `context` are the top segment, and `segments` has the others. `history` is the
    outermost context. Under a monad that may itself resume twice, the state of `history` lists the
    continuations that have been resumed on the present path.
    """

    __slots__ = ("context", "frames", "history", "outside", "root", "run", "segments")

    def __init__(self, root: Context, run: Run) -> None:
        self.root = self.context = self.history = root
        self.frames: Frames = None
        self.segments: Segments = None
        self.run = run
        self.outside: Machine | None = None  # the one that waits for this, in Python code

    def advance(self, result: Any) -> Any:
        """Passes `result` to the top frame, and runs until the final result or a `Wait`."""
        while True:
            try:
                while True:
                    if type(result) is Suspension:
                        result = self._take(result)
                        if type(result) is Wait:
                            return result
                    elif self.frames is not None:
                        frame, self.frames, _ = self.frames
                        result = frame[0](frame, result, self.context)
                        del frame  # or a fork would see its objects as held from outside
                    elif self.segments is not None:
                        self._leave()
                    else:
                        return result
            except BaseException as error:
                if (result := self._throw(error)) is None:
                    raise

    def _take(self, suspension: Suspension) -> Any:
        # Of several `beside` frames in a row, only the innermost needs a context.
        handler = None
        for frame in suspension[:0:-1]:
            if frame[0] is beside:
                handler = frame[1]
                continue
            if handler is not None:
                self._enter_beside(handler)
            self.frames, handler = push(frame, self.frames), None
        if handler is not None:
            self._enter_beside(handler)
        if (request := suspension[0]) is not None:
            return request[0](self, *request[1:])
        self._require_room()
        return None

    # Segments

    def _depth(self) -> int:
        return (self.frames[2] if self.frames else 0) + (self.segments[2] if self.segments else 0)

    def _require_room(self) -> None:
        if self._depth() > self.run.max_depth + 1000:
            raise too_deep(self.run.max_depth)

    def _enter(self, context: Context) -> None:
        self.segments = self.frames, self.context, self._depth(), self.segments
        self.frames, self.context, context.root = None, context, self.root

    def _enter_beside(self, handler: Context) -> None:
        context = Context(handler.outer, {})
        context.beside = handler
        self._enter(context)

    def _leave(self) -> None:
        assert self.segments is not None
        after = self.context.after
        if (lifetime := self.context.lifetime) is not None:
            lifetime.context = None
        self.frames, self.context, _, self.segments = self.segments
        for frame in reversed([*each(after)]) if after else ():
            self.frames = push(frame, self.frames)

    def contexts(self) -> Iterator[Context]:
        """Yields the contexts of this stack and of the stacks that wait for it, innermost first."""
        machine: Machine | None = self
        while machine is not None:
            yield machine.context
            segments = machine.segments
            while segments is not None:
                _, context, _, segments = segments
                yield context
            machine = machine.outside

    # Requests

    def handle(
        self,
        clauses: dict[Key, Entry],
        standing: Standing,
        body: Code,
        on_return: Code,
        state: tuple[Any, ...],
        forking: tuple[Key, ...] = (),
    ) -> Any:
        """Pushes a segment for a new handler, and starts `body` inside it.

        `forking` lists the operations whose clauses may resume more than once.
        """
        clauses[_ON_RETURN] = on_return
        self._enter(Context(self.context, clauses, state, standing))
        self._require_room()
        self.frames = _RETURNING
        if forking and (sharing := self.run.sharing) is not None:
            recorder = Recorder(trail := Trail(sharing), forking, self.run.declared)
            clauses.update({key: recorder.with_trail(key, clauses[key]) for key in forking})
            self._enter(Context(self.context, {}))
            self.context.recorder = recorder
            begin(trail, _starting(body, self.context, recorder), is_whole_run=False).take(None)
            self.frames = recorder.frames
        return body(self.context, 0)

    def finish_handler(self, result: object) -> Any:
        on_return, state = self.context.clauses[_ON_RETURN], self.context.state
        self._leave()
        return on_return(result, *state, self.context, 0)

    def operate(
        self,
        handler: Context,
        clause: Code,
        clean_up: CleanUp,
        arguments: Any,
        trail: Trail | None = None,
        operation: object = None,
    ) -> Any:
        """Performs an operation: cuts the stack at `handler`, and calls `clause` with the cut.

        If the clause may resume more than once, a `Recorder` adds `trail` and `operation`.
        """
        state = handler.state
        if clean_up is CleanUp.FIRST:
            raise Abort(handler, (calling, clause, (*arguments, None, *state)), is_error=True)
        if handler.root is self.root and not (handler.watcher and self._is_across_task(handler)):
            site = None if trail is None else site_of(self.frames) or trail.sharing.site
            cut = Cut(handler, self._cut(handler))
            if trail is not None:
                cut.give_to(trail, operation, arguments, site).pause()
        else:  # Python code or a task lies between, which cannot be cut off
            cut = Cut(handler, [])
            self._enter_beside(handler)
            self.context.activation = cut.identity
        continuation = Continuation(cut)
        if not cut.parts or self.run.guarded:
            kept = weakref.ref(continuation) if clean_up is CleanUp.UNLESS_STORED else None
            self.frames = push((_ending, cut, kept), self.frames)
        return clause(*arguments, continuation, *state, self.context, 0)

    def resume(self, continuation: Continuation, result: object, state: tuple[Any, ...]) -> Any:
        cut = continuation.cut
        if continuation.finaliser is not None:
            continuation.finaliser.disarm()
            continuation.finaliser = None
        if self.frames and self.frames[0][0] is _ending and self.frames[0][1] is cut:
            self.frames = self.frames[1]
        if cut.parts:
            handler, result = self._restore(cut, result)
            handler.state = state
        else:
            self._resume_in_place(cut, state)
        return answered(result)

    def abort(self, handler: Context, answer: object) -> Any:
        raise Abort(handler, (giving, answer))

    def abandon(self, cut: Cut) -> Any:
        """Run the clean-ups of a computation that nothing can resume any more."""
        return self.end_clause((_ending, cut, None), None, None)

    def end_clause(self, frame: _Ending, answer: object, error: BaseException | None) -> Any:
        """Finishes a clause that has returned `answer` or raised `error`.

        If the clause has not resumed and a clean-up waits in the body, then the error, or else an
        `Abort`, is first raised in the body so that the clean-up runs. A clause that has stored its
        continuation leaves the clean-up waiting, unless the clause has raised a Python exception.
        """
        _, cut, kept = frame
        is_pythons = error is not None and not isinstance(error, Abort)
        is_waiting = self._is_waiting(cut) if cut.parts else self.context.activation is cut.identity
        if is_waiting and (not cut.parts or is_pythons or not self._is_stored(kept)):
            failure = Failure(Abort(cut.handler, (giving, answer)) if error is None else error)
            return answered(self._restore(cut, failure)[1] if cut.parts else failure)
        if is_waiting and kept is not None and (continuation := kept()) is not None:
            self.run.watch(continuation, self.context)
        for part in cut.waiting() or cut.parts:
            if (lifetime := part.context.lifetime) is not None and lifetime.context is part.context:
                lifetime.context = None
        return answer if error is None else throw(error)

    def cut_off_by(self, frame: Frame) -> list[Frames]:
        """Lists the frames that a clause has cut off, if `frame` ends an unresumed clause."""
        is_waiting = frame[0] is _ending and not self._is_resumed(frame[1])
        return [part.frames for part in frame[1].waiting() or ()] if is_waiting else []

    def _is_waiting(self, cut: Cut) -> bool:
        """Whether a clean-up waits in the cut, or in what a clause within the cut has cut off."""
        if self._is_resumed(cut):
            return False
        if (parts := cut.waiting()) is None:  # another path has taken them, so they cannot be seen
            return True
        lists = [part.frames for part in parts]
        for frames in lists:
            for frame in each(frames):
                if frame is TRYING:
                    return True
                lists += self.cut_off_by(frame)
        return False

    def _is_stored(self, kept: weakref.ref[Continuation] | None) -> bool:
        if kept is not None and kept() is not None and self.run.has_cycles:
            gc.collect()
        return kept is not None and kept() is not None

    # Continuations

    def _is_across_task(self, handler: Context) -> bool:
        inside = takewhile(lambda context: context is not handler, self.contexts())
        return any(c.standing is Standing.TASK and c.watcher is handler.watcher for c in inside)

    def _cut(self, handler: Context) -> list[Part]:
        parts = []
        while True:
            parts.append(self._take_off())
            if parts[-1].context is handler:
                return parts[::-1]

    def _take_off(self) -> Part:
        context = self.context
        if self.run.sharing is None:
            part = Part(self.frames, context, context.state, context.clauses)
        else:  # a fork may copy the part, which must then be all that holds the state
            part = Part(self.frames, context, context.state, context.clauses_for_a_fork())
            context.state = () if context.lifetime is None else context.state
        self._leave()
        if context.lifetime is not None:
            context.lifetime.pause(context)
        return part

    def _restore(self, cut: Cut, result: object) -> tuple[Context, object]:
        """Puts back copies of the segments of `cut`, each with the state that it had.

        Returns the new context of the handler, and the result to go on with.
        """
        if self._is_resumed(cut) and cut.holds_resource():
            raise _resumed_again("a `bracket`", "Its release would run twice.")
        self._spend(cut)
        parts, result = cut.resumed(result)
        handler, *_ = [self._enter_copy(*part) for part in parts]
        return handler, result

    def _enter_copy(
        self, frames: Frames, old: Context, state: tuple[Any, ...], clauses: Clauses
    ) -> Context:
        if old.beside is None:
            self._enter(old.copy(self.context, state))
            self.context.take_clauses(clauses)
            if old.lifetime is not None:
                old.lifetime.move(old, self.context)
        else:
            activation, lifetime = old.beside.activation, old.beside.lifetime
            inherited = (lifetime and lifetime.context) or old.beside  # if it is another task's
            copies = (c for c in self.contexts() if c.activation is activation)
            self._enter_beside(next(copies, inherited))
        self.frames, self.context.activation = frames, old.activation
        self.context.recorder = old.recorder
        return self.context

    def _spend(self, cut: Cut) -> None:
        cut.is_resumed = True
        if self.history.state and self.run.guarded:
            self.history.state = ((cut.identity, *self.history.state),)

    def _is_resumed(self, cut: Cut) -> bool:
        if not (cut.is_resumed and self.history.state):
            return cut.is_resumed
        [resumed] = self.history.state
        while resumed is not None and resumed[0] is not cut.identity:
            resumed = resumed[1]
        return resumed is not None

    def _resume_in_place(self, cut: Cut, state: tuple[Any, ...]) -> None:
        """Resumes a body that could not be cut off, and so is still on the stack.

        The clause's remaining frames move to `handler.after`, to run when the handler has its
        answer.
        """
        handler = self.context.beside
        if handler is None or self.context.activation is not cut.identity:
            raise _resumed_again(
                "a scoped operation or a task",
                "Python code is running there, and it goes on only if the clause calls `resume` "
                "itself, once, and under no handler of its own.",
            )
        handler.state = state
        for frame in reversed([*each(self.frames)]):
            handler.after = push(frame, handler.after)
        self._leave()

    # Exceptions

    def _throw(self, error: BaseException) -> Any:
        """Unwinds the stack to the frame or handler that takes `error`.

        Returns the value to go on with, or `None` if the error leaves this stack.
        """
        passed: list[Frame] = []
        while True:
            while self.frames is not None:
                frame, self.frames, _ = self.frames
                if frame is TRYING or frame[0] is _ending:
                    blame(error, passed)
                    ending = Suspension([(Machine.end_clause, frame, None, error)])
                    return (error, None) if frame is TRYING else ending
                if len(passed) < 1000:
                    passed.append(frame)
            is_target = (
                isinstance(error, Abort) and error.handler.activation is self.context.activation
            )
            if self.segments is not None:
                self._leave()
            elif not is_target:
                blame(error, passed)
                return None
            if isinstance(error, Abort) and is_target:
                return Suspension([None, error.frame])


def _starting(body: Code, context: Context, recorder: Recorder) -> tuple[Part]:
    """The segment that is about to run a handler's body, as a fork holds it."""
    return (Part(push((calling, body, ()), recorder.frames), context, (), ()),)


def _returning(frame: Frame, result: object, context: Context) -> Suspension:
    return Suspension([(Machine.finish_handler, result)])


_RETURNING = push((_returning,), None)
_ON_RETURN: Key = 0


def each(frames: Frames) -> Iterator[Frame]:
    while frames is not None:
        frame, frames, _ = frames
        yield frame


def _resumed_again(what: str, why: str) -> ModelError:
    return ModelError._at(
        f"a clause resumes into {what} that has been resumed already, or has ended",
        why,
        "Put the handler inside it, or resume just once.",
    )
