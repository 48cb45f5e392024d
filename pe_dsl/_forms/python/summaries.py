"""Summarises what a piece of Python may do to objects, from its syntax.

A run asks such questions to save work: it need not fork if no step makes an object, and it need not
watch a step that changes nothing. So a summary errs towards "may". It knows a closed list of syntax
and one closed list of builtins, which are recognised by identity and never by name. Anything else
may do anything.

Syntax cannot show whether `a[i]` or `a + b` runs a user's method. `changes` is therefore a promise
only about operands that are Python's own containers and scalars, and whoever relies on it checks
the operands at run time.
"""

from __future__ import annotations

import ast
import enum
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple


class Gives(enum.Enum):
    """Which parts of its one argument a builtin hands back."""

    NOTHING = enum.auto()
    AN_ITEM = enum.auto()
    ITS_ITEMS = enum.auto()  # in a new container or iterator
    ANYTHING = enum.auto()


class ReadingBuiltin(NamedTuple):
    """A builtin that changes none of its arguments. If it `makes`, its result can be changed."""

    gives: Gives
    makes: bool


_READERS = {
    id(function): ReadingBuiltin(gives, makes)
    for functions, gives, makes in [
        ((abs, all, any, bool, divmod, float, int, isinstance), Gives.NOTHING, False),
        ((len, range, repr, round, str, type), Gives.NOTHING, False),
        ((max, min, sum), Gives.AN_ITEM, False),
        ((frozenset, tuple), Gives.ITS_ITEMS, False),
        ((list, reversed, set, sorted), Gives.ITS_ITEMS, True),
        ((dict, enumerate, zip), Gives.ANYTHING, True),
    ]
    for function in functions
}
_INERT_KEYWORDS = frozenset(["default", "reverse", "start", "strict"])  # `key` takes a function


def as_reader(function: object) -> ReadingBuiltin | None:
    """What is known of a builtin that only reads its arguments, or `None` for any other object."""
    return _READERS.get(id(function))


class NameKind(enum.Enum):
    """What a name stands for, if that is not a known object."""

    LOCAL = enum.auto()  # a variable that only this piece of code can assign
    CELL = enum.auto()  # a local variable that other code sees too
    SCALAR = enum.auto()  # a global or an enclosing function's variable, with a number or a string
    OUTER = enum.auto()  # any other such variable


class Summary(NamedTuple):
    """What one step may do.

    `changes` is true if it may change an object that it is given, or let one escape to other code.
    `makes` is true if it may give a new object that can be changed. `reads` has the outer variables
    that it mentions, each with the attributes that follow, as in `("config", "limits")`. `stores`
    has those of the variables that its own statements assign to, or into, or call a method on for
    the effect alone. `compares_identity` is true if its own code applies `is` or `id` to what may
    be an object; a function that it calls may do so unseen. `compares_locals` is true if it so
    compares two values of which neither is an outer name, such as `Colour.RED`.
    """

    changes: bool
    makes: bool
    reads: frozenset[tuple[str, ...]] = frozenset()
    stores: frozenset[str] = frozenset()
    compares_identity: bool = False
    compares_locals: bool = False


_OPERATORS = (
    *(ast.BinOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.UnaryOp, ast.Subscript, ast.Slice),
    *(ast.Constant, ast.Tuple, ast.JoinedStr, ast.FormattedValue, ast.NamedExpr, ast.Starred),
    *(ast.Assign, ast.Assert, ast.Expr, ast.For, ast.If, ast.While, ast.Pass, ast.Return),
    *(ast.Break, ast.Continue, ast.Delete, ast.keyword, ast.comprehension),
    *(ast.boolop, ast.cmpop, ast.operator, ast.unaryop, ast.expr_context),
)
_DISPLAYS = (ast.List, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp, ast.GeneratorExp)


