"""Which parts of an argument a function may change or hand on. A fork need not copy the rest.

A part is named by its *path* from the argument: `i` is an item that iteration gives, and `v` a
value that a subscript gives. A last `I` or `V` is a new container of those. A part *escapes* if
anything is done with it but to look into it, name it, or pass it to a function that does no more.
"""

from __future__ import annotations

import ast
from collections.abc import Sequence
from contextlib import suppress
from types import FunctionType
from typing import TypeGuard

from pe_dsl._errors import PETypeError
from pe_dsl._kernel.terms import Program
from pe_dsl._programs import source
from pe_dsl._programs.functions import MISSING, Assumption, Surroundings
from pe_dsl._programs.variables import INSPECTORS
from pe_dsl.effects import choose, uniform

Paths = frozenset[str]

_NONE = Paths()
_LONGEST = 5  # steps in a path, beyond which the part is taken to escape
_STEPS: list[tuple[Sequence[object], str]] = [
    ((all, any, bool, len, repr, str), ""),
    ((choose, max, min, sum, uniform), "i"),
    ((frozenset, list, reversed, set, sorted, tuple), "I"),
]
"""What some functions of one argument give of it."""


class Reading:
    """What it finds is right for as long as its `assumptions` hold."""

    def __init__(self) -> None:
        self.assumptions: list[Assumption] = []
        self.escaping: set[str] = set()
        self._seen: set[tuple[object, int, str]] = set()

    def passes(self, callee: object, place: int, path: str) -> None:
        """Follow a part that is given to a function, at this place."""
        is_a_program = type(callee) is Program and callee.author.has_variants
        function = vars(callee).get("__wrapped__") if is_a_program else callee
        if type(function) is FunctionType and place < function.__code__.co_argcount:
            if (function, place, path) in self._seen:
                return
            self._seen.add((function, place, path))
            with suppress(PETypeError):  # it has no source
                body = _Body(self, source.definition(function), Surroundings.of(function))
                if body.is_in_sight:
                    body.follow(function.__code__.co_varnames[place], path)
                    return
        self.escaping.add(path.lower())


class _Body:
    """It ignores order and scopes: a name stands for every part that it is ever given."""

    def __init__(self, reading: Reading, tree: ast.AST, around: Surroundings) -> None:
        self.reading = reading
        self.tree = tree
        self.around = around
        self.named: dict[str, Paths] = {}
        nodes = [*ast.walk(tree)][1:]
        self.bound = {name for node in nodes for name in _bound_by(node)}
        self.is_in_sight = not any(
            isinstance(node, ast.Global | ast.ClassDef)
            or (isinstance(node, ast.Nonlocal) and around.cells.keys() & node.names)
            or getattr(node, "id", None) in INSPECTORS
            for node in nodes
        )

    def follow(self, parameter: str, path: str) -> None:
        self.named[parameter], before = Paths([path]), dict[str, Paths]()
        while before != self.named:
            before = dict(self.named)
            self.parts(self.tree)

    def parts(self, node: ast.AST) -> Paths:
        """Those that the node may give. Whatever else it does to a part is noted."""
        match node:
            case ast.Name(name):
                return self.named.get(name, _NONE)
            case ast.Subscript(value, index, ast.Load()):
                self.escapes(index)
                return self.inside(self.parts(value), "I" if type(index) is ast.Slice else "v")
            case ast.Await(value):
                return self.parts(value)
            case ast.Call():
                return self.call(node)
            case ast.Assign([target], value):
                self.bind(target, self.parts(value))
            case ast.For(target, over) | ast.comprehension(target, over):
                self.loop(target, over)
                self.escapes(*[it for it in ast.iter_child_nodes(node) if it not in (target, over)])
            case ast.If(test) | ast.While(test) | ast.IfExp(test) | ast.UnaryOp(ast.Not(), test):
                self.parts(test)
                self.escapes(*[it for it in ast.iter_child_nodes(node) if it is not test])
            case ast.Compare(left, [ast.In() | ast.NotIn()], [right]):
                self.escapes(left)
                self.parts(right)
            case _:
                self.escapes(*ast.iter_child_nodes(node))
        return _NONE

    def escapes(self, *nodes: ast.AST) -> None:
        for node in nodes:
            self.lose(self.parts(node))

    def lose(self, paths: Paths) -> None:
        self.reading.escaping.update(map(str.lower, paths))

    def inside(self, paths: Paths, step: str) -> Paths:
        found = Paths([_extended(path, step) for path in paths])
        self.lose(far := Paths([path for path in found if len(path) > _LONGEST]))
        return found - far

    def bind(self, target: ast.expr, paths: Paths) -> None:
        if isinstance(target, ast.Name):
            self.named[target.id] = paths | self.named.get(target.id, _NONE)
        elif _is_a_row(target):
            for item in target.elts:
                self.bind(item, self.inside(paths, "i"))
        else:
            self.lose(paths)
            self.escapes(target)

    def loop(self, target: ast.expr, over: ast.expr) -> None:
        """The tuples that `items`, `enumerate` and `zip` give have no path, unless split."""
        match target.elts if _is_a_row(target) else None, over:
            case [key, value], ast.Call(ast.Attribute(mapping, "items"), [], []):
                self.bind(key, self.inside(self.parts(mapping), "i"))
                self.bind(value, self.inside(self.parts(mapping), "v"))
            case [place, item], ast.Call(callee, [items], []) if self.callee(callee) is enumerate:
                self.bind(place, _NONE)
                self.loop(item, items)
            case [*row], ast.Call(f, rows, []) if self.callee(f) is zip and _match(row, rows):
                for item, items in zip(row, rows, strict=True):
                    self.loop(item, items)
            case _:
                self.bind(target, self.inside(self.parts(over), "i"))

    def call(self, node: ast.Call) -> Paths:
        callee = self.callee(node.func)
        steps = [step for known, step in _STEPS if any(callee is each for each in known)]
        match node:
            case ast.Call(ast.Attribute(value, "keys" | "values" as view), [], []):
                return self.inside(self.parts(value), "I" if view == "keys" else "V")
            case ast.Call(ast.Attribute(value, "get"), arguments, []):
                self.escapes(*arguments)
                return self.inside(self.parts(value), "v")
            case ast.Call(_, [value], []) if steps:
                paths = self.parts(value)
                return self.inside(paths, *steps) if any(steps) else _NONE
            case ast.Call(function, arguments, []) if ast.Starred not in map(type, arguments):
                self.escapes(function)
                for place, argument in enumerate(arguments):
                    for path in self.parts(argument):
                        self.reading.passes(callee, place, path)
            case _:
                self.escapes(*ast.iter_child_nodes(node))
        return _NONE

    def callee(self, node: ast.expr) -> object:
        if not isinstance(node, ast.Name) or node.id in self.bound | self.around.rebound:
            return MISSING
        self.reading.assumptions += (found := self.around.look_up(node.id))
        return found[-1].value


def _extended(path: str, step: str) -> str:
    if not path[-1:].isupper():
        return path + step
    return path if step.isupper() else path.lower()


def _is_a_row(target: ast.expr) -> TypeGuard[ast.Tuple]:
    return isinstance(target, ast.Tuple) and ast.Starred not in map(type, target.elts)


def _match(targets: Sequence[ast.expr], arguments: Sequence[ast.expr]) -> bool:
    return len(targets) == len(arguments) and ast.Starred not in map(type, arguments)


def _bound_by(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Name):
        return [] if isinstance(node.ctx, ast.Load) else [node.id]
    found = [getattr(node, field, None) for field in ("arg", "asname", "name", "rest")]
    return [name for name in found if isinstance(name, str)]
