"""Terms in which Python code could see what β, or the equality of constants, takes to be unseen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from pe_dsl._forms.gradual import unchanged
from pe_dsl._kernel.constants import Builtin, Literal, Operation, Primitive
from pe_dsl._kernel.terms import Constant, Definition, Term, TypeAbs, TypeApp, children
from pe_dsl._kernel.types import BaseType, SeqType, TupleType, Type, is_as_is, signature
from pe_dsl._models.mutability import may_change, mutable_literals
from pe_dsl._traversal import postorder
from pe_dsl.equality._constants import same_meaning
from pe_dsl.equality._laws import builtin_name, spine
from pe_dsl.equality._prover.rules.theory import Theory, outside_loops

_READERS = ("==", "!=", "<", "<=", ">", ">=", "contains", "to_str")
_MAKERS = ("list", "dict")


def confuses_objects(terms: Sequence[Term]) -> bool:
    """Whether Python is given two mutable objects that are equal, and so would pass for one."""
    nodes = [node for term in terms for node in postorder(term, outside_loops)]
    objects = {id(it): Literal(it) for it in _mutable_parts(mutable_literals(nodes))}
    if len(objects) < 2 or not Theory.of(terms).calls_python:
        return False
    return any(same_meaning(*pair) for pair in combinations(objects.values(), 2))


def _mutable_parts(values: list[object]) -> Iterator[object]:
    while values:
        if type(value := values.pop()) in (tuple, frozenset):
            values += value  # type: ignore[arg-type]
        elif may_change(BaseType(type(value))):
            yield value


def hazard(terms: Sequence[Term]) -> str | None:
    """Why not even β may be used on these terms, if that is so."""
    if not Theory.of(terms).calls_python:
        return None
    nodes = [node for term in terms for node in postorder(term, outside_loops)]
    if any(map(_reads, nodes)) or _lists_early(terms, nodes):
        return "Python may change an object that a pure function reads"
    if any(builtin_name(node) in _MAKERS for node in nodes):
        return "Python may change a list or a dict that a pure function makes"
    if any(node.type._commutative for node in nodes):
        return "Python may see the order of effects, which `pe_dsl.linear` leaves open"
    return None


def _reads(node: Term) -> bool:
    match node:
        case Constant(Primitive(function=function)) if function is unchanged:
            return _is_copied(signature(node.type, 1)[1])
        case Constant(Primitive(arity=arity, site=site)) if site is not None:
            pass
        case Constant(Builtin(name, arity)) if name in _READERS:
            pass
        case _:
            return False
    return any(map(may_change, signature(node.type, arity)[0]))


def _is_copied(ty: Type) -> bool:
    """Whether a check at this type may turn a list into a tuple. Any other sees only a class."""
    return any(
        isinstance(part, SeqType) or (isinstance(part, TupleType) and not is_as_is(part))
        for part in postorder(ty, lambda part: part._parts)
    )


def _lists_early(terms: Sequence[Term], nodes: list[Term]) -> bool:
    """Whether the elements of an object are taken other than for an operation that runs at once."""
    taking = {id(node) for node in nodes if builtin_name(spine(node)[0]) == "elements"}

    def elsewhere(node: Term) -> Sequence[Term]:
        if type(node) is TypeApp:
            head, arguments = spine(node.function)
            if _is_operation(head):
                return [
                    part
                    for it in arguments
                    for part in (children(it)[1:] if id(it) in taking else [it])
                ]
        return outside_loops(node)

    return bool(taking) and any(
        id(node) in taking for term in terms for node in postorder(term, elsewhere)
    )


def _is_operation(term: Term) -> bool:
    while isinstance(term, (Definition, TypeAbs, TypeApp)):
        [term] = children(term)
    return isinstance(term, Constant) and isinstance(term.meaning, Operation)
