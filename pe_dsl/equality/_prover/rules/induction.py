"""Structural induction, on any unknown sequence or element of μ or μ°."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pe_dsl._kernel.terms import Usage
from pe_dsl._kernel.types import INT, Arrow, Lolli, SeqType, TupleType, Type
from pe_dsl.equality._prover.rules import arithmetic, forms
from pe_dsl.equality._prover.rules.context import Blocked, Fact, ProofContext, Stuck, holds
from pe_dsl.equality._prover.rules.datatypes import (
    Constructed,
    Data,
    Map,
    data_of,
    is_container,
    map_fields,
)
from pe_dsl.equality._prover.rules.forms import Goal, Neutral
from pe_dsl.equality._prover.rules.quotation import depends, free_in, occurs, quote, substitution
from pe_dsl.equality._prover.rules.reduction import former
from pe_dsl.equality._prover.rules.sequences import OneItem, joined, segments
from pe_dsl.equality._values import Value, call

Motive = Callable[[Value], Goal]


class Induction(NamedTuple):
    """A hint: use induction on `subject`.

    A sequence grows at its end, as a left fold reads it, unless `front` is set.
    """

    subject: Neutral
    front: bool = False

    def proves(self, context: ProofContext, goal: Goal) -> bool:
        ty, data = self.subject.type, data_of(self.subject.type)
        # The hypothesis will be used inside arguments too, so it may not rest on more than they do.
        if context.inside is not context or self.subject.pending:
            return False
        if not isinstance(ty, SeqType) and data is None:
            return False
        # On μ° the goal has to be linear, so that where it holds is a subalgebra.
        hole = forms.fresh(ty, "t", Usage.LINEAR if ty.is_computation else Usage.PLAIN)
        general = context.assuming(self.subject, hole)
        sides = [quote(general, side, goal.type) for side in goal[:2]]
        if hole.variable not in free_in(*sides):
            return False
        if ty.is_computation and any(side._stoup != (hole.variable,) for side in sides):
            return False
        left, right = [substitution(context, side, hole) for side in sides]

        def motive(value: Value) -> Goal:
            return Goal(left(value), right(value), goal.type)

        context.note(f"induction on {'a sequence' if data is None else former(ty)}")
        if data is None:
            return self._on_sequence(context, motive, ty)
        indices = [i for i, branch in enumerate(data.branches) if not branch.is_empty]
        return holds(indices, lambda index: _on_constructor(context, motive, data, index))

    def _on_sequence(self, context: ProofContext, motive: Motive, ty: Type) -> bool:
        rest, item = forms.fresh(ty, "xs"), OneItem(forms.fresh(ty._parts[0]))
        longer = motive(joined([item, rest] if self.front else [rest, item], ty))
        return context.session.equal(context, motive(joined([], ty))) and any(
            context.session.equal(assume(context, motive(rest), swap), longer) for swap in _WAYS
        )


_WAYS = (False, True)  # the hypothesis rewrites its left side, or else its right


def _on_constructor(context: ProofContext, motive: Motive, data: Data, index: int) -> bool:
    """Proves the case of one constructor.

    Its children come from a new type, which stands for the elements of which the goal already
    holds.
    """
    ty, good = data.type, forms.fresh_type(data.type.computation, "S")
    include = forms.fresh((Lolli if ty.computation else Arrow)(good, ty), "child")
    fields = data.unknowns(index, good)
    if not all(isinstance(x, Type) or is_container(x.type, [good.variable]) for x in fields):
        return False
    goal = motive(Constructed(data, index, map_fields(data, index, fields, Map(good, ty, include))))

    def step(swap: bool) -> bool:
        def hypothesis(it: ProofContext, child: Neutral) -> ProofContext:
            tree = forms.fresh(ty, "t")
            return assume(it.assuming(child, tree), motive(tree), swap)

        hypotheses = {**context.hypotheses, include.variable: hypothesis}
        return context.session.equal(replace(context, hypotheses=hypotheses), goal)

    return any(map(step, _WAYS if data.branches[index].is_recursive else _WAYS[:1]))


def assume(context: ProofContext, equation: Goal, swap: bool) -> ProofContext:
    """`context` with one more equation, which becomes a fact if it can be solved for an unknown."""
    if isinstance(equation.type, TupleType):
        for part in forms.componentwise(equation, equation.type):
            context = assume(context, part, swap)
        return context
    context.note("induction hypothesis")
    if context.same(*equation):
        return context
    left, right, ty = equation
    for a, b in [(right, left), (left, right)] if swap else [(left, right), (right, left)]:
        with suppress(Blocked, Stuck):
            for fact in _solutions(context, a, b, ty):
                if not occurs(context, *fact):
                    return context.assuming(*fact)
            for fact in arithmetic.solutions(context, a, b) if ty == INT else ():
                if not occurs(context, *fact):
                    return context.assuming_number(fact)
    return replace(context, equations=(*context.equations, equation))


def _solutions(context: ProofContext, left: Value, right: Value, ty: Type) -> Iterator[Fact]:
    """Facts that follow from left = right, about an unknown on the left."""
    found = context.force(left)
    if ty == INT:
        # A hypothesis about a bare unknown tells its class as well as its value.
        if context.theory.sees_classes and arithmetic.is_unknown(found):
            assert isinstance(found, Neutral)
            yield Fact(found, right)
    elif isinstance(ty, SeqType):
        if len(parts := segments(context, left, ty)) == 1 and isinstance(parts[0], Neutral):
            yield Fact(parts[0], right)
    elif isinstance(found, Neutral):
        if not found.pending:
            yield Fact(found, right)
    elif isinstance(ty, Arrow):  # λx. f(x) is f
        x = forms.fresh(ty.domain)
        body = context.force(call(found, x))
        if isinstance(body, Neutral) and not body.pending and body.domains[-1:] == (ty.domain,):
            function = context.force(call(body.head, *body.arguments[:-1]))
            is_eta = context.same(body.arguments[-1], x, ty.domain)
            if is_eta and isinstance(function, Neutral) and function.type == ty:
                yield from [] if depends(context, function, ty, x) else [Fact(function, right)]


def by_hypothesis(context: ProofContext, goal: Goal) -> bool:
    """Whether the goal is one of the assumed equations that could not be made into facts."""
    for left, right, ty in context.equations:
        for a, b in ((left, right), (right, left)) if ty == goal.type else ():
            if context.same(a, goal.left, ty) and context.same(b, goal.right, ty):
                return True
    return False
