"""Partial evaluation: does now whatever does not depend on the run, and writes code for the rest.

The evaluator follows Figure 4, on a machine with a stack of arguments. It enters a computation only
once it has all the arguments, and knows at which algebra the computation ends. So a `let` at any
algebra becomes one statement after another, and functions, type abstractions and Church encodings
mostly leave no code at all.

The alternative was to write a closure for every λ, and to inline afterwards. But each `ret` and
`let` is several λs, so most of the work would go into making code and removing it again.
"""

from __future__ import annotations

from pe_dsl._compiler.analysis.survey import Representation, Survey, constructed
from pe_dsl._compiler.evaluation import builtins, calls, operations, prelude, residual
from pe_dsl._compiler.evaluation.branches import branch, nested
from pe_dsl._compiler.evaluation.sharing import computed
from pe_dsl._compiler.evaluation.static import (
    ABSENT,
    NEVER,
    RUN,
    Applied,
    Arguments,
    End,
    Instance,
    Match,
    Picking,
    Recursive,
    Resumer,
    StaticClosure,
    StaticEnvironment,
    StaticValue,
    Ty,
    WrittenBy,
    pop,
    push,
    resolve,
)
from pe_dsl._compiler.evaluation.writer import UnitWriter
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import Atom, Atoms, Const, Local
from pe_dsl._compiler.plan import Plan
from pe_dsl._forms.data.sequences import _for_each, effectful_fold
from pe_dsl._kernel import scope
from pe_dsl._kernel.constants import Axiom, Handling, Literal, Operation, Primitive
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    Program,
    Term,
    TypeAbs,
    TypeApp,
    Var,
)
from pe_dsl._kernel.types import BaseType, Quantified
from pe_dsl._support.traversal import Recursion
from pe_dsl.effects._shield import SHIELDING, is_shield

FUEL_PER_NODE, FUEL_AT_LEAST = 8, 4000


