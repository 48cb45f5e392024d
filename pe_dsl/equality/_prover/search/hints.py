"""Suggests what to try on a goal that the direct rules have not proved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from pe_dsl._kernel import scope
from pe_dsl._kernel.constants import Axiom
from pe_dsl._kernel.terms import App, Constant, Definition, Term, TypeApp, Var, children
from pe_dsl._kernel.types import Arrow, Lolli, Quantified, SeqType, Type, unbang
from pe_dsl._shapes import Former, parts_of
from pe_dsl._support.traversal import postorder
from pe_dsl.equality import _laws as laws
from pe_dsl.equality._prover.rules.checker import Hint, Unroll
from pe_dsl.equality._prover.rules.context import Blocked, ProofContext, Stuck
from pe_dsl.equality._prover.rules.datatypes import data_of
from pe_dsl.equality._prover.rules.forms import Goal, Neutral, builtin_name
from pe_dsl.equality._prover.rules.induction import Induction
from pe_dsl.equality._prover.rules.parametricity import (
    Bisimulation,
    FreeTheoremHint,
    Uses,
    as_unfoldings,
)
from pe_dsl.equality._prover.rules.quotation import quote
from pe_dsl.equality._prover.rules.theory import outside_loops
from pe_dsl.equality._prover.search.relations import evidence_for

_MOST = 4  # subjects of induction, and uses of a polymorphic unknown


class Adviser:
    """Makes the hints for a goal. While `has_suggested` is false, a deeper search is useless."""

    def __init__(self, terms: Sequence[Term]) -> None:
        tys = {node.type for term in terms for node in postorder(term, _written)}
        written = [node for term in terms for node in postorder(term, outside_loops)]
        self.has_fix = any(isinstance(n, Constant) and n.meaning is Axiom.FIX for n in written)
        parts = {part for ty in tys for part in postorder(ty, lambda it: it._parts)}
        self.has_subjects = any(_is_inductive(ty) or _is_polymorphic(ty) for ty in parts)
        self.has_suggested = False

    def __call__(self, context: ProofContext, goal: Goal) -> Iterator[Hint]:
        for hint in self._hints(context, goal):
            self.has_suggested = True
            yield hint

    def _hints(self, context: ProofContext, goal: Goal) -> Iterator[Hint]:
        for side in goal[:2] if goal.type.is_computation else ():
            with suppress(Blocked, Stuck):
                head = context.force(side)
                if isinstance(head, Neutral) and head.meaning is Axiom.FIX:
                    yield Unroll(side is goal.left)
        if not self.has_subjects:
            return
        try:
            sides = [quote(context, side, goal.type) for side in goal[:2]]
        except Stuck:
            return
        nodes = [node for side in sides for node in _unbound(side)]
        uses = _neutrals(context, [node for node in nodes if _is_use(node)])
        for first, second in *combinations(uses, 2), *zip(uses, uses, strict=True):
            with suppress(Stuck):
                if evidence := evidence_for(context, Uses(context, first, second)):
                    yield FreeTheoremHint(first, second, evidence)
        with suppress(Stuck):
            if evidence := evidence_for(context, as_unfoldings(context, goal)):
                yield Bisimulation(evidence)
        everything = [node for side in sides for node in postorder(side, _written)]
        reverses = any(laws.builtin_name(node) == "slice" for node in everything)
        for subject in _neutrals(context, [node for node in nodes if _is_inductive(node.type)]):
            yield Induction(subject)
            if reverses and isinstance(subject.type, SeqType):
                yield Induction(subject, front=True)


def _written(term: Term) -> Sequence[Term]:
    return () if isinstance(term, Definition) else children(term)


def _unbound(root: Term) -> Iterator[Term]:
    """The subterms of `root` that have free variables, none of which is bound inside `root`."""
    for node in postorder(root, _written):
        if (newest := scope.newest(node._free)) and scope.contains(root._free, newest):
            yield node


def _is_inductive(ty: Type) -> bool:
    data = data_of(ty)
    return isinstance(ty, SeqType) or (data is not None and data.is_recursive)


def _is_polymorphic(ty: Type) -> bool:
    """Whether the type is a ∀ whose free theorem is not already known to another rule."""
    is_known = data_of(ty) is not None or parts_of(ty, Former.C_PRODUCT) is not None
    return isinstance(ty, Quantified) and unbang(ty) is None and not is_known


def _is_use(term: Term) -> bool:
    """Whether the term applies a polymorphic unknown to all the arguments that it takes."""
    count = 0
    while isinstance(term, (App, TypeApp)):
        term, count = term.function, count + 1
    ty, is_polymorphic = term.type, False
    while isinstance(ty, (Arrow, Lolli)) or _is_polymorphic(ty):
        is_polymorphic = is_polymorphic or isinstance(ty, Quantified)
        ty, count = ty._parts[-1], count - 1
    return isinstance(term, Var) and is_polymorphic and count == 0


def _neutrals(context: ProofContext, terms: list[Term]) -> list[Neutral]:
    """The first few different unknowns among some terms."""
    found: list[Neutral] = []
    for term in terms:
        with suppress(Blocked, Stuck):
            value = context.force(context.evaluator.instance(term, {}))
            if not isinstance(value, Neutral) or value.pending or len(found) == _MOST:
                continue
            is_unknown = value.variable is not None or builtin_name(value) in (
                "range",
                "characters",
            )
            if is_unknown and not any(context.same_neutral(value, other) for other in found):
                found.append(value)
    return found
