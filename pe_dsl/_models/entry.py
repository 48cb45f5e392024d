"""Checks the arguments that `run`, `interpret` and the law checkers have in common."""

from __future__ import annotations

import inspect

from pe_dsl._forms.calculus.literals import as_term, stands_for_term
from pe_dsl._kernel import scope
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import Quantified
from pe_dsl._models.budgets import Budget
from pe_dsl._models.meanings import as_algebra, as_monad
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import PETypeError, ScopeError, describe


def as_closed(value: object, entry: str) -> Term:
    """Converts `value` to a closed term, or raises an error that names the function `entry`."""
    if isinstance(value, Program) or stands_for_term(value):
        value = as_term(value, f"the argument of `{entry}`")
    if not isinstance(value, Term):
        if inspect.isgeneratorfunction(value) or inspect.isgenerator(value):
            cure = "Decorate it with `@do`."
        elif inspect.iscoroutinefunction(value) or inspect.iscoroutine(value):
            getattr(value, "close", tuple)()  # or Python would warn that it was never awaited
            cure = "Put `@program` on the `async def`."
        elif inspect.isfunction(value):
            cure = "Make a function a term with `lam`, `@do` or `prim`."
        elif isinstance(value, Monad):
            cure = "The term comes first, and then the monad."
        elif type(value).__module__.startswith("pe_dsl.cbpv"):
            cure = "Give it to `pe_dsl.cbpv.translate` first."
        else:
            cure = "`lit` makes a Python value a term."
        raise PETypeError._at(f"`{entry}` needs a term, but got {describe(value)}", cure)
    variable = scope.newest(scope.in_scope(value._free))
    if variable is not None:
        raise ScopeError._at(
            f"`{entry}` needs a closed term, but variable `{variable.name}` is free in this one",
            f"It is bound at {variable.site.quote()}",
            f"Finish building the term, and call `{entry}` outside its binders.",
        )
    return value


def checked_request(
    entry: str, term: object, monad: object, at: object, steps: int | None
) -> tuple[Term, Monad, Budget | None]:
    closed = as_closed(term, entry)
    if at is not None:
        as_algebra(at)
        ty = closed.type
        while isinstance(ty, Quantified) and not ty.computation:
            ty = ty.body
        if not isinstance(ty, Quantified):
            raise PETypeError._at(
                f"`at=` needs a term of type `∀X̲. B`, such as `!B`, but got `{closed.type}`",
                "The algebra stands for X̲. Give the term its arguments first, or leave `at=` out.",
            )
    return closed, as_monad(monad), None if steps is None else Budget(steps)
