"""One run of a compiled program: its globals, and its side of the Python boundary."""

from __future__ import annotations

from collections.abc import Callable
from types import MethodType, SimpleNamespace
from typing import Any

from pe_dsl._boundary.crossing import Boundary, Thunk, Unary
from pe_dsl._boundary.decoding import checked_answer
from pe_dsl._compiler import runtime
from pe_dsl._compiler.driver import Bounce, Driver
from pe_dsl._compiler.ir import Const
from pe_dsl._compiler.layers import Start, take_apart
from pe_dsl._compiler.plan import Bottom
from pe_dsl._compiler.program import Program
from pe_dsl._compiler.stack import FROM_PYTHON, Abort, overflow, segments
from pe_dsl._compiler.survey import Shape, Survey
from pe_dsl._errors import ModelError
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.types import Quantified, Type
from pe_dsl._models import limits
from pe_dsl._models.meanings import Meaning, meaning, name_of
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl.effects import Error
from pe_dsl.monads._machine import Thrown

_NAMES = {
    "Abort": Abort,
    "Bounce": Bounce,
    "Method": MethodType,  # a closure: the function, and a tuple of what it borrows
    "Unique": runtime.Unique,
    "add_weight": runtime.add_weight,
    "blame": runtime.blame,
    "shared_link": runtime.shared_link,
}


class Machine(Boundary):
    """`monad` is the user's; `base` is what is left of it beneath the layers that became code."""

    def __init__(
        self,
        program: Program,
        survey: Survey,
        monad: Monad,
        base: Any,
        budget: limits.Budget | None,
        max_depth: int,
    ) -> None:
        self.program = program
        self.survey = survey
        self.monad = monad
        self.base = base
        self.budget = budget
        self.max_depth = max_depth
        self.driver = Driver(base, max_depth)

    def value(self) -> Any:
        """The value of the whole term."""
        module = self.program.module
        names: dict[str, Any] = {
            name: atom.value if isinstance(atom, Const) else atom.recipe(self)
            for name, atom in module.globals.items()
        }
        names.update(_NAMES, sites=module.sites, deeper=segments(self.max_depth))
        names.update(unit=self.base.unit, bind=self.base.bind)
        exec(self.program.code, names)
        return names["f0"](FROM_PYTHON)

    # What generated code is supplied with

    def meaning(self, op: Operation) -> Meaning:
        """Under `IOMonad` this performs the operation; elsewhere it gives a value of `base`."""
        if self.program.plan.bottom is not Bottom.IO:
            return meaning(self.base, op)  # type: ignore[return-value]
        function = self.base._function(op)
        if not self.base._errors:
            return function  # type: ignore[no-any-return]
        return lambda *arguments: self.aborting(lambda: function(*arguments))

    def perform_with(self, op: Operation, ty: Type, arguments: tuple[Any, ...]) -> Any:
        return self.perform(op, ty, meaning(self.monad, op), arguments)  # type: ignore[arg-type]

    def call_cc(self, meaning: Meaning, body: Any) -> Any:
        """Only values of a type variable cross here, so nothing needs converting."""

        def with_jump(jump: Unary) -> Any:
            thunk = body(lambda value, _: lambda _: jump(value), FROM_PYTHON)
            return self.driver.finish(thunk(FROM_PYTHON), lambda value: value)

        return lambda _: meaning(with_jump)

    def returned(self, op: Operation) -> None:
        raise ModelError._at(
            f"`{op.name}` of {name_of(self.base)} gave a result, but its type says that it cannot",
            "It must give a computation that does not call the function passed to `bind`.",
        )

    def dictionary(self, algebra: Algebra) -> tuple[Any, Any]:
        """An element of a user's algebra is a function, of `None`, that computes its value."""

        def extend(computation: Any, function: Any) -> Any:
            limits.stretch()
            return algebra.extend(
                self.reify(computation, None), lambda x: self.force(self.apply(function, x))
            )

        return (
            lambda m, _: lambda f, _: lambda _, __: extend(m, f),
            lambda later, _: lambda _, d: later(None, d | FROM_PYTHON)(None, d | FROM_PYTHON),
        )

    def aborting(self, action: Thunk) -> Any:
        try:
            return action()
        except Thrown as thrown:
            raise self.abort(thrown.error, thrown.payload) from thrown.__cause__

    def abort(self, error: Error, payload: object, *survivors: object) -> Abort:
        payload = self.from_python(payload, error.type, f"the payload of `{error.name}`")
        return Abort(error, payload, *survivors)

    # The boundary

    def enter(self, action: Thunk) -> Any:
        def blaming() -> Any:
            try:
                return action()
            except Exception as error:
                is_foreign = self.program.plan.bottom is Bottom.FOREIGN
                if not (is_foreign and runtime.overflowed_in_the_monad(error)):
                    runtime.blame(error)
                    raise
            raise overflow(self.base)

        return limits.enter(blaming, lambda: overflow(self.base))

    def apply(self, function: Any, argument: Any) -> Any:
        return function(argument, FROM_PYTHON)

    def function(self, body: Unary) -> Any:
        return lambda argument, _: body(argument)

    def reify(self, computation: Any, convert: Unary | None) -> Any:
        return Start(self, computation, convert).given(())

    def reflect(self, computation: Thunk, convert: Unary) -> Any:
        if self.program.plan.bottom.is_direct:
            return lambda *given: take_apart(self, computation(), given[:-1], convert)
        base = self.base
        return lambda _: base.bind(computation(), lambda x: base.unit(convert(x)))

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
        shape, apply, function = self.survey.shape(ty), self.apply, self.function
        if shape is Shape.PAIR:
            return function(lambda k: apply(apply(k, polymorphic[0]), polymorphic[1]))
        if shape is Shape.SUM:
            is_left, left, right = polymorphic
            return function(
                lambda f: function(lambda g: apply(f, left) if is_left else apply(g, right))
            )
        return polymorphic

    def generalise(self, value: Any, ty: Quantified) -> Any:
        shape, apply, function = self.survey.shape(ty), self.apply, self.function
        if shape is Shape.PAIR:
            answer = apply(value, function(lambda a: function(lambda b: _Answer((a, b)))))
        elif shape is Shape.SUM:
            on_left = apply(value, function(lambda left: _Answer((True, left, None))))
            answer = apply(on_left, function(lambda right: _Answer((False, None, right))))
        else:
            return value
        return tuple(checked_answer(answer, _Answer, ty))


class _Answer(tuple[Any, ...]):
    """What only the constructors that a function is given can make."""
