"""What the syntax of a piece of Python shows of its dealings with objects."""

from __future__ import annotations

import ast
from collections.abc import Set
from enum import Enum, EnumType
from itertools import pairwise

from pe_dsl._programs.functions import MISSING, Function

_HARMLESS = (
    abs,
    all,
    any,
    bool,
    divmod,
    float,
    int,
    isinstance,
    len,
    max,
    min,
    range,
    str,
    sum,
    tuple,
)
_MAKING = (
    *(ast.List, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp, ast.GeneratorExp),
    *(
        ast.Lambda,
        ast.FunctionDef,
        ast.AsyncFunctionDef,
        ast.ClassDef,
        ast.MatchStar,
        ast.MatchMapping,
    ),
    *(ast.Attribute, ast.Import, ast.ImportFrom, ast.ExceptHandler),
)


def is_harmless(function: Function, name: str) -> bool:
    """Whether a name is a number, or a builtin that gives nothing mutable of its own."""
    value = function.around.look_up(name)[-1].value
    is_fixed = name not in function.around.rebound
    return is_fixed and (
        type(value) in (int, float, str, bool) or any(value is it for it in _HARMLESS)
    )


def makes(node: ast.AST, harmless: Set[str]) -> bool:
    if isinstance(node, ast.Call):
        return not (isinstance(node.func, ast.Name) and node.func.id in harmless)
    is_list = isinstance(node, ast.Starred) and isinstance(node.ctx, ast.Store)
    return is_list or isinstance(node, _MAKING)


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
