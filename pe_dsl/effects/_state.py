"""States, environments and logs. A program may declare any number of each."""

from __future__ import annotations

from functools import cached_property

from pe_dsl._forms.calculus.bang import as_statement
from pe_dsl._forms.calculus.binders import Lam, argument
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.terms import Term, operation_of
from pe_dsl._kernel.types import UNIT, Type, bang
from pe_dsl._support.errors import public
from pe_dsl.effects._effect import Effect


class State(Effect):
    """A mutable cell that holds a value of the given type. Each call declares a new one.

    >>> from pe_dsl import INT, let, run
    >>> from pe_dsl.monads import StateMonad
    >>> count = State(INT)
    >>> run(let(count.get, lambda n: count.put(n + 1)), StateMonad(count))(41)
    (None, 42)
    """

    @public
    def __init__(self, type: Type, name: str | None = None) -> None:
        super().__init__(type, name)

    @cached_property
    def get(self) -> Term:
        """get : !S, the present state."""
        return self._declare("get", [], self.type)

    @cached_property
    def put(self) -> Term:
        """put : S → !Unit, which replaces the state."""
        return self._declare("put", [self.type], UNIT)


class Reader(Effect):
    """An environment: a value that a computation can read, and replace for a sub-computation.

    >>> from pe_dsl import STR, run
    >>> from pe_dsl.monads import ReaderMonad
    >>> user = Reader(STR)
    >>> run(user.local("root", user.ask), ReaderMonad(user))("guest")
    'root'
    """

    @public
    def __init__(self, type: Type, name: str | None = None) -> None:
        super().__init__(type, name)

    @cached_property
    def ask(self) -> Term:
        """ask : !R, the present environment."""
        return self._declare("ask", [], self.type)

    @public
    def local(self, environment: object, body: Term) -> Term:
        """Runs `body`, of any type !B, with `environment` as the environment."""
        value = argument(environment, self.type, "the environment of `local`")
        computation, result = as_statement(body, "the body of `local`")
        return self._local[result](value, computation)

    @cached_property
    def _local(self) -> Term:
        local = Operation("local", 2, self, scopes=1, masks=operation_of(self.ask))
        constant = Lam(lambda X: performing(local, [self.type, bang(X)], X))
        return rules.define(self._label("local"), constant)


class Writer(Effect):
    """A log whose entries have the given type.

    >>> from pe_dsl import STR, run
    >>> from pe_dsl.monads import WriterMonad
    >>> log = Writer(STR)
    >>> run(log.tell("hello"), WriterMonad(log))
    (None, ('hello',))
    """

    @public
    def __init__(self, type: Type, name: str | None = None) -> None:
        super().__init__(type, name)

    @cached_property
    def tell(self) -> Term:
        """tell : W → !Unit, which adds an entry."""
        return self._declare("tell", [self.type], UNIT)
