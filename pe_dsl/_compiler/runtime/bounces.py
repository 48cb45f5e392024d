"""Any depth under a monad that the compiler cannot look into, with just its `unit` and `bind`.

When the stack is deep, generated code returns `unit(Bounce(…))`. Each continuation that receives
it adds itself and passes it on, until it reaches the driver, which keeps them all on the heap.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

from pe_dsl._boundary.crossing import Unary
from pe_dsl._machine.frames import too_deep
from pe_dsl._models import limits
from pe_dsl._models.faults import overflow
from pe_dsl._models.loops import loop
from pe_dsl._models.protocols import Again, Monad
from pe_dsl._tracebacks import trim

Resume: TypeAlias = Callable[[int], Any]
Waiting: TypeAlias = "tuple[Unary, Waiting] | None"

BOUNCE_AT = 100  # the monad's own frames lie between ours, uncounted
_BATCH = 16  # continuations that go back on the stack in one step


class Bounce:
    """Go on with `resume`, and then with the `depth` continuations that are `waiting`.

    It never changes, since a monad may use it many times.
    """

    __slots__ = ("depth", "resume", "waiting")

    def __init__(self, resume: Resume, waiting: Waiting = None, depth: int = 0) -> None:
        self.resume = resume
        self.waiting = waiting
        self.depth = depth

    def then(self, continuation: Unary) -> Bounce:
        """On the way up, the outermost continuation is first; in the driver, the innermost."""
        limits.stretch(8)  # in continuation-passing style, even the way up adds frames
        return Bounce(self.resume, (continuation, self.waiting))


class Driver:
    def __init__(self, monad: Monad, max_depth: int) -> None:
        self.monad = monad
        self.max_depth = max_depth

    def finish(self, computation: Any) -> Any:
        """`computation`, with its bounces carried out."""
        unit, bind = self.monad.unit, self.monad.bind

        def end(outcome: Any) -> Any:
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

    def _next(self, outcome: Any, waiting: Waiting, depth: int) -> Any:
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
