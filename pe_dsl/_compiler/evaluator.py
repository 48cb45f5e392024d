"""Partial evaluation: do now what does not depend on the run, and write code for the rest.

It is Figure 4 on a machine with a stack of arguments. A computation is entered only with all its
arguments and its `End`, so a `let` at any algebra is just one statement after another.

Inlining a closure for the second time costs fuel, in proportion to the term's size. When that is
spent each closure is written once more, as a worker, and called. So compiling always takes about
linear time, and it is the same term that runs.
"""

from __future__ import annotations

from typing import Any

from pe_dsl._compiler import ir, prelude
from pe_dsl._compiler.constants import Constants
from pe_dsl._compiler.ir import Block, Const, Local
from pe_dsl._compiler.plan import Plan
from pe_dsl._compiler.static import (
    ABSENT,
    NEVER,
    OPAQUE,
    RUN,
    Arguments,
    Closure,
    End,
    Environment,
    Instance,
    Match,
    Picking,
    Recursive,
    Ty,
    Value,
    Worker,
    push,
    resolve,
)
from pe_dsl._compiler.survey import Shape, Survey, constructed
from pe_dsl._compiler.writer import function_of
from pe_dsl._forms.sequences import _for_each
from pe_dsl._kernel import scope
from pe_dsl._kernel.constants import Axiom, Builtin, Literal, Primitive
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import Abs, App, Constant, Definition, If, Term, TypeAbs, TypeApp, Var
from pe_dsl._kernel.types import BaseType, Quantified, SeqType
from pe_dsl._traversal import Recursion

_FUEL_PER_NODE, _FUEL_AT_LEAST = 8, 4000


