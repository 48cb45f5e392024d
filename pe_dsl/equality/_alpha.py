"""Equality up to the names of bound variables."""

from __future__ import annotations

from typing import Any

from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Abs, Constant, Definition, Term, TypeAbs, TypeApp, Var, children
from pe_dsl._kernel.types import Free, Type
from pe_dsl.equality._constants import same_constant


def same_up_to_renaming(left: Term, right: Term) -> bool:
    """Compares two terms as graphs, visiting each pair of nodes once.

    Once two binders have been paired, their variables count as paired everywhere. So a pair of
    nodes can be remembered without its context. This is sound because each variable has just one
    binder, paired binders have the same shape, and no binder has the same shape as one that
    encloses it.
    """
    paired: set[tuple[Variable, Variable]] = set()
    seen: set[tuple[int, int]] = set()
    pending: list[tuple[Any, Any]] = [(left, right)]
    while pending:
        a, b = pending.pop()
        if a is b or (id(a), id(b)) in seen:
            continue
        seen.add((id(a), id(b)))
        if type(a) is not type(b) or not _alike(a, b, paired):
            return False
        pending += zip(_parts(a), _parts(b), strict=True)
    return True


def _alike(a: Term | Type, b: Any, paired: set[tuple[Variable, Variable]]) -> bool:
    """Whether two nodes of one class agree, apart from their parts. It also pairs binders."""
    match a:
        case Var() | Free():
            return a.variable is b.variable or (a.variable, b.variable) in paired
        case Type():
            return bool(a._tag == b._tag)
        case Abs():
            paired.add((a.variable, b.variable))
            return a.variable.usage is b.variable.usage
        case TypeAbs():
            paired.add((a.variable, b.variable))
            return a.variable.computation is b.variable.computation
        case Constant():
            return same_constant(a, b)
        case Definition():
            return bool(a.linear_if == b.linear_if)
    return True


def _parts(node: Term | Type) -> tuple[Term | Type, ...]:
    match node:
        case Type():
            return node._parts
        case Abs():
            return node.body, node.variable.type
        case TypeApp():
            return node.function, node.argument
        case Constant():
            return (node.type,)
    return children(node)
