"""Forms: the Python expressions, with holes, that a `Compute` statement evaluates."""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

from pe_dsl._forms.python.steps import Step
from pe_dsl._kernel.constants import tuple_template
from pe_dsl._kernel.ranges import IS_SHORT

Position = dict[str, int]

Build = Callable[[Sequence[ast.expr], Position, Callable[[str], str]], Any]
"""It makes a copy of a tree, from the holes' contents, a position, and each builtin's name."""

_CONDITIONAL = (ast.IfExp, ast.BoolOp, ast.stmt)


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
    def _nodes(self) -> list[ast.AST]:
        return list(ast.walk(self.tree))

    @cached_property
    def awaits(self) -> bool:
        return ast.Await in map(type, self._nodes)

    @cached_property
    def is_strict(self) -> bool:
        """Whether it evaluates each hole just once, so that any expression may fill it."""
        uses = Counter([node.id for node in self._nodes if type(node) is ast.Name])
        return not any(isinstance(node, _CONDITIONAL) for node in self._nodes) and all(
            uses[f"_{place}"] == 1 for place in range(self.arity)
        )

    @cached_property
    def probed(self) -> frozenset[int]:
        """The holes that are called, indexed, or compared with `is`."""
        operands: list[ast.expr] = []
        for node in self._nodes:
            if isinstance(node, (ast.Subscript, ast.Call)):
                operands.append(node.func if isinstance(node, ast.Call) else node.value)
            elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Is | ast.IsNot):
                operands.append(node.left)
        return frozenset(
            [int(e.id[1:]) for e in operands if isinstance(e, ast.Name) and e.id[0] == "_"]
        )

    @cached_property
    def build(self) -> Build:
        return _copier(self.tree)


def _copier(node: Any) -> Build:
    """Makes a function that copies a tree and fills its holes.

    It is made of closures, since most forms are used too seldom to repay compiling a constructor.
    """
    if type(node) is ast.Name:
        name, context = node.id, node.ctx
        if not name.startswith("_"):
            return lambda holes, at, builtin: ast.Name(builtin(name), context, **at)
        place = int(name[1:])
        return lambda holes, at, builtin: holes[place]
    if type(node) is list and not all(map(_is_leaf, node)):
        items = [*map(_copier, node)]
        return lambda holes, at, builtin: [item(holes, at, builtin) for item in items]
    if _is_leaf(node):
        return lambda holes, at, builtin: node
    kind, parts = type(node), [_copier(getattr(node, field, None)) for field in node._fields]
    if not node._attributes:
        return lambda holes, at, builtin: kind(*[part(holes, at, builtin) for part in parts])
    if len(parts) == 3:  # as an operator, a call and a conditional have
        a, b, c = parts
        return lambda holes, at, builtin: kind(
            a(holes, at, builtin), b(holes, at, builtin), c(holes, at, builtin), **at
        )
    return lambda holes, at, builtin: kind(*[part(holes, at, builtin) for part in parts], **at)


def _is_leaf(node: object) -> bool:
    """Whether it has no position and no tree within it, so that all copies may share it."""
    return not isinstance(node, ast.AST) or not (node._fields or node._attributes)


@lru_cache(maxsize=1024)
def form(template: str, arity: int, total: bool = False) -> Form:
    return Form(template, arity, total)


class Python(Form):
    """A step of a program. It may read its holes in any order, so only atoms may fill them."""

    def __init__(self, step: Step) -> None:
        self.step = step
        self.arity = step.arity + len(step.constants)
        self.total = self.is_strict = self.awaits = False
        self.tree = step.tree if step.update is None else step.update.value
        self.probed = frozenset(range(self.arity))

    @property
    def template(self) -> str:  # type: ignore[override]
        text = ast.unparse(ast.fix_missing_locations(self.step.tree))
        return re.sub(r"\b_(\d+)\b", r"{\1}", text.replace("{", "{{").replace("}", "}}"))


class Packing(Form):
    """The tuple of its arguments."""


class Item(Form):
    """One item of a tuple."""

    def __init__(self, place: int) -> None:
        super().__init__(f"{{0}}[{place}]", 1, total=True)
        self.place = place


class Viewing(Form):
    """A form that only reads the sequence in its first hole, so that a `range` would do as well."""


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

HELD = Form("{0}", 1, total=True)
"""A constant in a local, which a continuation then has to capture."""

SEQUENCE_OF_RANGE = Form(
    "tuple({0}) if -64 < {0}.stop - {0}.start < 64 else {1}({0})", 2, total=True
)
"""A range as a sequence, by one of the functions of `_kernel.ranges`. For a short range,
the call would cost more than the listing."""

FEW_OPTIONS = Viewing(f"None if {IS_SHORT} else {{2}}({{0}}, {{1}})", 3, total=False)
"""Asks a function to refuse the options of a choice, if they may be too many for a limit."""

NEXT_ITEM = Form("next({0}, {1})", 2, total=False)
HAS_CLASS = Form("type({0}) is {1}", 2, total=True)
IS_NONE = Form("{0} is None", 1, total=True)
NEXT_INDEX = Form("{0} + 1", 1, total=True)
NEW_LIST = Form("[]", 0, total=False)
APPEND = Form("{0}.append({1})", 2, total=False)
TUPLE_OF_LIST = Form("tuple({0})", 1, total=False)

EMPTY_LOG = Form("None", 0, total=False)
EXTENDED_LOG = Form("({1}, {0})", 2, total=False)
LOG_ENTRIES = Form("{1}({0})", 2, total=False)
