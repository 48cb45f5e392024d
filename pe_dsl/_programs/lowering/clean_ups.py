"""Lowers `try` and `with`, where there is an `await` inside.

The core has one construct that catches everything. Python itself still chooses among the `except`
clauses: the exception is raised again inside a step that has those clauses.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, Protocol

from pe_dsl._programs.lowering import core
from pe_dsl._programs.lowering.core import At, JumpLabel, N, changed
from pe_dsl._programs.lowering.expressions import Analysed
from pe_dsl._programs.source.names import Names
from pe_dsl._programs.source.traits import MISSING, Trait

Arm = tuple[Any, Callable[[], None] | None]
"""A `case` or an `except`, and what writes its body if that cannot stay in it."""


class StatementWriter(Protocol):
    """What `CleanUps` needs of the lowering of all other statements."""

    out: list[core.Statement]
    function: Analysed

    def waits(self, node: object) -> bool: ...
    def is_path(self, node: ast.expr) -> bool: ...
    def made(self, node: N) -> N: ...
    def temporary(self, hint: str = ...) -> str: ...
    def within(self, body: list[core.Statement]) -> AbstractContextManager[None]: ...
    def block(self) -> AbstractContextManager[JumpLabel]: ...
    def detour(
        self, at: At, by: JumpLabel, then: Callable[[], None]
    ) -> AbstractContextManager[None]: ...
    def body(self, statements: Sequence[ast.stmt]) -> None: ...
    def python(self, node: ast.stmt) -> None: ...
    def store(self, target: ast.expr, value: ast.expr) -> None: ...
    def dispatch(
        self, arms: Sequence[Arm], done: JumpLabel, make: Callable[[Any], ast.stmt]
    ) -> None: ...
    def expression(self, node: ast.expr) -> ast.expr: ...
    def saved(self, node: ast.expr) -> ast.expr: ...
    def awaiting(self, value: ast.expr) -> ast.expr: ...


class CleanUps:
    """Lowers the `try` and `with` statements of one function.

    `outliving` has the names of exceptions that may be read after their clause has deleted them.
    """

    def __init__(self, to: StatementWriter, outliving: Set[str]) -> None:
        self.to = to
        self.outliving = outliving
        self.tries = 0  # around the present statement
        self.handled: list[str] = []  # the temporaries with the exceptions being handled, if any

    @contextmanager
    def _tried(self, failure: str) -> Iterator[list[core.Statement]]:
        """Collects the body of a `core.Attempting`, and yields the list for its handler."""
        body, handler = list[core.Statement](), list[core.Statement]()
        self.tries += 1
        with self.to.within(body):
            yield handler
        self.tries -= 1
        self.to.out.append(core.Attempting(body, failure, handler))

    @contextmanager
    def _handling(self, name: str) -> Iterator[None]:
        self.handled.append(name)
        yield
        self.handled.pop()

    def _finally(self, at: At, body: Callable[[], None], end: Callable[[str], None]) -> None:
        """Writes `body`, and then `end` however the body is left.

        `end` is given the temporary that holds the exception or `None`, and may assign to it.
        """
        failure, caught, label, inner = (
            self.to.temporary(),
            self.to.temporary(),
            JumpLabel(),
            list[core.Statement](),
        )

        def ending() -> None:
            end(failure)
            self.to.out.append(
                core.IfElse(at.compare(failure, ast.Is(), None), [], at.throw(failure))
            )

        self.to.out.append(at.assign(failure, None))
        with self.to.detour(at, label, ending):
            with self.to.within(inner), self._tried(caught) as handler:
                body()
            handler.append(at.assign(failure, at.call(".arrived", at.name(caught))))
            self.to.out.append(core.Labelled(label, inner))

    def try_(self, node: ast.Try | ast.TryStar) -> None:
        at = At(node)

        def final(failure: str) -> None:
            shown = self.to.temporary()
            self.to.out.append(at.assign(shown, at.call(".visible", at.name(failure))))
            if self._may_look(None, node.finalbody):
                is_absent = at.compare(shown, ast.Is(), None)
                self.to.out.append(core.IfElse(is_absent, [], [at.caught(shown)]))
            with self._handling(shown):
                self.to.body(node.finalbody)

        if not node.handlers:
            self._finally(at, lambda: self.to.body(node.body), final)
        elif node.finalbody:
            self._finally(at, lambda: self._except(node), final)
        else:
            self._except(node)

    def _except(self, node: ast.Try | ast.TryStar) -> None:
        at, failure, is_star = At(node), self.to.temporary(), isinstance(node, ast.TryStar)
        for handler in node.handlers:
            if self.to.waits(handler.type) or (is_star and self.to.waits(handler)):
                where = "an `except*` clause" if is_star else "the classes that `except` names"
                reason = f"it has an `await` in {where}"
                raise self.to.function.untranslatable(handler, reason, "Await it before or after.")

        is_seen = any(self._may_look(each.name, each.body) for each in node.handlers)

        def choosing(handlers: list[ast.ExceptHandler]) -> ast.stmt:
            if is_seen:
                handlers = [changed(it, body=[at.rethrown(failure), *it.body]) for it in handlers]
            return changed(node, body=at.throw(failure), handlers=handlers, orelse=[], finalbody=[])

        with self.to.block() as done:
            with self._tried(failure) as caught:
                self.to.body(node.body)
            with self.to.within(caught):
                is_passing = at.call(".isinstance", at.name(failure), at.name(".PASSING"))
                is_unusual = at.call(".isinstance", at.name(failure), at.name(".UNUSUAL"))
                arriving = at.assign(failure, at.call(".arrived", at.name(failure)))
                passing = core.IfElse(is_passing, at.throw(failure), [])
                self.to.out.append(core.IfElse(is_unusual, [passing, arriving], []))
                self.to.out += [at.caught(failure)] * is_seen
                if is_star:
                    self.to.out += [choosing(node.handlers), at.leave(done)]
                else:
                    self.to.dispatch(
                        [self._clause(h, failure) for h in node.handlers], done, choosing
                    )
            self.to.body(node.orelse)

    def _may_look(self, name: str | None, body: list[ast.stmt]) -> bool:
        """Whether a handler may look at its exception, so that the traceback has to be tidied."""
        names, function = Names(body), self.to.function
        callees = [function.around.stands_for(call.func) for call in names.calls]
        is_unknown = any(callee is MISSING for callee in callees)
        return name in names.loads or is_unknown or function.calls(names, Trait.EXCEPTION)

    def _clause(self, handler: ast.ExceptHandler, failure: str) -> Arm:
        at, name = At(handler), handler.name

        def deleting(_: str) -> None:
            assert name is not None
            self.to.out += [at.assign(name, None), at(ast.Delete, [at(ast.Name, name, ast.Del())])]

        def write() -> None:
            self.to.out += [] if name is None else [at.assign(name, at.name(failure))]
            with self._handling(failure):
                if name in self.outliving:
                    self._finally(at, lambda: self.to.body(handler.body), deleting)
                else:
                    self.to.body(handler.body)

        is_split = self.to.waits(handler)
        return (changed(handler, name=None, body=[]), write) if is_split else (handler, None)

    def with_(self, node: ast.With | ast.AsyncWith) -> None:
        at, (item, *others) = At(node), node.items
        manager, value = item.context_expr, self.to.temporary()
        if isinstance(node, ast.With):
            way_out = self.to.temporary()
            pair = at(ast.Tuple, [at.target(way_out), at.target(value)], ast.Store())
            around = self.to.function.around
            maker = around.stands_for(manager.func) if isinstance(manager, ast.Call) else None
            enter = ".enter_suppress" if maker is suppress else ".enter"
            self.to.python(at(ast.Assign, [pair], at.call(enter, self.to.expression(manager))))
        else:
            attributes = Names([manager]).attributes
            stays = self.to.is_path(manager) and attributes.isdisjoint(
                self.to.function.around.assigned
            )
            manager = manager if stays else self.to.saved(manager)
            self.to.python(
                at.assign(value, self.to.awaiting(at.call(at.attribute(manager, "__aenter__"))))
            )

        def body() -> None:
            if item.optional_vars is not None:
                self.to.store(item.optional_vars, at.name(value))
            self.to.body([self.to.made(changed(node, items=others))] if others else node.body)

        def leaving(failure: str) -> None:
            error = at.name(failure)
            is_absent = at.compare(failure, ast.Is(), None)
            self.to.out.append(core.IfElse(is_absent, [], [at.caught(failure)]))
            if isinstance(node, ast.With):
                return self.to.python(
                    at.assign(failure, at.call(".leave", at.name(way_out), error))
                )
            details = [self.to.temporary() for _ in range(3)]
            triple = at(ast.Tuple, [*map(at.target, details)], ast.Store())
            self.to.out.append(at(ast.Assign, [triple], at.call(".details", error)))
            with self._handling(details[1]):
                said = self.to.awaiting(
                    at.call(at.attribute(manager, "__aexit__"), *map(at.name, details))
                )
            return self.to.python(at.assign(failure, at.call(".unless", said, error)))

        self._finally(at, body, leaving)


def may_raise(node: ast.AST) -> bool:
    """Whether some Python may raise an exception, or ask which one is being handled."""
    match node:
        case ast.Constant() | ast.Pass() | core.Leave():
            return False
        case ast.Name(name):
            return name[0] != "."
        case ast.Assign([ast.Name()], value) | ast.Expr(value):
            return may_raise(value)
    return True
