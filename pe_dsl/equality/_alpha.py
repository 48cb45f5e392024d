"""Equality up to the names of bound variables."""

from __future__ import annotations

from typing import Any

from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Abs, Constant, Definition, Term, TypeAbs, TypeApp, Var, children
from pe_dsl._kernel.types import Free, Type
from pe_dsl.equality._constants import same_constant


def same_up_to_renaming(left: Term, right: Term) -> bool:
    """Compare two graphs, each pair of nodes once.

    Two variables that were paired anywhere count as paired everywhere, which is what lets a
    pair of nodes be remembered without its context. That confuses nothing: a variable has one
    binder, paired binders have the same shape, and no binder has the shape of one around it.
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
    """Whether two nodes of one class agree, apart from their parts. Binders are paired here."""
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
