"""Random well-typed terms: Figure 1 read backwards, from a type to a term.

Each rule splits its `size` among its premises. At size 0 a short search finds some term of the
type. A rule that meets a type without terms is `DeadEnd`, and that search takes its place.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from pe_dsl._forms.calculus.bang import ret, when
from pe_dsl._forms.calculus.binders import lam
from pe_dsl._forms.calculus.literals import expect
from pe_dsl._forms.data.operators import binary, compare
from pe_dsl._forms.data.sequences import for_each
from pe_dsl._forms.decorators.recursion import fix
from pe_dsl._forms.sequencing import sequence
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Term, TermVariable, Usage, operation_of
from pe_dsl._kernel.types import (
    BOOL,
    INT,
    UNIT,
    Arrow,
    BaseType,
    Free,
    Lolli,
    Quantified,
    SeqType,
    TupleType,
    Type,
    TypeVariable,
)
from pe_dsl._support.source import HERE
from pe_dsl.strategies import _operators
from pe_dsl.strategies._choices import Choices, DeadEnd
from pe_dsl.strategies._context import Route, TypingContext, Usable
from pe_dsl.strategies._data import base_value, hinted_size
from pe_dsl.strategies._types import Types

_SEARCH_DEPTH = 4
_SEARCH_WIDTH = 3
_DEAD_ENDS = 100  # for one term, after which the search no longer eliminates
_SIDE_TYPE_SIZE = 3
_LONGEST = 8  # of a sequence of terms


@dataclass(frozen=True, slots=True, eq=False)
class TermGoal:
    """Γ | Δ ⊢ ? : B. The stoup is a term that holds the linear variable, and must run first."""

    type: Type
    context: TypingContext
    size: int
    stoup: Term | None = None

    def premise(self, ty: Type, among: int = 2, stoup: Term | None = None) -> TermGoal:
        """The goal of one of `among` premises, with its share of the size.

        Once the size is used up it goes below zero, and counts the depth of the search for a small
        term.
        """
        if self.size <= 0:
            return TermGoal(ty, self.context, self.size - 1, stoup)
        # Even a sole premise pays a third: under a monad of choice, n effects cost 2ⁿ.
        return TermGoal(ty, self.context, min((self.size - 1) // among, self.size * 2 // 3), stoup)

    def knowing(self, term: Term) -> TermGoal:
        return TermGoal(self.type, self.context.add(term), self.size, self.stoup)

    def rest(self) -> TermGoal:
        """The same goal, with the size that is left after a smaller premise."""
        return TermGoal(self.type, self.context, (self.size - 1) * 2 // 3, self.stoup)


def _variable(ty: Type, usage: Usage = Usage.PLAIN) -> TermVariable:
    name = "f" if isinstance(ty, Arrow | Lolli) else "m" if ty.is_computation else "x"
    return TermVariable(name, HERE, ty, usage)


class Terms:
    def __init__(self, choices: Choices, recursion: bool = True) -> None:
        self.choose = choices
        self.types = Types(choices)
        self.recursion = recursion
        self.dead_ends = 0

    def term(self, goal: TermGoal) -> Term:
        if goal.size <= 0:
            return self.search(goal)
        return self.choose.grouped(lambda: self._by_some_rule(goal))

    def _by_some_rule(self, goal: TermGoal) -> Term:
        ty = goal.type
        options: list[Callable[[TermGoal], Term]] = [self.small, self.eliminate, self.eliminate]
        if isinstance(ty, Arrow | Lolli | Quantified | TupleType | SeqType):
            options += [self.introduce] * (2 if types.unbang(ty) is not None else 9)
        if goal.stoup is not None:
            options += [self.continue_stoup] * 3
        else:
            options += [self.operator] * 4 * _operators.has_operators(ty)
            options += [self.use_head] * (5 if ty.is_computation else 2)
            options += [self.let] * 3 * ty.is_computation
            options += [self.taken_apart, self.polymorphic, self.twice]
            options += [self.linear, self.loop] * ty.is_computation
        options += [self.branch, self.cut]
        with suppress(DeadEnd):
            return self.choose.among(options)(goal)
        return self.small(goal)

    def side_type(self, goal: TermGoal) -> Type:
        return self.types.any(goal.context.atoms, min(goal.size, _SIDE_TYPE_SIZE))

    # The smallest terms.

    def small(self, goal: TermGoal) -> Term:
        return self.search(replace(goal, size=0))

    def search(self, goal: TermGoal) -> Term:
        if goal.stoup is not None:
            if goal.stoup.type == goal.type:
                return goal.stoup
        elif known := [head.term for head in goal.context.heads if head.term.type == goal.type]:
            is_atom = not goal.type._parts and not isinstance(goal.type, BaseType)
            if is_atom or self.choose.below(4):
                return self.choose.among(known)
        with suppress(DeadEnd):
            return self.introduce(goal)
        if goal.size > -_SEARCH_DEPTH and self.dead_ends < _DEAD_ENDS:
            ways = sorted(self.ways(goal), key=lambda way: way.spine.fits_anything)
            for way in ways[:_SEARCH_WIDTH]:
                with suppress(DeadEnd):
                    return self.follow(way, goal)
        self.dead_ends += 1
        raise DeadEnd

    # Introductions.

    def introduce(self, goal: TermGoal) -> Term:
        ty = goal.type
        if isinstance(ty, Arrow):
            return self.function(ty.domain, replace(goal, type=ty.codomain))
        result = types.unbang(ty)
        if result is not None and (goal.size <= 0 or self.choose.below(5) < 4):
            if goal.stoup is not None:
                raise DeadEnd
            return ret(self.term(replace(goal, type=result)))
        if isinstance(ty, Quantified):
            with TypeVariable(ty.name, HERE, ty.computation) as x:
                body = replace(goal, type=types.instantiate(ty, Free(x)))
                return rules.generalise(x, self.term(body))
        if goal.stoup is not None:
            raise DeadEnd
        match ty:
            case Lolli(domain, codomain, commutative):
                with _variable(domain, Usage.COMMUTATIVE if commutative else Usage.LINEAR) as z:
                    body = replace(goal, type=codomain, stoup=rules.use(z))
                    return rules.abstract(z, self.term(body))
            case BaseType():
                return expect(base_value(self.choose, ty), ty, "a literal")
            case TupleType(items):
                return self._collection(goal, items)
            case SeqType(element):
                with suppress(DeadEnd):
                    size = hinted_size(self.choose, _LONGEST) or self.choose.below(4)
                    return self._collection(goal, (element,) * size)
                return self._collection(goal, ())
        raise DeadEnd

    def _collection(self, goal: TermGoal, items: tuple[Type, ...]) -> Term:
        parts = [TermGoal(item, goal.context, goal.size // len(items)) for item in items]
        if goal.size < 0:
            parts = [replace(part, size=goal.size) for part in parts]
        return expect([self.term(part) for part in parts], goal.type, "an item")

    def function(self, domain: Type, body: TermGoal) -> Term:
        with _variable(domain) as x:
            return rules.abstract(x, self.term(body.knowing(rules.use(x))))

    # Eliminations.

    def ways(self, goal: TermGoal) -> list[Route]:
        ways = goal.context.ways_to(goal.type)
        if goal.stoup is None:
            return ways
        return Usable(goal.stoup).ways_to(goal.type) + [way for way in ways if way.spine.is_linear]

    def eliminate(self, goal: TermGoal) -> Term:
        ways = self.ways(goal)
        return self.follow(self.choose.among(ways), goal) if ways else self.introduce(goal)

    def follow(self, way: Route, goal: TermGoal) -> Term:
        """Eliminate along a spine. The stoup goes to its head, or else to its linear argument."""
        operation = operation_of(way.term) if self.choose.hints.trials else None
        if operation is not None and operation.effect is None:  # a number may be how it branches
            return self.choose.unhinted(lambda: self.follow(way, goal))
        term, steps = way.term, way.spine.steps
        stoup = None if term._stoup else goal.stoup
        count = sum(isinstance(step, Arrow | Lolli) for step in steps)
        for step in steps:
            if isinstance(step, int):
                term = term[step]
            elif isinstance(step, TypeVariable):
                term = rules.specialise(term, way.solution.get(step) or self._instance(step, goal))
            else:
                held, stoup = (stoup, None) if isinstance(step, Lolli) else (None, stoup)
                domain = rules.function_type(term).domain
                term = rules.apply(term, self.term(goal.premise(domain, count, held)))
        return term

    def _instance(self, unknown: TypeVariable, goal: TermGoal) -> Type:
        make = self.types.computation if unknown.computation else self.types.any
        return make(goal.context.atoms, min(goal.size, 1))

    def exhaust(self, head: Usable, goal: TermGoal) -> Term:
        """Applies `head` to all the arguments that it takes."""
        way = Route(head.term, self.choose.among(head.complete), {})
        return self.follow(way, goal.premise(goal.type, 3))

    def use_head(self, goal: TermGoal) -> Term:
        """Call an operation or a variable, whatever its type, and go on with the result."""
        heads = [head for head in goal.context.heads if head.term.type._parts]
        if not heads:
            return self.cut(goal)
        return self.bind(self.exhaust(self.choose.among(heads), goal), goal.rest())

    def bind(self, term: Term, goal: TermGoal) -> Term:
        """Reach the goal with the help of `term`: by `let`, by a β-redex, or by sharing it."""
        result = types.unbang(term.type)
        if result is not None and goal.type.is_computation and goal.stoup is None:
            return self._let(term, result, goal)
        if self.choose.below(3) == 2:
            return self.term(goal.knowing(term))
        return rules.apply(self.function(term.type, goal), term)

    def _let(self, first: Term, result: Type, rest: TermGoal) -> Term:
        with _variable(result) as x:
            return sequence(first, x, self.term(rest.knowing(rules.use(x))), "a `let`")

    # Detours: an introduction that is eliminated at once.

    def cut(self, goal: TermGoal) -> Term:
        term = self.term(goal.premise(self.side_type(goal), 3))
        if self.choose.below(2):
            term = self.exhaust(Usable(term), goal)
        return self.bind(term, goal.rest())

    def let(self, goal: TermGoal) -> Term:
        return self.bind(self.term(goal.premise(types.bang(self.side_type(goal)))), goal.rest())

    def polymorphic(self, goal: TermGoal) -> Term:
        """(ΛX. t)[B](a)(b), where B is the goal, of either kind."""
        variable = TypeVariable("X", HERE, goal.type.is_computation and bool(self.choose.below(2)))
        x = Free(variable)
        extra = self.types.any((x, *goal.context.atoms), _SIDE_TYPE_SIZE)
        scheme = types.quantify(variable, types.arrows([extra, x], x))
        head = Usable(self.term(goal.premise(scheme)))
        return self.follow(head.ways_to(goal.type)[-1], goal.rest())

    def linear(self, goal: TermGoal) -> Term:
        domain = self.choose.among([types.bang(self.side_type(goal)), goal.type])
        function = self.term(goal.premise(Lolli(domain, goal.type)))
        return rules.apply(function, self.term(goal.premise(domain)))

    def continue_stoup(self, goal: TermGoal) -> Term:
        """Put the stoup under a linear function, and go on with that."""
        assert goal.stoup is not None
        ty = goal.stoup.type
        image = self.types.linear_image(ty, goal.context.atoms, 1) if self.choose.below(2) else ty
        stoup = rules.apply(self.term(goal.premise(Lolli(ty, image))), goal.stoup)
        return self.term(goal.premise(goal.type, 2, stoup))

    def twice(self, goal: TermGoal) -> Term:
        """One subterm in two places."""
        term = self.term(goal.premise(goal.type, 3))
        combine = self.term(goal.premise(types.arrows([goal.type] * 2, goal.type)))
        return rules.apply(rules.apply(combine, term), term)

    # Data and control.

    def branch(self, goal: TermGoal) -> Term:
        test = self.term(goal.premise(BOOL, 3))
        arm = goal.premise(goal.type, 2, goal.stoup)
        return rules.branch(test, self.term(arm), self.term(arm))

    def operator(self, goal: TermGoal) -> Term:
        data, other = self.types.data(1), self.side_type(goal)
        return _operators.operator(self.choose, goal.type, self._parts(goal, 2), data, other)

    def taken_apart(self, goal: TermGoal) -> Term:
        other = self.side_type(goal)
        return _operators.taken_apart(self.choose, goal.type, self._parts(goal, 3), other)

    def _parts(self, goal: TermGoal, among: int) -> _operators.Part:
        return lambda ty: self.term(goal.premise(ty, among))

    def loop(self, goal: TermGoal) -> Term:
        part = self._parts(goal, 3)
        match self.choose.below(4) if self.recursion else 0:
            case 0:
                return self.bind(when(part(BOOL), part(types.bang(UNIT))), goal.rest())
            case 1:
                element = self.side_type(goal)
                action = part(Arrow(element, types.bang(UNIT)))
                return self.bind(for_each(part(SeqType(element)), action), goal.rest())

        def step(go: Term, n: Term) -> Term:
            """It ends, because `go` is only ever given a smaller number."""
            again = go(binary("-", n, 1))
            inner = goal.premise(goal.type, 3).knowing(n)
            if self.choose.below(2):
                again = self.term(inner.knowing(again))
            else:
                again = rules.apply(self.function(goal.type, inner), again)
            return rules.branch(compare(">", n, 0), again, part(goal.type))

        countdown = fix(Arrow(INT, goal.type), lambda go: lam(INT, lambda n: step(go, n)))
        return countdown(self.choose.among([1, 2, 2, 0]))
