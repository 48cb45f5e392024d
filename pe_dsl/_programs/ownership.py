"""The changes to a container that only one variable can have: a copy could be changed in its place.

The variable is given a new container, and from there on is only read and changed by name. That
ends at the first statement that may hand the container on.
"""

from __future__ import annotations

import ast
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence

from pe_dsl._programs.scopes import Names

_MAKERS = (list, sorted, set, dict, Counter, defaultdict, deque)
_READERS = (*_MAKERS[:4], all, any, bool, frozenset, len, max, min, str, sum, tuple)
_CHANGING = {"add", "append", "appendleft", "clear", "discard", "extend", "insert", "pop"}
_CHANGING |= {"popleft", "remove", "reverse", "rotate", "setdefault", "sort", "update"}
_READING = {"copy", "count", "get", "index", "most_common", "total"}
_DISPLAYS = (ast.List, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp)
_SCOPES = (ast.Lambda, ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Owned:
    """`callee` gives what a name stands for. `accumulators` are those of comprehensions."""

    def __init__(
        self, function: ast.AsyncFunctionDef, names: Names, callee: Callable[[str], object]
    ) -> None:
        self.callee = callee
        self.accumulators: set[str] = set()
        self._changes: set[tuple[str, int, int]] = set()
        nodes = [node for statement in function.body for node in ast.walk(statement)]
        self._accumulates = any(
            isinstance(n, _DISPLAYS[3:]) and id(n) in names.waiting for n in nodes
        )
        inner = [part for node in nodes for part in _run_later(node)]
        others = {n.id for part in inner for n in ast.walk(part) if isinstance(n, ast.Name)}
        others |= names.globals | names.nonlocals | names.deleted
        for suite in _suites([function, *nodes]):
            for place, statement in enumerate(suite):
                for name, value in _assigned(statement):
                    if self._is_new(value) and name not in others:
                        self._follow(name, value, suite[place + 1 :], names)

    def __bool__(self) -> bool:
        return self._accumulates or bool(self._changes)

    def changed_by(self, statement: ast.stmt) -> list[str]:
        own = {n.id for n in ast.walk(statement) if isinstance(n, ast.Name) and self.stays(n)}
        return sorted(own | {n.id for n in _changed(statement) if n.id in self.accumulators})

    def stays(self, node: ast.expr) -> bool:
        """Whether it is such a variable or its method, which is to be read only after the copy."""
        name = node.value if isinstance(node, ast.Attribute) else node
        return isinstance(name, ast.Name) and _place(name) in self._changes

    def _is_new(self, value: ast.expr) -> bool:
        if isinstance(value, ast.BinOp) and isinstance(value.op, ast.Mult):
            return isinstance(value.left, ast.List)
        return isinstance(value, _DISPLAYS) or self._calls(value, _MAKERS)

    def _calls(self, node: ast.AST | None, functions: Sequence[object]) -> bool:
        is_named = isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        return is_named and any(self.callee(node.func.id) is it for it in functions)  # type: ignore[union-attr]

    def _follow(
        self, name: str, value: ast.expr, statements: Sequence[ast.stmt], names: Names
    ) -> None:
        has_waited, grows = False, self._calls(value, [defaultdict])
        for statement in statements:
            uses = {n for n in ast.walk(statement) if isinstance(n, ast.Name) and n.id == name}
            changes = uses.intersection(_changed(statement, grows))
            if uses.difference(changes, self._read(statement, names), self._renewed(statement)):
                return
            if _is_tangled(statement, changes, uses, names):
                return
            has_waited = has_waited or id(statement) in names.waiting
            self._changes |= {_place(each) for each in changes if has_waited}

    def _renewed(self, statement: ast.stmt) -> Iterator[ast.AST]:
        """The variables that are given a new container, or a slice of their own."""
        for node in ast.walk(statement):
            match node:
                case ast.Assign([ast.Name(name) as target], ast.Subscript(value, ast.Slice())):
                    if getattr(value, "id", None) == name or self._is_new(value):
                        yield target
                case ast.Assign([ast.Name() as target], value) if self._is_new(value):
                    yield target

    def _read(self, statement: ast.stmt, names: Names) -> Iterator[ast.AST]:
        """The expressions whose value is looked at, and is kept by nothing."""
        for node in ast.walk(statement):
            match node:
                case ast.Call(ast.Attribute(value, method)) if method in _READING:
                    yield value
                case ast.Call(_, [value]) if self._calls(node, _READERS):
                    yield value
                case ast.Subscript(value) | ast.Starred(value) | ast.UnaryOp(ast.Not(), value):
                    yield value
                case ast.Return(ast.Name() as value):
                    yield value
                case ast.ListComp(_, [first, *_]) if id(node) not in names.waiting:
                    yield first.iter
                case ast.If(value) | ast.While(value) | ast.IfExp(value):
                    yield from value.values if isinstance(value, ast.BoolOp) else [value]
                case ast.Compare(left, [ast.In() | ast.NotIn() | ast.Eq() | ast.NotEq()], [right]):
                    yield from (left, right)
                case ast.Await(ast.Call(ast.Name(function), [value])) if _chooses(
                    self.callee(function)
                ):
                    yield value


def _place(name: ast.Name) -> tuple[str, int, int]:
    return name.id, name.lineno, name.col_offset


def _chooses(function: object) -> bool:
    is_ours = str(getattr(function, "__module__", "")).startswith("pe_dsl.")
    return is_ours and getattr(function, "__name__", "") in ("choose", "uniform", "weighted")


def _assigned(statement: ast.stmt) -> Iterator[tuple[str, ast.expr]]:
    match statement:
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
            ast.Name(name), _, ast.expr() as value
        ):
            yield name, value
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
            names = [target.id for target in targets if isinstance(target, ast.Name)]
            if len({*names}) == len(values) and ast.Starred not in map(type, values):
                yield from zip(names, values, strict=True)


def _changed(statement: ast.stmt, grows: bool = False) -> Iterator[ast.Name]:
    """A container that `grows` is changed by a look-up."""
    for node in ast.walk(statement):
        match node:
            case ast.Call(ast.Attribute(ast.Name() as name, method)) if method in _CHANGING:
                yield name
            case ast.AugAssign(ast.Name() as name):
                yield name
            case ast.Subscript(ast.Name() as name, _, use) if grows or type(use) is not ast.Load:
                yield name


def _is_tangled(
    statement: ast.stmt, changes: set[ast.Name], uses: set[ast.Name], names: Names
) -> bool:
    """Whether a temporary may hold the container across an `await`, and a change come meanwhile."""
    for node in ast.walk(statement) if changes else ():
        if id(node) in names.waiting and isinstance(node, ast.expr | ast.Assign | ast.AugAssign):
            own = uses.intersection(ast.walk(node))
            if len(own) > 1 and not changes.isdisjoint(own):
                return True
    return False


def _run_later(node: ast.AST) -> list[ast.AST]:
    if isinstance(node, ast.GeneratorExp):
        return [node.elt, *node.generators[0].ifs, *node.generators[1:]]
    return [node] if isinstance(node, _SCOPES) else []


def _suites(nodes: Sequence[ast.AST]) -> Iterator[list[ast.stmt]]:
    for node in nodes:
        for field in ("body", "orelse", "finalbody"):
            if type(suite := getattr(node, field, None)) is list:
                yield suite