def summarise(trees: Iterable[ast.AST], meaning: Callable[[str], object]) -> Summary:
    """`meaning` gives each name's `NameKind`, or else the object that it is sure to stand for."""
    changes = makes = has_operator = names_an_object = compares = compares_locals = False
    reads: set[tuple[str, ...]] = set()
    stores: set[str] = set()

    def is_fixed(node: ast.expr) -> bool:
        if path := _path(node):
            return meaning(path[0]) is not NameKind.LOCAL and meaning(path[0]) is not NameKind.CELL
        return _is_literal(node)

    def note_store(target: ast.expr) -> None:
        while isinstance(target, ast.Attribute | ast.Subscript):
            target = target.value
        if isinstance(target, ast.Name) and meaning(target.id) in (NameKind.OUTER, NameKind.SCALAR):
            stores.add(target.id)

    for node in [node for tree in trees for node in ast.walk(tree)]:
        is_stored = type(getattr(node, "ctx", None)) in (ast.Store, ast.Del)
        if isinstance(node, ast.Name):
            scope = meaning(node.id)
            if scope is NameKind.OUTER or scope is NameKind.SCALAR:
                reads.add((node.id,))
                stores.update([node.id] * is_stored)
            if is_stored and scope is not NameKind.LOCAL:
                changes = makes = True  # a cell is an object too
            names_an_object |= scope is NameKind.OUTER
            compares |= scope is id
            compares_locals |= scope is id
        elif isinstance(node, ast.Call):
            reader = as_reader(meaning(node.func.id)) if isinstance(node.func, ast.Name) else None
            if reader is None or not _is_plain_call(node, meaning):
                changes = makes = True
            else:
                makes |= reader.makes
        elif isinstance(node, ast.Attribute | ast.Subscript):
            if is_stored:
                changes = True
                note_store(node)
            if isinstance(node, ast.Attribute):
                makes = True  # a property may, and so does a bound method
                if (path := _path(node)) and meaning(path[0]) is NameKind.OUTER:
                    reads.add(path)
        elif isinstance(node, ast.AugAssign):
            changes = True
        elif isinstance(node, _DISPLAYS) or (isinstance(node, ast.Starred) and is_stored):
            makes = True
        elif isinstance(node, _OPERATORS):
            has_operator |= isinstance(node, ast.BinOp)
            compares |= isinstance(node, ast.Compare) and _has_is(node, _is_literal)
            compares_locals |= isinstance(node, ast.Compare) and _has_is(node, is_fixed)
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
                note_store(node.value.func)
        else:
            changes = makes = True
    # An outer object may be of any class, and its operators are handed the other operand.
    changes |= has_operator and names_an_object
    makes |= names_an_object
    return Summary(changes, makes, frozenset(reads), frozenset(stores), compares, compares_locals)


def _is_plain_call(call: ast.Call, meaning: Callable[[str], object]) -> bool:
    """True if a call of a reading builtin passes it no function, and makes no class."""
    if isinstance(call.func, ast.Name) and meaning(call.func.id) is type:
        return len(call.args) == 1 and not isinstance(call.args[0], ast.Starred)
    return all(each.arg in _INERT_KEYWORDS for each in call.keywords)


def _is_literal(node: ast.expr) -> bool:
    return type(node) is ast.Constant


def _has_is(comparison: ast.Compare, is_exempt: Callable[[ast.expr], bool]) -> bool:
    """Whether it has an `is` of which neither side is exempt."""
    sides = pairwise([comparison.left, *comparison.comparators])
    return any(
        isinstance(op, ast.Is | ast.IsNot) and not any(map(is_exempt, pair))
        for op, pair in zip(comparison.ops, sides, strict=True)
    )


def _path(node: ast.expr) -> tuple[str, ...]:
    """The names in `a.b.c`, or nothing if the expression is of another form."""
    if isinstance(node, ast.Attribute):
        owner = _path(node.value)
        return owner and (*owner, node.attr)
    return (node.id,) if isinstance(node, ast.Name) else ()
