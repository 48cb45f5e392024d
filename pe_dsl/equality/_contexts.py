"""Linear contexts: what surrounds a computation while the normaliser reads it back.

A context is a stack of frames, and contexts share their tails.
"""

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
    """The frame □(argument), inside the context `rest`. The argument is a value or a type."""

    __slots__ = ("argument", "barrier", "rest")

    def __init__(self, argument: Any, rest: LinearContext) -> None:
        self.argument = argument
        self.rest = rest
        self.barrier: LinearHole = rest.barrier


class LinearHole:
    """The frame h(λv₁. … λvₙ. □) inside `rest`, for an unknown linear function h.

    With no function it is the outermost context, □. The `type` of the hole has no η-expansion.
    `barrier` is the nearest hole that a `let` may be unable to move out of, which is one that binds
    variables, or else the outermost.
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
        """Puts `body` in the hole.

        The vᵢ are renamed each time, since one hole may be filled in several branches, each under
        `let`s whose variables are newer than the vᵢ.
        """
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
