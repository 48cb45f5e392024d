"""A `Tree` whose next node is found by running compiled code up to its next request."""

from __future__ import annotations

from typing import Any

from pe_dsl._machine.contexts import Frames
from pe_dsl._machine.forks import Fork, Forks
from pe_dsl._machine.frames import DEEPEST, Suspension, blame, too_deep
from pe_dsl._machine.machine import each
from pe_dsl._tracebacks import trim
from pe_dsl.monads import Done, Request, Tree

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


class Forking(Tree[Any]):
    """Each time that it is stepped, the tree `_first` has objects of its own, from the `fork`.

    A lazy one notes their state only if it is `_shared`, or if some are not to be copied at all.
    """

    __slots__ = ("fork", "forks", "is_lazy")

    def __init__(
        self, tree: Tree[Any], forks: Forks, is_lazy: bool, fork: Fork | None = None
    ) -> None:
        self._first, self.forks, self.is_lazy, self.fork = tree, forks, is_lazy, fork

    def _shared(self) -> Tree[Any]:
        self.fork = self.fork or Fork(self.forks.at(self._first._rest), self._first._rest)
        return self

    def step(self) -> Done[Any] | Request[Any]:
        tree, forks = self._first, self.forks
        if self.fork is not None:
            frames, result = self.fork.take(tree._first)
            tree = Resumed(result, frames)
        if isinstance(node := tree.step(), Done):
            return node
        waiting = _new(_ForkingWaiting)
        waiting._operation, waiting.arguments = node._operation, node.arguments
        waiting._stack, waiting.fork = node._stack, None
        if not self.is_lazy or forks.given or forks.contested:
            waiting.fork = Fork(forks.at(node._stack), node._stack, node.arguments)
        waiting.manner = forks, self.is_lazy
        return waiting


class _ForkingWaiting(Request[Any]):
    __slots__ = ("fork", "manner")

    fork: Fork | None
    manner: tuple[Forks, bool]

    def resume(self, result: object, /) -> Tree[Any]:
        return Forking(Resumed(result, self._stack), *self.manner, self.fork)


def tree_of(result: object, max_depth: int) -> Tree[Any]:
    """In place of its length, this list of frames has the room that is left."""
    return Resumed(result, (None, None, max_depth))


def _room(frames: Frames) -> int:
    while frames is not None and frames[1] is not None:
        frames = frames[1]
    return 0 if frames is None else frames[2]
