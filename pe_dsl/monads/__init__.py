"""The monads that give meaning to `pe_dsl.effects`.

`StateMonad`, `ReaderMonad`, `WriterMonad` and `ExceptionMonad` are transformers, which stack over
any monad.
"""

from pe_dsl._models.meanings import IdentityMonad
from pe_dsl.effects._outcomes import Ok, Raised
from pe_dsl.monads._actions import IO, Async
from pe_dsl.monads._choice import ListMonad, SetMonad
from pe_dsl.monads._cont import Cont, ContMonad
from pe_dsl.monads._dist import DistMonad, posterior
from pe_dsl.monads._exception import ExceptionMonad
from pe_dsl.monads._free import FreeMonad, Handler
from pe_dsl.monads._io import AsyncMonad, IOMonad
from pe_dsl.monads._reader import ReaderMonad
from pe_dsl.monads._sampling import sample
from pe_dsl.monads._search import SearchMonad
from pe_dsl.monads._signals import UncaughtError
from pe_dsl.monads._state import StateMonad
from pe_dsl.monads._tree import Done, Request, Tree
from pe_dsl.monads._writer import WriterMonad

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
