"""Lowers Python's statements to the `core`.

A compound statement with no `await` in it stays whole, and becomes one step. Only `if` is always
opened, so that a test on known types can become a term.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from pe_dsl._programs.lowering import core
from pe_dsl._programs.lowering.clean_ups import Arm, CleanUps, may_raise
from pe_dsl._programs.lowering.core import EMIT, RESULT, RETURN, At, JumpLabel, changed
from pe_dsl._programs.lowering.expressions import Analysed, Hoisting
from pe_dsl._programs.lowering.jumps import Jumps
from pe_dsl._programs.source.names import Names, branches, outliving
from pe_dsl._programs.source.traits import Trait

_WIDEST = 24  # cases in one `match`, since each nests the core one level deeper


def lower(function: Analysed) -> core.Body:
    """The body of a function, in the core.

    If the function `shows_frames`, each line that Python would report gets a statement.
    """
    lowering, tree = _StatementLowering(function), function.tree
    has_docstring = ast.get_docstring(tree, clean=False) is not None
    (lowering.stream if function.names.yields else lowering.body)(tree.body[has_docstring:])
    return lowering.out


class _StatementLowering(Hoisting):
    """Writes the core for each kind of statement. `CleanUps` writes `try` and `with`."""

    def __init__(self, function: Analysed) -> None:
        super().__init__(function)
        names = function.names
        self.is_traced = function.shows_frames
        self.kind = "async generator" if names.yields else "coroutine"
        self.clean_ups = CleanUps(self, outliving(function.tree, names))
        self.may_stop = self._may_stop(names)
        self.jumps = Jumps()
        self.handled = self.clean_ups.handled
        self.is_closable = False

    def body(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            self.statement(statement)

    def statement(self, node: ast.stmt) -> None:
        at = At(node)
        if isinstance(node, ast.If):
            self._if(node)
        elif isinstance(node, ast.AsyncFunctionDef):
            self.mark(node)
            function = self.parts(node)
            self.out.append(core.Define(function, *self.jumps.native([function])))
        elif isinstance(node, ast.Return) and node.value is not None:
            self._returning(node.value, at)
        elif isinstance(node, ast.Assign) and len(node.targets) > 1:
            self._assign(node)
        elif not self.waits(node):
            self.python(node)
        elif isinstance(node, ast.Try | ast.With | ast.AsyncWith) and self._stops(node):
            self.clean_ups.try_(self.made(self._converting(node)))
        elif isinstance(node, ast.Try | ast.TryStar):
            self.mark(node)
            self.clean_ups.try_(node)
        elif isinstance(node, ast.With | ast.AsyncWith):
            self.mark(node)
            self.clean_ups.with_(node)
        else:
            self.mark(node)
            getattr(self, f"_{type(node).__name__.lower()}", self._simple)(node)

    def _returning(self, value: ast.expr, at: At) -> None:
        """Each alternative returns for itself, so an `await` at the end of one is a tail call."""
        match value if self.waits(value) else None:
            case ast.IfExp(test, body, orelse):
                with self.block() as otherwise:
                    self.jump(test, False, otherwise)
                    self._returning(body, at)
                self._returning(orelse, at)
            case ast.BoolOp(op, [*earlier, last]):
                for operand in earlier:
                    with self.block() as onward:
                        self.jump(
                            saved := self.saved(operand, "operand"), isinstance(op, ast.And), onward
                        )
                        self._returning(saved, at)
                self._returning(last, at)
            case _:
                self.python(at.assign(RESULT, self.expression(value)))
                self.out += self.jumps.to(RETURN, at)

    def mark(self, node: ast.AST) -> None:
        if self.is_traced:
            self.out.append(At(node)(ast.Pass))

    def python(self, node: ast.stmt) -> None:
        if isinstance(node, ast.Break | ast.Continue | ast.Return):
            self.mark(node)
        for statement in self.jumps.native([node]):
            self._add(statement)

    def _add(self, statement: ast.stmt) -> None:
        """Adds a Python statement to the output.

        Inside an `except` or a `finally`, the statement is run while the exception is really being
        handled. A bare `raise`, `sys.exc_info()` and `__context__` all depend on that.
        """
        if self._stops(statement):
            statement = self._converting(statement)
        if self.handled and may_raise(statement):
            at, error = At(statement), self.handled[0]
            if self.handled[1:]:
                error = self.temporary()
                innermost = at.call(".innermost", *map(at.name, self.handled))
                self.out.append(at.assign(error, innermost))
            told = at.trying(at.throw(error), at.catch(None, None, at.rethrown(error), statement))
            statement = at(ast.If, at.compare(error, ast.Is(), None), [statement], [told])
        self.out.append(statement)

    def in_place(self, node: ast.expr) -> bool:
        names = Names([node])
        is_plain = not (names.has_scope or names.has_walrus or self._stops(node))
        return is_plain and not self.is_traced and not (self.handled and may_raise(node))

    def _stops(self, node: ast.AST) -> bool:
        """Whether a `StopIteration` is in sight that would leave the function."""
        return self.may_stop and not self.clean_ups.tries and self._may_stop(Names([node]))

    def _may_stop(self, names: Names) -> bool:
        around = self.function.around
        is_named = any(around.look_up(name)[-1].value is StopIteration for name in names.raised)
        return is_named or "__next__" in names.attributes or self.function.calls(names, Trait.STOPS)

    def _converting(self, node: ast.stmt) -> ast.Try:
        at, name = At(node), self.temporary()
        error = at.call(".RuntimeError", at(ast.Constant, f"{self.kind} raised StopIteration"))
        raising = at(ast.Raise, error, at.name(name))
        return at.trying([node], at.catch(".StopIteration", name, raising))

    def awaiting(self, value: ast.expr) -> ast.expr:
        at, result = At(value), self.temporary()
        if self.handled and isinstance(value, ast.Call) and self._asks(value):
            value = self.parts(value, self.is_path(value.func), saves_all=True)
        if not self.handled:
            self.out.append(core.Await(result, value))
            return at.name(result)
        failure, handled = self.temporary(), [*map(at.name, self.handled)]
        chained = at.assign(failure, at.call(".during", at.name(failure), *handled))
        self.out.append(
            core.Attempting([core.Await(result, value)], failure, [chained, *at.throw(failure)])
        )
        return at.name(result)

    def _asks(self, call: ast.Call) -> bool:
        """Whether an argument of an awaited call may ask which exception is being handled."""
        return self.function.calls(Names([*call.args, *call.keywords]), Trait.EXCEPTION)

    # Simple statements

    def _simple(self, node: ast.stmt) -> None:
        self.python(self.parts(node))

    def _assign(self, node: ast.Assign) -> None:
        if len(node.targets) == 1 and not self.waits(node.targets[0]):
            value = self.expression(node.value)
            match self.out[-1:], node.targets:
                case [core.Await() as last], [ast.Name(name)] if isinstance(node.value, ast.Await):
                    last.shown = name
            return self.python(changed(node, value=value))
        value = self.saved(node.value)
        for target in node.targets:
            self.store(target, value)
        return None

    def store(self, target: ast.expr, value: ast.expr) -> None:
        at = At(target)
        if not (self.waits(target) and isinstance(target, ast.Tuple | ast.List)):
            return self.python(at(ast.Assign, [self.expression(target)], value))
        names = [self.temporary() for _ in target.elts]
        items = [
            changed(item, value=at.target(name))
            if isinstance(item, ast.Starred)
            else at.target(name)
            for item, name in zip(target.elts, names, strict=True)
        ]
        self.python(at(ast.Assign, [changed(target, elts=items)], value))
        for item, name in zip(target.elts, names, strict=True):
            self.store(item.value if isinstance(item, ast.Starred) else item, at.name(name))
        return None

    def _annassign(self, node: ast.AnnAssign) -> None:
        if node.value is not None:
            self._assign(At(node)(ast.Assign, [node.target], node.value))

    def _augassign(self, node: ast.AugAssign) -> None:
        at, target = At(node), self.parts(node.target, saves_all=True)
        total = self.temporary()
        self.python(at.assign(total, changed(target, ctx=ast.Load())))
        self.python(changed(node, target=at.target(total), value=self.expression(node.value)))
        self.python(at(ast.Assign, [target], at.name(total)))

    def _delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            if isinstance(target, ast.Tuple | ast.List):
                self._delete(changed(node, targets=target.elts))
            else:
                self.python(changed(node, targets=[self.expression(target)]))

    def _assert(self, node: ast.Assert) -> None:
        if __debug__:
            with self.block() as holds:
                self.jump(node.test, True, holds)
                message = [self.expression(node.msg)] if node.msg else []
                at = At(node)
                self.python(at(ast.Raise, at.call(".AssertionError", *message), None))

    # Branches

    def _if(self, node: ast.If) -> None:
        chain, rest = branches(node)
        with self.block() as done:
            for branch in chain:
                with self.block() as otherwise:
                    self.jump(branch.test, False, otherwise)
                    self.body(branch.body)
                    self.out.append(At(branch).leave(done))
            self.body(rest)

    def dispatch(
        self, arms: Sequence[Arm], done: JumpLabel, make: Callable[[Any], ast.stmt]
    ) -> None:
        """Lets Python choose among the arms of a `match` or a `try`, which `make` builds.

        An arm with an `await` only jumps to its body, which is written after the statement. If no
        arm is chosen, control goes on to the next statement.
        """
        later: list[tuple[ExitStack, Any, Callable[[], None]]] = []
        native = []
        with self.block() as unmatched:
            for arm, write in arms:
                at = At(arm.body[0] if write is None else getattr(arm, "pattern", arm))
                if write is None:
                    body = [*self.jumps.native(arm.body), at.leave(done)]
                else:
                    later.append((stack := ExitStack(), at, write))
                    body = [*arm.body, at.leave(stack.enter_context(self.block()))]
                native.append(changed(arm, body=body))
            self._add(statement := make(native))
            self.out.append(At(statement).leave(unmatched))
            for stack, at, write in reversed(later):
                stack.close()
                write()
                self.out.append(at.leave(done))

    def _match(self, node: ast.Match) -> None:
        at, subject, arms = At(node), self.saved(node.subject), list[Arm]()
        with self.block() as done:
            for case in node.cases:
                is_split = self.waits(case.guard)
                with self.block() if is_split else ExitStack() as onward:
                    guard = None if is_split else case.guard
                    arm = changed(case, guard=guard, body=[]) if self.waits(case) else case
                    arms.append((arm, None if arm is case else self._case(case, onward)))
                    if is_split or len(arms) == _WIDEST:
                        self.dispatch(arms, done, lambda cases: at(ast.Match, subject, cases))
                        arms = []
            if arms:
                self.dispatch(arms, done, lambda cases: at(ast.Match, subject, cases))

    def _case(self, case: ast.match_case, onward: Any) -> Callable[[], None]:
        def write() -> None:
            if case.guard is not None and self.waits(case.guard):
                self.jump(case.guard, False, onward)
            self.body(case.body)

        return write

    # Loops

    def _while(self, node: ast.While) -> None:
        again, body = JumpLabel(), list[core.Statement]()
        with self.block() as broken:
            with self.block() as ended:
                with self.within(body), self.jumps.loop(broken, again):
                    self.jump(node.test, False, ended)
                    self.body(node.body)
                self.out.append(core.Repeat(again, body, node))
            self.body(node.orelse)

    def _for(self, node: ast.For) -> None:
        again, item, body = JumpLabel(), self.temporary(), list[core.Statement]()
        source = self.expression(node.iter)
        source = source if self.in_place(source) else self.saved(source)
        with self.block() as broken:
            with self.within(body), self.jumps.loop(broken, again):
                self.store(node.target, At(node).name(item))
                self.body(node.body)
            self.out.append(core.Each(again, item, source, body, getattr(node.target, "id", "")))
            self.body(node.orelse)

    def _asyncfor(self, node: ast.AsyncFor) -> None:
        again, stop, item, body = JumpLabel(), JumpLabel(), self.temporary(), list[core.Statement]()
        at, source = At(node), self.expression(node.iter)
        with self.block() as broken:
            with self.detour(at, stop):
                with self.within(body), self.jumps.loop(broken, again, is_outside=True):
                    self.store(node.target, at.name(item))
                    self.body(node.body)
                self.out.append(core.Consume(again, stop, item, source, body))
            self.body(node.orelse)

    @contextmanager
    def detour(
        self, at: At, by: JumpLabel, then: Callable[[], None] = lambda: None
    ) -> Iterator[None]:
        """Sends each jump out of the enclosed code to the label `by`.

        The jump is completed after the clean-up that `then` writes.
        """
        tag, start = self.temporary("way"), len(self.out)
        with self.jumps.detour(tag, by) as targets:
            yield
        self.out[start:start] = [at.assign(tag, 0)] if targets else []
        then()
        for number, target in enumerate(targets, 1):
            self.out.append(
                core.IfElse(at.compare(tag, ast.Eq(), number), self.jumps.to(target, at), [])
            )

    # Streams

    def stream(self, statements: Sequence[ast.stmt]) -> None:
        """Lowers the body of an async generator.

        A `yield` inside a `try` is closed by `GeneratorExit`, whatever stops the consumer.
        """
        at, failure, body = At(statements[0]), self.temporary(), list[core.Statement]()
        with self.within(body), self.block() as end, self.jumps.returning(end):
            self.body(statements)
        if self.is_closable:
            closing = at(ast.Expr, at.call(".closed", at.name(".closing"), at.name(failure)))
            opening = at.assign(".closing", at(ast.List, [], ast.Load()))
            ending = at(ast.Expr, at.call(".closed", at.name(".closing"), at.value(None)))
            body = [opening, core.Attempting([*body], failure, [closing]), ending]
        self.out += body

    def yielding(self, value: ast.expr) -> None:
        at, stop = At(value), self.temporary()
        emitting = core.Await(stop, at.call(EMIT, self.saved(value)))
        if not self.clean_ups.tries:
            self.out += [emitting, core.IfElse(at.name(stop), self.jumps.to(RETURN, at), [])]
            return
        self.is_closable, failure, closing = True, self.temporary(), at.name(".closing")

        def close(error: ast.expr) -> list[core.Statement]:
            return [at(ast.Raise, at.call(".closing_by", closing, error), None)]

        self.out.append(core.IfElse(closing, [at(ast.Raise, at.call(".ignored"), None)], []))
        self.out.append(core.Attempting([emitting], failure, close(at.name(failure))))
        self.out.append(core.IfElse(at.name(stop), close(at.value(None)), []))
