"""Writes the body of one function as Python statements."""

from __future__ import annotations

import ast
import enum
from collections import Counter
from collections.abc import Callable, Sequence
from types import MethodType
from typing import NamedTuple

from pe_dsl._compiler.analysis.propagation import callee
from pe_dsl._compiler.analysis.stacks import Stacks
from pe_dsl._compiler.emission.expressions import Expressions
from pe_dsl._compiler.emission.frames import Frames, Marker, Rest, Sites, idle_iterators
from pe_dsl._compiler.emission.names import FunctionNames
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Beside,
    Block,
    Call,
    Close,
    Compute,
    Const,
    Depth,
    Guard,
    Invoke,
    Local,
    Loop,
    Next,
    Release,
    Scope,
    Statement,
    Supplied,
    Suspend,
    Try,
)
from pe_dsl._compiler.ir.rewriting import arm_of, exits, statements, tail
from pe_dsl._machine.core.frames import DEEPEST, TRYING, Suspension
from pe_dsl._machine.core.machine import beside

_ELSES = 6  # in a row; a scope with more guards is a loop of one round, to break from

SUSPENSION = Const(Suspension)
_RESTS = Supplied("rests", None, lambda link: link.rests)
_FINISH = Supplied("finish", None, lambda link: link.finish)
_AT = forms.form("{0}[{1}]", 2)
_APPEND, _EXTEND = forms.APPEND, forms.form("{0}.extend({1})", 2)
_HAS_MORE = forms.form("{0}.__length_hint__()", 1)


class Way(enum.Enum):
    """What follows when a block has its values."""

    RETURN = enum.auto()
    BREAK = enum.auto()
    FALL = enum.auto()  # the statement after the block


class Destination(NamedTuple):
    """What to do with the values of a block, and where control goes next."""

    way: Way
    results: Sequence[Local] = ()
    carried: Sequence[Local] = ()  # by the loop that the block may go round


