"""The exception transformer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from pe_dsl._kernel.constants import Operation
from pe_dsl._models.meanings import ON_ABORT, IdentityMonad, Meaning, meaning, name_of
from pe_dsl._models.protocols import Again, Monad
from pe_dsl._support.errors import ModelError, public
from pe_dsl.effects import Error
from pe_dsl.effects._outcomes import Ok, Raised, is_ok
from pe_dsl.handlers._errors import ErrorLayer
from pe_dsl.handlers._layers import Layer
from pe_dsl.monads._io import RealWorld
from pe_dsl.monads._reader import ReaderMonad
from pe_dsl.monads._transformer import Transformer, layers


class ExceptionMonad(Transformer):
    """Adds errors to the monad `over`, and gives meaning to every `Error`.

    A computation is one of `over` whose result is `Ok(value)` or `Raised(error, payload)`.

    >>> from pe_dsl import INT, Bang, run
    >>> run(Error("missing").raise_[Bang(INT)], ExceptionMonad())
    Raised(error=Error('missing'), payload=None)
    """

    @public
    def __init__(self, over: Monad | None = None) -> None:
        super().__init__(over)
        *_, base = layers(self.over)
        if isinstance(base, RealWorld) and base._errors:
            raise ModelError._at(
                f"`ExceptionMonad` is put over {base!r}, which maps Python exceptions to errors",
                "Those errors would be raised beneath this layer, out of the reach of `catch`.",
                f"Leave `ExceptionMonad` out: {type(base).__name__} raises and catches by itself.",
            )

    def unit(self, value: object, /) -> Any:
        return self.over.unit(Ok(value))

    def bind(self, computation: Any, rest: Callable[[Any], Any], /) -> Any:
        def then(outcome: Any) -> Any:
            return rest(outcome.value) if is_ok(self, outcome) else self.over.unit(outcome)

        result = self.over.bind(computation, then)
        if type(self.over) is IdentityMonad:
            is_ok(self, result)
        return result

    def _loop(self, step: Callable[[Any], Any], seed: Any, /) -> Any:
        over: Any = self.over

        def decide(outcome: Any) -> Any:
            going = is_ok(self, outcome) and type(outcome.value) is Again
            return over.unit(outcome.value if going else outcome)

        return over.loop(lambda now: over.bind(step(now), decide), seed)

    def _own(self, operation: Operation) -> Meaning | None:
        if operation == ON_ABORT:
            return partial(self._on_abort, meaning(self.over, ON_ABORT))
        if not isinstance(operation.effect, Error):
            return None
        return partial(self._catch if operation.scopes else self._raise, operation.effect)

    def _raise(self, error: Error, payload: object) -> Any:
        return self.over.unit(Raised(error, payload))

    def _catch(self, error: Error, body: Callable[[], Any], handler: Callable[[Any], Any]) -> Any:
        def then(outcome: Any) -> Any:
            caught = not is_ok(self, outcome) and outcome.error == error
            return handler(outcome.payload) if caught else self.over.unit(outcome)

        return self.over.bind(body(), then)

    def _on_abort(
        self, beneath: Meaning | None, body: Callable[[], object], clean_up: Callable[[], object]
    ) -> Any:
        def then(outcome: object) -> Any:
            if is_ok(self, outcome):
                return self.over.unit(outcome)
            return self.bind(clean_up(), lambda _: self.over.unit(outcome))

        return self.over.bind(body() if beneath is None else beneath(body, clean_up), then)

    def _lift(self, computation: Callable[[], object]) -> Any:
        return self.over.bind(computation(), self.unit)

    def _lift_scoped(self, scoped: Meaning, scopes: Sequence[Meaning]) -> Any:
        return scoped(*scopes)

    def _lift_call_cc(self, call_cc: Meaning) -> Meaning:
        return lambda body: call_cc(lambda jump: body(lambda x: jump(Ok(x))))

    def _nonlinearity(self, operation: Operation) -> str | None:
        if self._here(operation) is None:
            return (
                "It comes from beneath `ExceptionMonad`, so it would act even after a `raise_`. "
                "Declare it with `scoped_operation`."
            )
        # An effect at the start of both arms happens twice, so no layer beneath may record it.
        for layer in layers(self.over) if isinstance(operation.effect, Error) else ():
            if not isinstance(layer, IdentityMonad | ReaderMonad | ExceptionMonad):
                return (
                    f"An effect of {name_of(layer)} before both arms would happen twice. "
                    "Use `catch`, which works in every model."
                )
        return None

    def _layer(self) -> Layer:
        return ErrorLayer(None)

    def __repr__(self) -> str:
        return self._describe()
