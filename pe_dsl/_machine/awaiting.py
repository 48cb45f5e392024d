"""A computation that a program has only as a Python object, as code for the machine."""

from __future__ import annotations

import inspect
from typing import Any

from pe_dsl._boundary.crossing import Boundary
from pe_dsl._errors import PETypeError, Refusal, describe, not_a_program
from pe_dsl._forms.gradual import Held, coerced, literal, projected
from pe_dsl._forms.literals import as_term, stands_for_term
from pe_dsl._forms.sequencing import HERE, unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.terms import App, Constant, Term, TermVariable, TypeApp
from pe_dsl._kernel.types import DYNAMIC, Arrow, Quantified
from pe_dsl._machine.machine import Code
from pe_dsl._models.entry import as_closed
from pe_dsl._shapes import C_ZERO, streamed


def code_for(boundary: Boundary, value: Any) -> Code:
    if type(value) is not Held:
        return boundary.part(*_spine(_as_computation(value)))
    if value.missing:
        raise _not_awaitable(value)
    if value.owner is None:
        function, first = (
            _spine(value.function) if type(value.function) is App else (value.function, ())
        )
        return boundary.part(function, (*first, *value.arguments))
    if value.owner is not boundary:
        raise Refusal._at(
            "a computation is awaited outside the run that made it",
            "It was kept in a Python object, and belongs to the code of that run.",
            "Give it a type such as `Awaitable[int]`, as a parameter or a result of its own.",
        )
    return boundary.code(boundary.apply(value.function, value.arguments))


def on_objects(function: Term, count: int) -> Term:
    """Any → !Any, which applies a term to a tuple of so many Python objects, and gives one."""
    while isinstance(function.type, Quantified) and not function.type.computation:
        function = rules.specialise(function, DYNAMIC)
    found = coerced(function, types.arrows([DYNAMIC] * count, types.bang(DYNAMIC)))
    if found is None:
        raise _not_awaitable(function)
    given = TermVariable("arguments", HERE, DYNAMIC)
    for place in range(count):
        found = rules.apply(found, projected(rules.use(given), place, DYNAMIC))
    return rules.abstract(given, found)


def _spine(term: Term) -> tuple[Term, list[Any]]:
    """A function and its literal arguments, so that its code is made once for all of them."""
    arguments = []
    while type(term) is App and type(term.argument) is Constant:
        if type(meaning := term.argument.meaning) is not Literal:
            break
        arguments.append(meaning.value)
        term = term.function
    while arguments and type(term) is TypeApp and type(term.argument) is types.BaseType:
        term = term.function
    return term, arguments[::-1]


def _as_computation(value: Any) -> Term:
    if inspect.iscoroutine(value) and value.__qualname__.startswith("AsyncMockMixin."):
        try:  # which is what `mock.patch` puts in place of a program
            value.send(None)
        except StopIteration as done:
            return done.value if isinstance(done.value, Term) else unit(literal(done.value))
    if inspect.iscoroutine(value):
        value.close()
        raise not_a_program(value.__qualname__)
    if not (isinstance(value, Term) or stands_for_term(value)):
        raise _not_awaitable(value)
    term = as_closed(as_term(value, "what follows `await`"), "await")
    if term.type != C_ZERO and types.unbang(term.type) is None:
        raise _not_awaitable(term)
    return term


def _not_awaitable(value: object) -> PETypeError:
    got = f"a term of type `{value.type}`" if isinstance(value, Term) else describe(value)
    if inspect.isawaitable(value) and not isinstance(value, Term | Held):
        cure = (
            "A program has no event loop: declare an `@operation`, and run it under `AsyncMonad`."
        )
    elif isinstance(value, Term) and streamed(value.type) is not None:
        cure = "A stream is consumed with `async for`."
    elif isinstance(value, Held) or (isinstance(value, Term) and isinstance(value.type, Arrow)):
        cure = "Call it first, with all its arguments."
    else:
        cure = (
            "Only a call of a program or an operation, or another term of a type `!B`, is awaited."
        )
    return PETypeError._at(f"`await` needs a computation, but got {got}", cure)
