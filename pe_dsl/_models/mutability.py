"""Which values may change, and so may not be read early, or once for several uses."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from fractions import Fraction

from pe_dsl._kernel.constants import Builtin, Primitive
from pe_dsl._kernel.terms import App, Constant, Definition, Term, Var, children
from pe_dsl._kernel.types import BaseType, Type, signature
from pe_dsl._traversal import postorder

_IMMUTABLE = frozenset([int, bool, float, complex, str, bytes, type(None), range, Fraction])


def may_change(ty: Type) -> bool:
    """Whether a value of this type may be, or hold, a mutable Python object."""
    if type(ty) is BaseType:
        return ty.cls not in _IMMUTABLE and not isinstance(ty.cls, enum.EnumType)
    return any(type(part) is BaseType and may_change(part) for part in postorder(ty, _parts))


def _parts(ty: Type) -> Sequence[Type]:
    return ty._parts


def volatile(nodes: Sequence[Term]) -> set[int]:
    """The `id`s of the nodes whose value an operation may change. Children come first."""
    found = {id(node) for node in nodes if type(node) is Constant and _reads(node)}
    for node in nodes if found else ():
        calls_unknown = type(node) is App and type(node.function) is Var
        inherits = type(node) is not Definition and any(id(c) in found for c in children(node))
        if calls_unknown or inherits:
            found.add(id(node))
    return found


def _reads(constant: Constant) -> bool:
    meaning = constant.meaning
    if isinstance(meaning, Primitive) or (isinstance(meaning, Builtin) and meaning.template):
        return any(map(may_change, signature(constant.type, meaning.arity)[0]))
    return False
