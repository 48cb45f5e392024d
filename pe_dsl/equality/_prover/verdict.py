"""Looks for a proof within a budget: by reflexivity, then by normal forms, then by the rules."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from pe_dsl._forms.data.sequences import effectful_fold, is_loop
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Term, subterms
from pe_dsl._models import limits
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import BudgetError, DepthError
from pe_dsl.equality._alpha import same_up_to_renaming
from pe_dsl.equality._conversion import convertible
from pe_dsl.equality._evaluation import Evaluator
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.checker import Checker
from pe_dsl.equality._prover.rules.context import Parting, ProofContext
from pe_dsl.equality._prover.rules.forms import Goal
from pe_dsl.equality._prover.rules.objects import (
    confuses_objects,
    hazard,
    operators_in,
    overridden_operator,
)
from pe_dsl.equality._prover.rules.theory import Theory, misleads_normaliser
from pe_dsl.equality._prover.rules.type_checks import with_checks_as_steps
from pe_dsl.equality._prover.search.hints import Adviser
from pe_dsl.equality._prover.search.strategy import MAIN, attempts
from pe_dsl.equality._values import Value

BUDGET = 2_000_000
"""Steps for the rules. Normal forms are tried first, with half as many."""

_SPENT = "the budget ran out on"


class SearchResult(NamedTuple):
    """The `laws` of a proof, or else `why` there is none."""

    laws: tuple[str, ...] = ()
    why: str = ""

    trusts_operators: bool = False
    """Whether the proof may rest on the laws of `int` or `str`."""

    stuck: tuple[ProofContext, Goal] | None = None
    """The innermost goal that the search could not prove."""

    parting: Parting | None = None
    """How far the computation of each side had got at that goal."""


def by_normal_forms(left: Term, right: Term, steps: int) -> bool:
    """Whether two terms have one normal form, and Python could not tell them apart anyway."""
    sides = [left, right]
    if left.type != right.type or confuses_objects(sides):
        return False
    if same_up_to_renaming(left, right):
        return True
    left, right = sides = [*map(with_checks_as_steps, sides)]
    return not (hazard(sides) or misleads_normaliser(sides)) and convertible(left, right, steps)


def decide(left: Term, right: Term, monad: Monad | None) -> SearchResult:
    if left.type != right.type:
        return SearchResult(why="the types differ in")
    if confuses_objects([left, right]):
        return SearchResult(why="Python may tell two equal objects apart, in")
    if same_up_to_renaming(left, right):
        return SearchResult(("reflexivity",))
    overridden = overridden_operator([left, right])
    left, right = with_checks_as_steps(left), with_checks_as_steps(right)
    if (why := hazard([left, right])) is not None:
        return SearchResult(why=f"{why}, in")
    with suppress(BudgetError):
        if not misleads_normaliser([left, right]) and convertible(left, right, BUDGET // 2):
            return SearchResult(("normal forms",))
    if overridden is not None:
        return SearchResult(why=f"{overridden}, in")
    try:
        return limits.enter(lambda: _by_rules(left, right, monad), DepthError)
    except (DepthError, RecursionError):
        return SearchResult(why=_SPENT)


def _by_rules(left: Term, right: Term, monad: Monad | None) -> SearchResult:
    loops = [node for side in (left, right) for node in subterms(side) if is_loop(node)]
    evaluator = Evaluator([left, right], BUDGET, {id(loop) for loop in (*loops, effectful_fold())})
    adviser, free = Adviser([left, right]), Theory.of([left, right])
    checker, theory = Checker(evaluator, adviser), free if monad is None else free.within(monad)
    # A linear unknown is any element of its type, so the rules may copy it as they would another.
    stoup = left._stoup + right._stoup
    plain: dict[Variable, Value] = {x: forms.fresh(x.type, x.name) for x in stoup}
    stuck = parting = None
    with suppress(BudgetError):
        goal = Goal(evaluator.instance(left, plain), evaluator.instance(right, plain), left.type)
        for attempt in attempts(theory, adviser):
            laws = theory if attempt.in_monad else free
            context = ProofContext(checker, laws, hints=attempt.hints, unfolds=attempt.unfolds)
            checker.failure = checker.parting = None
            try:
                if checker.attempt(lambda: checker.equal(context, goal), attempt.steps):
                    used = tuple(checker.laws) or ("congruence",)
                    return SearchResult(used, trusts_operators=bool(operators_in([left, right])))
            finally:
                if attempt is MAIN:
                    stuck, parting = checker.failure, checker.parting
    return SearchResult(why="stuck at" if stuck else _SPENT, stuck=stuck, parting=parting)
