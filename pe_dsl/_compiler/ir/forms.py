"""Python expressions with holes, and those that the passes know."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

from pe_dsl._kernel.constants import tuple_template

Position = dict[str, int]


class Form:
    """An expression with the holes `{0}`, `{1}`, …, in which any other name is a builtin.

    A `total` one cannot fail and reads nothing that can change, so it may be dropped or moved.
    """

    def __init__(self, template: str, arity: int, total: bool) -> None:
        self.template = template
        self.arity = arity
        self.total = total

    @cached_property
    def tree(self) -> ast.expr | ast.stmt:
        """An expression or, if there is no result, perhaps a statement that assigns no hole."""
        holes = [f"_{place}" for place in range(self.arity)]
        [statement] = ast.parse(self.template.format(*holes)).body
        return statement.value if isinstance(statement, ast.Expr) else statement

    @cached_property
    def awaits(self) -> bool:
        return any(isinstance(node, ast.Await) for node in ast.walk(self.tree))

    @cached_property
    def is_strict(self) -> bool:
        """Whether it evaluates each hole just once, so that any expression may fill it."""
        nodes = list(ast.walk(self.tree))
        uses = Counter(node.id for node in nodes if isinstance(node, ast.Name))
        conditional = any(isinstance(node, ast.IfExp | ast.BoolOp | ast.stmt) for node in nodes)
        return not conditional and all(uses[f"_{place}"] == 1 for place in range(self.arity))

    @cached_property
    def probed(self) -> frozenset[int]:
        """The holes that are called, indexed, or compared with `is`."""
        operands: list[ast.expr] = []
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Subscript | ast.Call):
                operands.append(node.func if isinstance(node, ast.Call) else node.value)
            elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Is | ast.IsNot):
                operands.append(node.left)
        return frozenset(
            [int(e.id[1:]) for e in operands if isinstance(e, ast.Name) and e.id[0] == "_"]
        )

    @cached_property
    def build(self) -> Callable[[Sequence[ast.expr], Position, Callable[[str], str]], Any]:
        """A copy of the tree, from its arguments, a position, and the name of each builtin."""
        source = f"lambda holes, at, builtin: {_constructor(self.tree)}"
        return eval(source, {"ast": ast, "load": ast.Load()})  # type: ignore[no-any-return]


def _constructor(node: Any) -> str:
    if isinstance(node, list):
        return f"[{', '.join(map(_constructor, node))}]"
    if isinstance(node, ast.Name):
        if node.id.startswith("_"):
            return f"holes[{node.id[1:]}]"
        return f"ast.Name(builtin({node.id!r}), load, **at)"
    if not isinstance(node, ast.AST):
        return repr(node)
    parts = [_constructor(value) for _, value in ast.iter_fields(node)]
    return f"ast.{type(node).__name__}({', '.join(parts + ['**at'] * bool(node._attributes))})"


@lru_cache(maxsize=1024)
def form(template: str, arity: int, total: bool = False) -> Form:
    return Form(template, arity, total)


class Packing(Form):
    """The tuple of its arguments."""


class Item(Form):
    """One item of a tuple."""

    def __init__(self, place: int) -> None:
        super().__init__(f"{{0}}[{place}]", 1, total=True)
        self.place = place


class Viewing(Form):
    """It only looks through the sequence in its first hole, for which a `range` would do."""


@lru_cache(maxsize=256)
def packing(size: int) -> Form:
    return Packing(tuple_template(size), size, total=True)


@lru_cache(maxsize=256)
def item(place: int) -> Form:
    return Item(place)


@lru_cache(maxsize=256)
def viewing(template: str, arity: int, total: bool) -> Form:
    return Viewing(template, arity, total)


def calling(count: int) -> Form:
    """The first hole, called with the others."""
    return form(f"{{0}}({', '.join(f'{{{place + 1}}}' for place in range(count))})", count + 1)


SAME = Form("{0}", 1, total=True)
"""With several results, it takes a tuple apart."""

TUPLE_OF_RANGE = Form("tuple({0})", 1, total=True)
HAS_CLASS = Form("type({0}) is {1}", 2, total=True)
IS_NONE = Form("{0} is None", 1, total=True)
NEXT_INDEX = Form("{0} + 1", 1, total=True)
NEW_LIST = Form("[]", 0, total=False)
APPEND = Form("{0}.append({1})", 2, total=False)
TUPLE_OF_LIST = Form("tuple({0})", 1, total=False)

EMPTY_LOG = Form("None", 0, total=False)
EXTENDED_LOG = Form("({1}, {0})", 2, total=False)
LOG_ENTRIES = Form("{1}({0})", 2, total=False)
