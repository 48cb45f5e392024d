"""The core as a term. A variable is bound anew at each assignment, and a loop is a `fix`.

Each statement takes a flow, and gives the leaves in which it may end. Where several go on to the
same code they are joined, so no code is copied.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from types import CellType
from typing import Any, Protocol

from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import as_term, call
from pe_dsl._forms.decorators.recursion import tie
from pe_dsl._forms.python.gradual import as_python, coerced, is_none, is_plain, literal, projected
from pe_dsl._forms.python.steps import step
from pe_dsl._forms.sequencing import unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import TRY
from pe_dsl._kernel.terms import App, Program, Term, TermVariable, TypeApp, Var
from pe_dsl._kernel.types import DYNAMIC, Arrow, TupleType, Type
from pe_dsl._models import cursors
from pe_dsl._programs.analysis.usage import FALL
from pe_dsl._programs.checking.static_names import Statics
from pe_dsl._programs.checking.values import INT, NOTHING, UNIT, common, known, term_of
from pe_dsl._programs.lowering import core
from pe_dsl._programs.lowering.core import RESULT, RETURN, At, changed
from pe_dsl._programs.translation.awaits import static_term
from pe_dsl._programs.translation.simple_statements import Statements
from pe_dsl._programs.translation.unfinished_terms import (
    Flow,
    Join,
    Leaf,
    VariableTerms,
    at_type,
    items,
)
from pe_dsl._shapes import END, stream_of, streamed
from pe_dsl._support.errors import PETypeError
from pe_dsl._support.source import call_from
from pe_dsl.handlers._streams import pushing

_NEW_CELL, _FULL_CELL = (
    step("_0()", 0, CellType, name="cell"),
    step("_1(_0)", 1, CellType, name="cell"),
)

_NESTING = (core.IfElse, core.Labelled, core.Attempting)


class InnerMaker(Protocol):
    """Makes the programs that are defined inside the one being translated."""

    def static(self, statement: core.Define, env: VariableTerms) -> Any:
        """The inner program as a λ of this term, or `None` if it must be made at run time."""

    def made_later(self, statement: core.Define, provide: Callable[..., ast.expr]) -> ast.stmt: ...


class Translation(Statements):
    """Translates the control flow of one function, around the statements that do not nest."""

    def __init__(self, statics: Statics, result: Type, inner: InnerMaker) -> None:
        super().__init__(statics, result)
        self.inner = inner
        self._widened: set[tuple[int, str]] = set()

    def whole(self, parameters: Sequence[Term], inherited: VariableTerms) -> Term:
        function, flow = self.function, Flow(inherited)
        given = dict(zip(function.parameters, parameters, strict=True))
        self.renew([name for name in sorted(self.variables.cells) if name not in given], flow)
        for name, value in given.items():
            if name in function.given_cells:
                flow.env[name] = value
            elif name in function.cells:
                flow.env[name] = flow.let(_FULL_CELL(DYNAMIC, as_python(value)), name=name)
            else:
                self.bind(name, value, flow, function.tree)
        for way, leaf in self.body(function.body, flow):
            last = At(function.tree.body[-1]).name(RESULT)
            self._hold_to_the_end(leaf)
            if function.names.yields:
                leaf.give(literal(None, END))
            elif way is RETURN:
                leaf.give(self.at(function.tree, self.returned, self.value(last, leaf)))
            else:  # the types cannot show that this is reached
                nothing = NOTHING if self.result == NOTHING.type else literal(None)
                leaf.give(self.at(last, self.returned, nothing))
        return flow.term(self.result)

    def _hold_to_the_end(self, leaf: Flow) -> None:
        """Frees no variable before the function ends, unless that would undo a tail call.

        A last call of the program itself, or of a parameter such as `resume`, may be repeated
        without end, and so may one that passes `resume` on. So it stays a tail call, unless the
        object is seen to matter.
        """
        held, result = self.function.held, leaf.env.get(RESULT)
        if leaf.lets and type(result) is Var and result.variable is leaf.lets[-1][1]:
            callee, passes_a_function = leaf.lets[-1][0], False
            while isinstance(callee, App | TypeApp):
                passes_a_function |= type(callee) is App and type(callee.argument.type) is Arrow
                callee = callee.function
            if callee._free is not None or passes_a_function:
                return self.hold([name for name, matters in held.items() if matters], leaf)
        self.hold(held, leaf)
        at = At(self.function.tree.body[-1])
        for name in sorted(self.function.released - self.function.shared):
            self.at(at.name(name), self.release, at.assign(name, None), leaf)
        return None

    def release(self, emptying: ast.stmt, flow: Flow) -> None:
        self.take(self.fragments.inlined(emptying), UNIT, flow, emptying)

    def at(self, node: ast.AST, function: Callable[..., Any], *arguments: object) -> Any:
        """Calls a function so that the terms and the errors it makes have this node's line."""
        return call_from(self.function.site(node), function, arguments)

    def renew(self, names: Sequence[str], flow: Flow) -> None:
        for name in names:
            if name in self.function.cells:
                cell = _FULL_CELL(DYNAMIC, NOTHING) if name[0] == "." else _NEW_CELL(DYNAMIC)
                flow.env[name] = flow.let(cell, name=name)

    def body(self, statements: core.Body, flow: Flow) -> list[Leaf]:
        done: list[Leaf] = []
        for place, statement in enumerate(statements):
            guarded = self._guarded_part(statement)
            nests = guarded is not None or isinstance(statement, _NESTING)
            inner = Flow(flow.env) if nests else flow
            if guarded is None:
                leaves = self.statement(statement, inner)
            elif _only_returns(rest := statements[place + 1 : place + 3]):
                leaves = self.guarded(statement, guarded, rest, inner)  # to keep a tail call
            else:
                leaves = self.guarded(statement, guarded, (), inner)
            falling = [leaf.flow for leaf in leaves if leaf.way is FALL]
            if len(falling) > 1 and statement is not statements[-1]:
                join = self.join(leaves, flow.env, statement)
                given = flow.let(inner.term(join.type), name=".")
                leaves = join.leaves(flow, items(given, join.count))
                falling = [leaf.flow for leaf in leaves if leaf.way is FALL]
            elif nests:
                flow.end = inner
            if len(falling) != 1:
                return done + leaves
            done += [leaf for leaf in leaves if leaf.way is not FALL]
            [flow] = falling
        return [*done, Leaf(FALL, flow)]

    def _guarded_part(self, statement: core.Statement) -> ast.expr | None:
        """The expression of a statement that may need a guard: see `checking/guards`."""
        guards = self.statics.guards
        match statement if guards.are_on and not guards.have_failed else None:
            case (
                core.Await(_, node) | core.Consume(source=node) | ast.Assign(_, ast.Call() as node)
            ):
                return node
        return None

    def guarded(
        self, statement: core.Statement, node: ast.expr, rest: core.Body, flow: Flow
    ) -> list[Leaf]:
        """Translates a statement and the `rest`, and does so twice if it names a program."""

        def translated(branch: Flow) -> list[Leaf]:
            leaves = self.statement(statement, branch)
            ended = [leaf for leaf in leaves if leaf.way is not FALL]
            return ended + [it for way, own in leaves if way is FALL for it in self.body(rest, own)]

        guards, usual, rebound = self.statics.guards, Flow(flow.env), Flow(flow.env)
        with guards.recording() as guard:
            leaves = translated(usual)
        if not guard.is_needed:
            flow.end = usual
            return leaves
        names = sorted(self.variables.usages.names(node).loads.keys() - self.function.cells)
        flow.end = flow.let(guard.test(map(flow.env.get, names)), name="."), usual, rebound
        with guards.after_a_failure():
            return leaves + translated(rebound)

    def join(
        self, leaves: Sequence[Leaf], before: VariableTerms, statement: core.Statement
    ) -> Join:
        live = self.variables.live
        live[FALL] = live[id(statement)]
        return Join(leaves, before, live, self.function.cells)

    def statement(self, statement: core.Statement, flow: Flow) -> list[Leaf]:
        leaves: list[Leaf]
        match statement:
            case ast.stmt():
                leaves = self.at(statement, self.python, statement, flow)
            case core.Await():
                leaves = self.at(statement.value, self.awaiting, statement, flow)
            case core.IfElse(test, then, otherwise):
                truth = self.at(test, self.truth, test, flow)
                if decided := known(truth):
                    return self.body(then if decided[0] else otherwise, flow)
                first, second = flow.branch(truth)
                leaves = self.body(then, first) + self.body(otherwise, second)
            case core.Labelled(label, body):
                inside = self.body(body, flow)
                leaves = [Leaf(FALL if way is label else way, each) for way, each in inside]
            case core.Repeat():
                leaves = self.loop(
                    statement, flow, lambda inside: self.body(statement.body, inside)
                )
            case core.Each():
                leaves = self.each(statement, flow)
            case core.Consume():
                leaves = self.consume(statement, flow)
            case core.Attempting():
                leaves = self.attempt(statement, flow)
            case core.Define():
                leaves = self.at(statement.python, self.define, statement, flow)
            case core.Renew(names):
                self.renew(names, flow)
                leaves = [Leaf(FALL, flow)]
        return leaves

    def define(self, statement: core.Define, flow: Flow) -> list[Leaf]:
        if (program := self.inner.static(statement, flow.env)) is not None:
            flow.env[statement.function.name] = program
            return [Leaf(FALL, flow)]
        python = self.inner.made_later(statement, self.provided)
        return self.call(python, flow, self.variables.live[id(statement)])

    # Loops

    def loop(
        self,
        loop: core.Repeat | core.Each,
        flow: Flow,
        body: Callable[[Flow], list[Leaf]],
        *more: str,
    ) -> list[Leaf]:
        """Translates a loop into a `fix` over the variables that it changes.

        Each variable starts at its present type. If a round changes that type, the variable is
        widened to `DYNAMIC`, and the loop is translated again.
        """
        stored = self.variables.usages.of(loop).stores & self.variables.live[loop.label]
        names = [*sorted(stored - self.function.cells), *more]
        while True:
            wide = {
                name for name in names if (id(loop), name) in self._widened or name not in flow.env
            }
            tys = [DYNAMIC if name in wide else term_of(flow.env[name]).type for name in names]
            site = self.function.site(loop.at if isinstance(loop, core.Repeat) else loop.source)
            itself = TermVariable("loop", site, DYNAMIC)  # its type is known once the body is
            variables = [
                TermVariable(n.strip(".0123456789") or "t", site, ty)
                for n, ty in zip(names, tys, strict=True)
            ]
            inside = Flow({**flow.env, **dict(zip(names, map(rules.use, variables), strict=True))})
            try:
                leaves = body(inside)
            except PETypeError:
                changing = {name for name in names if name not in wide and name not in more}
                if not changing:
                    raise
            else:
                rounds = [each for way, each in leaves if way is FALL or way is loop.label]
                changing = _changing(names, tys, rounds)
            if not changing:
                break
            self._widened.update([(id(loop), name) for name in changing])

        ends = [
            Leaf(FALL if w is _EXHAUSTED else w, f)
            for w, f in leaves
            if w not in (FALL, loop.label)
        ]
        join = self.join(ends, flow.env, loop)
        itself.type = types.arrows(tys, types.bang(join.type))
        for each in rounds:
            self.hold(self.function.held if not ends else (), each)
            each.end = _applied(rules.use(itself), names, tys, each.env)
        function = inside.term(join.type)
        for variable in [*reversed(variables), itself]:
            function = rules.abstract(variable, function)
        given = flow.let(_applied(tie(itself.type, function), names, tys, flow.env), name=".")
        return join.leaves(flow, items(given, join.count))

    def each(self, loop: core.Each, flow: Flow) -> list[Leaf]:
        source, cursor, site = loop.source, f".cursor{id(loop)}", self.function.site(loop.source)
        is_range = self.statics.is_range(source)
        start, taking = cursors.IN_RANGE if is_range else cursors.IN_ANY
        over = self.at(source, self.value, source, flow)
        item = INT if is_range else DYNAMIC
        over = over if is_plain(over.type) else as_python(over)
        flow.env[cursor] = flow.let(start(DYNAMIC, over), site, "cursor")

        def body(inside: Flow) -> list[Leaf]:
            taken = inside.let(
                taking(TupleType((DYNAMIC, DYNAMIC)), inside.env[cursor]), site, "next"
            )
            done, more = inside.branch(
                call(cursors.IS_DONE, types.BOOL, projected(taken, 0, DYNAMIC))
            )
            more.env[cursor] = projected(taken, 1, DYNAMIC)
            value = more.let(unit(projected(taken, 0, item)), name=loop.shown or ".")
            self.bind(loop.item, value, more, source)
            return [Leaf(_EXHAUSTED, done), *self.body(loop.body, more)]

        return self.loop(loop, flow, body, cursor)

    def consume(self, loop: core.Consume, flow: Flow) -> list[Leaf]:
        """Translates `async for`. The body becomes the function that is called on each item."""
        stream, site = (
            self.at(loop.source, self.stream, loop.source, flow),
            self.function.site(loop.source),
        )
        item, inside = TermVariable("item", site, streamed(stream.type) or DYNAMIC), Flow(flow.env)
        self.bind(loop.item, rules.use(item), inside, loop.source)
        for way, leaf in self.body(loop.body, inside):
            leaf.give(literal(way is loop.stop, types.BOOL))
        flow.let(
            rules.apply(stream, rules.abstract(item, inside.term(types.BOOL)), site), site, "_"
        )
        return [Leaf(FALL, flow)]

    def stream(self, node: ast.expr, flow: Flow) -> Term:
        built = static_term(self, node, flow)
        if built is not None:
            term = as_term(built, "what follows `async for`")
            if streamed(term.type) is None:
                raise PETypeError._at(
                    f"`async for` needs a stream, but got a value of type `{term.type}`",
                    "A stream is a program with `yield`. For a result, write `for x in await …`.",
                )
            return term
        at, written = At(node), node
        is_new = at.value(False)
        if isinstance(node, ast.Call):
            self.bind(".value", self.value(node.func, flow), flow, node)
            node = changed(node, func=at.name(".value"))
            is_new = at.call(self.provided(_is_a_program, node), at.name(".value"))
        source = at.call(self.provided(pushing, node), node, is_new)
        found = coerced(self.at_run_time(source, written, flow), stream_of(DYNAMIC))
        assert found is not None
        return found

    # Exceptions

    def attempt(self, attempt: core.Attempting, flow: Flow) -> list[Leaf]:
        inside = Flow(flow.env)
        join = self.join(self.body(attempt.body, inside), flow.env, attempt)
        body = inside.term(join.type)
        trying = performing(TRY, [body.type], TupleType((DYNAMIC, join.type)))
        outcome = flow.let(rules.apply(trying, body), name="outcome")
        failure = projected(outcome, 0, DYNAMIC)
        ended, failed = flow.branch(is_none(failure))
        opening = step(
            "_0", 1, results=max(join.count, 1), name="value"
        )  # a step, since it must follow the test
        given = ended.let(opening(join.type, projected(outcome, 1, join.type)), name=".")
        failed.env[attempt.name] = failure
        return join.leaves(ended, items(given, join.count)) + self.body(attempt.handler, failed)


_EXHAUSTED = core.JumpLabel()


def _only_returns(statements: core.Body) -> bool:
    match statements:
        case [core.Leave()] | [ast.Assign(value=ast.Name()), core.Leave()]:
            return True
    return False


def _is_a_program(function: object) -> bool:
    called = getattr(function, "__func__", function)
    return type(called) is Program or hasattr(called, "_calls_a_program")


def _changing(names: Sequence[str], tys: Sequence[Type], rounds: Sequence[Flow]) -> set[str]:
    return {
        name
        for name, ty in zip(names, tys, strict=True)
        for flow in rounds
        if name in flow.env and not types.is_dynamic(ty)
        if types.is_dynamic(common([ty, term_of(flow.env[name]).type]))
    }


def _applied(function: Term, names: Sequence[str], tys: Sequence[Type], env: VariableTerms) -> Term:
    for name, ty in zip(names, tys, strict=True):
        function = rules.apply(function, at_type(env.get(name), ty))
    return function
