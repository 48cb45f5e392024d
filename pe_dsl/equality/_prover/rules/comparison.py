"""Compares two values according to their type.

Functions are applied to a new unknown, and data is compared part by part.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pe_dsl._kernel import types
from pe_dsl._kernel.types import BOOL, INT, STR, UNIT, Arrow, Lolli, Quantified, SeqType, TupleType
from pe_dsl.equality._evaluation import type_in
from pe_dsl.equality._prover.rules import arithmetic, computations, forms, sequences
from pe_dsl.equality._prover.rules.constants import truth
from pe_dsl.equality._prover.rules.context import Blocked, ProofContext, Stuck, holds
from pe_dsl.equality._prover.rules.datatypes import effects_of, is_empty, values_of
from pe_dsl.equality._prover.rules.forms import Goal, Neutral
from pe_dsl.equality._prover.rules.reduction import constructor, same_constructor
from pe_dsl.equality._values import Conditional, Value, call


def directly(context: ProofContext, goal: Goal) -> bool:
    """Prove a goal by the rules that need no hint. Its subgoals may take hints again."""
    context.descend(10)
    try:
        try:
            return _by_type(context, goal)
        except Blocked as blocked:
            reason = blocked
        if context.joins and (joined := _by_branches(context, goal)) is not None:
            if joined:
                return True
            context = replace(context, joins=False)
        cases = context.cases(reason)
    except Stuck:
        return False
    return holds(cases, lambda case: context.session.equal(case, goal))


def congruent(context: ProofContext, left: Neutral, right: Neutral) -> bool:
    """Whether two neutrals have one head and equal arguments. `pending` is not compared."""
    if quotient := context.quotients.get((left.variable, right.variable)):
        return context.by_cases(lambda it: quotient(it, *left.arguments, *right.arguments))
    if not left.has_head_of(right):
        return False
    triples = list(zip(left.arguments, right.arguments, left.domains, strict=True))
    if any(domain is None and a != b for a, b, domain in triples):
        return False
    if forms.projected_place(left) is not None:  # by its items, the tuple would lead back here
        a, b, _ = triples.pop(0)
        if not context.by_cases(lambda it: _are_congruent(it, a, b)):
            return False
    return holds(triples, lambda it: it[2] is None or context.equal(*it))


def _by_type(context: ProofContext, goal: Goal) -> bool:
    left, right, ty = goal
    if ty == UNIT:
        return True
    if ty == INT:
        return arithmetic.alike(context, left, right)
    if _may_be_of_a_subclass(context, goal):
        return _are_congruent(context, left, right)
    if isinstance(ty, SeqType) or ty == STR:
        return sequences.alike(context, left, right, ty)
    if isinstance(ty, TupleType):
        context.note("a tuple is its items")
        return holds(forms.componentwise(goal, ty), lambda item: context.equal(*item))
    if isinstance(ty, (Arrow, Lolli)):
        return _by_extensionality(context, goal)
    if ty.is_computation and (effects_of(ty) is not None or not isinstance(ty, Quantified)):
        return computations.alike(context, goal)
    if _are_congruent(context, left, right):
        return True
    if ty == BOOL:
        return truth(context, left) == truth(context, right)
    if (data := values_of(ty)) is not None:
        return same_constructor(
            context, constructor(context, left, data), constructor(context, right, data)
        )
    return isinstance(ty, Quantified) and _by_extensionality(context, goal)


def _may_be_of_a_subclass(context: ProofContext, goal: Goal) -> bool:
    """Whether a side of the goal may be more than its characters or its items, in a way that shows.

    A namedtuple `p` is not `(p[0], p[1])`, and a member `s` of an enum is not `s + ""`.
    """
    cls: type
    if goal.type == STR and context.theory.sees_classes:
        cls, maker = str, "+"
    elif isinstance(goal.type, TupleType) and context.theory.keeps_tuples:
        cls, maker = tuple, "tuple"
    else:
        return False

    def is_exact(side: Value) -> bool:
        known = forms.literal_in(side)
        return type(known.value) is cls if known else forms.builtin_name(side) == maker

    return not (is_exact(context.force(goal.left)) and is_exact(context.force(goal.right)))


def _are_congruent(context: ProofContext, left: Value, right: Value) -> bool:
    a, b = context.force(left), context.force(right)
    if not (isinstance(a, Neutral) and isinstance(b, Neutral)) or a.pending or b.pending:
        return False
    return congruent(context, a, b)


def _by_extensionality(context: ProofContext, goal: Goal) -> bool:
    left, right, ty = goal
    [x], result = forms.parameters(ty, 1, forms.binder_in([left, right]))
    context.note("extensionality")
    if isinstance(x, Neutral) and is_empty(x.type):
        context.note("universal property of 0")
        return True
    applied = [context.evaluator.apply(side, x) for side in (left, right)]
    return context.session.equal(context, Goal(applied[0], applied[1], result))


def _by_branches(context: ProofContext, goal: Goal) -> bool | None:
    """Compares two terms of the form let x = (if …) in u, without going into the cases.

    If the two `if`s are equal, u is compared once, and not once in each case. Otherwise the result
    is `None`.
    """
    parts: list[Any] = []
    for side in goal[:2]:
        stack: list[Any] = []
        head = context.unwind(side, stack)
        if type(head) is not Conditional or len(stack) < 2:
            return None
        parts.append((head, type_in(head.term.type, head.frame), stack[::-1]))
    (first, ty, after), (second, other, later) = parts
    if (result := types.unbang(ty)) is None or ty != other:
        return None
    if not context.session.test(lambda: context.session.equal(context, Goal(first, second, ty))):
        return None
    [x], _ = forms.parameters(Arrow(result, goal.type), 1, forms.binder_in(after))
    rests = [call(rest, x, *more) for _, rest, *more in (after, later)]
    return context.session.equal(context, Goal(rests[0], rests[1], goal.type))
