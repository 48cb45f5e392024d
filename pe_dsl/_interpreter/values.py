"""How the interpreter holds values: as in Figure 3, with Python functions for every arrow."""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from pe_dsl._boundary.crossing import Boundary, Thunk, Unary
from pe_dsl._interpreter.algebras import Carried, Denotation, ProductDenotation
from pe_dsl._models.limits import enter
from pe_dsl._models.meanings import Meaning, control_of, jump_returned
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._support.errors import DepthError


class ReferenceBoundary(Boundary):
    """The interpreter's side of the boundary with Python.

    `effects` is the monad in which the interpreter sequences effects. For a term with no handlers,
    that is the user's `monad` itself.
    """

    def __init__(self, monad: Monad, effects: Monad) -> None:
        self.monad = monad
        self.effects = effects
        self.free = Carried(SimpleNamespace(extend=effects.bind))

    def enter(self, action: Thunk) -> Any:
        return enter(action, too_deep)

    def apply(self, function: Any, argument: Any) -> Any:
        return function(argument)

    def function(self, body: Unary) -> Any:
        return body

    def reify(self, computation: Any, convert: Unary | None) -> Any:
        unit = self.monad.unit
        finish = unit if convert is None else lambda x: self.enter(lambda: unit(convert(x)))
        return self.guarded(computation(self.free)(lambda x: lambda: finish(x))())

    def reflect(self, computation: Thunk, convert: Unary) -> Any:
        return self.bang(computation, convert)

    def bang(self, computation: Thunk, convert: Unary) -> Any:
        """Converts a value of the monad `effects` to a !B."""
        return lambda algebra: lambda rest: algebra.extend(computation, lambda x: rest(convert(x)))

    def force(self, element: Any) -> Any:
        return element()

    def suspend(self, element: Thunk) -> Any:
        return element

    def at(self, polymorphic: Any, algebra: Algebra) -> Any:
        return polymorphic(Carried(algebra))

    def over_algebras(self, family: Callable[[Algebra], Any]) -> Any:
        def component(algebra: Denotation) -> Any:
            return family(SimpleNamespace(extend=lambda m, f: algebra.extend(lambda: m, f)))

        return component

    def control(self, algebra: Denotation, body: Any, call_cc: Meaning) -> Any:
        """control : ((X̲ ⊸ 0°) → 0°) ⊸ X̲, at the algebra that X̲ denotes."""
        if isinstance(algebra, ProductDenotation) and not algebra.free:
            return lambda i: self.control(
                algebra.factor(i), lambda h: body(lambda g: h(g(i))), call_cc
            )

        def escaping(leave: Unary) -> Any:
            """Runs `body` as a value of the monad. When it throws x, `leave(x)` makes the jump."""
            return body(lambda x: lambda at: at.extend(lambda: leave(x), jump_returned))(
                self.free
            )()

        # An element runs where it is thrown, and only its result jumps: so throwing is linear.
        if isinstance(algebra, ProductDenotation):
            return self.bang(
                lambda: call_cc(
                    lambda jump: escaping(lambda x: x(self.free)(lambda b: lambda: jump(b))())
                ),
                lambda b: b,
            )
        if algebra is self.free:
            return lambda: call_cc(lambda jump: escaping(lambda x: self.effects.bind(x(), jump)))
        assert isinstance(algebra, Carried)
        own = control_of(algebra.algebra)
        return lambda: own(lambda jump: escaping(lambda x: jump(x())))


def too_deep() -> DepthError:
    return DepthError._at(
        "the program is too deep for `interpret`, which recurses on Python's stack",
        "Use `run`: it gives the same answers at any depth.",
    )


def curry(arity: int, body: Callable[[tuple[Any, ...]], Any], given: tuple[Any, ...] = ()) -> Any:
    return body(given) if len(given) == arity else lambda x: curry(arity, body, (*given, x))
