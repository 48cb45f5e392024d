"""The log transformer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pe_dsl._kernel.constants import Operation
from pe_dsl._models.faults import as_logged
from pe_dsl._models.meanings import Meaning
from pe_dsl._models.protocols import Again, Monad
from pe_dsl._support.errors import ModelError, public
from pe_dsl.effects import Writer
from pe_dsl.handlers._layers import Layer
from pe_dsl.handlers._writer import WriterLayer
from pe_dsl.monads._transformer import Transformer, among, as_effect


class WriterMonad(Transformer):
    """Adds the log `writer` to the monad `over`.

    A computation is one of `over` whose result is `(result, tuple of entries)`.

    >>> from pe_dsl import INT, for_each, run
    >>> log = Writer(INT)
    >>> run(for_each([1, 2], log.tell), WriterMonad(log))
    (None, (1, 2))
    """

    @public
    def __init__(self, writer: Writer, over: Monad | None = None) -> None:
        self.writer = as_effect(writer, Writer)
        super().__init__(over)

    def unit(self, value: object, /) -> Any:
        return self.over.unit((value, ()))

    def bind(self, computation: object, rest: Callable[[Any], Any], /) -> Any:
        def then(first: object) -> Any:
            value, earlier = as_logged(self, first)

            def finish(second: object) -> Any:
                result, later = as_logged(self, second)
                return self.over.unit((result, earlier + later))

            return self.over.bind(rest(value), finish)

        return self.over.bind(computation, then)

    def _loop(self, step: Callable[[Any], Any], seed: object, /) -> Any:
        over: Any = self.over

        def decide(outcome: object, log: _LoopLog | None) -> Any:
            value, entries = as_logged(self, outcome)
            log = _LoopLog(log, entries) if entries else log
            going = type(value) is Again
            return over.unit(Again((value.seed, log)) if going else (value, _entries(log)))

        return over.loop(
            lambda now: over.bind(step(now[0]), lambda outcome: decide(outcome, now[1])),
            (seed, None),
        )

    def _own(self, operation: Operation) -> Meaning | None:
        return among({"tell": self._tell}, self.writer, operation)

    def _tell(self, entry: object) -> Any:
        return self.over.unit((None, (entry,)))

    def _lift(self, computation: Callable[[], object]) -> Any:
        return self.over.bind(computation(), self.unit)

    def _lift_scoped(self, scoped: Meaning, scopes: Sequence[Meaning]) -> Any:
        return scoped(*scopes)

    def _lift_call_cc(self, call_cc: Meaning) -> Meaning:
        raise ModelError._at(
            f"`control` has no meaning in {self!r}",
            "A jump would drop the entries written before it, which no linear function can.",
            "Keep the log in a `State`, which a jump preserves.",
        )

    def _layer(self) -> Layer:
        return WriterLayer(self.writer)

    def __repr__(self) -> str:
        return self._describe(self.writer)


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class _LoopLog:
    """The entries that a loop has written so far, as a linked list.

    Concatenating tuples in each round would take quadratic time.
    """

    earlier: _LoopLog | None
    entries: tuple[object, ...]


def _entries(log: _LoopLog | None) -> tuple[object, ...]:
    backwards: list[object] = []
    while log is not None:
        backwards += reversed(log.entries)
        log = log.earlier
    return tuple(reversed(backwards))
