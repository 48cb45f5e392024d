"""Partial evaluation: do now what does not depend on the run, and write code for the rest.

It is Figure 4 on a machine with a stack of arguments. A computation is entered only with all its
arguments and its `End`, so a `let` at any algebra is just one statement after another.

The class is built in layers, each in its own file: `writer`, `residual`, `constants`, `sharing`,
`calls`, and this one.
"""

from __future__ import annotations

from typing import Any

from pe_dsl._compiler import prelude
from pe_dsl._compiler.calls import Calls
from pe_dsl._compiler.ir import Const, Local
from pe_dsl._compiler.static import (
    ABSENT,
    NEVER,
    RUN,
    Arguments,
    Closure,
    End,
    Environment,
    Instance,
    Match,
    Recursive,
    Ty,
    Value,
    done,
    push,
    resolve,
)
from pe_dsl._compiler.survey import Shape, constructed
from pe_dsl._forms.sequences import _for_each
from pe_dsl._kernel import scope
from pe_dsl._kernel.constants import Axiom, Builtin, Literal, Primitive
from pe_dsl._kernel.terms import Abs, App, Constant, Definition, If, Term, TypeAbs, TypeApp, Var
from pe_dsl._kernel.types import BaseType, Quantified
from pe_dsl._traversal import Recursion


class Evaluator(Calls):
    def known(self, term: Term, env: Environment) -> Value | None:
        """The value of a term that needs no code."""
        kind = type(term)
        if type(term) is Var:
            return env.upto(term.variable.serial).value
        if type(term) is Constant:
            meaning = term.meaning
            if isinstance(meaning, Literal):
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
        return self.computed(term, env) if value is None else done(value)

    def use(self, term: Term, env: Environment, arguments: Arguments, end: End) -> Recursion[Value]:
        """As `evaluate`, for a term that may occur in other places too."""
        if id(term) not in self.shared and type(term) is not Var and type(term) is not Definition:
            return self.evaluate(term, env, arguments, end)
        value = self.known(term, env)
        if value is not None:
            return self.apply(value, arguments, end)
        return self.apply_to(self.computed(term, env), arguments, end)

    def evaluate(self, term: Term, env: Environment, arguments: Any, end: End) -> Recursion[Value]:
        """⟦term⟧ applied to `arguments`, and carried out at `end` if that is a computation."""
        written_here: Any = None  # a first argument that occurs only here, so is free to inline
        while True:
            self.fuel -= 1
            if type(term) is App:
                spine, term = [term.argument], term.function
                while type(term) is App and id(term) not in self.shared:
                    spine.append(term.argument)
                    term = term.function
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
                term, env = written_here.term, written_here.env
                continue
            elif type(term) is TypeApp:
                arguments = (self._type_argument(term, env), arguments)
                term = term.function
            elif type(term) is Abs and arguments is not None:
                value, arguments = arguments
                env, term = env.bind(term.variable, value, self.place), term.body
            elif type(term) is TypeAbs and (shape := self.shape(term.type)) is Shape.BANG:
                match term.body:
                    case Abs(p, App(Var(head), returned)) if head is p and _outside(returned, term):
                        return (yield self.value(returned, env))
                free_algebra = Ty(term.type, env)
                env, term = env.bind(term.variable, free_algebra, self.place), term.body
                arguments = (Closure(prelude.RETURN, self.root), None)
            elif type(term) is TypeAbs and shape is not None:
                return (yield self.apply_to(self._construct(term, env), arguments, end))
            elif type(term) is TypeAbs and arguments is not None:
                instance, arguments = arguments
                env, term = env.bind(term.variable, instance.type, self.place), term.body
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
        return (yield self.tupled(items))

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
        if isinstance(meaning, Literal):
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
        if isinstance(meaning, Builtin):
            result = yield self.builtin(meaning, Ty(ty, env), given)
            if meaning.name == "for_each":
                return result
        elif isinstance(meaning, Primitive):
            result = yield self.primitive(meaning, ty, given)
        else:
            return (yield self.operation(meaning, ty, given))
        if arguments is None and end is None:
            return result
        return (yield self.apply(result, arguments, end))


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
