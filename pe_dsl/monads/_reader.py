"""The environment transformer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from pe_dsl._kernel.constants import Operation
from pe_dsl._models.faults import started
from pe_dsl._models.meanings import Meaning
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import public
from pe_dsl.effects import Reader
from pe_dsl.handlers._layers import Layer
from pe_dsl.handlers._reader import ReaderLayer
from pe_dsl.monads._transformer import Transformer, among, as_effect, at_argument

Reading = Callable[[Any], Any]


class ReaderMonad(Transformer):
    """Adds the environment `reader` to the monad `over`.

    A computation is a function from the environment to a computation of `over`.

    >>> from pe_dsl import INT, run
    >>> width = Reader(INT)
    >>> run(width.ask, ReaderMonad(width))(80)
    80
    """

    @public
    def __init__(self, reader: Reader, over: Monad | None = None) -> None:
        self.reader = as_effect(reader, Reader)
        super().__init__(over)
        self.commutative = getattr(self.over, "commutative", False) is True

    def unit(self, value: object, /) -> Reading:
        return lambda _: self.over.unit(value)

    def bind(self, computation: Reading, rest: Callable[[Any], Reading], /) -> Reading:
        return lambda env: self.over.bind(
            self._start(computation, env), lambda value: self._start(rest(value), env)
        )

    def _loop(self, step: Callable[[Any], Reading], seed: object, /) -> Reading:
        over: Any = self.over
        return lambda env: over.loop(at_argument(step, env, self._start), seed)

    def _own(self, operation: Operation) -> Meaning | None:
        return among({"ask": self._ask, "local": self._local}, self.reader, operation)

    def _ask(self) -> Reading:
        return lambda env: self.over.unit(env)

    def _local(self, env: object, body: Callable[[], Reading]) -> Reading:
        return lambda _: self._start(body(), env)

    def _lift(self, computation: Callable[[], object]) -> Reading:
        return lambda _: computation()

    def _lift_scoped(self, scoped: Meaning, scopes: Sequence[Meaning]) -> Reading:
        return lambda env: scoped(*[at_argument(scope, env, self._start) for scope in scopes])

    def _lift_call_cc(self, call_cc: Meaning) -> Meaning:
        return lambda body: (
            lambda env: call_cc(lambda jump: self._start(body(lambda x: lambda _: jump(x)), env))
        )

    def _layer(self) -> Layer:
        return ReaderLayer(self.reader)

    def _start(self, computation: Reading, env: object) -> Any:
        return started(self, "the environment", computation, env)

    def __repr__(self) -> str:
        return self._describe(self.reader)
