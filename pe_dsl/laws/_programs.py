"""Random computations, built with a monad's own `unit`, `bind` and operations, and their text.

They are not PE terms, because an engine may assume the very laws that are under test.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

from pe_dsl._kernel import types
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.types import INT, STR, UNIT, Arrow, BaseType, Lolli, SeqType, Type
from pe_dsl._support.errors import PETypeError
from pe_dsl.laws._calls import maker
from pe_dsl.laws._model import Model, Source, as_source
from pe_dsl.laws._probes import has_computations
from pe_dsl.laws._tape import Tape
from pe_dsl.laws._trial import same, shown
from pe_dsl.strategies._choices import DeadEnd
from pe_dsl.strategies._context import Route
from pe_dsl.strategies._data import base_value, data_value
from pe_dsl.strategies._terms import TermGoal, Terms

T = TypeVar("T")

TRIALS = 5
"""How many sets of programs make one example."""

_FRESH, _FRESH_SCOPED = 16, 4
_RESULTS = (INT, INT, INT, INT, UNIT, STR, SeqType(INT))


@dataclass(frozen=True, slots=True)
class RandomComputation:
    """A computation and its text. `make()` builds it anew, as observing it may use it up."""

    make: Callable[[], object]
    text: Callable[[Legend], str]


class RandomFunction(Generic[T]):
    """A random function. Its value at an argument is drawn when it is first needed."""

    def __init__(self, draw: Callable[[Any], T]) -> None:
        self._draw = draw
        self.rows: list[tuple[object, T]] = []
        self.calls = 0

    def __getitem__(self, argument: object) -> T:
        for known, value in self.rows:
            if known is argument or same(known, argument):
                return value
        value = self._draw(argument)
        self.rows.append((argument, value))
        return value

    def view(self) -> RandomFunction[T]:
        """The same function, with a table that has only the calls made from now on."""
        return RandomFunction(self.__getitem__)

    def __call__(self, argument: object) -> Any:
        self.calls += 1
        value = self[argument]
        return value.make() if isinstance(value, RandomComputation) else value


class Legend:
    """The lines that define the names in a law, and those of the functions inside them."""

    def __init__(self, **named: object) -> None:
        self._entries = list(named.items())
        self._count = len(named)

    def name(self, table: RandomFunction[Any]) -> str:
        name = next((name for name, known in self._entries if known is table), None)
        if name is None:
            name = f"k{len(self._entries) - self._count + 1}"
            self._entries.append((name, table))
        return name

    def text(self, value: object) -> str:
        return value.text(self) if isinstance(value, RandomComputation) else shown(value)

    def __call__(self) -> Iterator[str]:
        for name, value in self._entries:  # which grow on the way
            if not isinstance(value, RandomFunction):
                yield f"{name} = {self.text(value)}"
            elif not value.rows:
                yield f"{name} is never called"
            else:
                yield from (f"{name}({shown(x)}) = {self.text(y)}" for x, y in value.rows)


class EffectSource:
    """Supplies the calls of operations for random computations, in every example of a check."""

    def __init__(self, model: Model, computations: Source | None) -> None:
        self.model = model
        self.given = None if computations is None else as_source(computations, "computations")
        if self.given is None:
            model.require_effects(", or give a strategy as `computations=`")
        self.ways = cache(self._ways)
        self._calls: dict[tuple[int, tuple[int, ...]], RandomComputation] = {}
        self._stock: dict[int, _Stock] = {}
        results = [
            result
            for head in model.context.heads
            for spine in head.complete
            if (result := types.unbang(spine.result)) is not None and is_data(result)
        ]
        self.results = [*_RESULTS, *results]
        self.effectful = [ty for ty in dict.fromkeys([*results, INT]) if self.ways(ty)]
        usable = [way.term for ty in self.effectful for way in self.ways(ty)]
        for term in model.operations:
            if not any(term is other for other in usable):
                raise PETypeError._at(
                    f"an operation must end in a computation of data, but `{term!r}` has "
                    f"type `{term.type}`",
                    "Results are compared with `==`. Wrap it in a term that returns data.",
                )

    def _ways(self, result: Type) -> list[Route]:
        goal = types.bang(result)
        return [
            Route(head.term, spine, solution)
            for head in self.model.context.heads
            for spine in head.complete
            if (solution := spine.solve(goal)) is not None
        ]

    def call(self, way: Route, result: Type, choose: Tape) -> RandomComputation:
        """An operation with random arguments. The same choices give the same call."""
        goal = TermGoal(types.bang(result), self.model.context, 0)
        term = choose.unhinted(lambda: Terms(choose).follow(way, goal))
        key = None if choose.has_drawn else (id(way), choose.latest())
        if key in self._calls:
            return self._calls[key]
        program = RandomComputation(maker(term, result, self.model.monad), lambda _: repr(term))
        if key is not None:
            self._calls[key] = program
        return program

    def some_call(self, way: Route, result: Type, choose: Tape) -> RandomComputation:
        """Like `call`, but it reuses an earlier call more and more often.

        Making a call costs as much as running it many times.
        """
        stock = self._stock.get(id(way)) or self._stock.setdefault(id(way), _Stock(way))
        stock.asked += 1
        if stock.calls and (place := choose.unrecorded(stock.asked)) >= stock.fresh:
            choices, program = stock.calls[place % len(stock.calls)]
            choose.repeat(choices)
            return program
        program = self.call(way, result, choose)
        if not choose.has_drawn and choose.is_random:
            stock.calls.append((choose.latest(), program))
        return program


class _Stock:
    """The calls that have been made by one route, each with its choices.

    The n-th call that is asked for is a new one with probability `fresh` / n.
    """

    def __init__(self, way: Route) -> None:
        domains = [step.domain for step in way.spine.steps if isinstance(step, Arrow | Lolli)]
        is_scoped = any(has_computations(domain) for domain in domains)
        self.fresh = _FRESH_SCOPED if is_scoped else _FRESH * len(domains)
        self.asked = 0
        self.calls: list[tuple[tuple[int, ...], RandomComputation]] = []


class RandomComputations:
    """Makes the random computations, functions and values of one example."""

    def __init__(self, effects: EffectSource, choices: Tape) -> None:
        self.effects = effects
        self.choose = choices
        self.monad = effects.model.monad

    def type(self) -> Type:
        return self.choose.among(self.effects.results)

    def value(self, ty: Type) -> object:
        if isinstance(ty, BaseType):
            return base_value(self.choose, ty)
        return data_value(self.choose, ty)

    def unit(self, value: object) -> RandomComputation:
        return RandomComputation(lambda: self.monad.unit(value), lambda _: f"unit({shown(value)})")

    def bind(
        self, first: RandomComputation, rest: RandomFunction[RandomComputation]
    ) -> RandomComputation:
        return RandomComputation(
            lambda: self.monad.bind(first.make(), rest),
            lambda legend: f"bind({first.text(legend)}, {legend.name(rest)})",
        )

    def function(self, result: Type, depth: int = 1) -> RandomFunction[RandomComputation]:
        return self.table(lambda _: self._program(result, depth))

    def table(self, row: Callable[[Any], T]) -> RandomFunction[T]:
        later = self.choose.reserved()
        return RandomFunction(
            lambda argument: later(lambda: self.choose.grouped(lambda: row(argument)))
        )

    def program(self, result: Type, depth: int = 2) -> RandomComputation:
        return self.choose.grouped(lambda: self._program(result, depth))

    def _program(self, result: Type, depth: int) -> RandomComputation:
        effects = self.effects
        shape = self.choose.below(8 if depth else 3)
        if shape in (1, 2, 3) and (effect := self._effect(result)) is not None:
            return effect
        if shape == 0 or not depth:
            return self.unit(self.value(result))
        if shape == 7 and depth > 1:
            first: RandomComputation | None = self.program(self.type(), depth - 1)
        else:
            first = self._effect(self.choose.among(effects.effectful or [INT]))
        rest = self.function(result, depth - 1)
        return self.bind(first or self.unit(self.value(result)), rest)

    def _effect(self, result: Type) -> RandomComputation | None:
        ways, given = self.effects.ways(result), self.effects.given
        if given is not None and not (ways and self.choose.below(2)):
            computation = given(self.choose)
            return RandomComputation(lambda: computation, lambda _: self._described(computation))
        if not ways:
            return None
        way = self.choose.among(ways)
        try:
            return self.choose.grouped(lambda: self.effects.some_call(way, result, self.choose))
        except DeadEnd:
            return None

    def _described(self, computation: object) -> str:
        text = shown(computation)
        if "<opaque>" not in text:
            return text
        observe = self.effects.model.observer(self.choose)
        return f"a computation observed as {shown(observe(computation))}"