class PartialEvaluator:
    """Evaluates terms, and writes their code at the place where `writer` stands."""

    def __init__(
        self, survey: Survey, plan: Plan, writer: UnitWriter, literals: Atoms = ()
    ) -> None:
        """`literals` are the locals that hold the term's objects, if the entry is given those."""
        self.survey = survey
        self.plan = plan
        self.writer = writer
        self.root, self._library, self.glue = [
            StaticEnvironment(-1, None, writer.place, a) for a in WrittenBy
        ]
        self._shared = survey.shared
        self._fuel = FUEL_AT_LEAST + FUEL_PER_NODE * survey.size
        self._entered: set[int] = set()
        self._objects: dict[int, Atom] = {
            id(each): writer.out.compute(forms.HELD, Const(each))
            for each in (survey.objects if plan.forks and not literals else ())
        }
        self._objects.update(zip(map(id, survey.objects), literals, strict=False))

    def affords(self, term: Term, env: StaticEnvironment) -> bool:
        if id(term) in self._entered:
            return self._fuel > 0 or env.author is WrittenBy.COMPILER
        self._entered.add(id(term))
        return True

    # Values

    def known(self, term: Term, env: StaticEnvironment) -> StaticValue | None:
        """The value of a term that needs no code."""
        kind = type(term)
        if type(term) is Var:
            return env.upto(term.variable.serial).value  # type: ignore[no-any-return]
        if type(term) is Constant:
            meaning = term.meaning
            if isinstance(meaning, Literal):
                return self._objects.get(id(meaning.value)) or Const(meaning.value)
            if isinstance(meaning, Axiom) or meaning.arity:
                return StaticClosure(term, env)
        elif isinstance(term, Definition):
            return self.known(*self._defined(term, env))
        elif kind is Abs or (
            kind is TypeAbs and self.survey.shape(term.type) in (None, Representation.BANG)
        ):
            return StaticClosure(term, env)
        ty = term.type
        if ty.is_computation or (type(ty) is not BaseType and resolve(ty, env).is_computation):
            return StaticClosure(term, env)
        return None

    def value(self, term: Term, env: StaticEnvironment) -> Recursion[StaticValue]:
        value = self.known(term, env)
        return (yield from computed(self, term, env)) if value is None else value

    def use(
        self, term: Term, env: StaticEnvironment, arguments: Arguments, end: End
    ) -> Recursion[StaticValue]:
        """As `evaluate`, for a term that may occur in other places too."""
        if arguments is None and end is None:
            return (yield from self.value(term, env))
        if id(term) not in self._shared and not isinstance(term, (Var, Definition)):
            return (yield from self.evaluate(term, env, arguments, end))
        return (yield from self.apply((yield from self.value(term, env)), arguments, end))

    def apply(self, value: StaticValue, arguments: Arguments, end: End) -> Recursion[StaticValue]:
        if arguments is None and end is None:
            return value
        if type(value) is StaticClosure:
            if _is_constant(value.term) or self.affords(value.term, value.env):
                call = self.evaluate(value.term, value.env, push(value.given, arguments), end)
            else:
                call = calls.call_closure(self, value, arguments, end)
        elif type(value) is Recursive:
            call = calls.call_recursive(self, value, arguments, end)
        elif type(value) is Resumer:
            call = calls.call_resumer(self, value, arguments)
        elif type(value) is Applied:
            call = self.apply(value.function, push(value.arguments, arguments), end)
        elif type(value) is Picking:
            call = self.apply(pop(arguments)[0], value.arguments, end)
        elif arguments is not None and type(match := arguments[0]) is Match:
            arguments = (Instance(match.type, False), (value, arguments[1]))
            call = self.evaluate(match.eliminator, self.glue, arguments, end)
        else:
            call = calls.call_unknown(self, (yield from residual.atom(self, value)), arguments, end)
        result: StaticValue = yield call
        return result

    # Terms

    def evaluate(
        self, term: Term, env: StaticEnvironment, arguments: Arguments, end: End
    ) -> Recursion[StaticValue]:
        trace = self.writer.trace
        value: StaticValue = yield self._evaluate(term, env, arguments, end)
        self.writer.trace = trace
        return value

    def _evaluate(
        self, term: Term, env: StaticEnvironment, arguments: Arguments, end: End
    ) -> Recursion[StaticValue]:
        writer, shape, shared = self.writer, self.survey.shape, self._shared
        # A first argument that occurs only here can be inlined at no cost.
        written_here: StaticValue | None = None
        outer = writer.trace  # as it was before the last application
        while True:
            self._fuel -= 1
            if type(term) is App:
                site, spine, term = term.site, [term.argument], term.function
                while type(term) is App and id(term) not in shared:
                    site = site or term.site
                    spine.append(term.argument)
                    term = term.function
                values = []
                for argument in reversed(spine):
                    value = self.known(argument, env)
                    values.append(
                        (yield from computed(self, argument, env)) if value is None else value
                    )
                arguments, outer = push(values, arguments), writer.trace
                if type(spine[-1]) is Abs and id(spine[-1]) not in shared:
                    written_here = values[0] if id(term) not in shared else None
                if site is not None and env.author is WrittenBy.USER:
                    writer.trace = writer.traced(
                        site,
                        is_statement=type(term) is TypeApp
                        and shape(term.function.type) is Representation.BANG,
                    )
            elif type(term) is TypeApp and shape(term.function.type) is Representation.BANG:
                rest, arguments = pop(arguments)
                if end is not RUN:
                    return (yield from self._let_at(term.function, env, rest, arguments, end))
                result = yield from self.use(term.function, env, None, RUN)
                if result is NEVER:
                    return NEVER
                if type(result) is Local and _returns_unit(term.function):
                    result.is_unit = True
                arguments, writer.trace = (result, arguments), outer
                if rest is not written_here or type(rest) is not StaticClosure:
                    return (yield from self.apply(rest, arguments, RUN))
                term, env = rest.term, rest.env
                continue
            elif type(term) is TypeApp:
                arguments, term = (self._type_argument(term, env), arguments), term.function
            elif type(term) is Abs and arguments is not None:
                value, arguments = pop(arguments)
                env, term, outer = (
                    env.bind(term.variable, value, writer.place),
                    term.body,
                    writer.trace,
                )
            elif type(term) is TypeAbs and shape(term.type) is Representation.BANG:
                match term.body:
                    case Abs(p, App(Var(head), returned)) if head is p and _outside(returned, term):
                        return (yield from self.value(returned, env))
                env, term = env.bind(term.variable, Ty(term.type, env), writer.place), term.body
                arguments = (StaticClosure(prelude.RETURN, self.glue), None)
            elif type(term) is TypeAbs and shape(term.type) is not None:
                return (
                    yield from self.apply((yield from self._construct(term, env)), arguments, end)
                )
            elif type(term) is TypeAbs and arguments is not None:
                instance, arguments = arguments
                assert type(instance) is Instance
                env, term = env.bind(term.variable, instance.type, writer.place), term.body
            elif type(term) is If:
                return (yield from self._if(term, env, arguments, end))
            elif type(term) is Constant:
                return (yield from self._constant(term, env, arguments, end))
            elif isinstance(term, Definition):
                term, env = self._defined(term, env)
            else:
                return StaticClosure(term, env)
            if (arguments is None and end is None) or type(term) is Var or id(term) in shared:
                return (yield from self.use(term, env, arguments, end))

    def _defined(
        self, definition: Definition, env: StaticEnvironment
    ) -> tuple[Term, StaticEnvironment]:
        body = definition.body
        if type(definition) is Program and env.author is not WrittenBy.COMPILER:
            return body, self.root
        if definition.name == "for_each" and definition is _for_each():
            body = prelude.FOR_EACH
        elif definition.name == "fold_m" and definition is effectful_fold():
            body = prelude.EFFECTFUL_FOLD
        elif is_shield(definition) and self.plan.on_machine:
            body = SHIELDING
        return body, self.glue if env.author is WrittenBy.COMPILER else self._library

    def _type_argument(self, term: TypeApp, env: StaticEnvironment) -> Instance | Match:
        ty, quantified = resolve(term.argument, env), term.function.type
        shape = self.survey.shape(quantified)
        if shape is not None:
            return Match(ty, prelude.UNPAIR if shape is Representation.PAIR else prelude.CASE)
        assert isinstance(quantified, Quantified)
        return Instance(ty, quantified.computation)

    def _construct(self, term: TypeAbs, env: StaticEnvironment) -> Recursion[StaticValue]:
        parts = constructed(term)
        assert parts is not None
        is_left, items = parts[0], []
        for part in parts[1]:
            items.append((yield from self.value(part, env)))
        if is_left is not None:
            items = [Const(is_left), *([items[0], ABSENT] if is_left else [ABSENT, items[0]])]
        return (yield from residual.tupled(self, items))

    def _let_at(
        self, first: Term, env: StaticEnvironment, rest: StaticValue, arguments: Arguments, end: End
    ) -> Recursion[StaticValue]:
        computation = yield from self.value(first, env)
        return (
            yield from residual.extend(
                self, computation, lambda x: self.apply(rest, (x, arguments), end), end
            )
        )

    def _if(
        self, term: If, env: StaticEnvironment, arguments: Arguments, end: End
    ) -> Recursion[StaticValue]:
        test = yield from residual.atom(self, (yield from self.value(term.condition, env)))
        if type(test) is Const:
            return (
                yield from self.use(
                    term.then if test.value else term.otherwise, env, arguments, end
                )
            )
        arms = [self.use(part, env, arguments, end) for part in (term.then, term.otherwise)]
        on_a_tag = term is prelude.TEST_OF_TAG
        return (yield from nested(self, branch(self, test, arms[0], arms[1], on_a_tag)))

    def _constant(
        self, term: Constant, env: StaticEnvironment, arguments: Arguments, end: End
    ) -> Recursion[StaticValue]:
        meaning, ty = term.meaning, term.type
        if isinstance(meaning, Literal):
            literal = self._objects.get(id(meaning.value)) or Const(meaning.value)
            return (yield from self.apply(literal, arguments, end))
        if isinstance(meaning, Axiom):
            return (yield from self._axiom(meaning, arguments, end))
        given: list[StaticValue] = []
        while len(given) < meaning.arity:
            if arguments is None:
                return StaticClosure(term, env, tuple(given))
            value, arguments = pop(arguments)
            given.append(value)
        if isinstance(meaning, Operation):
            return (yield from operations.operation(self, meaning, ty, given))
        if isinstance(meaning, Handling):
            return (yield from nested(self, operations.handle(self, meaning, Ty(ty, env), given)))
        writer, site = self.writer, meaning.site if env.author is WrittenBy.USER else None
        if isinstance(meaning, Primitive):
            trace = writer.trace if meaning.arity else writer.traced(site)
            result = yield from builtins.primitive(self, meaning, ty, given, trace)
        else:
            result = yield from builtins.builtin(
                self, meaning, Ty(ty, env), given, writer.traced(site)
            )
            if builtins.is_computation(meaning):
                return result
        return (yield from self.apply(result, arguments, end))

    def _axiom(self, axiom: Axiom, arguments: Arguments, end: End) -> Recursion[StaticValue]:
        assert arguments is not None
        algebra = arguments[0]
        assert type(algebra) is Instance
        if arguments[1] is None:
            return residual.specialised(self, prelude.CONTROL, algebra.type)
        function, arguments = pop(arguments[1])
        if axiom is Axiom.CONTROL:
            return (yield from operations.control(self, function, arguments, end))
        return (yield from self.apply(Recursive(function, algebra.type), arguments, end))


def _is_constant(term: Term) -> bool:
    return type(term) is Constant or (type(term) is TypeAbs and type(term.body) is Constant)


def _outside(term: Term, binder: TypeAbs) -> bool:
    """Whether `term` mentions nothing that is bound at or within `binder`."""
    newest = scope.newest(term._free)
    return newest is None or newest.serial < binder.variable.serial


def _returns_unit(computation: Term) -> bool:
    result = computation.type._parts[0]._parts[0]._parts[0]  # the B of ∀X̲. (B → X̲) → X̲
    return type(result) is BaseType and result.cls is type(None)
