"""What a piece of Python does with the names of the function that it is in."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

_CONSUMERS = (all, any, dict, frozenset, list, max, min, set, sorted, sum, tuple, Counter, next)
"""These have finished with a generator expression, or with a `key=`, when they return."""

Scope = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef | ast.Lambda
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


class _Counts(dict[str, int]):
    """Counts by name. A `Counter` would take several times as long to make."""

    def __missing__(self, name: str) -> int:
        return 0


class Names:
    """The names that some syntax reads, stores and captures, found in order of evaluation."""

    def __init__(self, nodes: Iterable[ast.AST | None] = ()) -> None:
        self.loads = _Counts()
        self.stores = _Counts()
        self.reads: set[str] = set()  # loaded before they are `bound`
        self.bound: set[str] = set()  # sure to be stored, in code without branches
        self.captures: set[str] = set()  # by a function that may be called later
        self.nonlocals: set[str] = set()
        self.globals: set[str] = set()
        self.written_within: set[str] = set()  # by an inner function
        self.deleted: set[str] = set()
        self.attributes: set[str] = set()
        self.stored_attributes: set[str] = set()
        self.waiting: set[int] = set()  # the `id`s of the nodes with an `await` or a `yield`
        self.has_scope = self.has_walrus = self.yields = self.catches = False
        self.cleans_up = False  # whether it has a `try` or an `async with`
        self.has_inner_programs = False
        self._conditional = self._waits = 0
        self.raised: set[str] = set()  # as in `raise name`
        self.calls: list[ast.Call] = []  # those of inner scopes too
        self.each(nodes)

    def each(self, nodes: Iterable[ast.AST | None]) -> None:
        for node in nodes:
            if type(node) is ast.Name:
                self._name(node)
            elif isinstance(node, ast.AST) and type(node) is not ast.Constant:
                before = self._waits
                _VISITS.get(type(node), Names._fields)(self, node)
                if self._waits != before:
                    self.waiting.add(id(node))

    def load(self, name: str) -> None:
        self.loads[name] += 1
        if name not in self.bound:
            self.reads.add(name)

    def store(self, name: str | None) -> None:
        if name is not None:
            self.stores[name] += 1
            if not self._conditional:
                self.bound.add(name)

    def _fields(self, node: ast.AST) -> None:
        for field in node._fields:
            if type(value := getattr(node, field, None)) is list:
                self.each(value)
            elif isinstance(value, ast.AST) and value._fields:
                self.each((value,))

    def _perhaps(self, nodes: Iterable[ast.AST | None]) -> None:
        self._conditional += 1
        self.each(nodes)
        self._conditional -= 1

    def _name(self, node: ast.Name) -> None:
        if type(node.ctx) is not ast.Store:
            self.load(node.id)
        if type(node.ctx) is not ast.Load:
            self.store(node.id)
        if type(node.ctx) is ast.Del:
            self.deleted.add(node.id)

    def _attribute(self, node: ast.Attribute) -> None:
        self.attributes.add(node.attr)
        if type(node.ctx) is not ast.Load:
            self.stored_attributes.add(node.attr)
        self.each((node.value,))

    def _assign(self, node: ast.Assign) -> None:
        self.each([node.value, *node.targets])

    def _augmented(self, node: ast.AugAssign) -> None:
        if isinstance(node.target, ast.Name):
            self.load(node.target.id)
        self.each([node.value, node.target])

    def _annotated(self, node: ast.AnnAssign) -> None:
        (self.each if node.value else self._perhaps)([node.value, node.target])

    def _walrus(self, node: ast.NamedExpr) -> None:
        self.has_walrus = True
        self.each([node.value, node.target])

    def _short_circuit(self, node: ast.AST) -> None:
        children = [child for child in ast.iter_child_nodes(node) if child._fields]
        sure = 2 if isinstance(node, ast.Compare) else 0 if isinstance(node, ast.Assert) else 1
        self.each(children[:sure])
        self._perhaps(children[sure:])

    def _if(self, node: ast.If) -> None:
        chain, rest = branches(node)
        self.each([*[part for each in chain for part in (each.test, *each.body)], *rest])

    def _waiting(self, node: ast.AST) -> None:
        self._waits += 1
        self.yields |= isinstance(node, ast.Yield)
        self.cleans_up |= isinstance(node, ast.AsyncWith)
        self._fields(node)

    def _try(self, node: ast.AST) -> None:
        self.cleans_up = True
        self._fields(node)

    def _call(self, node: ast.Call) -> None:
        self.calls.append(node)
        self._fields(node)

    def _raise(self, node: ast.Raise) -> None:
        self.raised.update([node.exc.id] if isinstance(node.exc, ast.Name) else [])
        self._fields(node)

    def _binding(self, node: ast.AST) -> None:
        """Visits an `except` clause or a pattern, either of which may bind a name."""
        self.catches |= isinstance(node, ast.ExceptHandler)
        self.store(getattr(node, "name", None) or getattr(node, "rest", None))
        self._fields(node)

    def _alias(self, node: ast.alias) -> None:
        self.store(node.asname or node.name.partition(".")[0])

    def _declaration(self, node: ast.Global | ast.Nonlocal) -> None:
        (self.globals if isinstance(node, ast.Global) else self.nonlocals).update(node.names)

    # Inner scopes

    def _function(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda) -> None:
        arguments = node.args
        self.each([*getattr(node, "decorator_list", ()), *arguments.defaults])
        self.each([*arguments.kw_defaults, getattr(node, "returns", None)])
        self.each([parameter.annotation for parameter in parameters_of(arguments)])
        self._lazily(node, [])
        self.store(getattr(node, "name", None))
        if type(node) is ast.AsyncFunctionDef:
            self._waits += 1  # so that the statement around it is lowered
            self.has_inner_programs = True
        inner = Names(node.body if isinstance(node.body, list) else [node.body])
        own = {parameter.arg for parameter in parameters_of(arguments)} | inner.stores.keys()
        self._enclose(inner, (own - inner.nonlocals) | inner.globals, node)

    def _class(self, node: ast.ClassDef) -> None:
        self.each([*node.decorator_list, *node.bases, *node.keywords])
        inner = Names(node.body)
        for statement in node.body:
            inner.each([statement.annotation] if isinstance(statement, ast.AnnAssign) else [])
        self._lazily(node, [])
        self.store(node.name)
        self._enclose(inner, inner.globals, node)

    def _type_alias(self, node: Any) -> None:
        self._lazily(node, [node.value])
        self.each([node.name])

    def _lazily(self, node: ast.AST, values: list[ast.expr]) -> None:
        """Python evaluates a `type` statement, and the bound of a type parameter, on first use."""
        if (parameters := getattr(node, "type_params", [])) or values:
            self._enclose(Names([*parameters, *values]), {each.name for each in parameters}, node)

    def _comprehension(self, node: Comprehension) -> None:
        first = node.generators[0]
        self.each([first.iter])
        inner = Names([generator.target for generator in node.generators])
        own = set(inner.stores)
        for generator in node.generators:
            inner.each([None if generator is first else generator.iter, *generator.ifs])
            inner._waits += generator.is_async
        inner.each([node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt])
        is_lazy = isinstance(node, ast.GeneratorExp)
        self._waits += inner._waits
        self.waiting |= inner.waiting
        self.has_walrus |= inner.has_walrus
        for name in inner.stores.keys() - own:
            self.stores[name] += 1
            self.written_within.update([name] if is_lazy else [])
        self._enclose(inner, own | (inner.bound - inner.reads), node if is_lazy else None)

    def _enclose(self, inner: Names, own: set[str], lasting: ast.AST | None) -> None:
        free = (inner.loads.keys() | inner.nonlocals) - own
        for name in sorted(free):
            self.load(name)
        is_lasting = lasting is not None and "is_consumed" not in vars(lasting)
        self.captures |= free if is_lasting else inner.captures - own
        self.written_within |= (inner.nonlocals | inner.written_within) - own
        self.attributes |= inner.attributes
        self.calls += inner.calls
        self.has_scope = True


def branches(statement: ast.If) -> tuple[list[ast.If], list[ast.stmt]]:
    """An `if` and its `elif`s, of which there may be too many to recurse on; and the `else`."""
    chain = [statement]
    while len(rest := chain[-1].orelse) == 1 and isinstance(rest[0], ast.If):
        chain.append(rest[0])
    return chain, rest


def mark_consumed(calls: Sequence[ast.Call], stands_for: Callable[[ast.expr], object]) -> bool:
    """Marks the generator expressions and lambdas that do not outlive the call they are given to.

    Such a scope cannot see a later assignment, so its variables need no cells. Returns whether any
    was found.
    """
    found = False
    for call in calls:
        scopes: list[ast.expr] = [it for it in call.args[:1] if type(it) is ast.GeneratorExp]
        match call.func:
            case ast.Attribute(ast.Constant(str() | bytes()), "join"):
                pass
            case function if any(stands_for(function) is each for each in _CONSUMERS):
                if any(stands_for(function) is each for each in (max, min, sorted)):
                    scopes += [each.value for each in call.keywords if each.arg == "key"]
            case _:
                continue
        for scope in scopes:
            found = vars(scope)["is_consumed"] = True
    return found


def subtrees(node: ast.AST) -> list[ast.AST]:
    """The children of a node, without the bare markers such as `Load`, `Add` and `Pass`.

    Those are a third of all nodes, so a walk with this is much quicker than `ast.walk`.
    """
    found: list[ast.AST] = []
    for field in node._fields:
        if type(value := getattr(node, field, None)) is list:
            found += [each for each in value if isinstance(each, ast.AST) and each._fields]
        elif isinstance(value, ast.AST) and value._fields:
            found.append(value)
    return found


def dotted(node: ast.AST) -> tuple[str, ...]:
    """The parts of a dotted name, or none if the node is some other expression."""
    path: tuple[str, ...] = ()
    while isinstance(node, ast.Attribute):
        path, node = (node.attr, *path), node.value
    return (node.id, *path) if type(node) is ast.Name else ()


def own_nodes(body: Sequence[ast.AST], statements_only: bool = False) -> list[ast.AST]:
    """The nodes of a function's body, without what is inside its inner functions and classes."""
    found = [*body]
    for node in found:
        if isinstance(node, Scope):
            continue
        if not statements_only:
            found += ast.iter_child_nodes(node)
        elif hasattr(node, "body") or isinstance(node, ast.Match):
            found += [part for field in _SUITES for part in getattr(node, field, ())]
    return found


