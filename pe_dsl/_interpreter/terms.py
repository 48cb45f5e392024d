"""Figure 4: the meaning of terms."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

from pe_dsl._errors import public
from pe_dsl._interpreter.algebras import Denotation, denote
from pe_dsl._interpreter.builtins import apply_builtin
from pe_dsl._interpreter.values import ReferenceBoundary
from pe_dsl._kernel import scope
from pe_dsl._kernel.constants import CALL_CC, Axiom, Builtin, Literal, Operation, Primitive
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    Term,
    TypeAbs,
    TypeApp,
    Var,
    children,
    subterms,
)
from pe_dsl._kernel.types import Type
from pe_dsl._models.entry import checked_request
from pe_dsl._models.limits import Budget
from pe_dsl._models.meanings import Needs
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._traversal import shared


class Environment:
    """γ: a value for each term variable, and an algebra for each computation-type variable."""

    __slots__ = ("known", "outer", "value", "variable")

    def __init__(self, variable: Variable | None, value: Any, outer: Environment | None) -> None:
        self.variable = variable
        self.value = value
        self.outer = outer
        self.known: dict[int, Any] = {}  # the shared subterms whose newest variable this is

    def frame(self, variable: Variable | None) -> Any:
        frame: Any = self
        while frame.variable is not variable:
            frame = frame.outer
        return frame

    def __getitem__(self, variable: Variable) -> Any:
        return self.frame(variable).value


class Interpreter:
    def __init__(self, root: Term, monad: Monad, budget: Budget | None) -> None:
        nodes = list(subterms(root))
        self.meanings = Needs.of(nodes).meanings(monad)
        self.shared = shared(nodes, children)
        self.boundary = ReferenceBoundary(monad)
        self.budget = budget

    def evaluate(self, term: Term, env: Environment) -> Any:
        """⟦t⟧γ, worked out once for a subterm that occurs in several places."""
        if id(term) not in self.shared:
            return self.meaning(term, env)
        known = env.frame(scope.newest(term._free)).known
        if id(term) not in known:
            known[id(term)] = self.meaning(term, env)
        return known[id(term)]

    def meaning(self, term: Term, env: Environment) -> Any:
        evaluate = self.evaluate
        match term:
            case Var(x):
                return env[x]
            case Abs(x, body):
                return lambda d: evaluate(body, Environment(x, d, env))
            case App(function, argument):
                return evaluate(function, env)(self.argument(argument, env))
            case TypeAbs(x, body) if x.computation:
                return lambda algebra: evaluate(body, Environment(x, algebra, env))
            case TypeAbs(x, body):  # a parametric family is the same at every set
                return evaluate(body, Environment(x, None, env))
            case TypeApp(function, ty) if function.type.computation:  # type: ignore[attr-defined]
                return evaluate(function, env)(denote(ty, env))
            case TypeApp(function) | Definition(_, function):
                return evaluate(function, env)
            case If(condition, then, otherwise):
                return evaluate(then if evaluate(condition, env) else otherwise, env)
        assert isinstance(term, Constant)
        return self.constant(term.meaning, term.type)

    def argument(self, term: Term, env: Environment) -> Any:
        """A value is evaluated before it is passed; a computation, only if it is run."""
        if isinstance(term, Var | Abs) or not term.type.is_computation:
            return self.evaluate(term, env)
        return denote(term.type, env).delay(cache(lambda: self.evaluate(term, env)))

    def constant(self, meaning: object, ty: Type) -> Any:
        boundary = self.boundary
        match meaning:
            case Literal(value):
                return value
            case Builtin("map"):
                return lambda xs: lambda f: tuple([f(x) for x in xs])
            case Builtin("fold"):
                return lambda xs: lambda a: lambda f: reduce(lambda b, x: f(b)(x), xs, a)
            case Builtin(_, arity):
                return _curry(arity, lambda args: apply_builtin(meaning, args))
            case Primitive(_, arity):
                return _curry(arity, lambda args: boundary.call_primitive(meaning, ty, args))
            case Operation(_, arity):
                method = self.meanings[meaning]
                return _curry(arity, lambda args: boundary.perform(meaning, ty, method, args))
            case Axiom.FIX:
                return lambda algebra: lambda function: self.fix(algebra, function)
        return lambda algebra: lambda f: boundary.control(algebra, f, self.meanings[CALL_CC])

    def fix(self, algebra: Denotation, function: Callable[[Any], Any]) -> Any:
        def unfold() -> Any:
            if self.budget is not None:
                self.budget.spend()
            return function(itself)

        itself = algebra.delay(unfold)
        return itself


def _curry(arity: int, body: Callable[[tuple[Any, ...]], Any], given: tuple[Any, ...] = ()) -> Any:
    return body(given) if len(given) == arity else lambda x: _curry(arity, body, (*given, x))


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
    term, model, budget = checked_request("interpret", term, monad, at, steps)
    interpreter = Interpreter(term, model, budget)
    boundary, empty = interpreter.boundary, Environment(None, None, None)
    return boundary.enter(lambda: boundary.result(interpreter.evaluate(term, empty), term.type, at))
