"""What the syntax of a piece of Python shows of its dealings with objects."""

from __future__ import annotations

import ast
from enum import Enum, EnumType
from itertools import pairwise

from pe_dsl._programs.functions import Function
from pe_dsl._programs.traits import MISSING


def tests_identity(tree: ast.AST, function: Function) -> bool:
    """Whether it has an `is` whose sides might be an object and an equal copy of it."""

    def has_no_copy(node: ast.expr) -> bool:
        value = _global(node, function)
        is_unique = type(value).__eq__ is object.__eq__ or isinstance(value, Enum)
        return isinstance(node, ast.Constant) or (value is not MISSING and is_unique)

    return any(
        isinstance(op, ast.Is | ast.IsNot) and not any(map(has_no_copy, sides))
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
        for op, sides in zip(node.ops, pairwise([node.left, *node.comparators]), strict=True)
    )


def _global(node: ast.expr, function: Function) -> object:
    if isinstance(node, ast.Attribute):
        owner = _global(node.value, function)
        return getattr(owner, node.attr, MISSING) if isinstance(owner, EnumType) else MISSING
    is_free = isinstance(node, ast.Name) and node.id not in function.locals
    return function.around.look_up(node.id)[-1].value if is_free else MISSING  # type: ignore[attr-defined]
