"""Decides which clause of a handler answers an operation, and which operations pass it by."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pe_dsl._forms.matching import aligned
from pe_dsl._kernel import scope, types
from pe_dsl._kernel.constants import INTRINSIC, Axiom, Handling, Operation
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    children,
)
from pe_dsl._kernel.types import Arrow, Bound, Quantified, Type
from pe_dsl._shapes import C_ZERO
from pe_dsl.effects import Error
from pe_dsl.equality._laws import spine


class ClauseMatch(NamedTuple):
    """A clause's place among its handler's arguments, and the types to instantiate it with."""

    place: int
    types: list[Type]


def handling_of(term: Term) -> Handling | None:
    meaning = term.meaning if type(term) is Constant else None
    return meaning if isinstance(meaning, Handling) else None


def handlers_reduce(nodes: Sequence[Term]) -> bool:
    """Whether the laws of handlers hold in the terms that have these nodes.

    They do not hold beside `control`, since a jump can tell a handler from its copy. Nor do they
    hold if Python code runs and a clause may resume twice: each resumption gets the objects as they
    were at the operation, while two copies of the continuation would share them.
    """
    meanings = [node.meaning for node in nodes if type(node) is Constant]
    if any(meaning is Axiom.CONTROL for meaning in meanings):
        return False
    if not any(type(it) is Operation and it.declaration == INTRINSIC for it in meanings):
        return True
    given: dict[int, int] = {}  # how many arguments a handler has at each of its applications
    handlings: dict[int, Handling] = {}
    for node in nodes:
        if (handling := handling_of(node)) is not None:
            given[id(node)], handlings[id(node)] = 0, handling
        for child in children(node):
            if id(child) not in given or given[id(child)] > len(handlings[id(child)].operations):
                continue
            if type(node) is not App or child is not node.function:
                return False  # the clauses are given elsewhere, and could be any
            count, handling = given[id(child)], handlings[id(child)]
            if count and not _resumes_once(node.argument, handling.operations[count - 1]):
                return False
            given[id(node)], handlings[id(node)] = count + 1, handling
    return True


def _resumes_once(clause: Term, operation: Operation) -> bool:
    """Whether the clause is written λa⃗. λresume. u, and each path of u resumes at most once."""
    binders: list[TermVariable] = []
    while len(binders) <= operation.arity:
        if not isinstance(clause, Abs | TypeAbs | Definition):
            return False
        binders += [clause.variable] if isinstance(clause, Abs) else []
        clause = clause.body
    resume, pending = binders[-1], [clause]
    while pending:
        term = pending.pop()
        users = [part for part in children(term) if scope.contains(part._free, resume)]
        if isinstance(term, App) and any(part is term.argument for part in users):
            is_let = isinstance(term.function, TypeApp) and isinstance(term.argument, Abs)
            if len(users) > 1 or not (is_let and types.unbang(children(term.function)[0].type)):
                return False
        pending += users
    return True


def algebraic(term: Term) -> Operation | None:
    """The operation of this constant, if it is algebraic: it has no scope, and is not intrinsic."""
    meaning = term.meaning if type(term) is Constant else None
    if not isinstance(meaning, Operation) or meaning.scopes or meaning.declaration == INTRINSIC:
        return None
    return meaning


def signature(constant: Term) -> tuple[list[Type], Type]:
    """P⃗ and R, for an algebraic operation of type P⃗ → !R."""
    operation = algebraic(constant)
    assert operation is not None
    parameters, computation = types.signature(constant.type, operation.arity)
    result = types.unbang(computation)
    assert result is not None
    return parameters, result


def first_statement(term: Term) -> tuple[Term, list[Term], Term | None] | None:
    """Takes apart let x = op(a⃗) in k(x), into op, a⃗ and k. For op(a⃗) alone, k is `None`."""
    rest = None
    match term:
        case App(TypeApp(first), function) if types.unbang(first.type) is not None:
            term, rest = first, function
    head, arguments = spine(term)
    operation = algebraic(head)
    return (head, arguments, rest) if operation and operation.arity == len(arguments) else None


def clause_for(handler: Term, constant: Term) -> ClauseMatch | None:
    """Finds the handler's clause for an operation, if it has one that fits.

    A polymorphic clause is instantiated with the types at which the operation is performed.
    """
    handling, operation = handling_of(handler), algebraic(constant)
    if handling is None or operation not in handling.operations:
        return None
    place = 1 + handling.operations.index(operation)
    scheme = body = types.signature(handler.type, place + 1)[0][place]
    count = 0
    while isinstance(body, Quantified):
        count, body = count + 1, body.body
    parameters, result = signature(constant)
    answer = types.signature(handler.type, len(handling.operations) + 2)[1]
    wanted = types.arrows([*parameters, Arrow(result, answer)], answer)
    found = _matched(body, wanted)
    instance = [found.get(index, C_ZERO) for index in reversed(range(count))]
    for ty in instance:
        assert isinstance(scheme, Quantified)
        if ty._loose or (scheme.computation and not ty.is_computation):
            return None
        scheme = types.instantiate(scheme, ty)
    return ClauseMatch(place, instance) if scheme == wanted else None


def _matched(pattern: Type, actual: Type) -> dict[int, Type]:
    """What stands in `actual` where `pattern` has a loose index."""
    return {
        part.index - depth: other
        for part, other, depth in aligned(pattern, actual)
        if isinstance(part, Bound) and part.index >= depth
    }


def is_first_order(constant: Term) -> bool:
    """Whether the operation's arguments hold no function that the model could call at once."""
    operation = algebraic(constant)
    if operation is None:
        return False
    return operation.declaration is None or all(map(is_data, signature(constant)[0]))


def passes(handler: Term, constant: Term) -> bool:
    """Whether an operation that the handler has no clause for may be moved out of the handler.

    A real effect may end by raising an `Error`. So only another error may leave a handler of
    errors.
    """
    handling, operation = handling_of(handler), algebraic(constant)
    if handling is None or operation is None or operation in handling.operations:
        return False
    catches = any(isinstance(handled.effect, Error) for handled in handling.operations)
    return is_first_order(constant) and (not catches or isinstance(operation.effect, Error))
