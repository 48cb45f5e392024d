"""Where each variable of a function is live, and which ones have to be kept in cells.

Any other is a PE variable, bound anew at each assignment.
"""

from __future__ import annotations

import ast
from collections.abc import Hashable, Iterator, Sequence, Set

from pe_dsl._programs.analysis.usage import FALL, NONE, Usages
from pe_dsl._programs.lowering import core
from pe_dsl._programs.source.names import Comprehension, Names, outliving


class Variables:
    """The liveness of a function's variables, and which of them are kept in cells.

    `live` has what is live at each label, and after each statement. The `held` variables are live
    everywhere. A cell is `shared` if an inner function captures it. Any other cell only carries a
    value out of a `try` or a stream's body, or lets a `released` variable give up its object. If
    the function `inspects` its own frame, every variable is in a cell.
    """

    def __init__(
        self,
        function: ast.AsyncFunctionDef,
        names: Names,
        given: Sequence[str],
        body: core.Body,
        inspects: bool,
        held: Set[str],
        released: Set[str],
    ) -> None:
        self.usages = Usages()
        whole = self.usages.body(body)
        self.globals = names.globals
        self.locals = {*given, *names.stores, *whole.stores} - names.globals - names.nonlocals
        self.live: dict[Hashable, Set[str]] = {core.RETURN: {core.RESULT}}
        self.cells = {*whole.cells, *names.written_within, *names.deleted, *released}
        self._annotate(body, NONE)
        if held:
            self.live = {way: {*names, *held} for way, names in self.live.items()}
        self.unsure = {name for name in whole.reads if name[0] != "." and name not in given}
        self.unsure = (self.unsure | names.deleted | outliving(function, names)) & self.locals
        self.cells |= self.unsure
        if inspects:
            self.unsure |= {name for name in self.locals if name[0] != "."}
            self.cells |= self.unsure
        self.cells &= self.locals
        self.shared = self.cells & {*whole.captures, *names.written_within}
        self.seen = self._seen_by_python(body, names)
        self.repeated = {name for name, count in names.loads.items() if count > 1}
        self.repeated |= whole.captures
        self.awaited = [each.value for each in _all(body) if isinstance(each, core.Await)]
        self.awaited += [each.source for each in _all(body) if isinstance(each, core.Consume)]
        for statement in _all(body):
            if isinstance(statement, core.Repeat | core.Each | core.Consume):
                self.repeated |= self.usages.body(statement.body).reads

    def _annotate(self, body: core.Body, after: Set[str]) -> None:
        usages, live = self.usages, self.live
        for statement in reversed(body):
            live[id(statement)] = live[FALL] = after
            before = usages.of(statement).live(live)
            if isinstance(statement, core.Labelled):
                live[statement.label] = after
            elif isinstance(statement, core.Repeat):
                after = live[statement.label] = before
            elif isinstance(statement, core.Each | core.Consume):
                if isinstance(statement, core.Consume):
                    live[statement.stop] = after
                after = live[statement.label] = usages.rounds(statement).live(live)
            self.cells |= self._outlive(statement)
            for part in core.parts(statement):
                self._annotate(part, after)
            after = before

    def _outlive(self, statement: core.Statement) -> Set[str]:
        """The variables that a `try` or a stream's body stores, and that are read after it."""
        if isinstance(statement, core.Consume):
            return self.usages.body(statement.body).stores & self.live[statement.label]
        if not isinstance(statement, core.Attempting):
            return NONE
        body = list(statement.body)
        while body and _cannot_raise(body[-1]):
            body.pop()
        wanted = self.usages.body(statement.handler).live(self.live)
        stores = self.usages.body(body[:-1] if body and _stores_last(body[-1]) else body).stores
        return {name for name in stores & wanted if name[0] != "."}

    def _seen_by_python(self, body: core.Body, names: Names) -> set[str]:
        """The variables whose values Python code may see. Any other is only ever awaited."""
        seen = self.cells | {name for name, count in names.stores.items() if count > 1}
        for statement in reversed([*_all(body)]):
            match statement:
                case ast.Assign([ast.Name(name)], ast.Call() | ast.Name()) if name not in seen:
                    continue
                case core.Define(function, python) if function.name in seen:
                    seen |= self.usages.names(python).loads.keys()
                case core.Await(_, value):
                    lists = [it for it in ast.walk(value) if isinstance(it, Comprehension)]
                    seen |= Names(lists).loads.keys()
                case core.IfElse(node) | core.Each(_, _, node) | (ast.stmt() as node):
                    seen |= self.usages.names(node).loads.keys()
        return seen


def _all(body: core.Body) -> Iterator[core.Statement]:
    for statement in body:
        yield statement
        for part in core.parts(statement):
            yield from _all(part)


def _cannot_raise(statement: core.Statement) -> bool:
    match statement:
        case core.Leave() | ast.Assign([ast.Name()], ast.Constant()):
            return True
        case ast.Assign([ast.Name()], ast.Name(name)):
            return name[0] == "."
    return False


def _stores_last(statement: core.Statement) -> bool:
    match statement:
        case ast.Assign([ast.Name()], value):
            return not Names([value]).has_walrus
    return False
