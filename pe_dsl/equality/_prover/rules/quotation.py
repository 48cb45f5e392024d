"""Turns values back into terms, using only β and the facts. The kernel checks each result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, Quantified, Type
from pe_dsl._support.errors import PETypeError
from pe_dsl.equality._binders import bind, parameter
from pe_dsl.equality._evaluation import type_in, unknown
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.context import Blocked, ProofContext, Stuck
from pe_dsl.equality._prover.rules.forms import Neutral
from pe_dsl.equality._values import Closure, Conditional, Head, Value, call

_NODE = 12  # the steps that a node costs


def quote(context: ProofContext, value: Value, ty: Type) -> Term:
    """A term that equals `value` in this context."""
    try:
        return _Quotation(replace(context)).term(value, ty)
    except PETypeError:  # a linear variable has come to stand where the stoup does not reach
        raise Stuck from None


def free_in(*terms: Term) -> set[Variable]:
    return {x for term in terms for x in scope.members(term._free)}


def depends(context: ProofContext, value: Value, ty: Type, unknown: Neutral) -> bool:
    return unknown.variable in free_in(quote(context, value, ty))


def occurs(context: ProofContext, subject: Neutral, value: Value) -> bool:
    """Whether a fact that `subject` is `value` would rewrite for ever."""
    marker = forms.fresh(subject.type)
    return depends(context.assuming(subject, marker), value, subject.type, marker)


def substitution(context: ProofContext, term: Term, *holes: Neutral) -> Callable[..., Value]:
    """`term`, as a function of some of its unknowns."""

    def instance(*values: Value) -> Value:
        given: Mapping[Any, Value] = {x.variable: v for x, v in zip(holes, values, strict=True)}
        return context.evaluator.instance(term, given)

    return instance


def branch(context: ProofContext, fork: Conditional, truth: bool) -> Value:
    return context.evaluator.evaluate(fork.term.then if truth else fork.term.otherwise, fork.frame)


class _Quotation:
    def __init__(self, context: ProofContext) -> None:
        self.context = context
        self.terms: dict[Value, Term] = {}

    def term(self, value: Value, ty: Type) -> Term:
        if value not in self.terms:
            self.context.descend(1)
            self.terms[value] = self._new_term(value, ty)
        return self.terms[value]

    def _new_term(self, value: Value, ty: Type) -> Term:
        stack: list[Any] = []
        while True:
            self.context.spend(_NODE)
            head = self.context.unwind(value, stack)
            if type(head) is Head:
                if (known := self._known(head, stack)) is None:
                    return self._applied(head.term, stack)
                value = known
            elif type(head) is Conditional:
                if (truth := self._truth(head.condition)) is None:
                    return self._applied(self._branches(head), stack)
                value = branch(self.context, head, truth)
            else:
                variable: Variable = parameter(
                    ty, head.binder.variable if type(head) is Closure else None
                )
                x = unknown(variable)
                result = types.instantiate(ty, x) if isinstance(ty, Quantified) else ty._parts[1]
                return bind([variable], self.term(call(head, x), result), contract=False)

    def _known(self, head: Head, stack: list[Any]) -> Value | None:
        """Looks for a fact about `head` applied to its first few arguments on the stack.

        If there is one, those arguments are taken off the stack, and the fact's value is the
        result.
        """
        subject, rest = forms.neutral(head), stack.copy()
        if not self.context.has_facts_about(subject):
            return None
        while (value := self.context.known(subject)) is None and rest:
            subject = subject.applied(rest.pop())
        if value is not None:
            stack[:] = rest
        return value

    def _truth(self, condition: Value) -> bool | None:
        try:
            known = forms.literal_in(self.context.force(condition))
        except (Blocked, Stuck):
            return None
        return None if known is None else bool(known.value)

    def _branches(self, fork: Conditional) -> Term:
        ty = type_in(fork.term.type, fork.frame)
        then, other = [self.term(branch(self.context, fork, side), ty) for side in (True, False)]
        return rules.branch(self.term(fork.condition, BOOL), then, other)

    def _applied(self, term: Term, stack: list[Any]) -> Term:
        for argument in reversed(stack):
            self.context.spend(_NODE)
            if isinstance(argument, Type):
                term = rules.specialise(term, argument)
            else:
                term = rules.apply(term, self.term(argument, rules.function_type(term).domain))
        return term
