# A transformer that stands alone knows its values better than its base class does.
# mypy: disable-error-code="override"

from abc import ABC
from collections.abc import Callable
from typing import Any, Generic, Self, overload

from typing_extensions import TypeVar

from pe_dsl._models.meanings import IdentityMonad
from pe_dsl._models.protocols import Monad
from pe_dsl._static.markers import Applied
from pe_dsl._static.run import Function
from pe_dsl._static.terms import Term
from pe_dsl._static.types import Bang
from pe_dsl.effects import Reader, State, Writer
from pe_dsl.effects._outcomes import Ok, Raised
from pe_dsl.monads._actions import IO, Async
from pe_dsl.monads._choice import ListMonad, SetMonad
from pe_dsl.monads._cont import Cont, ContMonad
from pe_dsl.monads._dist import DistMonad, posterior
from pe_dsl.monads._free import FreeMonad, Handler
from pe_dsl.monads._io import AsyncMonad, IOMonad
from pe_dsl.monads._search import SearchMonad
from pe_dsl.monads._signals import UncaughtError
from pe_dsl.monads._tree import Done, Request, Tree

__all__ = [
    "IO",
    "Async",
    "AsyncMonad",
    "Cont",
    "ContMonad",
    "DistMonad",
    "Done",
    "ExceptionMonad",
    "FreeMonad",
    "Handler",
    "IOMonad",
    "IdentityMonad",
    "ListMonad",
    "Ok",
    "Raised",
    "ReaderMonad",
    "Request",
    "SearchMonad",
    "SetMonad",
    "StateMonad",
    "Tree",
    "UncaughtError",
    "WriterMonad",
    "posterior",
    "sample",
]

A = TypeVar("A")
S = TypeVar("S", default=Any)

Over = TypeVar("Over", bound=Monad, covariant=True, default=Monad)

def sample(
    term: Term[Bang[A]], n: int, *, seed: int | str | bytes | None = None
) -> dict[A, float]: ...

# Of the monads, only the transformers need a stub.
# Python's types cannot apply a type parameter to an argument,
# so without the plugin the values of a transformer are known only where it stands alone.

class _Transformer(ABC, Generic[Over]):
    @property
    def over(self) -> Over: ...
    def bind(self, computation: Any, rest: Callable[[Any], Any], /) -> Any: ...

class StateMonad(_Transformer[Over], Generic[S, Over]):
    state: State[S]
    @overload
    def __new__(cls, state: State[S], over: None = None) -> _StateAlone[S]: ...
    @overload
    def __new__(cls, state: State[S], over: Over) -> Self: ...
    def unit(self, value: A, /) -> Function[S, Applied[Over, tuple[A, S]]]: ...

class _StateAlone(StateMonad[S, IdentityMonad]):
    def unit(self, value: A, /) -> Function[S, tuple[A, S]]: ...

class ReaderMonad(_Transformer[Over], Generic[S, Over]):
    reader: Reader[S]
    @overload
    def __new__(cls, reader: Reader[S], over: None = None) -> _ReaderAlone[S]: ...
    @overload
    def __new__(cls, reader: Reader[S], over: Over) -> Self: ...
    def unit(self, value: A, /) -> Function[S, Applied[Over, A]]: ...

class _ReaderAlone(ReaderMonad[S, IdentityMonad]):
    def unit(self, value: A, /) -> Function[S, A]: ...

class WriterMonad(_Transformer[Over], Generic[S, Over]):
    writer: Writer[S]
    @overload
    def __new__(cls, writer: Writer[S], over: None = None) -> _WriterAlone[S]: ...
    @overload
    def __new__(cls, writer: Writer[S], over: Over) -> Self: ...
    def unit(self, value: A, /) -> Applied[Over, tuple[A, tuple[S, ...]]]: ...

class _WriterAlone(WriterMonad[S, IdentityMonad]):
    def unit(self, value: A, /) -> tuple[A, tuple[S, ...]]: ...

class ExceptionMonad(_Transformer[Over], Generic[Over]):
    @overload
    def __new__(cls, over: None = None) -> _ExceptionAlone: ...
    @overload
    def __new__(cls, over: Over) -> Self: ...
    def unit(self, value: A, /) -> Applied[Over, Ok[A] | Raised]: ...

class _ExceptionAlone(ExceptionMonad[IdentityMonad]):
    def unit(self, value: A, /) -> Ok[A] | Raised: ...
