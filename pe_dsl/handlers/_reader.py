"""An environment, as a handler whose answer is a function of it."""

from __future__ import annotations

from functools import partial

from pe_dsl._boundary.crossing import is_transparent
from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import Lam, argument, lam
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Operation, Standing
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, bang
from pe_dsl._models.faults import started
from pe_dsl._support.errors import public
from pe_dsl.effects import Reader
from pe_dsl.handlers._handle import handled, handler, on
from pe_dsl.handlers._layers import (
    Demand,
    Layer,
    Unary,
    as_effect,
    imported,
    own,
    per_effect,
    python,
)


@public
def with_reader(body: Term, reader: Reader, value: object) -> Term:
    """`body`, in which `reader.ask` gives `value`.

    >>> from pe_dsl import STR, run
    >>> user = Reader(STR)
    >>> run(with_reader(user.ask, user, "guest"))
    'guest'
    """
    computation, result = handled(body, "with_reader")
    given = argument(value, as_effect(reader, Reader, "with_reader").type, "the environment")
    return _with_reader(reader, False)[result](computation, given)


@per_effect
def _with_reader(reader: Reader, as_the_layer: bool) -> Term:
    asks = [reader.ask, own(reader.ask)] if as_the_layer else [reader.ask]
    clauses = [on(ask, lambda resume: lambda r: resume(r, r)) for ask in asks]

    def around(body: Term) -> Term:
        return handler(
            body, clauses, lambda x: lam(reader.type, lambda _: ret(x)), Standing.PROGRAM
        )

    return rules.define(reader._label("with_reader"), Lam(lambda X: lam(bang(X), around)))


@per_effect
def local(reader: Reader, as_the_layer: bool) -> Term:
    """Builds the term for `reader.local`, which is one more handler of `ask`."""
    within = _with_reader(reader, as_the_layer)[ANY]
    return rules.define("local", lam(reader.type, lambda r: lam(bang(ANY), lambda m: within(m, r))))


class ReaderLayer(Layer):
    waits_as = ("reading", "environment")

    def around(self, body: Term, given: Term, demand: Demand) -> Term:
        reader = self.effect
        is_read = demand.includes(reader.ask) or not is_transparent(reader.type)
        value = imported(given, reader.type, f"the value given for {reader!r}", checked=is_read)
        return _with_reader(reader, True)[ANY](body, value)

    def reflect(self, computation: Term, beneath: Unary) -> Term:
        start = partial(started, f"ReaderMonad({self.effect!r})", "the environment")
        return let(own(self.effect.ask), lambda r: beneath(python(start, computation, r)))

    def scoped(self, operation: Operation) -> Term | None:
        return local(self.effect, True) if operation.effect == self.effect else None
