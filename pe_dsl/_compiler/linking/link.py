"""A compiled term joined to one monad: its functions, and its side of the boundary with Python."""

from __future__ import annotations

import builtins
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from traceback import walk_tb
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

from pe_dsl._boundary.crossing import Boundary, Thunk, Unary
from pe_dsl._boundary.decoding import checked_answer
from pe_dsl._compiler.analysis.survey import Representation
from pe_dsl._compiler.emission.module import Code
from pe_dsl._compiler.ir.nodes import Const, Label
from pe_dsl._compiler.linking.cache import (
    cache_of,
    for_a_run,
    for_a_tracer,
    part_code,
    resumes_once,
)
from pe_dsl._compiler.linking.foresight import MOST_CALLEES, closed, may_stop
from pe_dsl._compiler.linking.reuse import reused
from pe_dsl._compiler.linking.starts import starter
from pe_dsl._compiler.linking.tables import solved
from pe_dsl._compiler.pipeline import Compiled
from pe_dsl._compiler.plan import BackEnd, Plan, Strategy
from pe_dsl._compiler.runtime.tables.callees import Awaited
from pe_dsl._compiler.runtime.trees import RecordedDraws
from pe_dsl._forms.python.gradual import unchanged
from pe_dsl._kernel.constants import LIFT, Operation
from pe_dsl._kernel.terms import Program, Term, subterms
from pe_dsl._kernel.types import Quantified
from pe_dsl._machine.core.captures import Captures
from pe_dsl._machine.core.frames import DEEPEST, Suspension, finish
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._machine.worlds.base import World
from pe_dsl._machine.worlds.layers import Bottom
from pe_dsl._machine.worlds.selection import open_world
from pe_dsl._models import limits
from pe_dsl._models.budgets import Budget
from pe_dsl._models.faults import escaping, overflow
from pe_dsl._models.meanings import Meaning, meaning
from pe_dsl._models.mutability import Receiver
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._models.shared import include_steps
from pe_dsl._models.styles import is_tracing
from pe_dsl._support.errors import PEError
from pe_dsl._support.source import origin_of
from pe_dsl.monads._draws import Draws

_HALF = DEEPEST // 2  # where a call from Python starts counting, since it may itself be deep
_MOST_PARTS = 500