_SUITES = ("body", "orelse", "finalbody", "handlers", "cases")


def parameters_of(arguments: ast.arguments) -> list[ast.arg]:
    """A function's parameters, in the order in which they are written."""
    rest, named = arguments.vararg, arguments.kwarg
    every = [*arguments.posonlyargs, *arguments.args, rest, *arguments.kwonlyargs, named]
    return [parameter for parameter in every if parameter is not None]


_VISITS: dict[type, Any] = {
    ast.Attribute: Names._attribute,
    ast.Assign: Names._assign,
    ast.AugAssign: Names._augmented,
    ast.AnnAssign: Names._annotated,
    ast.NamedExpr: Names._walrus,
    ast.If: Names._if,
    ast.Call: Names._call,
    ast.Raise: Names._raise,
    **dict.fromkeys([ast.Try, ast.TryStar], Names._try),
    ast.alias: Names._alias,
    ast.ClassDef: Names._class,
    getattr(ast, "TypeAlias", type(None)): Names._type_alias,
    **dict.fromkeys([ast.BoolOp, ast.IfExp, ast.Compare, ast.Assert], Names._short_circuit),
    **dict.fromkeys([ast.Await, ast.Yield, ast.AsyncFor, ast.AsyncWith], Names._waiting),
    **dict.fromkeys([ast.ExceptHandler, ast.MatchAs, ast.MatchStar], Names._binding),
    ast.MatchMapping: Names._binding,
    **dict.fromkeys([ast.Global, ast.Nonlocal], Names._declaration),
    **dict.fromkeys([ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda], Names._function),
    **dict.fromkeys(Comprehension.__args__, Names._comprehension),
}


def outliving(function: ast.AsyncFunctionDef, names: Names) -> set[str]:
    """The names of `except … as` that are read elsewhere, where Python may have deleted them."""
    inside: dict[str, int] = {}
    for node in ast.walk(function) if names.catches else ():
        if isinstance(node, ast.ExceptHandler) and node.name is not None:
            inside[node.name] = inside.get(node.name, 0) + Names(node.body).loads[node.name]
    return {name for name, count in inside.items() if names.loads[name] != count}
