"""A log, as a handler whose answer is a function of the entries so far."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import Lam, lam
from pe_dsl._forms.calculus.declarations import declare
from pe_dsl._forms.data.logs import LOG, empty_log, entries, extended
from pe_dsl._forms.data.sequences import for_each
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Operation, Standing
from pe_dsl._kernel.terms import Term, operation_of
from pe_dsl._kernel.types import ANY, UNIT, SeqType, TupleType, bang
from pe_dsl._models.faults import as_logged
from pe_dsl._support.errors import public
from pe_dsl.effects import Writer
from pe_dsl.handlers._handle import Clause, handled, handler, on
from pe_dsl.handlers._layers import (
    Demand,
    Layer,
    Unary,
    as_effect,
    exported,
    imported,
    own,
    per_effect,
    python,
)


@public
def collect(body: Term, writer: Writer) -> Term:
    """`body`, with what it tells `writer` kept from the outside. It gives `(result, entries)`.

    >>> from pe_dsl import INT, run
    >>> log = Writer(INT)
    >>> run(collect(for_each([1, 2], log.tell), log))
    (None, (1, 2))
    """
    computation, result = handled(body, "collect")
    return _collect(as_effect(writer, Writer, "collect"))[result](computation)


def _telling(tell: Term) -> Clause:
    return on(tell, lambda entry, resume: lambda log: resume(None, extended(log, entry)))


def _logged(body: Term, writer: Writer, clauses: list[Clause], standing: Standing) -> Term:
    def finish(x: Term) -> Term:
        return lam(LOG, lambda log: ret((x, entries(log, writer.type))))

    return handler(body, [_telling(writer.tell), *clauses], finish, standing)(empty_log())


@per_effect
def _collect(writer: Writer) -> Term:
    term = Lam(lambda X: lam(bang(X), lambda m: _logged(m, writer, [], Standing.PROGRAM)))
    return rules.define(writer._label("collect"), term)


def _marking(writer: Writer) -> tuple[Term, Term]:
    """Declares two private operations: `mark` gives the log so far, and `go_back` restores it."""
    return own(declare("mark", [], LOG, writer)), own(declare("go_back", [LOG], UNIT, writer))


def is_going_back(operation: Operation | None) -> bool:
    writer = operation and operation.effect
    return isinstance(writer, Writer) and operation == operation_of(_marking(writer)[1])


@per_effect
def _layer(writer: Writer) -> Term:
    mark, go_back = _marking(writer)
    clauses = [
        _telling(own(writer.tell)),
        on(mark, lambda resume: lambda log: resume(log, log)),
        on(go_back, lambda log, resume: lambda _: resume(None, log)),
    ]

    def around(body: Term) -> Term:
        return let(_logged(body, writer, clauses, Standing.LAYER), lambda p: ret(exported(p)))

    return rules.define("writer", lam(bang(ANY), around))


class WriterLayer(Layer):
    def around(self, body: Term, given: Term, demand: Demand) -> Term:
        return _layer(self.effect)(body)

    def reflect(self, computation: Term, beneath: Unary) -> Term:
        split = partial(as_logged, f"WriterMonad({self.effect!r})")

        def finish(pair: Term) -> Term:
            told = imported(pair[1], SeqType(self.effect.type), "the log")
            return let(for_each(told, own(self.effect.tell)), lambda _: ret(pair[0]))

        both = TupleType((ANY, ANY))
        return let(let(beneath(computation), lambda o: ret(python(split, o, returns=both))), finish)

    def checkpoint(self, rest: Callable[[Unary], Term]) -> Term:
        mark, go_back = _marking(self.effect)
        return let(mark, lambda log: rest(lambda m: let(go_back(log), lambda _: m)))
