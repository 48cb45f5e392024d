"""Figure 4: the meaning of terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

from pe_dsl._heap.classes import with_layout
from pe_dsl._heap.layouts import Kept, Layout, Same
from pe_dsl._interpreter.algebras import Denotation, denote
from pe_dsl._interpreter.builtins import apply_builtin, at_site
from pe_dsl._interpreter.values import ReferenceBoundary, curry, too_deep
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
)
from pe_dsl._kernel.types import Type, unbang
from pe_dsl._models import limits
from pe_dsl._models.budgets import Budget
from pe_dsl._models.meanings import Meaning
from pe_dsl._models.mutability import volatile
from pe_dsl._support.traversal import shared
from pe_dsl.handlers._streams import hold

_MOST_GRANTED = 4000  # frames


@with_layout(
    Layout(
        lambda it: (it.value, it.outer),
        lambda variable, parts: Environment(variable.value, *parts),
        lambda it: Same(it.variable),
        is_mutable=False,
        is_internal=True,
    )
)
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

    def only_for(self, term: Term | Type) -> Environment:
        """Drops the variables that are not free in `term`, so that a fork does not copy them."""
        frame, kept = self, []
        while frame.outer is not None:
            kept += [frame] if frame.variable and scope.contains(term._free, frame.variable) else []
            frame = frame.outer
        for each in reversed(kept):
            frame = Environment(each.variable, each.value, frame)
        return frame


class Interpreter(Kept):
    def __init__(
        self,
        nodes: list[Term],
        boundary: ReferenceBoundary,
        meanings: Mapping[Operation, Meaning],
        budget: Budget | None,
    ) -> None:
        self.boundary = boundary
        self.meanings = meanings
        self.budget = budget
        self.shared = shared(nodes, children)
        self.volatile = volatile(nodes)
        self.forks = False
        self.objects: list[Any] = []
        self.performed = 0  # operations so far, if any value is volatile

    def closed(self, term: Term) -> Any:
        """Evaluates a closed term.

        The term's mutable literals are put in the root environment, where a fork can find and copy
        them.
        """
        return self.evaluate(term, Environment(None, tuple(self.objects), None))

    def evaluate(self, term: Term, env: Environment) -> Any:
        """Computes ⟦t⟧γ. A subterm that occurs in several places is evaluated only once."""
        if id(term) not in self.shared:
            return self.meaning(term, env)
        return self.remembered(term, env, env.frame(scope.newest(term._free)).known, self.meaning)

    def remembered(
        self, term: Term, env: Environment, known: dict[int, Any], work: Callable[..., Any]
    ) -> Any:
        """Caches `work(term, env)` in `known`.

        If the term reads a mutable value, the cached result is valid only until the next operation.
        """
        when = self.performed if id(term) in self.volatile else 0
        if id(term) not in known or known[id(term)][0] != when:
            known[id(term)] = when, work(term, env)
        return known[id(term)][1]

    def meaning(self, term: Term, env: Environment) -> Any:
        evaluate = self.evaluate
        if type(term) is App and not limits.stretch(8, _MOST_GRANTED):
            raise too_deep()
        match term:
            case Var(x):
                return env[x]
            case Abs(x, body):
                env = env.only_for(term) if self.forks else env
                return lambda d: evaluate(body, Environment(x, d, env))
            case App(function, argument):
                return evaluate(function, env)(self.argument(argument, env))
            case TypeAbs(x, body) if x.computation:
                env = env.only_for(term) if self.forks else env
                return lambda algebra: evaluate(body, Environment(x, algebra, env))
            case TypeAbs(x, body):  # a parametric family is the same at every set
                return evaluate(body, Environment(x, None, env))
            case TypeApp(function, ty) if unbang(function.type) is not None:
                computation, algebra = evaluate(function, env), self.algebra(ty, env)
                return lambda rest: algebra.run(computation, rest)
            case TypeApp(function, ty) if function.type.computation:  # type: ignore[attr-defined]
                return evaluate(function, env)(self.algebra(ty, env))
            case TypeApp(function) | Definition(_, function):
                return evaluate(function, env)
            case If(condition, then, otherwise):
                return evaluate(then if evaluate(condition, env) else otherwise, env)
        assert isinstance(term, Constant)
        if self.objects and type(term.meaning) is Literal:
            places = [i for i, each in enumerate(self.objects) if each is term.meaning.value]
            return env.frame(None).value[places[0]] if places else term.meaning.value
        return self.constant(term.meaning, term.type)

    def algebra(self, ty: Type, env: Environment) -> Denotation:
        return denote(ty, env.only_for(ty) if self.forks else env)

    def argument(self, term: Term, env: Environment) -> Any:
        """Evaluates an argument: a value now, and a computation only when it is run."""
        if isinstance(term, Var | Abs) or not term.type.is_computation:
            return self.evaluate(term, env)
        if self.forks:
            own = env.only_for(term)
            return denote(term.type, own).delay(lambda: self.evaluate(term, own))
        known: dict[int, Any] = {}
        return denote(term.type, env).delay(
            lambda: self.remembered(term, env, known, self.evaluate)
        )

    def constant(self, meaning: object, ty: Type) -> Any:
        boundary = self.boundary
        match meaning:
            case Literal(value):
                return value
            case Builtin("map"):
                return lambda xs: lambda f: tuple([f(x) for x in xs])
            case Builtin("fold"):
                return lambda xs: lambda a: lambda f: reduce(lambda b, x: f(b)(x), xs, a)
            case Builtin("hold"):
                return lambda function: lambda count: hold(boundary, function, count)
            case Builtin(_, arity):
                return curry(arity, lambda args: apply_builtin(meaning, args))
            case Primitive(_, arity, _, site):
                return curry(
                    arity, lambda args: at_site(site, boundary.call_primitive, meaning, ty, args)
                )
            case Operation(_, arity):
                return curry(arity, lambda args: self.perform(meaning, ty, args))
            case Axiom.FIX:
                return lambda algebra: lambda function: self.fix(algebra, function)
        return lambda algebra: lambda f: boundary.control(algebra, f, self.meanings[CALL_CC])

    def perform(self, operation: Operation, ty: Type, arguments: Sequence[Any]) -> Any:
        return self.noting(
            self.boundary.perform(operation, ty, self.meanings[operation], arguments)
        )

    def noting(self, computation: Any) -> Any:
        """Wraps an operation so that performing it invalidates cached reads of mutable values."""

        def after(rest: Callable[[Any], Any], result: object) -> Any:
            self.performed += 1
            return rest(result)

        if not self.volatile:
            return computation
        return lambda algebra: lambda rest: computation(algebra)(lambda x: after(rest, x))

    def fix(self, algebra: Denotation, function: Callable[[Any], Any]) -> Any:
        def unfold() -> Any:
            if self.budget is not None:
                self.budget.spend()
            return function(itself)

        itself = algebra.delay(unfold)
        return itself
