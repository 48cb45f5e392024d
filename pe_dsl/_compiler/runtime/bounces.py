"""Lets compiled code recurse to any depth under a monad that offers only `unit` and `bind`.

When the stack is deep, the code returns `unit(Bounce(…))`. Each continuation that receives the
bounce adds itself to it and passes it on. At the top, the `Driver` keeps those continuations on the
heap, and goes on with an empty stack.

An exception would unwind faster. But the monad's own frames lie between ours, and only a value that
travels through `bind` keeps what they were doing, such as the other branches of a choice.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

from pe_dsl._boundary.crossing import Unary
from pe_dsl._machine.core.frames import too_deep
from pe_dsl._models import limits
from pe_dsl._models.faults import overflow
from pe_dsl._models.loops import loop
from pe_dsl._models.protocols import Again, Monad
from pe_dsl._support.tracebacks import trim

Resume: TypeAlias = Callable[[int], Any]
Waiting: TypeAlias = "tuple[Unary, Waiting] | None"

BOUNCE_AT = 100  # the monad's own frames lie between ours, uncounted
_BATCH = 16  # continuations that go back on the stack in one step


class Bounce:
    """A suspended computation: call `resume`, and then the continuations that are `waiting`.

    `depth` counts those continuations. A bounce never changes, since a monad may use it many times.
    """

    __slots__ = ("depth", "resume", "waiting")

    def __init__(self, resume: Resume, waiting: Waiting = None, depth: int = 0) -> None:
        self.resume = resume
        self.waiting = waiting
        self.depth = depth

    def then(self, continuation: Unary) -> Bounce:
        """Adds a continuation on the way up, so the outermost comes first. The driver reverses
        them.
        """
        limits.stretch(8)  # in continuation-passing style, even the way up adds frames
        return Bounce(self.resume, (continuation, self.waiting))


class Driver:
    def __init__(self, monad: Monad, max_depth: int) -> None:
        self.monad = monad
        self.max_depth = max_depth

    def finish(self, computation: object) -> Any:
        """`computation`, with its bounces carried out."""
        unit, bind = self.monad.unit, self.monad.bind

        def end(outcome: object) -> Any:
            if type(outcome) is not Bounce:
                return unit(outcome)
            return bind(loop(self.monad, self._step, self._next(outcome, None, 0).seed), end)

        return bind(computation, end)

    def _step(self, task: Bounce) -> Any:
        if not limits.stretch(3 * BOUNCE_AT):
            raise overflow(self.monad)
        computation, unit = task.resume(0), self.monad.unit
        return self.monad.bind(
            computation, lambda outcome: unit(self._next(outcome, task.waiting, task.depth))
        )

    def _next(self, outcome: object, waiting: Waiting, depth: int) -> Any:
        """`Again` with the next task, or the final result."""
        if type(outcome) is Bounce:
            caught = outcome.waiting
            while caught is not None:
                continuation, caught = caught
                waiting, depth = (continuation, waiting), depth + 1
            if depth > self.max_depth:
                raise too_deep(self.max_depth)
            return Again(Bounce(outcome.resume, waiting, depth))
        if waiting is None:
            return outcome
        batch: list[Unary] = []
        while waiting is not None and len(batch) < _BATCH:
            continuation, waiting = waiting
            batch.append(continuation)

        def resume(_: int) -> Any:
            return reduce(self.monad.bind, batch[1:], batch[0](outcome))

        return Again(Bounce(resume, waiting, depth - len(batch)))


def tidy(error: Exception) -> None:
    """Trim a traceback, unless the error has still to leave `run`, which will."""
    if not limits.is_inside():
        trim(error)
