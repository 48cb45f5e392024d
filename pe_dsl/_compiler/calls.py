"""A value with its arguments: inlined if it is known and there is fuel, and otherwise called."""

from __future__ import annotations

from abc import ABC
from functools import partial
from typing import Any

from pe_dsl._compiler import ir
from pe_dsl._compiler.sharing import Sharing
from pe_dsl._compiler.static import (
    OPAQUE,
    RUN,
    Arguments,
    Closure,
    End,
    Environment,
    Instance,
    Match,
    Picking,
    Recursive,
    Value,
    Worker,
    done,
    push,
    resolve,
)
from pe_dsl._kernel.terms import Constant, Term, TypeAbs
from pe_dsl._kernel.types import Quantified
from pe_dsl._traversal import Recursion

_SPEND = ir.Supplied(lambda machine: machine.budget.spend)


class Calls(Sharing, ABC):
    def apply(self, value: Value, arguments: Any, end: End) -> Recursion[Value]:
        if arguments is None and end is None:
            return done(value)
        if type(value) is Closure:
            term = value.term
            if _is_constant(term) or self.affords(term):
                return self.evaluate(term, value.env, push(list(value.given), arguments), end)
            return self._call_closure(term, value.env.home(term), arguments, end)
        if type(value) is Picking:
            return self.apply(arguments[0], value.arguments, end)
        if type(value) is Recursive:
            return self._call_recursive(value, arguments, end)
        if arguments is not None and type(match := arguments[0]) is Match:
            arguments = (Instance(match.type, False), (value, arguments[1]))
            return self.evaluate(match.eliminator, self.root, arguments, end)
        return self._call_unknown(value, arguments, end)

    def _call_unknown(self, atom: Any, arguments: Any, end: End) -> Recursion[Value]:
        while arguments is not None:
            if type(arguments[0]) is Match:
                return (yield self.apply(atom, arguments, end))
            argument, arguments = arguments
            if type(argument) is not Instance:
                atom = self.call_value(atom, (yield self.atom(argument)))
            elif argument.computation:
                atom = self.call_value(atom, (yield self.dictionary(argument.type)))
        return self.call_value(atom, runs=True) if end is RUN else atom

    def _call_closure(
        self, term: Term, home: Environment, arguments: Arguments, end: End
    ) -> Recursion[Value]:
        ty = resolve(term.type, home)
        if type(ty.type) is Quantified and not ty.type.computation and not ty.is_computation:
            erased = self.cached(term, home, (Instance(OPAQUE, False), None))
            return (yield self.apply_to(erased, arguments, end))
        worker: Worker | None = home.known.get(("worker", id(term)))
        if worker is None:
            worker, unknowns, its_end = self.signature(ty)
            home.known["worker", id(term)] = worker
            with self.writing_for_reuse(worker.function):
                yield self.finish((yield self.evaluate(term, home, unknowns, its_end)))
        return (yield self.call_worker(worker, arguments, end))

    def _call_recursive(self, value: Recursive, arguments: Arguments, end: End) -> Recursion[Value]:
        functional = value.functional
        if type(functional) is Closure and not functional.given:
            term, home = functional.term, functional.env.home(functional.term)
            value = home.known.setdefault(("fix", id(term)), value)
            unfold = partial(self.evaluate, term, home)
        else:
            unfold = partial(self.apply, functional)
        if value.worker is None:
            value.worker, unknowns, its_end = self.signature(value.type)
            with self.writing_for_reuse(value.worker.function):
                if self.plan.counts_steps:
                    ir.do(self.statements, "{0}()", _SPEND)
                yield self.finish((yield unfold((value, unknowns), its_end)))
        return (yield self.call_worker(value.worker, arguments, end))

    def apply_to(self, value: Recursion[Value], arguments: Arguments, end: End) -> Recursion[Value]:
        return (yield self.apply((yield value), arguments, end))


def _is_constant(term: Term) -> bool:
    return type(term) is Constant or (type(term) is TypeAbs and type(term.body) is Constant)
