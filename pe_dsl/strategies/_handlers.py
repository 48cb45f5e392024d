"""Random terms with handlers in them, for the operations that the context offers."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import lam
from pe_dsl._forms.data.sequences import to_str
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Constant, Definition, Term, subterms
from pe_dsl._kernel.types import INT, Arrow, Type
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import PETypeError
from pe_dsl.effects import Error, Reader, State, Writer
from pe_dsl.handlers import attempt, collect, handle, on, solutions, with_reader, with_state
from pe_dsl.handlers._handle import Clause
from pe_dsl.handlers._operations import as_operation
from pe_dsl.strategies._choices import Choices, DeadEnd
from pe_dsl.strategies._context import TypingContext
from pe_dsl.strategies._terms import TermGoal, Terms


class Offered(NamedTuple):
    """An algebraic operation, and the term in the context that performs it."""

    op: Term
    use: Term


def handleable(context: TypingContext) -> list[Offered]:
    found = {}
    for head in context.heads:
        for node in subterms(head.term):
            with suppress(PETypeError):
                if isinstance(node, Constant | Definition) and node._free is None:
                    found[as_operation(node, "on")[0]] = Offered(node, head.term)
    return list(found.values())


class HandlingTerms(Terms):
    def __init__(self, choices: Choices, recursion: bool, operations: list[Offered]) -> None:
        super().__init__(choices, recursion)
        self.operations = operations

    def _by_some_rule(self, goal: TermGoal) -> Term:
        may_handle = self.operations and goal.stoup is None and goal.type.is_computation
        if may_handle and goal.size > 3 and self.choose.below(3) == 2:
            with suppress(DeadEnd):
                return self.choose.among([self.handled, self.ready_made, self.stateful])(goal)
        return super()._by_some_rule(goal)

    def body(self, goal: TermGoal, offered: Offered) -> Term:
        """A computation that is likely to perform the operation."""
        inner = TermGoal(
            types.bang(self.types.data(1)), goal.context.add(offered.use), goal.size * 3 // 4
        )
        if self.choose.below(3) == 2:
            return self.term(inner)
        first = self.term(goal.premise(types.bang(INT), 4))
        return let(first, lambda _: self.bind(self.exhaust(inner.context.heads[0], inner), inner))

    def handled(self, goal: TermGoal) -> Term:
        ops = {id(op): op for op in [self.choose.among(self.operations) for _ in range(2)]}
        body = self.body(goal, next(iter(ops.values())))
        result = types.unbang(body.type)
        assert result is not None
        on_return = self.function(result, goal.premise(goal.type, 4))
        return handle(body, *[self.clause(op, goal) for op, _ in ops.values()], on_return=on_return)

    def stateful(self, goal: TermGoal) -> Term:
        handler = self.handled(replace(goal, type=Arrow(INT, goal.type)))
        return rules.apply(handler, self.term(goal.premise(INT, 8)))

    def clause(self, op: Term, goal: TermGoal) -> Clause:
        def clause(*variables: Term) -> Term:
            *arguments, resume = variables
            inner = goal.premise(goal.type, 3)
            for argument in arguments:
                inner = inner.knowing(argument)
            answer = rules.function_type(resume).domain
            if answer == C_ZERO or self.choose.below(8) == 7:
                return self.term(inner)
            return self.choose.among([self.last, self.last, self.twice_over, self.freely])(
                resume, answer, inner
            )

        return on(op, clause)

    def last(self, resume: Term, answer: Type, goal: TermGoal) -> Term:
        """A clause that resumes as the last thing that it does, or on one branch."""

        def resumed(now: TermGoal, *state: Term) -> Term:
            again = resume(
                self.term(now.premise(answer)), *[self.term(now.premise(INT)) for _ in state]
            )
            if self.choose.below(4) == 3:
                again = rules.branch(
                    self.term(now.premise(types.BOOL)), again, self.term(now.premise(again.type))
                )
            return let(self.term(now.premise(types.bang(INT))), lambda _: again)

        if isinstance(goal.type, Arrow) and goal.type.domain == INT:
            return lam(INT, lambda s: resumed(goal.knowing(s), s))
        return resumed(goal)

    def twice_over(self, resume: Term, answer: Type, goal: TermGoal) -> Term:
        first, second = [resume(self.term(goal.premise(answer))) for _ in range(2)]
        return (
            second if types.unbang(first.type) is None else self.bind(first, goal.knowing(second))
        )

    def freely(self, resume: Term, answer: Type, goal: TermGoal) -> Term:
        return self.term(goal.knowing(resume).knowing(resume(self.term(goal.premise(answer)))))

    def ready_made(self, goal: TermGoal) -> Term:
        offered = self.choose.among(self.operations)
        body, effect = self.body(goal, offered), as_operation(offered.op, "on")[0].effect
        if isinstance(effect, State | Reader):
            around: Callable[..., Term] = with_state if isinstance(effect, State) else with_reader
            term = around(body, effect, self.term(goal.premise(effect.type, 8)))
        elif isinstance(effect, Error):
            term = let(attempt(body, effect), lambda outcome: ret(to_str(outcome)))
        else:
            term = collect(body, effect) if isinstance(effect, Writer) else solutions(body)
        return self.bind(term, goal.premise(goal.type, 3))
