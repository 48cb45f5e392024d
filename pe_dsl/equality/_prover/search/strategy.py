"""The order of attempts: the weakest theory and the shallowest search come first."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from pe_dsl._errors import BudgetError, DepthError
from pe_dsl._forms.sequences import effectful_fold, is_loop
from pe_dsl._kernel.constants import Axiom
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Constant, Term, subterms
from pe_dsl._models import limits
from pe_dsl._models.protocols import Monad
from pe_dsl.equality._alpha import same_up_to_renaming
from pe_dsl.equality._conversion import convertible
from pe_dsl.equality._evaluation import Evaluator
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.checker import Checker
from pe_dsl.equality._prover.rules.context import Context
from pe_dsl.equality._prover.rules.forms import Goal
from pe_dsl.equality._prover.rules.theory import Theory, misleads_normaliser, reads_what_changes
from pe_dsl.equality._prover.search.hints import Adviser
from pe_dsl.equality._values import Value

BUDGET = 3_000_000
"""Steps for one call of `prove`. Each takes about a microsecond."""

_LONG, _SHORT = 1_200_000, 300_000  # for one attempt
_SPENT = "the budget ran out on"


class Verdict(NamedTuple):
    """The laws of a proof; or else why there is none, and the goal at which the search stuck."""

    laws: tuple[str, ...] = ()
    why: str = ""
    stuck: tuple[Context, Goal] | None = None


def search(left: Term, right: Term, monad: Monad | None) -> Verdict:
    if left.type != right.type:
        return Verdict(why="the types differ in")
    if same_up_to_renaming(left, right):
        return Verdict(("reflexivity",))
    if reads_what_changes([left, right]):
        return Verdict(why="Python may change an object that a pure function reads, in")
    with suppress(BudgetError):
        if not misleads_normaliser([left, right]) and convertible(left, right, _LONG):
            return Verdict(("normal forms",))
    try:
        return limits.enter(lambda: _by_rules(left, right, monad), DepthError)
    except (DepthError, RecursionError):
        return Verdict(why=_SPENT)


def _by_rules(left: Term, right: Term, monad: Monad | None) -> Verdict:
    nodes = [node for term in (left, right) for node in subterms(term)]
    loops = {id(node) for node in nodes if is_loop(node)} | {id(effectful_fold())}
    evaluator, adviser = Evaluator([left, right], BUDGET, loops), Adviser([left, right])
    checker = Checker(evaluator, adviser)
    # A linear unknown is any element of its type, and the rules may copy it as they would another.
    plain: dict[Variable, Value] = {
        x: forms.fresh(x.type, x.name) for x in (*left._stoup, *right._stoup)
    }
    free = Theory.of([left, right])
    theory = free if monad is None else free.within(monad)

    def attempts() -> Iterator[tuple[Context, int]]:
        if theory is not free:
            yield Context(checker, free), _SHORT
        yield Context(checker, theory, hints=1), _LONG
        if not free.tame and any(type(n) is Constant and n.meaning is Axiom.FIX for n in nodes):
            yield Context(checker, theory, unfolds=True), _LONG
        if theory.inside is not theory:
            yield Context(checker, free, hints=1), _SHORT
        if adviser.has_suggested:
            yield Context(checker, theory, hints=2), _SHORT
            yield Context(checker, theory, hints=3), _SHORT

    stuck = None
    with suppress(BudgetError):
        goal = Goal(evaluator.instance(left, plain), evaluator.instance(right, plain), left.type)
        for context, steps in attempts():
            checker.failure = None
            if checker.attempt(lambda: checker.equal(context, goal), steps):
                return Verdict(tuple(checker.laws) or ("congruence",))
            if context.theory is theory and context.hints == 1:
                stuck = checker.failure
    return Verdict(why="stuck at" if stuck else _SPENT, stuck=stuck)
