"""The base class of the monad transformers.

A transformer implements its own effect, and lifts every operation of the monad beneath. The lifting
depends only on the kind of operation (plain, scoped or `call_cc`), so a transformer works over a
user's monad whose operations it has never heard of.

Each transformer is written twice, and the two must agree:

- `unit`, `bind` and the lifted methods are the usual definition. `interpret` uses them for a term
  with no handlers and no programs. Both engines use them if a user has overridden a method.
- `_layer` gives the same effect as a handler. `run` uses it, and can compile it away. `interpret`
  uses it for a term that has a handler or a program.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import GenericAlias
from typing import Any, TypeVar

from pe_dsl._kernel.constants import CALL_CC, Operation
from pe_dsl._models.meanings import (
    LibraryMonad,
    Meaning,
    as_monad,
    meaning,
    method_named,
    name_of,
    nonlinearity,
    provider,
)
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import ModelError, describe
from pe_dsl.handlers._layers import Layer

E = TypeVar("E")


class Transformer(LibraryMonad, ABC):
    """A monad that adds one effect to the monad `over`."""

    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]

    def __init__(self, over: Monad | None) -> None:
        self.over = as_monad(over)
        if callable(getattr(self.over, "loop", None)):
            self.loop = self._loop

    @abstractmethod
    def _own(self, operation: Operation) -> Meaning | None:
        """The method for `operation` if it belongs to this layer's effect, or else `None`."""

    @abstractmethod
    def _layer(self) -> Layer:
        """The handler that has the same meaning as this transformer."""

    @abstractmethod
    def _lift(self, computation: Callable[[], Any]) -> Any:
        """Converts a computation of the monad beneath to one of this monad.

        The argument is a function that makes the computation, so that making it can be put off.
        """

    @abstractmethod
    def _lift_scoped(self, scoped: Meaning, scopes: Sequence[Meaning]) -> Any:
        """Applies a scoped operation of the monad beneath to scopes of this monad.

        The operation does not inspect the scopes' results, so this layer can add its data to them.
        """

    @abstractmethod
    def _lift_call_cc(self, call_cc: Meaning) -> Meaning: ...

    @abstractmethod
    def _loop(self, step: Callable[[Any], Any], seed: Any, /) -> Any: ...

    def _meaning(self, operation: Operation) -> Meaning | None:
        if (own := self._here(operation)) is not None:
            return own
        if (inner := meaning(self.over, operation)) is None:
            return None
        if operation == CALL_CC:
            return self._lift_call_cc(inner)
        if not operation.scopes:
            return lambda *arguments: self._lift(lambda: inner(*arguments))
        plain = operation.arity - operation.scopes
        return lambda *arguments: self._lift_scoped(
            lambda *scopes: inner(*arguments[:plain], *scopes), arguments[plain:]
        )

    def _nonlinearity(self, operation: Operation) -> str | None:
        return None if self._here(operation) else nonlinearity(self.over, operation)

    def _provider(self, operation: Operation) -> object:
        return self if self._here(operation) else provider(self.over, operation)

    def _here(self, operation: Operation) -> Meaning | None:
        """This layer's own method for `operation`, including one that a subclass has added."""
        return self._own(operation) or method_named(self, operation)

    def _describe(self, *effects: object) -> str:
        beneath = [] if name_of(self.over) == "IdentityMonad()" else [f"over={name_of(self.over)}"]
        return f"{type(self).__name__}({', '.join([*map(repr, effects), *beneath])})"


def layers(monad: Monad) -> Iterator[Monad]:
    """Yields the transformers of a stack from the top down, and then the monad beneath them."""
    while isinstance(monad, Transformer):
        yield monad
        monad = monad.over
    yield monad


def as_effect(value: object, kind: type[E]) -> E:
    if not isinstance(value, kind):
        name = kind.__name__
        raise ModelError._at(
            f"`{name}Monad` needs the `{name}` that it is to model, but got {describe(value)}",
            f"Write `effect = {name}(INT)`, use it in the program, and run that under "
            f"`{name}Monad(effect, over=…)`.",
        )
    return value


def among(meanings: Mapping[str, Meaning], effect: object, operation: Operation) -> Meaning | None:
    """Helps to write `_own`: looks `operation` up by its name, if it belongs to `effect`."""
    return meanings[operation.name] if operation.effect == effect else None


def at_argument(scope: Meaning, argument: object, call: Meaning) -> Meaning:
    """Wraps `scope` so that the computation it returns is started on `argument`, by `call`."""
    return lambda *parameters: call(scope(*parameters), argument)
