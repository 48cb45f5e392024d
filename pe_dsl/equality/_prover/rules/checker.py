"""The one place where a goal is accepted: directly, by a hypothesis, or by a hint that checks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from pe_dsl._kernel.constants import Axiom
from pe_dsl.equality._evaluation import Evaluator
from pe_dsl.equality._prover.rules import comparison, reduction
from pe_dsl.equality._prover.rules.context import ProofContext, Session
from pe_dsl.equality._prover.rules.forms import Goal, Neutral
from pe_dsl.equality._prover.rules.induction import Induction, by_hypothesis
from pe_dsl.equality._prover.rules.parametricity import Bisimulation, FreeTheoremHint
from pe_dsl.equality._values import Value

_HINT = 150_000  # steps, so that one that leads nowhere leaves some for the others


class Unroll(NamedTuple):
    """A hint: unfold once the `fix` at the head of the `left` side, or of the right side."""

    left: bool

    def proves(self, context: ProofContext, goal: Goal) -> bool:
        head = context.force(goal.left if self.left else goal.right)
        if (
            not isinstance(head, Neutral)
            or head.meaning is not Axiom.FIX
            or len(head.arguments) < 2
        ):
            return False
        side = reduction.unrolled(context, head)
        unrolled = goal._replace(left=side) if self.left else goal._replace(right=side)
        return context.session.equal(context, unrolled)


Hint: TypeAlias = Induction | FreeTheoremHint | Bisimulation | Unroll


class Checker(Session):
    def __init__(
        self, evaluator: Evaluator, suggest: Callable[[ProofContext, Goal], Iterable[Hint]]
    ) -> None:
        super().__init__(evaluator)
        self.suggest = suggest

    def force(self, context: ProofContext, value: Value) -> Value:
        return reduction.force(context, value)

    def congruent(self, context: ProofContext, left: Neutral, right: Neutral) -> bool:
        return comparison.congruent(context, left, right)

    def equal(self, context: ProofContext, goal: Goal) -> bool:
        """Proves a goal.

        If that fails, `failure` is the innermost goal that had failed before any hint was tried.
        """
        if self.tests:
            return comparison.directly(context, goal)
        earlier, count = (self.failure, self.parting), len(self.laws)
        if not comparison.directly(context, goal):
            failure = self.failure or (context, goal), self.parting
            self.forget(count)
            try:
                if not (by_hypothesis(context, goal) or self._by_hint(context, goal)):
                    return False
            finally:
                self.failure, self.parting = failure
        self.failure, self.parting = earlier
        return True

    def _by_hint(self, context: ProofContext, goal: Goal) -> bool:
        if not context.hints:
            return False
        inner, count = replace(context, hints=context.hints - 1), len(self.laws)
        for hint in self.suggest(inner, goal):
            self.forget(count)
            if self.attempt(
                lambda: replace(inner).by_cases(partial(hint.proves, goal=goal)), _HINT
            ):
                return True
        return False
