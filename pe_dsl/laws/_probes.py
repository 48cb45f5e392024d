"""Random contexts that use a term of any type until data, or a computation of data, is left."""

from __future__ import annotations

from dataclasses import replace

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import lam
from pe_dsl._forms.calculus.declarations import prim
from pe_dsl._forms.calculus.literals import expect
from pe_dsl._forms.data.operators import binary
from pe_dsl._forms.data.sequences import fold
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import (
    INT,
    Arrow,
    BaseType,
    Lolli,
    Quantified,
    SeqType,
    TupleType,
    Type,
)
from pe_dsl.strategies._choices import Choices
from pe_dsl.strategies._context import Route, TypingContext
from pe_dsl.strategies._data import data_value
from pe_dsl.strategies._terms import TermGoal, Terms

_ARGUMENT_SIZE = 5


class Probes:
    def __init__(self, choices: Choices, context: TypingContext) -> None:
        self.choose = choices
        self.context = context
        self.given: list[Term] = []  # the arguments that `probe` has made, in order
        self.terms = Terms(choices, recursion=False)
        # Plain operations come more often than scoped ones, which nest them anyway.
        plain = [head for head in context.heads if not takes_computations(head.term.type)]
        self.favourites = [*plain * 4, *context.heads]

    def argument(self, ty: Type) -> Term:
        if is_data(ty):
            return expect(data_value(self.choose, ty), ty, "an argument")
        goal = TermGoal(ty, self.context, _ARGUMENT_SIZE)
        if ty.is_computation and self.context.heads and self.choose.below(4):
            return self._statements(goal, self.choose.among((1, 2, 2, 3, 3)))
        return self.terms.term(goal)

    def _statements(self, goal: TermGoal, count: int) -> Term:
        """Several operations in a row, so that a change in their order or number shows."""
        ty = goal.type
        if isinstance(ty, Arrow):
            body = replace(goal, type=ty.codomain)
            return lam(ty.domain, lambda x: self._statements(body.knowing(x), count))
        if not count:
            return self.terms.small(goal)
        head = self.choose.among(self.favourites)
        calls = [way for way in head.ways_to(types.bang(INT)) if way.spine in head.complete]
        way = calls[0] if calls else Route(head.term, self.choose.among(head.complete), {})
        call = self.choose.grouped(lambda: self.terms.follow(way, replace(goal, size=1)))
        if types.unbang(call.type) is None:
            return self._statements(goal.knowing(call), count - 1)

        def rest(x: Term) -> Term:
            # With x + 1 at hand, a read and a write make an update that shows how often it ran.
            known = goal.knowing(binary("+", x, 1)) if x.type == INT else goal
            return self._statements(known.knowing(x), count - 1)

        return let(call, rest)

    def instance(self, computation: bool) -> Type:
        """A type argument. It is mostly `Int` or `!Int`, which have plenty of distinct values."""
        if self.choose.below(5) < 4:
            return types.bang(INT) if computation else INT
        return (self.terms.types.computation if computation else self.terms.types.any)((), 2)

    def probe(self, term: Term) -> Term:
        ty = term.type
        result = types.unbang(ty)
        if is_data(result or ty):
            return term
        if result is not None:
            return let(term, lambda x: _computation(self.probe(x)))
        match ty:
            case Arrow(domain) | Lolli(domain):
                self.given.append(self.argument(domain))
                return self.probe(rules.apply(term, self.given[-1]))
            case Quantified(computation):
                return self.probe(rules.specialise(term, self.instance(computation)))
            case TupleType(items):
                return self.probe(term[self.choose.below(len(items))])
            case SeqType(element):
                return _each(term, lam(element, lambda x: _computation(self.probe(x))))
        return prim(element_of, ty, returns=BaseType(object))(term)


def element_of(element: object) -> object:
    """Gives an element of a user's algebra as it is, since it is a Python value already."""
    return element


def _computation(term: Term) -> Term:
    return ret(term) if is_data(term.type) else term


def _each(sequence: Term, action: Term) -> Term:
    """Run `action` on each element, and collect the results."""
    result = types.unbang(rules.function_type(action).codomain)
    assert result is not None
    return fold(
        sequence,
        ret(expect((), SeqType(result), "no results")),
        lambda m, x: let(m, lambda ys: let(action(x), lambda y: ret(binary("+", ys, [y])))),
    )


def takes_computations(ty: Type) -> bool:
    """Whether a context has to make computations of its own to probe a term of this type."""
    if (result := types.unbang(ty)) is not None:
        return takes_computations(result)
    if isinstance(ty, Arrow | Lolli) and has_computations(ty.domain):
        return True
    return any(map(takes_computations, ty._parts))


def has_computations(ty: Type) -> bool:
    return ty.is_computation or any(map(has_computations, ty._parts))
