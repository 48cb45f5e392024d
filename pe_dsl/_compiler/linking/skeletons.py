"""Describes a term apart from its literals, in order to match terms that differ only in those.

The *skeleton* of a term is a flat tuple. Two terms have equal skeletons only if they are the same
graph, with the same types and the same source lines, up to the names of their bound variables and
the contents of their *holes*. A hole is a literal, or the Python function of a `prim`.

A skeleton does not look into a definition, such as a program, or into a lasting term, but names it
by its `id`. It names classes, effects and code objects in the same way. So a skeleton keeps nothing
alive, and can be trusted only while a term that has it is alive.
"""

from __future__ import annotations

from typing import NamedTuple

from pe_dsl._forms.lasting import base_key, is_lasting
from pe_dsl._kernel.constants import Builtin, Handling, Literal, Operation, Primitive
from pe_dsl._kernel.terms import Abs, App, Constant, Definition, If, Term, TypeAbs, TypeApp, Var
from pe_dsl._kernel.types import Arrow, BaseType, Bound, Free, Quantified, Type

LARGEST = 2_000
"""The most parts (terms and types) that a skeleton may have. A term that is built for one request
has some tens. A far larger one is seldom built twice, and its code would take much room to keep."""


class Skeleton(NamedTuple):
    """`holes` and `definitions` are those of the term that was described, in a fixed order."""

    key: tuple[object, ...]
    holes: list[Constant]
    definitions: list[Term]


def skeleton_of(root: Term) -> Skeleton | None:
    """The skeleton of a closed term, or `None` if the term is too large.

    This runs for each request, so it is one loop with the commonest cases first. Each case writes
    its class, then a fixed number of facts, and then its parts, so a key can be read in one way.
    """
    key: list[object] = []
    holes: list[Constant] = []
    definitions: list[Term] = []
    numbers: dict[int, int] = {}  # of the parts and variables that have been met
    pending: list[Term | Type] = [root]
    while pending:
        part = pending.pop()
        if (identity := id(part)) in numbers:
            key.append(numbers[identity])
            continue
        numbers[identity] = len(numbers)
        if type(part) is App:
            key += App, part.site and part.site.key
            pending += part.argument, part.function
        elif type(part) is Arrow:
            key.append(Arrow)
            pending += part._parts
        elif type(part) is BaseType:  # `==` on types ignores how a value is checked and shown
            key += BaseType, base_key(part)
        elif type(part) is Bound:
            key += Bound, part.index, part.computation
        elif type(part) is Quantified:
            key += Quantified, part.computation, part.name
            pending.append(part.body)
        elif isinstance(part, Term) and part._free is None and _is_named(part):
            key += Term, identity
            definitions.append(part)
        elif type(part) is Constant:
            key.append(_meaning_key(part))
            pending.append(part.type)
            if type(part.meaning) is Literal or type(part.meaning) is Primitive:
                holes.append(part)
        elif type(part) is Var:
            key += Var, numbers[id(part.variable)]
        elif type(part) is Abs:
            variable = part.variable
            numbers[id(variable)] = len(numbers)
            key += Abs, variable.name, variable.site.key, id(variable.usage)
            pending += part.body, variable.type
        elif type(part) is TypeAbs:
            bound = part.variable
            numbers[id(bound)] = len(numbers)
            key += TypeAbs, bound.name, bound.site.key, bound.computation
            pending.append(part.body)
        elif type(part) is TypeApp:
            key.append(TypeApp)
            pending += part.argument, part.function
        elif type(part) is Free:
            key += Free, numbers[id(part.variable)]
        elif type(part) is If:
            key.append(If)
            pending += part.otherwise, part.then, part.condition
        else:
            assert isinstance(part, Type)
            key += type(part), part._tag
            pending += part._parts
        if len(numbers) > LARGEST:
            return None
    return Skeleton(tuple(key), holes, definitions)


def _is_named(term: Term) -> bool:
    """Whether a closed term is named by its `id`. Any constant but a handler may hold a value."""
    if type(term) is Constant:
        return type(term.meaning) is Handling and is_lasting(term)
    return isinstance(term, Definition) or is_lasting(term)


def _meaning_key(constant: Constant) -> object:
    meaning = constant.meaning
    if type(meaning) is Literal:
        return Literal
    if type(meaning) is Operation:
        return _operation_key(meaning)
    if type(meaning) is Builtin:
        site = meaning.site and meaning.site.key
        return Builtin, meaning.name, meaning.arity, meaning.template, id(meaning.function), site
    if type(meaning) is Primitive:
        site = meaning.site and meaning.site.key
        return Primitive, meaning.name, meaning.arity, meaning.role, site
    if type(meaning) is Handling:
        clauses = *map(_operation_key, meaning.operations), *map(id, meaning.clean_ups)
        return Handling, meaning.parameters, id(meaning.standing), clauses
    return meaning


def _operation_key(op: Operation) -> object:
    owners = id(op.effect), id(op.declaration), id(op.masks)
    return Operation, op.name, op.arity, op.scopes, op.spelling, owners
