"""Infers the PE type of a Python literal, by the same rules as `lit`."""

from __future__ import annotations

from mypy.checker import TypeChecker
from mypy.nodes import Expression, ListExpr, StarExpr, TupleExpr
from mypy.subtypes import is_same_type
from mypy.types import Instance, NoneType, TupleType, Type, get_proper_type

from pe_dsl.mypy._phantoms import TERM, is_a, part

_SCALARS = {f"builtins.{name}" for name in ("bool", "int", "float", "complex", "str", "bytes")} | {
    "fractions.Fraction"
}


def shown(expression: Expression, checker: TypeChecker) -> Type | None:
    """Describes the PE type of an expression that mypy has checked, or gives `None` if unknown."""
    if not isinstance(expression, ListExpr | TupleExpr):
        return _of_type(checker.lookup_type_or_none(expression), checker)
    if any(isinstance(item, StarExpr) for item in expression.items):
        return None
    items = [shown(item, checker) for item in expression.items]
    if isinstance(expression, TupleExpr):
        return _tuple(items, checker)
    if items and items[0] and all(item and is_same_type(item, items[0]) for item in items):
        return _sequence(items[0], checker)
    return None


def _of_type(ty: Type | None, checker: TypeChecker) -> Type | None:
    match proper := get_proper_type(ty):
        case NoneType():
            return proper
        case TupleType() if proper.partial_fallback.type.fullname == "builtins.tuple":
            return _tuple([_of_type(item, checker) for item in proper.items], checker)
        case Instance() if proper.type.fullname in _SCALARS or proper.type.is_enum:
            return Instance(proper.type, [])  # without the value, which mypy remembers
        case Instance() if is_a(proper, "builtins.range"):
            return _sequence(checker.named_type("builtins.int"), checker)
    return part(proper, TERM)


def _tuple(items: list[Type | None], checker: TypeChecker) -> Type | None:
    known = [item for item in items if item is not None]
    if len(known) < len(items):
        return None
    return TupleType(known, checker.named_type("builtins.tuple"))


def _sequence(element: Type, checker: TypeChecker) -> Type:
    return checker.named_generic_type("builtins.tuple", [element])