class Evaluator(Constants):
    def __init__(self, survey: Survey, plan: Plan) -> None:
        super().__init__(survey, plan)
        self.shared = survey.shared
        self.fuel = _FUEL_AT_LEAST + _FUEL_PER_NODE * survey.size
        self.entered: set[int] = set()

    def affords(self, term: Term) -> bool:
        """Whether to write the code of `term` here, though it may be written elsewhere too."""
        if id(term) in self.entered:
            return self.fuel > 0
        self.entered.add(id(term))
        return True

    # Terms as values

    def known(self, term: Term, env: Environment) -> Value | None:
        """The value of a term that needs no code."""
        kind = type(term)
        if type(term) is Var:
            return env.upto(term.variable.serial).value
        if type(term) is Constant:
            meaning = term.meaning
            if type(meaning) is Literal:
                return Const(meaning.value)
            if isinstance(meaning, Axiom) or meaning.arity:
                return Closure(term, env)
        elif type(term) is Definition:
            return self.known(_body(term), self.root)
        elif kind is Abs or (kind is TypeAbs and self.shape(term.type) in (None, Shape.BANG)):
            return Closure(term, env)
        ty = term.type
        if ty.is_computation or (type(ty) is not BaseType and resolve(ty, env).is_computation):
            return Closure(term, env)
        return None

    def value(self, term: Term, env: Environment) -> Recursion[Value]:
        value = self.known(term, env)
        return self.computed(term, env) if value is None else _done(value)

    def computed(self, term: Term, env: Environment) -> Recursion[Value]:
        """The value of a term that needs code, which is not written again where it has run."""
        home = env.home(term)
        if home.place.repeats != self.place.repeats and _is_costly(term):
            return self._computed_once(term, home, cached=True)
        if id(term) in self.shared:
            return self._computed_once(term, home, cached=False)
        return self.evaluate(term, env, None, None)

    def _computed_once(self, term: Term, home: Environment, cached: bool) -> Recursion[Value]:
        value, place = home.known.get(id(term), (None, None))
        if value is not None and (place is home.place or self.surrounds(place)):
            return value
        place = home.place if id(term) in self.survey.total else self.place
        if place is home.place or (not cached and self.affords(term)):
            with self.at(place):
                value = yield self.evaluate(term, home, None, None)
        else:
            value = yield self._cached(term, home, None)
        home.known[id(term)] = value, place
        return value

    def _cached(self, term: Term, home: Environment, arguments: Arguments) -> Recursion[Value]:
        """Code that evaluates a term when it is first needed, and then keeps it in a list."""
        if ("cell", id(term)) not in home.known:
            cell, fill = ir.let(home.place.block.statements, "[]"), function_of()
            home.known["cell", id(term)] = cell, fill
            with self.writing_for_reuse(fill) as block:
                self.place.repeats = home.place.repeats
                block.values = [
                    (yield self.atom((yield self.evaluate(term, home, arguments, None))))
                ]
                ir.do(block.statements, "{0}.append({1})", cell, block.values[0])
        cell, fill = home.known["cell", id(term)]
        full, filled, result = Block(), Local(), Local()
        full.values = [ir.let(full.statements, "{0}[0]", cell)]
        steps = [ir.Guard([], [cell], [full]), ir.Call([filled], function=fill)]
        self.statements.append(ir.Scope([result], (), [Block([], steps, [filled])]))
        return result

    # Terms with arguments

    def use(self, term: Term, env: Environment, arguments: Arguments, end: End) -> Recursion[Value]:
        """As `evaluate`, for a term that may occur in other places too."""
        if id(term) not in self.shared and type(term) is not Var and type(term) is not Definition:
            return self.evaluate(term, env, arguments, end)
        value = self.known(term, env)
        if value is not None:
            return self.apply(value, arguments, end)
        return self._apply_to(self.computed(term, env), arguments, end)

    def _apply_to(
        self, value: Recursion[Value], arguments: Arguments, end: End
    ) -> Recursion[Value]:
        return (yield self.apply((yield value), arguments, end))

    def evaluate(self, term: Term, env: Environment, arguments: Any, end: End) -> Recursion[Value]:
        """⟦term⟧ applied to `arguments`, and carried out at `end` if that is a computation."""
        written_here = None  # a first argument that occurs nowhere else, so inlining it is free
        while True:
            self.fuel -= 1
            if type(term) is App:
                spine = [term.argument]
                while type(term := term.function) is App and id(term) not in self.shared:
                    spine.append(term.argument)
                values = []
                for argument in reversed(spine):
                    value = self.known(argument, env)
                    values.append((yield self.computed(argument, env)) if value is None else value)
                arguments = push(values, arguments)
                if type(spine[-1]) is Abs and id(spine[-1]) not in self.shared:
                    written_here = values[0] if id(term) not in self.shared else None
            elif type(term) is TypeApp and self.shape(term.function.type) is Shape.BANG:
                rest, arguments = arguments
                if end is not RUN:
                    return (yield self._let_at(term.function, env, rest, arguments, end))
                result = yield self.use(term.function, env, None, RUN)
                if result is NEVER:
                    return NEVER
                if type(result) is Local and _returns_unit(term.function):
                    result.is_unit = True
                arguments = (result, arguments)
                if rest is not written_here:
                    return (yield self.apply(rest, arguments, RUN))
                term, env = rest.term, rest.env
                continue
            elif type(term) is TypeApp:
                arguments = (self._type_argument(term, env), arguments)
                term = term.function
            elif type(term) is Abs and arguments is not None:
                value, arguments = arguments
                term, env = term.body, env.bind(term.variable, value, self.place)
            elif type(term) is TypeAbs and (shape := self.shape(term.type)) is Shape.BANG:
                match term.body:
                    case Abs(p, App(Var(head), returned)) if head is p and _outside(returned, term):
                        return (yield self.value(returned, env))
                free_algebra = Ty(term.type, env)
                term, env = term.body, env.bind(term.variable, free_algebra, self.place)
                arguments = (Closure(prelude.RETURN, self.root), None)
            elif type(term) is TypeAbs and shape is not None:
                return (yield self._apply_to(self._construct(term, env), arguments, end))
            elif type(term) is TypeAbs and arguments is not None:
                instance, arguments = arguments
                term, env = term.body, env.bind(term.variable, instance.type, self.place)
            elif type(term) is If:
                return (yield self._if(term, env, arguments, end))
            elif type(term) is Constant:
                return (yield self._constant(term, env, arguments, end))
            elif type(term) is Definition:
                term, env = _body(term), self.root
            else:
                return Closure(term, env)
            if arguments is None and end is None:
                value = self.known(term, env)
                return (yield self.computed(term, env)) if value is None else value
            if type(term) is Var or id(term) in self.shared:
                return (yield self.use(term, env, arguments, end))

    def _type_argument(self, term: TypeApp, env: Environment) -> Instance | Match:
        ty, quantified = resolve(term.argument, env), term.function.type
        shape = self.shape(quantified)
        if shape is not None:
            return Match(ty, prelude.UNPAIR if shape is Shape.PAIR else prelude.CASE)
        assert isinstance(quantified, Quantified)
        return Instance(ty, quantified.computation)

    def _construct(self, term: TypeAbs, env: Environment) -> Recursion[Value]:
        parts = constructed(term)
        assert parts is not None
        is_left, items = parts[0], []
        for part in parts[1]:
            items.append((yield self.value(part, env)))
        if is_left is not None:
            items = [Const(is_left), *([items[0], ABSENT] if is_left else [ABSENT, items[0]])]
        return (yield self.tuple(items))

    def _let_at(
        self, first: Term, env: Environment, rest: Value, arguments: Arguments, end: End
    ) -> Recursion[Value]:
        computation = yield self.value(first, env)
        return (
            yield self.extend(computation, lambda x: self.apply(rest, (x, arguments), end), end)
        )

    def _if(self, term: If, env: Environment, arguments: Arguments, end: End) -> Recursion[Value]:
        def arm(part: Term) -> Recursion[Value]:
            if arguments is None and end is None:
                return self.value(part, env)
            return self.use(part, env, arguments, end)

        test = yield self.value(term.condition, env)
        if type(test) is Const:
            return (yield arm(term.then if test.value else term.otherwise))
        on_a_tag = term is prelude.TEST_OF_TAG
        return (
            yield self.nested(
                lambda: self.branch(
                    test, lambda: arm(term.then), lambda: arm(term.otherwise), on_a_tag
                )
            )
        )

    def _constant(
        self, term: Constant, env: Environment, arguments: Any, end: End
    ) -> Recursion[Value]:
        meaning, ty = term.meaning, term.type
        if type(meaning) is Literal:
            return Const(meaning.value)
        if meaning is Axiom.CONTROL:
            if arguments[1] is None:
                return self.specialised(prelude.CONTROL, arguments[0].type)
            _, (body, arguments) = arguments
            return (yield self.control(body, arguments, end))
        if meaning is Axiom.FIX:
            algebra, (functional, arguments) = arguments
            return (yield self.apply(Recursive(functional, algebra.type), arguments, end))
        given: list[Value] = []
        while len(given) < meaning.arity:
            if arguments is None:
                return Closure(term, env, tuple(given))
            given.append(arguments[0])
            arguments = arguments[1]
        if type(meaning) is Builtin:
            result = yield self.builtin(meaning, Ty(ty, env), given)
            if meaning.name == "for_each":
                return result
        elif type(meaning) is Primitive:
            result = yield self.primitive(meaning, ty, given)
        else:
            return (yield self.operation(meaning, ty, given))
        if arguments is None and end is None:
            return result
        return (yield self.apply(result, arguments, end))

    # Values with arguments

    def apply(self, value: Value, arguments: Arguments, end: End) -> Recursion[Value]:
        if arguments is None and end is None:
            return _done(value)
        if type(value) is Closure:
            term = value.term
            if _is_constant(term) or self.affords(term):
                return self.evaluate(term, value.env, push(list(value.given), arguments), end)
            return self._call_closure(term, value.env.home(term), arguments, end)
        if type(value) is Picking:
            return self.apply(arguments[0], value.arguments, end)
        if type(value) is Recursive:
            return self._call_recursive(value, arguments, end)
        if arguments is not None and type(match := arguments[0]) is Match:
            arguments = (Instance(match.type, False), (value, arguments[1]))
            return self.evaluate(match.eliminator, self.root, arguments, end)
        return self._call_unknown(value, arguments, end)

    def _call_unknown(self, atom: Any, arguments: Any, end: End) -> Recursion[Value]:
        while arguments is not None:
            if type(arguments[0]) is Match:
                return (yield self.apply(atom, arguments, end))
            argument, arguments = arguments
            if type(argument) is not Instance:
                atom = self.call_value(atom, (yield self.atom(argument)))
            elif argument.computation:
                atom = self.call_value(atom, (yield self.dictionary(argument.type)))
        return self.call_value(atom, runs=True) if end is RUN else atom

    def _call_closure(
        self, term: Term, home: Environment, arguments: Arguments, end: End
    ) -> Recursion[Value]:
        ty = resolve(term.type, home)
        if type(ty.type) is Quantified and not ty.type.computation and not ty.is_computation:
            erased = self._cached(term, home, (Instance(OPAQUE, False), None))
            return (yield self._apply_to(erased, arguments, end))
        worker: Worker | None = home.known.get(("worker", id(term)))
        if worker is None:
            worker, unknowns, its_end = self.signature(ty)
            home.known["worker", id(term)] = worker
            with self.writing_for_reuse(worker.function):
                yield self.finish((yield self.evaluate(term, home, unknowns, its_end)))
        return (yield self.call_worker(worker, arguments, end))

    def _call_recursive(self, value: Recursive, arguments: Arguments, end: End) -> Recursion[Value]:
        functional = value.functional
        whole = type(functional) is Closure and not functional.given
        if whole:
            value = functional.env.home(functional.term).known.setdefault(
                ("fix", id(functional.term)), value
            )
        if value.worker is None:
            value.worker, unknowns, its_end = self.signature(value.type)
            with self.writing_for_reuse(value.worker.function):
                if self.plan.counts_steps:
                    ir.do(self.statements, "{0}()", _SPEND)
                if whole:
                    body = self.evaluate(
                        functional.term, functional.env, (value, unknowns), its_end
                    )
                else:
                    body = self.apply(functional, (value, unknowns), its_end)
                yield self.finish((yield body))
        return (yield self.call_worker(value.worker, arguments, end))


