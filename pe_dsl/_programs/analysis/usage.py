"""Summarises how a statement uses variables, along every way through it.

Summaries compose, so liveness needs no fixed point: a loop's summary is made from its body's.
"""

from __future__ import annotations

import ast
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import NamedTuple

from pe_dsl._programs.lowering import core
from pe_dsl._programs.source.names import Names, branches

NONE: frozenset[str] = frozenset()
FALL = None
"""The way out that is the next statement. Any other is a label."""

_BREAK, _CONTINUE = "break", "continue"


class VariableUsage(NamedTuple):
    """What a statement reads, stores and captures.

    `exits` has each way out, with the variables that are sure to have been stored by then.
    """

    reads: Set[str] = NONE  # before they are stored
    stores: Set[str] = NONE
    captures: Set[str] = NONE
    cells: Set[str] = NONE  # those that cannot be passed by value
    exits: Mapping[Hashable, Set[str]] = {FALL: NONE}

    def then(self, rest: VariableUsage) -> VariableUsage:
        if FALL not in self.exits:
            return self
        bound = self.exits[FALL]
        earlier = {way: names for way, names in self.exits.items() if way is not FALL}
        return VariableUsage(
            self.reads | (rest.reads - bound),
            self.stores | rest.stores,
            self.captures | rest.captures,
            self.cells | rest.cells | (self.captures & rest.stores),
            _merged(earlier, {way: bound | names for way, names in rest.exits.items()}),
        )

    def either(self, other: VariableUsage) -> VariableUsage:
        return VariableUsage(
            self.reads | other.reads,
            self.stores | other.stores,
            self.captures | other.captures,
            self.cells | other.cells,
            _merged(self.exits, other.exits),
        )

    def falling(self, way: Hashable) -> VariableUsage:
        """The same usage, where the given way out leads to the next statement."""
        others = {each: names for each, names in self.exits.items() if each is not way}
        return self._replace(
            exits=_merged(others, {FALL: self.exits[way]} if way in self.exits else {})
        )

    def repeated(self, again: Hashable) -> VariableUsage:
        """The usage of a loop around this statement, which only its other ways out can end."""
        exits = {way: names for way, names in self.exits.items() if way not in (FALL, again)}
        return self._replace(cells=self.cells | (self.captures & self.stores), exits=exits)

    def cut_short(self) -> VariableUsage:
        """The usage up to an exception, which may be raised before anything is stored."""
        return self._replace(exits={FALL: NONE})

    def live(self, after: Mapping[Hashable, Set[str]]) -> Set[str]:
        """The variables that are live before the statement, given those live at each way out."""
        return set(self.reads).union(*[after[way] - names for way, names in self.exits.items()])


_NOTHING = VariableUsage()


def _merged(
    one: Mapping[Hashable, Set[str]], other: Mapping[Hashable, Set[str]]
) -> dict[Hashable, Set[str]]:
    return {**one, **{way: one[way] & it if way in one else it for way, it in other.items()}}


def _leaving(way: Hashable) -> VariableUsage:
    return VariableUsage(exits={way: NONE})


def _storing(name: str | None) -> VariableUsage:
    return _NOTHING if name is None else VariableUsage(stores={name}, exits={FALL: {name}})


