"""A `Tree` whose next node is found by running compiled code up to its next request."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pe_dsl._machine.core.contexts import Frames
from pe_dsl._machine.core.frames import DEEPEST, Frame, Suspension, blame, too_deep
from pe_dsl._machine.core.machine import each
from pe_dsl._machine.core.recorders import site_of
from pe_dsl._machine.replay.forks import Fork, begin
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._machine.replay.trails import Trail
from pe_dsl._support.tracebacks import trim
from pe_dsl.monads import Done, Request, Tree
from pe_dsl.monads._draws import Draws

_new = object.__new__
_HALF = DEEPEST // 2


class Resumed(Tree[Any]):
    """`_first` is the result that the frames in `_rest` wait for."""

    __slots__ = ()

    def step(self) -> Done[Any] | Request[Any]:
        result, frames = self._first, self._rest
        try:
            while True:
                if type(result) is Suspension:
                    if len(result) == 2:  # as in each round of a loop
                        request, frame = result
                        frames = frame, frames, frames[2] - 1
                    else:
                        request = result[0]
                        for frame in result[:0:-1]:
                            frames = frame, frames, frames[2] - 1
                    if request is not None:
                        node = _new(_Waiting)
                        node._operation, node.arguments = request
                        node._stack = frames
                        return node
                    if frames[2] < -DEEPEST:
                        raise too_deep(_room(frames))
                frame, outer, _ = frames
                if frame is None:
                    return Done(result)
                frames = outer
                result = frame[0](frame, result, _HALF)
        except Exception as error:
            blame(error, (frame for frame in each(frames) if frame is not None))
            trim(error)
            raise


class _Waiting(Request[Any]):
    __slots__ = ()

    def resume(self, result: object, /) -> Tree[Any]:
        tree = _new(Resumed)
        tree._first = result
        tree._rest = self._stack
        return tree


class _Forking(Tree[Any]):
    """The tree that a fork goes on with, from the result `_first`, with objects of its own.

    Under `sample` there are `draws`. Only a few particles are stepped twice, and the sampler says
    which by `_shared`, so the state of the others is not saved.
    """

    __slots__ = ("draws", "fork")

    def __init__(self, result: object, fork: Fork, draws: RecordedDraws | None) -> None:
        self._first, self.fork, self.draws = result, fork, draws

    def _shared(self) -> Tree[Any]:
        if not self.fork.is_saved:
            self.fork.save()
        return self

    def step(self) -> Done[Any] | Request[Any]:
        trail, draws = self.fork.trail, self.draws
        if draws is not None:
            draws.trail = trail
        if isinstance(node := self._next_node(), Done):
            return node
        waiting = _new(_ForkingWaiting)
        waiting._operation, waiting.arguments = operation, arguments = (
            node._operation,
            node.arguments,
        )
        is_single = draws is not None and not trail.is_contested
        fork = Fork(trail, node._stack, operation, arguments, site_of(node._stack), is_single)
        waiting._stack, waiting.fork, waiting.draws = None, fork, draws
        if not is_single or fork.may_be_in_a_with():
            fork.save()
        return waiting

    def _next_node(self) -> Done[Any] | Request[Any]:
        """Run to the next request that a replay does not answer.

        This is a function of its own so that the old frames are gone when the new are saved.
        """
        frames, result = self.fork.take(self._first)
        node, trail = Resumed(result, frames).step(), self.fork.trail
        while trail.script:
            if isinstance(node, Done):
                trail.ended()
            else:
                answer = trail.answer(node._operation, node.arguments, site_of(node._stack))
                node = Resumed(answer, node._stack).step()
        return Done(trail.returned(node.value)) if isinstance(node, Done) else node


class _ForkingWaiting(Request[Any]):
    __slots__ = ("draws", "fork")

    fork: Fork
    draws: RecordedDraws | None

    def resume(self, result: object, /) -> Tree[Any]:
        return _Forking(result, self.fork, self.draws)


class RecordedDraws(Draws):
    """Compiled code draws its random numbers in place. These are noted on the particle's path."""

    trail: Trail

    def __init__(self, draws: Draws) -> None:
        vars(self).update(vars(draws), random=self._recorded)
        self._real = draws.random

    def _recorded(self) -> float:
        trail = self.trail
        if trail.script:
            return trail.answer(RecordedDraws, (), None)  # type: ignore[no-any-return]
        path = trail.path
        trail.path = path, _DRAW, (number := self._real()), path[3]
        return number


_DRAW = RecordedDraws, (), None


def forking_tree(
    entry: Callable[..., Any],
    given: tuple[Any, ...],
    sharing: Sharing,
    max_depth: int,
    draws: Any,
) -> Tree[Any]:
    """The tree of a call of an entry, where the program has objects."""
    frames = (_entering, entry, *given), (None, None, max_depth), max_depth
    return _Forking(None, begin(Trail(sharing), frames, is_whole_run=True), draws)


def _entering(frame: Frame, _: object, depth: int) -> Any:
    return frame[1](*frame[2:], depth)


def tree_of(result: object, max_depth: int) -> Tree[Any]:
    """The tree of a result. Each link of its stack counts the frames that may still be pushed."""
    return Resumed(result, (None, None, max_depth))


def _room(frames: Frames) -> int:
    while frames is not None and frames[1] is not None:
        frames = frames[1]
    return 0 if frames is None else frames[2]
