"""Escape analysis for an argument: which of its parts may a function change, or hand to other code?

A fork copies the parts that escape, and shares the rest, so a search over a large graph that it
only reads does not copy the graph.

A part is named by its *path* from the argument, a string with a letter for each step: `i` is an
item that iteration gives, and `v` a value that a subscript gives. A last `I` or `V` is a new
container of such parts. A part *escapes* if the function does anything with it other than look into
it, give it a name, or pass it to a function that does no more than that.

The analysis follows calls into functions that have source. It assumes that the parts are Python's
own lists, tuples, dicts and sets, so whoever uses the result must treat any other part as escaping.
"""

from __future__ import annotations

import ast
from collections.abc import Sequence, Set
from contextlib import suppress
from functools import cached_property
from types import FunctionType
from typing import TypeGuard

from pe_dsl._forms.python.summaries import Gives, as_reader
from pe_dsl._kernel.terms import Program
from pe_dsl._programs.source.surroundings import Assumption, Surroundings
from pe_dsl._programs.source.text import Source, Untranslatable
from pe_dsl._programs.source.traits import MISSING, Trait
from pe_dsl.effects import choose, uniform, weighted

Paths = frozenset[str]

_NONE = Paths()
_LONGEST = 5  # steps in a path, beyond which the part is taken to escape
_STEPS = {Gives.NOTHING: "", Gives.AN_ITEM: "i", Gives.ITS_ITEMS: "I"}


class Reading:
    """Collects the paths of the parts that escape. They are right while the `assumptions` hold."""

    def __init__(self) -> None:
        self.assumptions: list[Assumption] = []
        self.escaping: set[str] = set()
        self._seen: set[tuple[object, int, str]] = set()

    def passes(self, callee: object, place: int, path: str) -> None:
        """Follow a part that is given to a function, at this place."""
        function = callee.author.python_function if type(callee) is Program else callee
        if type(function) is FunctionType and place < function.__code__.co_argcount:
            if (function, place, path) in self._seen:
                return
            self._seen.add((function, place, path))
            with suppress(Untranslatable):  # it has no source
                body = _Body(self, Source(function).tree(), Surroundings(function))
                if body.is_in_sight:
                    body.follow(function.__code__.co_varnames[place], path)
                    return
        self.escaping.add(path.lower())


class _Body:
    """Follows the parts through one function. A name stands for every part ever given to it."""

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
            or (
                isinstance(node, ast.Call)
                and Trait.FRAMES in around.traits(around.stands_for(node.func))
            )
            for node in nodes
        )

    def follow(self, parameter: str, path: str) -> None:
        self.named[parameter], before = Paths([path]), dict[str, Paths]()
        while before != self.named:
            before = dict(self.named)
            self.parts(self.tree)

    def parts(self, node: ast.AST) -> Paths:
        """The parts that the node may evaluate to. Any other part that it uses escapes."""
        match node:
            case ast.Name(name):
                return self.named.get(name, _NONE)
            case ast.Subscript(value, index, ast.Load()):
                self.escapes(index)
                whole = self.parts(value)
                if isinstance(index, ast.Slice):
                    return self.inside(whole, "I")
                # An index that is a `slice` object gives a new list of the items.
                sliced = self.inside(whole, "I") if self.may_be_a_slice(index) else _NONE
                return self.inside(whole, "v") | sliced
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
            case ast.Compare(left, [_], [ast.Constant()]):
                self.parts(left)
            case _:
                self.escapes(*ast.iter_child_nodes(node))
        return _NONE

    def may_be_a_slice(self, index: ast.expr) -> bool:
        if not isinstance(index, ast.Name):
            return not self.is_a_number(index)
        return index.id not in self.numbers

    def is_a_number(self, node: ast.expr) -> bool:
        """Whether its syntax shows it to be a literal, arithmetic, or a choice from a `range`."""
        match node:
            case ast.Await(ast.Call(function, [options], [])):
                return _chooses(self.callee(function)) and self.is_a_range(options)
        return isinstance(node, ast.Constant | ast.Tuple | ast.UnaryOp | ast.BinOp)

    def is_a_range(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Call) and self.callee(node.func) is range

    @cached_property
    def numbers(self) -> Set[str]:
        """The variables that are given nothing but numbers, so that they cannot hold a `slice`."""
        nodes = [*ast.walk(self.tree)][1:]
        given_numbers: set[ast.AST] = set()
        for node in nodes:
            match node:
                case ast.Assign([target], value) if self.is_a_number(value):
                    given_numbers.add(target)
                case ast.AugAssign(target):
                    given_numbers.add(target)
                case ast.For(target, over) | ast.comprehension(target, over):
                    given_numbers.update([target] * self.is_a_range(over))
        others = {name for node in nodes if node not in given_numbers for name in _bound_by(node)}
        return self.bound - others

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
        reader = as_reader(callee)
        step = "i" if _chooses(callee) else reader and _STEPS.get(reader.gives)
        match node:
            case ast.Call(ast.Attribute(value, "keys" | "values" as view), [], []):
                return self.inside(self.parts(value), "I" if view == "keys" else "V")
            case ast.Call(ast.Attribute(value, "get"), arguments, []):
                self.escapes(*arguments)
                return self.inside(self.parts(value), "v")
            case ast.Call(_, [value], []) if (
                isinstance(step, str) and type(value) is not ast.Starred
            ):
                paths = self.parts(value)
                return self.inside(paths, step) if step else _NONE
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


def _chooses(function: object) -> bool:
    return function is choose or function is uniform or function is weighted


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
