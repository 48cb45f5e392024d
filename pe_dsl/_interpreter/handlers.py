"""The monad in which a term with handlers is interpreted.

The equations of Figure 4 stay the same. Only the monad changes, to one whose computations can
suspend. Such a computation is a function of the enclosing handlers, and returns either its result
or a `Suspension` for the machine to deal with. The layers of the user's monad become the outermost
handlers, and the machine's `World` carries out the operations of the monad beneath them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from pe_dsl._boundary.crossing import Thunk, Unary
from pe_dsl._heap.layouts import Kept
from pe_dsl._interpreter.values import ReferenceBoundary, curry
from pe_dsl._kernel.constants import (
    INTRINSIC,
    RETHROW,
    THROW,
    TRY,
    CleanUp,
    Handling,
    Operation,
    Standing,
)
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.contexts import Context
from pe_dsl._machine.core.cuts import Continuation
from pe_dsl._machine.core.frames import DEEPEST, TRYING, Frame, Suspension
from pe_dsl._machine.core.machine import Code, Machine, calling, general
from pe_dsl._machine.worlds.layers import take_apart
from pe_dsl._machine.worlds.selection import open_world
from pe_dsl._models.protocols import Monad
from pe_dsl.monads._signals import throw


class Suspending(Kept):
    def unit(self, value: object, /) -> Code:
        return lambda context, depth: value

    def bind(self, computation: Code, rest: Callable[[Any], Code], /) -> Code:
        def code(context: Context, depth: int) -> Any:
            if depth > DEEPEST // 8:
                # Not `code` itself: a closure that holds itself would keep its objects alive.
                return Suspension([None, (calling, self.bind(computation, rest), ())])
            result = computation(context, depth + 1)
            if type(result) is Suspension:
                result.append((_continuing, rest))
                return result
            return rest(result)(context, depth + 1)

        return code


def _continuing(frame: Frame, result: object, context: Context) -> Any:
    return frame[1](result)(context, 0)


def _request(*request: Any) -> Code:
    return lambda context, depth: Suspension([request])


class HandlingBoundary(ReferenceBoundary):
    """The boundary for a term that is interpreted in the `Suspending` monad.

    The interpreter fills in three attributes. `start` installs the handlers of the monad's layers,
    `reflection` runs one of the monad's own values under them, and `part` interprets a term that a
    program finds at run time.
    """

    start: Any
    reflection: Any
    part: Any

    def __init__(self, monad: Monad, max_depth: int) -> None:
        super().__init__(monad, Suspending())
        self.world = open_world(self, *take_apart(monad), max_depth)

    def handle(self, handling: Handling, arguments: Sequence[Any]) -> Any:
        """The meaning of handle(body, clauses, on_return)(state)."""
        body, *rest = arguments
        count = len(handling.operations)
        functions, on_return, state = rest[:count], rest[count], tuple(rest[count + 1 :])

        def applied(function: Any) -> Code:
            return lambda *given: self.code(reduce(_apply, given[:-2], function))(*given[-2:])

        def resume(continuation: Continuation) -> Any:
            return curry(
                1 + handling.parameters,
                lambda xs: self.computation(_request(Machine.resume, continuation, xs[0], xs[1:])),
            )

        def clause(operation: Operation, function: Any, clean_up: CleanUp) -> Any:
            n = operation.arity
            return general(
                lambda *a: applied(function)(*a[:n], resume(a[n]), *a[n + 1 :]), clean_up
            )

        entries = map(clause, handling.operations, functions, handling.clean_ups)
        clauses = dict(zip(map(self.world.key, handling.operations), entries, strict=True))
        is_layer = handling.standing is Standing.LAYER
        own = [op for op in handling.operations if not is_layer and op.declaration != INTRINSIC]
        forking = tuple(map(self.world.key, own))
        parts = clauses, handling.standing, self.code(body), applied(on_return), state, forking
        return self.computation(_request(Machine.handle, *parts))

    def dispatch(self, operation: Operation, ty: Type | None, arguments: Sequence[Any]) -> Code:
        """Makes code that sends an operation to the nearest handler with a clause for it."""
        if operation == TRY:
            return lambda *_: Suspension([None, (calling, self.code(*arguments), ()), TRYING])
        if operation == THROW:
            return lambda *_: throw(*arguments)
        if operation == RETHROW:
            return _request(self.world.rethrow, *arguments)
        key = self.world.key(operation, ty)

        def code(context: Context, depth: int) -> Any:
            entry, handler = context.find(key)
            return entry(handler, *arguments, depth)

        return code

    def code(self, computation: Any) -> Code:
        unit = self.effects.unit
        return lambda *where: computation(self.free)(lambda x: lambda: unit(x))()(*where)

    def computation(self, code: Code) -> Any:
        return self.bang(lambda: code, lambda x: x)

    def reify(self, computation: Any, convert: Unary | None) -> Any:
        def start(*inputs: Any) -> Any:
            layered = reduce(_apply, [computation, convert or (lambda x: x), *inputs], self.start)
            return self.enter(lambda: self.world.start(self.code(layered)))

        return self.world.stack.waiting(start)

    def reflect(self, computation: Thunk, convert: Unary) -> Any:
        return self.bang(lambda: self.code(self.reflection(computation())), convert)


def _apply(function: Any, argument: object) -> Any:
    return function(argument)