class Usages:
    """Works out the usage of each statement once, and remembers it."""

    def __init__(self) -> None:
        self._names: dict[int, tuple[ast.AST, Names]] = {}
        self._usages: dict[int, tuple[object, VariableUsage]] = {}

    def names(self, node: ast.AST) -> Names:
        if id(node) not in self._names:
            self._names[id(node)] = node, Names([node])
        return self._names[id(node)][1]

    def body(self, statements: Iterable[core.Statement | ast.AST | None]) -> VariableUsage:
        usages = [self.of(statement) for statement in statements if statement is not None]
        while len(usages) > 1:  # in pairs, so that a long body takes nearly linear time
            odd = usages[-1:] * (len(usages) % 2)
            usages = [*map(VariableUsage.then, usages[::2], usages[1::2]), *odd]
        return usages[0] if usages else _NOTHING

    def of(self, node: core.Statement | ast.AST) -> VariableUsage:
        if id(node) not in self._usages:
            usage = self._python(node) if isinstance(node, ast.AST) else self._core(node)
            self._usages[id(node)] = node, usage
        return self._usages[id(node)][1]

    def _core(self, statement: core.Statement) -> VariableUsage:
        match statement:
            case core.Await(target, value):
                return self.of(value).then(_storing(target))
            case core.IfElse(test, then, otherwise):
                return self.of(test).then(self.body(then).either(self.body(otherwise)))
            case core.Labelled(label, body):
                return self.body(body).falling(label)
            case core.Repeat(label, body):
                return self.body(body).repeated(label)
            case core.Each() | core.Consume():
                return self.of(statement.source).then(self.rounds(statement))
            case core.Attempting(body, name, handler):
                tried = self.body(body)
                return tried.either(tried.cut_short().then(_storing(name)).then(self.body(handler)))
            case core.Define(_, python):
                return self.of(python)
        return _NOTHING

    def rounds(self, loop: core.Each | core.Consume) -> VariableUsage:
        """The usage of a loop, from the point at which it takes its next item."""
        usage = _storing(loop.item).then(self.body(loop.body)).repeated(loop.label).either(_NOTHING)
        return usage.falling(loop.stop) if isinstance(loop, core.Consume) else usage

    def _python(self, node: ast.AST) -> VariableUsage:
        if isinstance(node, _COMPOUND):
            return self._compound(node)
        names = self.names(node)
        ends: dict[Hashable, Set[str]] = {} if isinstance(node, ast.Raise) else {FALL: names.bound}
        late = names.captures & names.stores.keys() if names.has_walrus else NONE
        return VariableUsage(names.reads, names.stores.keys(), names.captures, late, ends)

    def _compound(self, node: ast.AST) -> VariableUsage:
        match node:
            case core.Leave():
                return _leaving(node.label)
            case ast.Break() | ast.Continue():
                return _leaving(_BREAK if isinstance(node, ast.Break) else _CONTINUE)
            case ast.If():
                chain, last = branches(node)
                usage = self.body(last)
                for each in reversed(chain):
                    usage = self.of(each.test).then(self.body(each.body).either(usage))
                return usage
            case ast.While(ast.Constant(value)) if value:
                return self.body(node.body).repeated(_CONTINUE).falling(_BREAK)
            case ast.While(test, body, orelse):
                rounds = self.body([test, *body]).repeated(_CONTINUE).falling(_BREAK)
                return rounds.either(self.of(test).then(rounds.cut_short()).then(self.body(orelse)))
            case ast.For(target, source, body, orelse):
                rounds = self.body([target, *body]).repeated(_CONTINUE).falling(_BREAK)
                return self.of(source).then(
                    rounds.either(rounds.cut_short().then(self.body(orelse)))
                )
            case ast.With(items, body):
                inside = self.body([*items[1:], *body])  # whose exception may be swallowed
                return self.of(items[0]).then(inside.either(inside.cut_short()))
            case ast.Match(subject, cases):
                return self.of(subject).then(self._cases(cases))
        assert isinstance(node, ast.Try | ast.TryStar)
        return self._try(node)

    def _cases(self, cases: list[ast.match_case]) -> VariableUsage:
        usage = _NOTHING
        for case in reversed(cases):
            matched = self.body([case.pattern, case.guard])
            taken = matched.then(self.body(case.body))
            is_sure = case.guard is None and getattr(case.pattern, "pattern", ...) is None
            usage = taken if is_sure else taken.either(matched.cut_short().then(usage))
        return usage

    def _try(self, node: ast.Try | ast.TryStar) -> VariableUsage:
        tried = self.body(node.body)
        usage = tried.then(self.body(node.orelse))
        for handler in node.handlers:
            caught = self.body([handler.type]).then(_storing(handler.name))
            usage = usage.either(tried.cut_short().then(caught).then(self.body(handler.body)))
        if not node.finalbody:
            return usage
        final = self.body(node.finalbody)
        whole = usage.cut_short().then(final)
        exits = {way: names for way, names in whole.exits.items() if way is not FALL}
        if FALL in final.exits:
            passed = {way: names | final.exits[FALL] for way, names in usage.exits.items()}
            exits = _merged(exits, passed)
        # A `Leave` has read the variables before a `finally` that it passes can change them.
        leaves = any(isinstance(way, core.JumpLabel) for way in usage.exits)
        return whole._replace(cells=whole.cells | (final.stores if leaves else NONE), exits=exits)


_COMPOUND = (
    *(core.Leave, ast.Break, ast.Continue, ast.If, ast.While, ast.For),
    *(ast.With, ast.Match, ast.Try, ast.TryStar),
)