class Link(Boundary):
    """`monad` is the user's, and `base` what is left of it beneath the layers.

    A term that is awaited at run time has a link of its own, as a part of the `whole`.
    """

    def __init__(
        self,
        compiled: Compiled,
        monad: Monad,
        base: Any,
        meanings: Mapping[Operation, Meaning],
        budget: Budget | None,
        max_depth: int,
        whole: Link | None = None,
        term: Term | None = None,
    ) -> None:
        may_branch = compiled.plan.is_open and compiled.survey.needs.handled
        may_start_again = compiled.plan.is_watched or compiled.plan.may_be_closed
        self._term = term if may_start_again or may_branch else None
        self._closed: tuple[Sequence[Awaited], Link | None] | None = None
        self.whole: Link = whole or self
        self.sharing: Sharing | None = None if whole is None else whole.sharing
        if whole is None and compiled.plan.forks:
            self.sharing = Sharing(compiled.survey.needs.steps)
        self._parts: dict[tuple[int, int], tuple[weakref.ref[Term], Any, Captures]] = {}
        self.compiled = compiled
        self.monad = monad
        self.base = base
        self.meanings = meanings
        self.budget = budget
        self.max_depth = max_depth
        self.rests = _Rests(self)
        self._globals: dict[str, Any] = {"__builtins__": builtins, "__name__": "pe_dsl"}
        module = compiled.module
        for name, code in module.functions.items():
            self._globals[name] = self.instantiate(code)
        self.entries = {entry: self._globals[name] for entry, name in module.entries.items()}
        self.start = starter(self)
        if self.sharing is not None and whole is None:
            self.start = partial(self._beginning, self.sharing, self.start)

    def _beginning(self, sharing: Sharing, start: Callable[..., Any], *arguments: Any) -> Any:
        survey = self.compiled.survey
        author, first = survey.receiver
        given = [(it, Receiver(author, place)) for place, it in enumerate(arguments, first)]
        sharing.begin([*arguments, *survey.objects], [*given, *survey.receivers])
        return start(*arguments)

    @cached_property
    def freezing(self) -> Link:
        """What takes over from tables that share their objects, if a step changes one."""
        return self._instead(self.compiled.plan.strategy._replace(freezes=True))

    @cached_property
    def on_machine(self) -> Link:
        """What takes over from tables, if a path holds an object that they cannot copy."""
        return self._instead(self.compiled.plan.strategy._replace(on_machine=True))

    def closed(self, more: Awaited | None = None) -> Link | None:
        """Tables for this term with the callees seen so far and one `more`, if it can have any."""
        known = self._closed
        if known is None or more is not None:
            seen = [*(known[0] if known else ()), *filter(None, [more])]
            if len(seen) > MOST_CALLEES:
                self._closed = None  # the next run starts afresh, since it may need fewer
                return None
            self._closed = known = seen, self._closed_over(seen)
        return known[1]

    def _closed_over(self, seen: Sequence[Awaited]) -> Link | None:
        assert self._term is not None
        try:
            cache = cache_of(term := closed(self._term, seen))
            meanings = cache.survey.needs.meanings(self.monad)
        except PEError:  # the machine raises it, if a path comes to the mistake
            return None
        strategy, _ = Strategy.of(cache.survey, self.monad, self.budget is not None, False)
        if not may_stop(cache.survey.needs) or not Plan(strategy, cache.survey).is_watched:
            return None
        if not (compiled := cache.code(term, strategy)).plan.is_watched:
            return None
        return Link(
            compiled, self.monad, self.base, meanings, self.budget, self.max_depth, term=term
        )

    def _instead(self, strategy: Strategy) -> Link:
        assert self._term is not None
        compiled = cache_of(self._term).code(self._term, strategy)
        link = Link(compiled, self.monad, self.base, self.meanings, self.budget, self.max_depth)
        link.sharing = link.world.sharing = self.sharing
        return link

    def instantiate(self, code: Code) -> Any:
        names = self._globals
        for name, external in code.externals.items():
            if name not in names and not isinstance(external, Label):
                names[name] = (
                    external.value if isinstance(external, Const) else external.recipe(self)
                )
        return FunctionType(code.code, names)

    # What generated code is supplied with

    @cached_property
    def world(self) -> World:
        if self.whole is not self:
            return self.whole.world
        world = open_world(self, self.compiled.plan.stack, self.base, self.max_depth)
        needs = self.compiled.survey.needs
        world.guarded, world.sharing = needs.is_guarded or self.compiled.plan.is_open, self.sharing
        world.has_programs = bool(needs.steps) or needs.is_open
        world.merges = world.stack.bottom.merges and not needs.has_tasks
        world.solve, world.budget = solved, self.budget
        return world

    @cached_property
    def draws(self) -> Draws:
        """What `sample` draws with. A particle that may be replayed has its draws recorded."""
        is_recorded = self.sharing is not None and self.compiled.plan.has_evidence
        return RecordedDraws(self.base._draws) if is_recorded else self.base._draws

    def method(self, operation: Operation) -> Meaning:
        """Under `IOMonad` and `AsyncMonad` it performs the operation; else it gives a value."""
        if self.compiled.plan.stack.bottom.is_real:
            method = self.base._function(operation)
        else:
            method = unchanged if operation == LIFT else meaning(self.base, operation)
        return method or escaping(self.monad, operation)

    def finish(self, result: object) -> Any:
        return finish(result, self.max_depth) if type(result) is Suspension else result

    def dictionary(self, algebra: Algebra) -> tuple[Any, Any]:
        """An element of a user's algebra is a function, of `None`, that computes its value."""

        def extend(computation: Any, function: Any) -> Any:
            limits.stretch(32)
            try:
                return algebra.extend(
                    self.reify(computation, None), lambda x: self.force(self.apply(function, x))
                )
            finally:
                limits.settle()

        return (
            lambda m, _: lambda f, _: lambda _, __: extend(m, f),
            lambda later, _: lambda _, __: self.force(self.force(later)),
        )

    # The boundary

    def enter(self, action: Thunk) -> Any:
        if self.compiled.plan.back_end is BackEnd.BINDS:
            action = partial(self._in_the_monad, action)
        return limits.enter(action, lambda: overflow(self.base))

    def _in_the_monad(self, action: Thunk) -> Any:
        """A monad's own values may nest too deeply, with no call of ours among them."""
        try:
            return action()
        except RecursionError as error:
            if any(origin_of(frame.f_code) for frame, _ in walk_tb(error.__traceback__)):
                raise
        raise overflow(self.base)

    def part(self, function: Term, arguments: Sequence[Any]) -> Any:
        """Code for the machine, for a call that is awaited at run time."""
        known = self._parts.get(key := (id(function), len(arguments)))
        if known is None or is_tracing():
            is_polymorphic = type(function.type) is Quantified and not function.type.computation
            if not is_polymorphic and (reuse := reused(function)):
                return self.part(reuse.function, [*reuse.arguments, *arguments])
            if is_tracing():
                entry, _ = self._linked(for_a_tracer(function), len(arguments))
                return MethodType(entry, tuple(arguments))
            if len(self._parts) > _MOST_PARTS:
                self._parts.clear()
            # The term may have been built for one request, so its entry must not keep it alive.
            forgetting = weakref.ref(function, partial(self._parts.pop, key))
            known = self._parts[key] = forgetting, *self._linked(function, len(arguments))
        code = MethodType(known[1], tuple(arguments))  # a closure, as compiled code makes them
        if (sharing := self.sharing) is not None and sharing.has_trails:
            return known[2].around(code, sharing)
        return code

    def bare_part(self, function: Term, count: int) -> Any:
        """The code of `part`, before its arguments, for a run with no tracer and no fork."""
        return self._linked(function, count)[0]

    def _linked(self, function: Term, count: int) -> tuple[Any, Captures]:
        whole, strategy = self.whole._term, self.whole.compiled.plan.strategy
        if (
            strategy.stack.bottom.resumes_once
            and (own := for_a_run(function, strategy)) is not function
        ):
            function = own if whole is None or resumes_once(whole, strategy) else function
        compiled, base = part_code(function, count, self.monad, self.budget is not None)
        part = Link(compiled, self.monad, base, {}, self.budget, self.max_depth, self)
        code, steps = part.entries["part"], compiled.survey.needs.steps
        bottom = compiled.plan.stack.bottom
        if not (bottom.merges or bottom is Bottom.SAMPLER):
            return code, Captures(steps)
        own_cells = _cells_of_a_path(function)

        def watched(arguments: tuple[object, ...], context: object, depth: int) -> object:
            include_steps(steps, own_cells)
            return code(arguments, context, depth + 1)

        return watched, Captures(steps)

    def apply(self, function: Any, argument: Any) -> Any:
        result = function(argument, _HALF)
        return finish(result, self.max_depth) if type(result) is Suspension else result

    def function(self, body: Unary) -> Any:
        return lambda argument, _: body(argument)

    def reify(self, computation: Any, convert: Unary | None) -> Any:
        return self.start(computation, convert or unchanged)

    def reflect(self, computation: Thunk, convert: Unary) -> Any:
        return self.entries["reflect"](computation, convert, 0)

    def force(self, element: Any) -> Any:
        return self.apply(element, None)

    def suspend(self, element: Thunk) -> Any:
        return lambda _, __: element()

    def at(self, polymorphic: Any, algebra: Algebra) -> Any:
        return self.apply(polymorphic, self.dictionary(algebra))

    def over_algebras(self, family: Callable[[Algebra], Any]) -> Any:
        def component(dictionary: Any) -> Any:
            def extend(m: Any, f: Unary) -> Any:
                given = self.apply(dictionary[0], self.reflect(lambda: m, lambda x: x))
                return self.apply(given, self.function(f))

            return family(SimpleNamespace(extend=extend))

        return self.function(component)

    def erase(self, polymorphic: Any, ty: Quantified) -> Any:
        shape, apply, function = self.compiled.survey.shape(ty), self.apply, self.function
        if shape is Representation.PAIR:
            return function(lambda k: apply(apply(k, polymorphic[0]), polymorphic[1]))
        if shape is Representation.SUM:
            is_left, left, right = polymorphic
            return function(
                lambda f: function(lambda g: apply(f, left) if is_left else apply(g, right))
            )
        return polymorphic

    def generalise(self, value: Any, ty: Quantified) -> Any:
        shape, apply, function = self.compiled.survey.shape(ty), self.apply, self.function
        if shape is Representation.PAIR:
            answer = apply(
                value, function(lambda a: function(lambda b: _ConstructorResult((a, b))))
            )
        elif shape is Representation.SUM:
            on_left = apply(value, function(lambda left: _ConstructorResult((True, left, None))))
            answer = apply(
                on_left, function(lambda right: _ConstructorResult((False, None, right)))
            )
        else:
            return value
        return tuple(checked_answer(answer, _ConstructorResult, ty))


def _cells_of_a_path(term: Term) -> set[int]:
    """The `id` of each cell of the programs in a term that were defined during a run."""
    states = [getattr(it.author, "state", None) for it in subterms(term) if type(it) is Program]
    return {id(cell) for state in states if state for cell in state.function.__closure__ or ()}


class _ConstructorResult(tuple[Any, ...]):
    """What only the constructors that a function is given can make."""


class _Rests(dict[int, Any]):
    """The function of each frame, made when it is first needed."""

    def __init__(self, link: Link) -> None:
        self.link = link

    def __missing__(self, number: int) -> Any:
        rest, code = self.link.compiled.module.rest(number)
        function = self[number] = self.link.instantiate(code)
        function.trace, function.is_async = rest.trace, code.is_async
        return function
