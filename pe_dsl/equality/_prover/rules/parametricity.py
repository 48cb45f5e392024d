"""The free theorem of an unknown t: if the arguments of two uses are related, so are the results.

A package is equal to another if every client t gives both the same result. So this is also the
rule of simulation for ∃ and ∃°, and of coinduction for ν and ν°.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from pe_dsl._forms.calculus.binders import lam, llam
from pe_dsl._kernel import types
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Term, TermVariable
from pe_dsl._kernel.types import (
    Arrow,
    Bound,
    Free,
    Lolli,
    Quantified,
    TupleType,
    Type,
    TypeVariable,
)
from pe_dsl._shapes import Former, shape_of
from pe_dsl.encodings._fixpoints import observe
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.context import ProofContext, Stuck, holds
from pe_dsl.equality._prover.rules.datatypes import (
    Constructed,
    Data,
    Map,
    data_of,
    domains,
    fmap,
    is_container,
    is_empty,
    sources,
    targets,
)
from pe_dsl.equality._prover.rules.forms import Goal, Neutral
from pe_dsl.equality._prover.rules.quotation import free_in, quote
from pe_dsl.equality._prover.rules.reduction import constructor
from pe_dsl.equality._values import Native, Value, call, serial_of

TermPair: TypeAlias = tuple[Term, Term]
"""It stands for all its instances, at any values of the variables that the uses do not have."""

Relations: TypeAlias = Mapping[int, Sequence[TermPair]]
"""For the place of each type argument, the pairs that generate a relation."""

Member: TypeAlias = Callable[[int, ProofContext, Value, Value], bool]
Witness: TypeAlias = Callable[
    [ProofContext, TermPair, Value, Value], Mapping[Variable, Value] | None
]


class Uses:
    """Two uses of one polymorphic unknown t, namely t[A⃗](a⃗) and t[B⃗](b⃗).

    `domains` and `result` are the parts of the type of t, with a new variable for each type
    argument.
    """

    def __init__(self, context: ProofContext, first: Neutral, second: Neutral) -> None:
        if not context.theory.parametric:
            raise Stuck
        if not (first.variable and first.has_head_of(second)) or first.pending or second.pending:
            raise Stuck
        self.sides = first, second
        self.free = free_in(*[quote(context, use, use.type) for use in self.sides])
        self.variables: dict[int, TypeVariable] = {}
        self.domains: dict[int, Type] = {}
        ty = first.head.term.type
        for place in range(len(first.arguments)):
            if isinstance(ty, Quantified):
                x = forms.fresh_type(ty.computation, ty.name)
                self.variables[place], ty = x.variable, types.instantiate(ty, x)
            elif isinstance(ty, (Arrow, Lolli)):
                self.domains[place], ty = ty.domain, ty.codomain
            else:
                raise Stuck
        self.result = ty
        if not self.is_container(ty):
            raise Stuck

    def is_container(self, ty: Type) -> bool:
        return is_container(ty, self.variables.values())

    def is_computation(self, place: int) -> bool:
        return self.variables[place].computation

    def parameters(self, pair: TermPair) -> list[TermVariable]:
        others = sorted(free_in(*pair) - self.free, key=serial_of)
        return [x for x in others if isinstance(x, TermVariable)]

    def has(
        self, context: ProofContext, pair: TermPair, witness: Witness, a: Value, b: Value
    ) -> bool:
        """Whether two values are an instance of the pair."""
        a, b = context.force(a), context.force(b)  # each case may be of another pair
        given = witness(context, pair, a, b)
        if given is None or given.keys() != set(self.parameters(pair)):
            return False
        if any(quote(context, given[x], x.type).type != x.type for x in self.parameters(pair)):
            return False
        left, right = [context.evaluator.instance(term, given) for term in pair]
        return context.same(left, a, pair[0].type) and context.same(right, b, pair[1].type)

    def any_related(
        self, context: ProofContext, relations: Relations, ty: Type
    ) -> list[Value] | None:
        """Two arbitrary related values of a container type, or `None` if there are none.

        They are the two images of one unknown, whose elements are pairs of the relations.
        """
        legs: list[dict[Variable, Map]] = [
            {
                x: self._leg(context, place, relations[place], side)
                for place, x in self.variables.items()
            }
            for side in (0, 1)
        ]
        both = forms.fresh(sources(ty, legs[0]))
        return None if is_empty(both.type) else [fmap(ty, both, maps) for maps in legs]

    def _leg(self, context: ProofContext, place: int, pairs: Sequence[TermPair], side: int) -> Map:
        """The map from a relation to one of its sides.

        A relation is taken as a type with a constructor for each pair. For X̲ that type has effects
        too.
        """
        kind, target = self.is_computation(place), self.sides[side].arguments[place]
        answer = Bound(0, kind)
        branches = [types.arrows([x.type for x in self.parameters(p)], answer) for p in pairs]
        data = data_of(Quantified(kind, types.arrows(branches, answer), "R"))
        if data is None or any(pair[side].type != target for pair in pairs):
            raise Stuck

        def element(made: Constructed) -> Value:
            pair = pairs[made.index]
            given: dict[Variable, Value] = dict(
                zip(self.parameters(pair), made.fields, strict=True)
            )
            return context.evaluator.instance(pair[side], given)

        return Map(data.type, target, Native(lambda x: data.cases(x, target, element)))


class Figure3:
    """Decides whether two values are related at a type, by Figure 3 of the paper.

    In a container, the elements of each side go through an unknown map into a common quotient. The
    two maps agree exactly where `member` holds. If the maps are `linear`, the effects that two
    computations share are taken out before `member` is asked.
    """

    def __init__(self, uses: Uses, relations: Relations, member: Member, linear: bool) -> None:
        self.uses, self.relations = uses, relations
        self.maps: list[dict[Variable, Map]] = [{}, {}]
        self.quotients = {}
        for place, x in uses.variables.items():
            quotient, heads = forms.fresh_type(uses.is_computation(place), "Q"), []
            for use, maps in zip(uses.sides, self.maps, strict=True):
                source = use.arguments[place]
                arrow = Lolli if linear and quotient.is_computation else Arrow
                heads.append(forms.fresh(arrow(source, quotient), "q"))
                maps[x] = Map(source, quotient, heads[-1])
            self.quotients[heads[0].variable, heads[1].variable] = partial(member, place)

    def relates_arguments(self, context: ProofContext) -> bool:
        first, second = [use.arguments for use in self.uses.sides]
        inside = replace(context.inside, quotients={**context.quotients, **self.quotients})
        goals = [Goal(first[place], second[place], ty) for place, ty in self.uses.domains.items()]
        return holds(goals, lambda goal: self._relates(inside, *goal))

    def _relates(self, context: ProofContext, a: Value, b: Value, ty: Type) -> bool:
        left, right = self.maps
        if self.uses.is_container(ty):
            return context.equal(fmap(ty, a, left), fmap(ty, b, right), targets(ty, left))
        if isinstance(ty, (Arrow, Lolli)):
            if not self.uses.is_container(ty.domain):
                return False
            given = self.uses.any_related(context, self.relations, ty.domain)
            return given is None or self._relates(
                context, call(a, given[0]), call(b, given[1]), ty.codomain
            )
        if isinstance(ty, TupleType):
            items = forms.items_of(a, sources(ty, left)), forms.items_of(b, sources(ty, right))
            return holds(map(Goal, *items, ty.items), lambda it: self._relates(context, *it))
        if (data := data_of(ty)) is not None:
            return not data.is_recursive and context.by_cases(lambda it: self._made(it, a, b, data))
        if not isinstance(ty, Quantified):
            return False
        [y], result = forms.parameters(ty, 1)
        return self._relates(context, call(a, y), call(b, y), result)

    def _made(self, context: ProofContext, a: Value, b: Value, data: Data) -> bool:
        """Whether two values are made by one constructor from related fields."""
        shapes: list[Any] = [data_of(sources(data.type, maps)) for maps in self.maps]
        x, y = constructor(context, a, shapes[0]), constructor(context, b, shapes[1])
        tys = domains(data.signature(x.index, data.type), x.fields)
        return x.index == y.index and holds(
            map(Goal, x.fields, y.fields, tys),
            lambda it: it.left == it.right if it.type is None else self._relates(context, *it),
        )


class RelationGuess(NamedTuple):
    """The search's relations for two uses, which the rules have yet to check.

    `witness` guesses which instance of a pair two values are.
    """

    relations: Relations
    witness: Witness
    linear: bool

    def relates(self, context: ProofContext, uses: Uses) -> bool:
        def member(place: int, it: ProofContext, a: Value, b: Value) -> bool:
            return any(uses.has(it, pair, self.witness, a, b) for pair in self.relations[place])

        return Figure3(uses, self.relations, member, self.linear).relates_arguments(context)


class FreeTheoremHint(NamedTuple):
    """A hint: two uses have related arguments, so their results may be taken to be related."""

    first: Neutral
    second: Neutral
    evidence: RelationGuess

    def proves(self, context: ProofContext, goal: Goal) -> bool:
        uses = Uses(context, self.first, self.second)
        if not uses.free <= free_in(*[quote(context, side, goal.type) for side in goal[:2]]):
            return False  # an unknown from nowhere could be of an empty type
        context.note(_law(uses))
        if not self.evidence.relates(context, uses):
            return False
        results = uses.any_related(context, self.evidence.relations, uses.result)
        if results is None:  # so there is no such t
            return True
        related = context.assuming(self.first, results[0]).assuming(self.second, results[1])
        return context.session.equal(related, goal)


class Bisimulation(NamedTuple):
    """A hint: the two sides, of a type ν or ν°, are in a relation that `observe` keeps."""

    evidence: RelationGuess

    def proves(self, context: ProofContext, goal: Goal) -> bool:
        context.note("coinduction")
        return self.evidence.relates(context, as_unfoldings(context, goal))


def as_unfoldings(context: ProofContext, goal: Goal) -> Uses:
    """Turns a goal at ν or ν° into two uses of one polymorphic unknown.

    Each side a equals unfold(a, observe), which a client t uses as t[ν](a)(observe).
    """
    ty, shape = goal.type, shape_of(goal.type)
    if shape is None or shape.former not in (Former.NU, Former.C_NU):
        raise Stuck
    family: Any = shape.parts[0]
    seed, binder = Bound(0, ty.is_computation), llam if ty.is_computation else lam
    step = (Lolli if ty.is_computation else Arrow)(seed, family.body)
    client = forms.fresh(Quantified(ty.is_computation, types.arrows([seed, step], types.UNIT), "X"))
    seeing = context.evaluator.instance(binder(ty, lambda t: observe(shape.former, t)), {})
    return Uses(context, *[client.applied(ty).applied(side).applied(seeing) for side in goal[:2]])


def _law(uses: Uses) -> str:
    """The name to report for the rule, which depends on whether t is the client of a package."""
    ty, result = uses.sides[0].head.term.type, uses.result
    if isinstance(result, Free) and (
        shape := shape_of(types.quantify(result.variable, Arrow(ty, result)))
    ):
        return "coinduction" if shape.former in (Former.NU, Former.C_NU) else "simulation"
    return "free theorem"
