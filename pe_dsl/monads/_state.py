"""The state transformer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from pe_dsl._kernel.constants import Operation
from pe_dsl._models.faults import as_pair, started
from pe_dsl._models.meanings import Meaning
from pe_dsl._models.protocols import Again, Monad
from pe_dsl._support.errors import public
from pe_dsl.effects import State
from pe_dsl.handlers._layers import Layer
from pe_dsl.handlers._state import StateLayer
from pe_dsl.monads._transformer import Transformer, among, as_effect, at_argument

Stateful = Callable[[Any], Any]


class StateMonad(Transformer):
    """Adds the effect `state` to the monad `over`.

    A computation is a function from the initial state to a computation of `over`, whose result is
    `(result, final state)`.

    >>> from pe_dsl import INT, let, run
    >>> from pe_dsl.effects import choose
    >>> from pe_dsl.monads import ListMonad
    >>> cell = State(INT)
    >>> run(let(choose([1, 2]), lambda x: cell.put(x)), StateMonad(cell, over=ListMonad()))(0)
    [(None, 1), (None, 2)]
    """

    @public
    def __init__(self, state: State, over: Monad | None = None) -> None:
        self.state = as_effect(state, State)
        super().__init__(over)

    def unit(self, value: object, /) -> Stateful:
        return lambda state: self.over.unit((value, state))

    def bind(self, computation: Stateful, rest: Callable[[Any], Stateful], /) -> Stateful:
        def then(outcome: object) -> Any:
            value, state = self._pair(outcome)
            return self._start(rest(value), state)

        return lambda state: self.over.bind(self._start(computation, state), then)

    def _loop(self, step: Callable[[Any], Stateful], seed: object, /) -> Stateful:
        over: Any = self.over

        def decide(outcome: object) -> Any:
            value, state = self._pair(outcome)
            return over.unit(Again((value.seed, state)) if type(value) is Again else outcome)

        return lambda state: over.loop(
            lambda now: over.bind(self._start(step(now[0]), now[1]), decide), (seed, state)
        )

    def _own(self, operation: Operation) -> Meaning | None:
        return among({"get": self._get, "put": self._put}, self.state, operation)

    def _get(self) -> Stateful:
        return lambda state: self.over.unit((state, state))

    def _put(self, state: object) -> Stateful:
        return lambda _: self.over.unit((None, state))

    def _lift(self, computation: Callable[[], object]) -> Stateful:
        return lambda state: self.over.bind(computation(), lambda x: self.over.unit((x, state)))

    def _lift_scoped(self, scoped: Meaning, scopes: Sequence[Meaning]) -> Stateful:
        return lambda state: scoped(*[at_argument(scope, state, self._start) for scope in scopes])

    def _lift_call_cc(self, call_cc: Meaning) -> Meaning:
        # A jump keeps the state. Restoring it would undo a `put`, which no linear function can.
        return lambda body: (
            lambda state: call_cc(
                lambda jump: self._start(body(lambda x: lambda now: jump((x, now))), state)
            )
        )

    def _layer(self) -> Layer:
        return StateLayer(self.state)

    def _start(self, computation: Stateful, state: object) -> Any:
        return started(self, "the state", computation, state)

    def _pair(self, outcome: object) -> tuple[Any, Any]:
        return as_pair(self, "a function that ends with `(result, state)`", outcome)

    def __repr__(self) -> str:
        return self._describe(self.state)
