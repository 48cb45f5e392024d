"""Finds the operation that a clause is for, given the term or form that performs it."""

from __future__ import annotations

from pe_dsl._kernel.constants import CALL_CC, Operation
from pe_dsl._kernel.terms import (
    Constant,
    Definition,
    Term,
    TypeAbs,
    TypeApp,
    operation_of,
    subterms,
)
from pe_dsl._kernel.types import Type, signature, unbang
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl.concurrent import _time
from pe_dsl.effects import _choice, _probability

_BEHIND: list[tuple[object, Term]] = [
    (_choice.choose, _choice._CHOOSE),
    (_probability.flip, _probability._FLIP),
    (_probability.uniform, _probability._UNIFORM),
    (_probability.weighted, _probability._WEIGHTED),
    (_time.sleep, _time._SLEEP),
]
_MADE_OF: list[tuple[object, str]] = [(_choice.or_, "choose"), (_choice.condition, "fail")]
_EXAMPLES = "Give what `operation` made, or one such as `state.get`, `error.raise_` or `choose`."


def as_operation(value: object, form: str) -> tuple[Operation, Type]:
    """An algebraic operation, and its type ∀X⃗. P⃗ → !R."""
    term = next((term for known, term in _BEHIND if value is known), value)
    cure = next((f"It is made of `{op}`: handle that." for v, op in _MADE_OF if value is v), None)
    if isinstance(term, Term):
        found = _declared(term)
        if found is not None and not found[0].scopes and found[0] != CALL_CC:
            if found[1]._free is None:
                return found
            cure = "Declare it outside `Lam`, or make the operation itself polymorphic."
        elif found is not None:
            cure = "It takes a computation, so it marks off a scope and is not algebraic."
        elif isinstance(term, TypeApp) and _declared(term.function):
            cure = "The clause of a polymorphic operation is polymorphic: leave out the `[…]`."
    got = f"a term of type `{term.type}`" if isinstance(term, Term) else describe(value)
    raise PETypeError._at(
        f"`{form}` needs an algebraic operation, but got {got}", cure or _EXAMPLES
    )


def _declared(term: Term) -> tuple[Operation, Type] | None:
    inner = term
    while isinstance(inner, Definition | TypeAbs):
        inner = inner.body
    if isinstance(inner, Constant):
        operation = operation_of(inner)
        return None if operation is None else (operation, term.type)
    # `fail` and `raise_` are defined from an operation that gives what they are.
    found = [(op, node.type) for node in subterms(term) if (op := operation_of(node))]
    if isinstance(term, Definition) and len(found) == 1:
        operation, ty = found[0]
        if unbang(signature(ty, operation.arity)[1]) == C_ZERO:
            return operation, ty
    return None
