"""Linear contexts, as stacks that share their tails."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

from pe_dsl._kernel import rules, scope
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.substitution import substitute
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl.equality._binders import bind, renamed


class Push:
    """□(argument), for a value or a type, inside `rest`."""

    __slots__ = ("argument", "barrier", "rest")

    def __init__(self, argument: Any, rest: LinearContext) -> None:
        self.argument = argument
        self.rest = rest
        self.barrier: LinearHole = rest.barrier


class LinearHole:
    """h(λv₁. … λvₙ. □) inside `rest`, for an unknown linear function h; or just □.

    Its `type` has no η-expansion. `barrier` is the nearest hole that a `let` may be unable to
    leave: one that binds variables, or the outermost.
    """

    __slots__ = ("barrier", "function", "rest", "type", "variables")

    def __init__(
        self, type: Type, function: Any = None, variables: Sequence[Variable] = (), rest: Any = None
    ) -> None:
        self.type = type
        self.function: Term = function
        self.variables = variables
        self.rest: LinearContext = rest
        self.barrier: LinearHole = self if variables or rest is None else rest.barrier

    def fill(self, body: Term) -> Term:
        """Each filling binds new variables: there may be several, under `let`s newer than them."""
        terms: dict[Variable, Term] = {}
        tys: dict[Variable, Type] = {}
        copies = [renamed(old, terms, tys) for old in self.variables]
        return rules.apply(self.function, bind(copies, substitute(body, {**terms, **tys})))


LinearContext: TypeAlias = Push | LinearHole


def destination(term: Term, context: LinearContext, limit: LinearHole) -> LinearHole:
    """The outermost hole, up to `limit`, in which `term` is still in scope."""
    hole = context.barrier
    while hole is not limit and not any(scope.contains(term._free, v) for v in hole.variables):
        hole = hole.rest.barrier
    return hole
