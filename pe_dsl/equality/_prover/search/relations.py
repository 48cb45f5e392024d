"""Guesses the relations for a free theorem.

The relations start empty. Each pair that the arguments need is added, until no more are needed. A
step function would ask for ever more pairs, such as (x, f x) and then (f x, f (f x)). So before a
new pair is added, the search tries to generalise an old pair to cover it.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from typing import Any

from pe_dsl._kernel import scope
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Var
from pe_dsl._kernel.types import INT, UNIT, TupleType
from pe_dsl._shapes import Former, parts_of
from pe_dsl.equality._evaluation import unknown
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.arithmetic import infix
from pe_dsl.equality._prover.rules.context import ProofContext, Stuck
from pe_dsl.equality._prover.rules.datatypes import Constructed, data_of, mentions, values_of
from pe_dsl.equality._prover.rules.forms import Goal, Neutral
from pe_dsl.equality._prover.rules.parametricity import Figure3, RelationGuess, TermPair, Uses
from pe_dsl.equality._prover.rules.quotation import quote
from pe_dsl.equality._prover.rules.reduction import constructor, view
from pe_dsl.equality._values import Value, call

_ROUNDS = 6
_MOST_PAIRS = 8
_STEPS = 150_000


class _Unlike(Exception):
    """Two values are made by different constructors."""


class _Guess(enum.Enum):
    GRAPH = enum.auto()  # a first pair (x, f x) stands for the whole graph of f
    GENERAL = enum.auto()  # an old pair is made general enough for a new one
    EXACT = enum.auto()


def evidence_for(context: ProofContext, uses: Uses) -> RelationGuess | None:
    found: list[RelationGuess] = []

    def search(guess: _Guess, linear: bool) -> bool:
        closure = _Closure(uses, guess, linear)
        if closure.is_reached(context):
            found.append(RelationGuess(closure.relations, closure.witness, linear))
        elif closure.has_generalised:
            search(_Guess.EXACT, linear)
        return False  # nothing is proved yet

    if mentions(uses.result, uses.variables.values()):  # a smaller relation says more of it
        guesses = [_Guess.GENERAL]
    else:
        guesses = [] if uses.sides[0] is uses.sides[1] else [_Guess.GRAPH, _Guess.GENERAL]
    ways = (True, False) if any(map(uses.is_computation, uses.variables)) else (False,)
    for guess, linear in product(guesses, ways):
        context.session.attempt(partial(search, guess, linear), _STEPS)
        if found:
            return found[0]
    return None


class _Closure:
    def __init__(self, uses: Uses, guess: _Guess, linear: bool) -> None:
        self.uses, self.guess, self.linear = uses, guess, linear
        self.has_generalised = self.has_grown = False
        self.relations: dict[int, list[TermPair]] = {place: [] for place in uses.variables}
        self.earlier = self.relations

    def is_reached(self, context: ProofContext) -> bool:
        for _ in range(_ROUNDS):
            self.earlier = {place: pairs.copy() for place, pairs in self.relations.items()}
            self.has_grown = False
            if not Figure3(self.uses, self.earlier, self._admit, self.linear).relates_arguments(
                context
            ):
                return False
            if not self.has_grown:
                return True
        return False

    def _admit(self, place: int, context: ProofContext, left: Value, right: Value) -> bool:
        pairs = self.relations[place]
        if any(self.uses.has(context, pair, self.witness, left, right) for pair in pairs):
            return True
        if self.guess is _Guess.GRAPH:
            self.has_grown = True
            return not pairs and self._graph(context, place, left, right)
        left, right = context.force(left), context.force(right)
        new = self._pair(context, place, left, right)
        self.has_grown = True
        for index, old in enumerate(self.earlier[place] if self.guess is _Guess.GENERAL else ()):
            if pairs[index] is old and (general := _generalised(context, old, left, right)):
                pairs[index], self.has_generalised = general, True
                return True
        pairs.append(new)
        return len(pairs) <= _MOST_PAIRS

    def _graph(self, context: ProofContext, place: int, *values: Value) -> bool:
        tys = [use.arguments[place] for use in self.uses.sides]
        terms = [quote(context, value, ty) for value, ty in zip(values, tys, strict=True)]
        for term in terms:
            if isinstance(term, Var):
                renaming: dict[Variable, Value] = {term.variable: forms.fresh(term.type)}
                left, right = [context.evaluator.instance(it, renaming) for it in terms]
                self.relations[place].append(
                    (quote(context, left, tys[0]), quote(context, right, tys[1]))
                )
                return True
        return False

    def _pair(self, context: ProofContext, place: int, *values: Value) -> TermPair:
        """Makes a pair of two values.

        Its parameters are split into their cases first, since a `case` inside a pair would hide
        them.
        """
        left, right = [
            quote(context, value, use.arguments[place])
            for value, use in zip(values, self.uses.sides, strict=True)
        ]
        for x in self.uses.parameters((left, right)):
            if (data := values_of(x.type)) and not parts_of(x.type, Former.EXISTS):
                constructor(context, unknown(x), data)
        return left, right

    def witness(
        self, context: ProofContext, pair: TermPair, left: Value, right: Value
    ) -> Mapping[Variable, Value] | None:
        """Matches two values against a pair, and gives the value of each of its parameters."""
        wanted, found = self.uses.parameters(pair), dict[Variable, Value]()

        for term, value in zip(pair, (left, right), strict=True):
            if isinstance(term, Var) and wanted == [term.variable]:
                return {term.variable: value}

        def record(place: Goal) -> Value:
            if (variable := _variable(place.left)) is not None and variable in wanted:
                found.setdefault(variable, place.right)
            return place.left

        if wanted and _aligned_pair(context, pair, left, right, record) is None:
            return None
        return {x: forms.literal(None, UNIT) for x in wanted if x.type == UNIT} | found


def _variable(value: Value) -> Variable | None:
    return value.variable if isinstance(value, Neutral) and not value.arguments else None


def _generalised(
    context: ProofContext, old: TermPair, left: Value, right: Value
) -> TermPair | None:
    """Generalises the pair `old` to cover a new pair, with a parameter where the two differ.

    A part such as 2 * x keeps its form, if x itself has become a parameter. Integers that move in
    step, as in (0, 0) and (1, 2), are guessed to lie on a line.
    """
    renaming: dict[Variable, Value] = {}
    parameters: list[tuple[Goal, Value]] = []
    moves: list[tuple[int, int, Goal]] = []  # the size of a step, where it starts, and the place

    def parameter(place: Goal) -> Value:
        for (a, b, ty), x in parameters:
            is_same_old = ty == place.type and context.same(a, place.left, ty)
            if is_same_old and context.same(b, place.right, ty):
                return x
        parameters.append((place, forms.fresh(place.type)))
        return parameters[-1][1]

    def rename(place: Goal) -> Value:
        if (variable := _variable(place.left)) is not None:
            renaming.setdefault(variable, parameter(place))
        elif (move := _move(context, place)) is not None:
            moves.append((*move, place))
        return place.left

    def general(place: Goal) -> Value:
        if (move := _move(context, place)) is not None:
            step, start, least = min(moves, key=lambda it: abs(it[0]))
            slope, remainder = divmod(move[0], step)
            if not remainder and move != (step, start):
                scaled = infix("*", forms.literal(slope, INT), parameter(least))
                return infix("+", scaled, forms.literal(move[1] - slope * start, INT))
        term = quote(context, place.left, place.type)
        if _variable(place.left) is None and any(scope.contains(term._free, x) for x in renaming):
            return context.evaluator.instance(term, renaming)
        return parameter(place)

    if _aligned_pair(context, old, left, right, rename) is None:
        return None
    values = _aligned_pair(context, old, left, right, general)
    if values is None or not parameters:
        return None
    return quote(context, values[0], old[0].type), quote(context, values[1], old[1].type)


def _move(context: ProofContext, place: Goal) -> tuple[int, int] | None:
    """For an integer literal that differs in two pairs: its change, and its old value."""
    old, new = [forms.literal_in(context.force(side)) for side in place[:2]]
    if place.type != INT or old is None or new is None:
        return None
    return new.value - old.value, old.value


def _aligned_pair(
    context: ProofContext,
    pair: TermPair,
    left: Value,
    right: Value,
    differs: Callable[[Goal], Value],
) -> list[Value] | None:
    try:
        return [
            _aligned(context, Goal(context.evaluator.instance(old, {}), new, old.type), differs)
            for old, new in zip(pair, (left, right), strict=True)
        ]
    except (_Unlike, Stuck):
        return None


def _aligned(context: ProofContext, both: Goal, differs: Callable[[Goal], Value]) -> Value:
    """The left value, with `differs` applied to each smallest part where the right one differs."""

    def each(lefts: Any, rights: Any, tys: Any) -> list[Any]:
        parts = list(map(Goal, lefts, rights, tys))
        if any(part.type is None and part.left != part.right for part in parts):
            raise _Unlike
        return [it.left if it.type is None else _aligned(context, it, differs) for it in parts]

    old, new, ty = both
    if context.same(old, new, ty):
        return old
    data = data_of(ty)
    data = None if data is None or data.is_recursive else data
    old = context.force(old) if data is None else view(context, old, data)
    if isinstance(old, Constructed) and data is not None:
        made = constructor(context, new, data)
        if made.index != old.index:
            raise _Unlike
        return Constructed(data, old.index, each(old.fields, made.fields, old.domains()))
    if isinstance(ty, TupleType) and _variable(old) is None:
        return forms.tuple_of(each(forms.items_of(old, ty), forms.items_of(new, ty), ty.items), ty)
    if isinstance(old, Neutral) and old.arguments and not old.pending:
        other = context.force(new)
        if isinstance(other, Neutral) and old.has_head_of(other) and not other.pending:
            return call(old.head, *each(old.arguments, other.arguments, old.domains))
    return differs(Goal(old, new, ty))
