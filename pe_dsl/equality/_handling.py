"""The laws of a deep handler H, on values.

    H(!v)                      =  on_return(v)
    H(let x = op(a⃗) in k(x))  =  clause(a⃗)(λx. H(k(x)))        if H has a clause for op
                               =  let x = op(a⃗) in H(k(x))      if op passes H
    H(if c then s else t)      =  if c then H(s) else H(t)

A clean-up waits only inside a scope, and a scope is none of these, so no law skips one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pe_dsl._forms.calculus.bang import ret
from pe_dsl._forms.calculus.binders import Lam, if_, lam
from pe_dsl._kernel import types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.traversal import Recursion
from pe_dsl.equality import _clauses as clauses
from pe_dsl.equality import _laws as laws
from pe_dsl.equality._evaluation import Evaluator
from pe_dsl.equality._values import Application, Closure, Conditional, Head, Native, Value, call

RET: Any = Lam(lambda B: lam(B, lambda x: ret(x)))
_IF = Lam(lambda A: lam(BOOL, lambda c: lam(A, lambda s: lam(A, lambda t: if_(c, s, t)))))


class HandlerLaws(Evaluator):
    """An evaluator that can also take a step with a handler."""

    def __init__(self, roots: Sequence[Term], steps: int) -> None:
        super().__init__([*roots, RET, _IF], steps)
        self._ret, self._if = self.evaluate(RET), self.evaluate(_IF)
        self._inert: set[Value] = set()

    def handler_arity(self, term: Term) -> int | None:
        """How many arguments a handler needs before a law applies: its body, its clauses and
        `on_return`. The answer is `None` for any other term, and where the laws do not hold.
        """
        handling = clauses.handling_of(term) if self.reduces_handlers else None
        return None if handling is None else len(handling.operations) + 2

    def handled(self, handler: Head, body: Value, rest: Sequence[Value]) -> Recursion[Value | None]:
        """Applies one law to H(body). The result is `None` unless β shows how the body begins."""
        head = body
        stack: list[Any] = []
        while body not in self._inert:
            self.spend(1)
            if type(head) is Application:
                stack.append(head.argument)
                head = head.function
            elif type(head) is Native and stack:
                head = head.function(stack.pop())
            elif type(head) is Closure and stack:
                head = self.apply(head, stack.pop())
            elif type(head) is Head and (arity := self.handler_arity(head.term)):
                inner, *others = [stack.pop() for _ in range(arity)]
                if (head := (yield self.handled(head, inner, others))) is None:
                    self._inert.add(body)
            else:
                return self._law(handler, head, stack[::-1], rest)
        return None

    def _law(
        self, handler: Head, head: Value, arguments: list[Any], rest: Sequence[Value]
    ) -> Value | None:
        answer = types.signature(handler.term.type, len(rest) + 1)[1]
        if type(head) is Closure:
            value = laws.returned(head.binder)
            return None if value is None else call(rest[-1], self.evaluate(value, head.frame))
        if type(head) is Conditional:
            branches = [self.evaluate(t, head.frame) for t in (head.term.then, head.term.otherwise)]
            handled = [call(handler, call(branch, *arguments), *rest) for branch in branches]
            return call(self._if, answer, head.condition, *handled)
        if type(head) is not Head or (operation := clauses.algebraic(head.term)) is None:
            return None
        given, after = arguments[: operation.arity], arguments[operation.arity + 1 :]
        result = clauses.signature(head.term)[1]
        continuation, *more = after or [call(self._ret, result)]

        def resume(x: Value) -> Value:
            if result == C_ZERO:  # there is no rest
                return call(x, answer)
            return call(handler, call(continuation, x, *more), *rest)

        if (clause := clauses.clause_for(handler.term, head.term)) is not None:
            return call(rest[clause.place - 1], *clause.types, *given, Native(resume))
        if clauses.passes(handler.term, head.term):
            return call(head, *given, answer, Native(resume))
        return None