class BodyWriter:
    """Writes the statements of one function, or of one rest.

    When a call suspends, frames are added for the blocks at the level `floor` and deeper. A rest
    has a higher floor, since the frames of the blocks around it are already on the heap.
    """

    def __init__(
        self,
        block: Block,
        names: FunctionNames,
        stacks: Stacks,
        sites: Sites | None,
        number: Callable[[Rest], int],
        floor: int,
        has_depth: bool,
    ) -> None:
        self.names = names
        self.stacks = stacks
        self.sites = sites
        self.number = number
        self.floor = floor
        self.e = Expressions(names, self._uses(block), has_depth)

    def _uses(self, block: Block) -> Counter[Atom]:
        """Counts the uses of each atom. One that must stay a variable is counted twice."""
        used = list(block.values or ())
        for statement in statements(block):
            used += statement.inputs()
            if type(statement) is Compute:
                used += () if statement.form.is_strict else statement.arguments
                continue
            for inner in statement.blocks():
                used += inner.values or ()
            for frame in self.frames(statement):
                used += [*frame.live] * 2 if isinstance(frame, Rest) else frame.statement.inputs()
        return Counter(used)

    def frames(self, statement: Statement) -> Frames:
        frames = self.sites.frames.get(statement, ()) if self.sites else ()
        return frames and tuple([frame for frame in frames if frame.level >= self.floor])

    # Blocks

    def suite(self, write: Callable[[], object]) -> list[ast.stmt]:
        e = self.e
        outer, e.out = e.out, []
        write()
        e.flush()
        inner, e.out = e.out, outer
        return inner or [ast.Pass(**self.names.nowhere)]

    def block(
        self, block: Block, exit_: Destination, start: int = 0, is_last: bool = False
    ) -> None:
        """`is_last` says that leaving the suite is as good as `continue`."""
        e, names = self.e, self.names
        last = tail(block) if exit_.way is Way.RETURN else None
        for index in range(start, len(block.statements)):
            statement = block.statements[index]
            names.move_to(statement.trace)
            if type(statement) is Compute:
                value = e.filled(statement.form, e.each(statement.arguments))
                if type(form := statement.form) is forms.Python and (update := form.step.update):
                    e.update(statement.results[0], statement.arguments[0], update.op, value)
                else:
                    e.define(statement.results, value, statement.form.total)
            elif type(statement) is Guard:
                e.write(branch := ast.If(self.test(statement), [], [], **names.at))
                branch.body = self.suite(lambda: self.block(statement.arm, exit_))
                if exit_.way is Way.FALL and next(exits(statement.arm), None):
                    if exit_.results or index + 1 < len(block.statements):
                        branch.orelse = self.suite(lambda: self.block(block, exit_, index + 1))
                    return
            elif type(statement) is Suspend:
                frames = [e.of(statement.request), *map(self.frame, self.frames(statement))]
                suspension = e.call(e.of(SUSPENSION), e.tuple(frames))
                e.write(ast.Return(suspension, **names.at))
                return
            elif statement is last and self.returns(statement):
                return
            else:
                self.statement(statement)
        names.move_to(None)
        if block.values is None:
            return
        if block.again:
            e.assign(exit_.carried, block.values)
            if not is_last:
                e.write(ast.Continue(**names.at))
        elif exit_.way is Way.RETURN:
            values = e.each(block.values)
            e.write(
                ast.Return(
                    values[0] if len(values) == 1 else e.tuple(values) if values else None,
                    **names.at,
                )
            )
        else:
            places = [i for i, result in enumerate(exit_.results) if e.uses[result]]
            e.assign([exit_.results[i] for i in places], [block.values[i] for i in places])
            if exit_.way is Way.BREAK:
                e.write(ast.Break(**names.at))

    def test(self, guard: Guard) -> ast.expr:
        test = self.e.of(guard.test)
        return test if guard.when else ast.UnaryOp(ast.Not(), test, **self.names.at)

    def returns(self, statement: Statement) -> bool:
        """Write the last statement so that it returns, if it can."""
        if isinstance(statement, (Call, Invoke)) and not (
            self.frames(statement) or self.settles(statement)
        ):
            self.e.write(ast.Return(self.call(statement), **self.names.at))
        elif isinstance(statement, (Scope, Beside)):
            self.block(statement.body, Destination(Way.RETURN))
        elif isinstance(statement, Loop):
            self.loop(statement, Way.RETURN)
        else:
            return False
        return True

    def statement(self, statement: Statement) -> None:
        if isinstance(statement, (Call, Invoke)):
            self.waiting(statement)
        elif isinstance(statement, Close):
            e, function = self.e, self.names.external(statement.function)
            if statement.captured:
                function = e.call(
                    e.of(Const(MethodType)), function, e.tuple(e.each(statement.captured))
                )
            e.define(statement.results, function, total=True)
        elif isinstance(statement, Loop):
            self.loop(statement, Way.BREAK)
        elif isinstance(statement, Try):
            self.attempt(statement)
        elif isinstance(statement, Release):
            names = self.names
            targets = [names.store(names.local(local)) for local in statement.locals]
            self.e.write(ast.Assign([*targets], names.constant(None), None, **names.at))
        else:
            assert isinstance(statement, Scope | Beside)
            self.scope(statement.body, statement.results)

    def scope(self, body: Block, results: Sequence[Local]) -> None:
        e = self.e
        if len(results) == 1 and self.is_conditional(body):
            e.flush(total_too=False)
            e.define(results, self.conditional(body, 0), total=True)
        elif sum(arm_of(statement) is not None for statement in body.statements) > _ELSES:
            e.write(once := ast.While(self.names.constant(True), [], [], **self.names.at))
            once.body = self.suite(lambda: self.block(body, Destination(Way.BREAK, results)))
        else:
            self.block(body, Destination(Way.FALL, results))

    def is_conditional(self, block: Block) -> bool:
        found = statements(block)
        return (
            len(found) <= 8
            and block.values is not None
            and all(
                s.form.total and len(s.results) == 1 and self.e.uses[s.results[0]] == 1
                if type(s) is Compute
                else type(s) is Guard and s.arm.values is not None
                for s in found
            )
        )

    def conditional(self, block: Block, start: int) -> ast.expr:
        e = self.e
        for index in range(start, len(block.statements)):
            s = block.statements[index]
            if isinstance(s, Guard):
                test, then = self.test(s), self.conditional(s.arm, 0)
                return _either(test, then, self.conditional(block, index + 1), self.names.at)
            assert isinstance(s, Compute)
            e.postpone(s.results[0], e.filled(s.form, e.each(s.arguments)))
        return e.of((block.values or ())[0])

    def loop(self, loop: Loop, way: Way) -> None:
        e, names, body = self.e, self.names, loop.body
        e.flush(total_too=False)
        over = None if loop.over is None or body.parameters else e.of(loop.over)
        e.assign(body.parameters, loop.initial)
        exit_ = Destination(way, loop.results, body.parameters)
        if loop.over is None:
            e.write(forever := ast.While(names.constant(True), [], [], **names.at))
            forever.body = self.suite(lambda: self.block(body, exit_, 0, is_last=True))
            return
        first = body.statements[0]
        assert isinstance(first, Next)
        target = names.store(names.local(first.results[0]))
        e.write(each := ast.For(target, over or e.of(loop.over), [], [], None, **names.at))
        each.body = self.suite(lambda: self.block(body, exit_, 1, is_last=True))
        ending = exit_._replace(way=Way.FALL if way is Way.BREAK else way)
        if first.exhausted.statements or loop.results or way is Way.RETURN:
            each.orelse = self.suite(lambda: self.block(first.exhausted, ending))

    def attempt(self, attempt: Try) -> None:
        e, names = self.e, self.names
        (failure, value), caught = attempt.results, Local()
        clause = ast.ExceptHandler(e.of(attempt.catches), names.local(caught), [], **names.at)
        e.write(trying := ast.Try([], [clause], [], [], **names.at))
        trying.body = self.suite(lambda: self.scope(attempt.body, [value]))
        trying.orelse = self.suite(lambda: e.assign([failure], [NONE]))
        clause.body = self.suite(lambda: e.assign([failure, value], [caught, NONE]))

    # Calls

    def settles(self, call: Call | Invoke) -> bool:
        """True if the callee may suspend but this function cannot, so must drive it to its end."""
        return self.sites is None and callee(call) in self.stacks.suspending

    def call(self, call: Call | Invoke) -> ast.expr:
        e, stacks = self.e, self.stacks
        depth = Const(DEEPEST // 2) if self.settles(call) else Depth(1)
        if isinstance(call, Invoke):
            value = e.call(*e.each([call.closure, *call.arguments, depth]))
        else:
            arguments = e.each([*call.arguments, *[depth] * stacks.takes_depth(call.function)])
            if (close := stacks.closed.get(call.function)) and (captured := len(close.captured)):
                arguments[:captured] = [e.tuple(arguments[:captured])]
            value = e.call(self.names.external(call.function), *arguments)
        return ast.Await(value, **self.names.at) if callee(call) in stacks.coroutines else value

    def waiting(self, call: Call | Invoke) -> None:
        e, names = self.e, self.names
        if callee(call) not in self.stacks.suspending:
            return e.define(call.results, self.call(call), total=False)
        result = call.results[0] if len(call.results) == 1 else Local()
        e.bind([result], self.call(call))
        suspended = e.filled(forms.HAS_CLASS, e.each([result, SUSPENSION]))
        e.write(branch := ast.If(suspended, [], [], **names.at))
        if self.settles(call):
            branch.body = self.suite(lambda: e.bind([result], e.call(*e.each([_FINISH, result]))))
        else:
            branch.body = self.suite(lambda: self.suspending(result, call))
        return e.bind(call.results, e.of(result)) if len(call.results) > 1 else None

    def suspending(self, suspension: Local, call: Statement) -> None:
        e, at, frames = self.e, self.names.at, self.frames(call)
        if frames:
            items = [*map(self.frame, frames)]
            form, added = (_APPEND, items[0]) if len(items) == 1 else (_EXTEND, e.tuple(items))
            adding: ast.stmt = ast.Expr(e.filled(form, [e.of(suspension), added]), **at)
            if iterators := idle_iterators(frames, call.results):
                tests = [e.filled(_HAS_MORE, [e.of(iterator)]) for iterator in iterators]
                adding = ast.If(
                    ast.BoolOp(ast.Or(), tests, **at) if tests[1:] else tests[0], [adding], [], **at
                )
            e.write(adding)
        e.write(ast.Return(e.of(suspension), **at))

    def frame(self, frame: Rest | Marker) -> ast.expr:
        e = self.e
        if isinstance(frame, Rest):
            return e.tuple(
                [e.filled(_AT, e.each([_RESTS, Const(self.number(frame))])), *e.each(frame.saved)]
            )
        if isinstance(frame.statement, Try):
            return e.of(Const(TRYING))
        return e.tuple(e.each([Const(beside), frame.statement.handler]))


def _either(test: ast.expr, then: ast.expr, otherwise: ast.expr, at: forms.Position) -> ast.expr:
    """A test is a `bool`, so where one side is too, `or` and `and` say the same in fewer steps."""
    if isinstance(then, ast.Constant) and then.value is True:
        return ast.BoolOp(ast.Or(), [test, otherwise], **at)
    if isinstance(otherwise, ast.Constant) and otherwise.value is False:
        return ast.BoolOp(ast.And(), [test, then], **at)
    return ast.IfExp(test, then, otherwise, **at)
