"""`interpret`: checks the arguments, and chooses the interpreter with or without handlers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

from pe_dsl._boundary.traffic import Traffic
from pe_dsl._forms.python.steps import SHARING, step_of
from pe_dsl._interpreter.builtins import at_site
from pe_dsl._interpreter.handlers import HandlingBoundary
from pe_dsl._interpreter.terms import Environment, Interpreter
from pe_dsl._interpreter.values import ReferenceBoundary, curry
from pe_dsl._kernel.constants import AWAIT, CALL_CC, Handling, Operation
from pe_dsl._kernel.terms import App, Constant, Definition, Program, Term, children, subterms
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.captures import Captures
from pe_dsl._machine.core.frames import MAX_DEPTH
from pe_dsl._machine.coroutines.awaiting import on_objects
from pe_dsl._machine.coroutines.inheriting import note
from pe_dsl._machine.entering import entered, is_special
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._machine.worlds.layers import start, take_apart
from pe_dsl._models.budgets import Budget
from pe_dsl._models.entry import checked_request
from pe_dsl._models.meanings import Needs
from pe_dsl._models.mutability import mutable_literals
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._models.styles import Style, restyled
from pe_dsl._support.errors import public
from pe_dsl._support.source import Site
from pe_dsl._support.traversal import postorder
from pe_dsl.effects._shield import SHIELDING, is_shield
from pe_dsl.handlers._layers import Demand


@public
def interpret(
    term: Term, monad: Monad | None = None, *, at: Algebra | None = None, steps: int | None = None
) -> Any:
    """The meaning of a closed term in `monad`, computed just as the paper defines it.

    This is the reference for `run`, which takes the same arguments, is far faster and goes deeper.

    >>> from pe_dsl import let, ret
    >>> interpret(let(ret(1), lambda x: ret(x + 1)))
    2
    """
    if is_special(term):
        return entered(partial(interpret, at=at, steps=steps), term, monad, at is None)
    term, model, budget = checked_request("interpret", term, monad, at, steps)
    nodes = list(subterms(term))
    needs = Needs.of(nodes)
    meanings = needs.meanings(model)
    is_once = take_apart(model)[0].bottom.resumes_once and not (needs.handled or budget)
    if (own := _in_style(term, is_once)) is not term:
        term, nodes = own, list(subterms(own))
        needs = Needs.of(nodes)
        meanings = {**meanings, **needs.meanings(model)}
    if needs.has_handlers or needs.steps:
        interpreter: Interpreter = _WithHandlers.of(nodes, needs, model, budget, is_once)
    else:
        interpreter = Interpreter(nodes, ReferenceBoundary(model, model), meanings, budget)
    boundary = interpreter.boundary

    def begin() -> Any:
        return boundary.enter(lambda: boundary.result(interpreter.closed(term), term.type, at))

    return begin() if budget is None else budget.start(begin)


def _in_style(term: Term, resumes_once: bool) -> Term:
    style = Style.of_a_run(resumes_once)
    return term if style is Style.PLAIN else restyled(term, style)


class _WithHandlers(Interpreter):
    """The interpreter for a term that has handlers or programs, and so runs on the machine."""

    boundary: HandlingBoundary
    layers: tuple[Term, Term]

    def __init__(
        self, nodes: list[Term], needs: Needs, boundary: HandlingBoundary, budget: Budget | None
    ) -> None:
        super().__init__(nodes, boundary, {CALL_CC: self._call_cc}, budget)
        world, written = boundary.world, postorder(nodes[-1], _written_children)
        self.calls = {id(node) for node in written if isinstance(node, App) and node.site}
        self.shared -= {id(node) for node in nodes if isinstance(node, Constant)}
        self.site: Site | None = None
        beneath = world.stack.beneath(needs.operations, world.base)
        self.expansions = world.stack.expansions(needs.operations, beneath, in_machine=True)
        if world.sharing is not None:
            self.forks, self.objects = True, mutable_literals(nodes)

    @classmethod
    def of(
        cls, nodes: list[Term], needs: Needs, monad: Monad, budget: Budget | None, is_once: bool
    ) -> Self:
        """Makes the interpreter for a whole term, with the monad's layers as outermost handlers."""
        boundary = HandlingBoundary(monad, MAX_DEPTH)
        world = boundary.world
        if world.has_event_loop and needs.may_start_tasks:  # which may await any term
            needs = replace(needs, operations=(*needs.operations, AWAIT), mutates=True)
        world.guarded, world.has_cycles, world.budget = needs.is_guarded, True, budget
        world.sharing = Sharing(needs.steps, counts_references=False) if needs.mutates else None
        world.has_programs = bool(needs.steps) or needs.is_open
        self = cls(nodes, needs, boundary, budget)
        if world.sharing is not None:
            world.sharing.begin(self.objects)
        traffic = Traffic(nodes)
        traffic.cross(nodes[-1].type, inward=False)
        demand = Demand((*needs.operations, *needs.handled), traffic.takes or needs.is_open)
        self.layers = start(world.stack, demand), world.stack.reflect()
        boundary.start, boundary.reflection = map(self.closed, self.layers)
        boundary.part = partial(self._part, is_once)
        return self

    def _part(self, is_once: bool, function: Term, arguments: Sequence[Any]) -> Any:
        term = on_objects(function, len(arguments))
        nodes = list(subterms(_in_style(term, is_once and not Needs.of(subterms(term)).handled)))
        part = _WithHandlers(nodes, needs := Needs.of(nodes), self.boundary, self.budget)
        code = self.boundary.code(part.closed(nodes[-1])(tuple(arguments)))
        sharing = self.boundary.world.sharing
        return code if sharing is None else Captures(needs.steps).around(code, sharing)

    def meaning(self, term: Term, env: Environment) -> Any:
        """Also records the line of each call, where an operation's error will be reported."""
        if id(term) not in self.calls:
            return super().meaning(SHIELDING if is_shield(term) else term, env)
        assert isinstance(term, App)
        self.site = term.site
        function, argument = self.evaluate(term.function, env), self.argument(term.argument, env)
        self.site = term.site
        return function(argument)

    def constant(self, meaning: object, ty: Type) -> Any:
        if isinstance(meaning, Handling):
            return curry(meaning.arity, lambda given: self.boundary.handle(meaning, given))
        if isinstance(meaning, Operation) and meaning.scopes and meaning in self.expansions:
            return self.closed(self.expansions[meaning])
        return super().constant(meaning, ty)

    def perform(self, operation: Operation, ty: Type, arguments: Sequence[Any]) -> Any:
        site, sharing = self.site, self.boundary.world.sharing
        if (step := step_of(operation)) is None:
            code = self.boundary.dispatch(operation, ty, arguments)
        else:
            constants = [sharing if it is SHARING else it for it in step.constants]
            code = lambda *_: step.function(*arguments, *constants)  # noqa: E731
            site = None if step.is_called else site

        def performing(*where: Any) -> Any:
            if sharing is not None:
                sharing.site = site or sharing.site
            if step is not None and self.boundary.world.has_event_loop:
                note(where[0])
            return at_site(site, code, *where)

        return self.noting(self.boundary.computation(performing))

    def _call_cc(self, body: Any) -> Any:
        boundary = self.boundary

        def given(jump: Any) -> Any:
            return boundary.computation(body(lambda x: boundary.code(jump(x))))

        return boundary.dispatch(CALL_CC, None, [given])


def _written_children(term: Term) -> Sequence[Term]:
    is_ours = type(term) is Definition and type(term.body) is not Program
    return () if is_ours else children(term)