_SPEND = ir.Supplied(lambda machine: machine.budget.spend)


def _done(value: Value) -> Recursion[Value]:
    return value
    yield


def _body(definition: Definition) -> Term:
    is_for_each = definition.name == "for_each" and definition is _for_each()
    return prelude.FOR_EACH if is_for_each else definition.body


def _outside(term: Term, binder: TypeAbs) -> bool:
    """Whether `term` mentions nothing that is bound at or within `binder`."""
    newest = scope.newest(term._free)
    return newest is None or newest.serial < binder.variable.serial


def _returns_unit(computation: Term) -> bool:
    result = computation.type._parts[0]._parts[0]._parts[0]  # the B of ∀X̲. (B → X̲) → X̲
    return type(result) is BaseType and result.cls is type(None)


def _is_constant(term: Term) -> bool:
    return type(term) is Constant or (type(term) is TypeAbs and type(term.body) is Constant)


def _is_costly(term: Term) -> bool:
    """Whether a term gives data that is worth keeping, rather than computing each time round."""
    head = term
    while type(head) is App:
        head = head.function
    if type(head) is Constant and type(builtin := head.meaning) is Builtin:
        copies = type(term.type) is SeqType and builtin.name in ("+", "*", "slice", "characters")
        return (copies or builtin.name in ("map", "fold")) and is_data(term.type)
    return type(term) is not If and is_data(term.type)
