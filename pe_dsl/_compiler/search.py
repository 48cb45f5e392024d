"""Code for lists, sets and distributions: a choice is a `for`, and a result is added to a table.

A function with effects takes the table, and under `DistMonad` the weight of the path so far. Sets
and distributions go a stage at a time, merging the paths on which the live locals are equal.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial

from pe_dsl._compiler import ir
from pe_dsl._compiler.ir import (
    MONADIC,
    RAISES,
    Atom,
    Attempt,
    Block,
    Call,
    Const,
    For,
    Function,
    Guard,
    Local,
    Perform,
    Raise,
    Scope,
    Statement,
    Supplied,
)
from pe_dsl._compiler.linkage import Linkage
from pe_dsl._compiler.plan import Bottom

_DEEPEST = 6  # loops in one function
CERTAIN = Const(Fraction(1))

Out = list[Statement]


@dataclass(slots=True)
class Loop:
    """A function that calls itself last, in several branches of a choice.

    Those calls wait in a table, `again`, and `round` makes them, so that the stack does not grow.
    """

    function: Function
    varying: list[int]  # the parameters that those calls change
    again: Local
    round: Function
    calls: int = 0


@dataclass(frozen=True, slots=True)
class Path:
    """How the code has got here, and where its outcomes go."""

    table: Atom
    weight: Atom
    depth: int = 0
    loop: Loop | None = None


Finish = Callable[[Out, Path], None]
Body = Callable[[Local, Out, Path], None]


class Search:
    def __init__(self, main: Function, bottom: Bottom) -> None:
        self.merges = bottom.merges
        self.weighs = bottom is Bottom.DIST
        self.linkage = Linkage(main)
        self.outlined: list[Callable[[], None]] = []

    def lower(self) -> None:
        for function in self.linkage.functions:
            if function.effects & MONADIC:
                self._function(function)
                while self.outlined:
                    self.outlined.pop()()

    # Tables

    def _new(self, out: Out) -> Local:
        return ir.let(out, "{{}}" if self.weighs else "set()" if self.merges else "[]")

    def _add(self, out: Out, table: Atom, outcome: Atom, weight: Atom) -> None:
        if self.weighs:
            ir.do(out, "add_weight({0}, {1}, {2})", table, outcome, weight)
        elif self.merges:
            template = "try: {0}.add({1})\nexcept TypeError: {2}.add(Unique({3}))"
            ir.do(out, template, table, outcome, table, outcome)
        else:
            ir.do(out, "{0}.append({1})", table, outcome)

    def _give(self, values: Sequence[Atom], table: Atom | None, out: Out, path: Path) -> None:
        """A table that merges holds only tuples, since `Unique` can stand in for any of those."""
        outcome = ir.pack(out, values) if self.merges or len(values) != 1 else values[0]
        self._add(out, table or path.table, outcome, path.weight)

    def _take(self, out: Out, results: list[Local], outcome: Local) -> None:
        if self.merges or len(results) != 1:
            ir.unpack(out, results, outcome)
        elif results != [outcome]:
            out.append(ir.Let(results, [outcome], template="{0}"))

    def _for(self, out: Out, outcome: Local, table: Atom, path: Path, body: Body) -> None:
        """Write `body` for each outcome in a table, or in one of the monad's own values."""
        block = Block([Local()], [], [])
        path = replace(path, depth=path.depth + 1)
        if self.weighs:
            table, weight = ir.let(out, "{0}.items()", table), Local()
            ir.unpack(block.statements, [outcome, weight], block.parameters[0])
            if path.weight is not CERTAIN:
                weight = ir.let(block.statements, "{0} * {1}", path.weight, weight, total=True)
            path = replace(path, weight=weight)
        else:
            block.parameters = [outcome]
        block.statements[:0] = self._in_order(path, lambda: body(outcome, block.statements, path))
        out.append(For([], [table], [block]))

    # Blocks

    def _block(self, block: Block, path: Path) -> Block:
        out: Out = []
        finish = self._finish(block)
        stages = self._stages(block, path) if self.merges else [(block.statements, [])]
        before: tuple[Local, list[Local]] | None = None
        for number, (statements, live) in enumerate(stages, 1):
            table = self._new(out) if number < len(stages) else None
            end = finish if table is None else partial(self._give, live, table)
            stage = partial(self._sequence, statements, 0, ir.tail_call(block), end)
            if before is None:
                stage(out, path)
            else:
                self._for(
                    out,
                    Local(),
                    before[0],
                    replace(path, weight=CERTAIN),
                    self._taking(before[1], stage),
                )
            before = None if table is None else (table, live)
        return Block([], out, [])

    def _finish(self, block: Block) -> Finish:
        return (
            (lambda *_: None) if block.values is None else partial(self._give, block.values, None)
        )

    def _taking(self, results: list[Local], rest: Finish) -> Body:
        def body(outcome: Local, out: Out, path: Path) -> None:
            self._take(out, results, outcome)
            rest(out, path)

        return body

    def _stages(self, block: Block, path: Path) -> list[tuple[Out, list[Local]]]:
        """The block, cut before each choice but the first, with the locals alive at each cut."""
        statements = block.statements
        cuts = [
            i
            for i, statement in enumerate(statements)
            if _chooses(statement) and not _goes_round(statement, ir.tail_call(block), path)
        ]
        if len(cuts) < 2:
            return [(statements, [])]
        varying = {local for statement in statements[cuts[0] :] for local in statement.results}
        live = dict.fromkeys(atom for atom in block.values or () if atom in varying)
        stages: list[tuple[Out, list[Local]]] = []
        end = len(statements)
        for start in reversed([0, *cuts[1:]]):
            stages.append((statements[start:end], list(live)))
            for statement in reversed(statements[start:end]):
                for local in statement.results:
                    live.pop(local, None)
                live.update({a: None for a in self.linkage.inputs(statement) if a in varying})
            end = start
        return stages[::-1]

    def _sequence(
        self, statements: Out, start: int, tail: Call | None, finish: Finish, out: Out, path: Path
    ) -> None:
        for index in range(start, len(statements)):
            statement = statements[index]
            if type(statement) is Guard:
                statement.blocks = [self._block(statement.blocks[0], path)]
                out.append(statement)
            elif not statement.effects & MONADIC:
                out.append(statement)
            elif type(statement) is Raise:
                return self._add(out, path.table, ir.abort(out, statement), path.weight)
            elif statement is tail:
                return self._tail_call(statement, out, path)
            elif not _chooses(statement):
                return None
            elif path.depth >= _DEEPEST:
                return self._outline(
                    partial(self._sequence, statements, index, tail, finish), out, path
                )
            elif not self.merges and _is_either(statements, index):
                rest = partial(self._sequence, statements, index + 2, tail, finish)
                return self._either(statement.results[0], statements[index + 1], rest, out, path)
            else:
                rest = partial(self._sequence, statements, index + 1, tail, finish)
                return self._choice(statement, rest, out, path)
        return finish(out, path)

    def _outline(self, code: Finish, out: Out, path: Path) -> None:
        function = Function(Block([], [], []))
        path = replace(path, depth=0, loop=path.loop if self.merges else None)
        self.outlined.append(lambda: code(function.body.statements, path))
        out.append(Call([], function=function))

    # Choices

    def _choice(self, statement: Statement, rest: Finish, out: Out, path: Path) -> None:
        """Write `rest` for each outcome of `statement`."""

        def receive(outcome: Local, out: Out, path: Path) -> None:
            if type(statement) is Attempt:
                ir.recover(
                    out, statement, outcome, lambda o, results: self._take(o, results, outcome)
                )
            elif type(statement) is not Perform:
                if statement.effects & RAISES:
                    pass_on = Block([], [], [])
                    self._add(pass_on.statements, path.table, outcome, path.weight)
                    out.append(Guard([], [ir.is_abort(out, outcome)], [pass_on]))
                self._take(out, statement.results, outcome)
            rest(out, path)

        is_packed = self.merges and type(statement) is not Perform
        outcome = Local() if is_packed else ir.outcome_of(statement)
        self._for(out, outcome, self._outcomes(statement, out, path), path, receive)

    def _outcomes(self, statement: Statement, out: Out, path: Path) -> Atom:
        if type(statement) is Perform:
            op, operands = statement.operation, statement.operands
            if op.name == "choose":
                return operands[0]
            if all(type(operand) is Const for operand in operands):
                given = [operand.value for operand in operands]  # type: ignore[union-attr]
                return ir.let(
                    out, "{0}()", Supplied(lambda m: cache(partial(m.meaning(op), *given)))
                )
            return ir.call_python(out, Supplied(lambda machine: machine.meaning(op)), operands)
        inner = Path(self._new(out), CERTAIN, path.depth + 1)
        if type(statement) is Call:
            self._tail_call(statement, out, inner)
        else:
            _enclose(self._block(statement.blocks[0], inner), out)
        return inner.table

    def _either(self, side: Local, guard: Statement, rest: Finish, out: Out, path: Path) -> None:
        """A choice between True and False, where the code then branches on it, needs no loop."""
        assert type(guard) is Guard
        inner = replace(path, depth=path.depth + 1)
        first, second = Block([], [], []), Block([], [], [])

        def arm(value: bool, out: Out, path: Path) -> None:
            out.append(ir.Let([side], [Const(value)], template="{0}", total=True))
            if value is guard.when:
                out += self._block(guard.blocks[0], path).statements
            else:
                rest(out, path)

        flush = self._in_order(inner, lambda: arm(True, first.statements, inner))
        arm(False, second.statements, replace(path, depth=inner.depth))
        _enclose(first, out)
        out += flush + second.statements

    # Calls

    def _function(self, function: Function) -> None:
        body, table, weight = function.body, Local(), Local()
        path = Path(table, weight)
        calls = ir.loops(function)
        if calls and self._chooses_then_loops(body, function):
            varying = [
                i
                for i, own in enumerate(body.parameters)
                if any(c.operands[i] is not own for c in calls)
            ]
            function.body = self._rounds(
                body, Loop(function, varying, Local(), Function(Block([Local()], [], []))), path
            )
        else:
            function.body = self._block(body, path)
        function.body.parameters = [*body.parameters, table, *[weight] * self.weighs]

    def _chooses_then_loops(self, block: Block, function: Function, chosen: bool = False) -> bool:
        for index, statement in enumerate(block.statements):
            if statement is ir.tail_call(block):
                return chosen and ir.callee(statement) is function
            if type(statement) is Guard:
                if self._chooses_then_loops(statement.blocks[0], function, chosen):
                    return True
            elif _chooses(statement):
                chosen |= self.merges or not _is_either(block.statements, index)
        return False

    def _rounds(self, body: Block, loop: Loop, path: Path) -> Block:
        varying = [body.parameters[i] for i in loop.varying]
        out, [waiting] = loop.round.body.statements, loop.round.body.parameters
        loop.again = self._new(out)

        def step(out: Out, path: Path) -> None:
            out += self._block(body, replace(path, loop=loop)).statements

        self._for(out, Local(), waiting, replace(path, weight=CERTAIN), self._taking(varying, step))
        out.append(Guard([], [loop.again], [Block([], [], [])], when=False))
        out.append(Call([], [loop.again], function=loop.round))
        start: Out = []
        first = self._new(start)
        self._give(varying, first, start, path)
        return Block([], [*start, Call([], [first], function=loop.round)], [])

    def _tail_call(self, call: Call, out: Out, path: Path) -> None:
        if path.loop is not None and call.function is path.loop.function:
            path.loop.calls += 1
            self._give([call.operands[i] for i in path.loop.varying], path.loop.again, out, path)
        else:
            operands = [*call.operands, path.table, *[path.weight] * self.weighs]
            out.append(Call([], operands, function=call.function))

    def _in_order(self, path: Path, write: Callable[[], None]) -> Out:
        """Write one branch, and give the code that must precede the next.

        A list shows its order, so only the very last call can wait.
        """
        loop = path.loop
        before = loop and loop.calls
        write()
        if self.merges or loop is None or loop.calls == before:
            return []
        now = Block([], [], [])
        waiting = ir.let(now.statements, "[{0}.pop()]", loop.again)
        now.statements.append(Call([], [waiting], function=loop.round))
        return [Scope([], (), [Block([], [Guard([], [loop.again], [now])], [])])]


def _chooses(statement: Statement) -> bool:
    """Whether the statement may have several outcomes, and is not sure to have none."""
    fails = type(statement) is Perform and statement.operation.name == "fail"
    return ir.suspends(statement, MONADIC) and not fails and type(statement) is not Raise


def _goes_round(statement: Statement, tail: Call | None, path: Path) -> bool:
    return statement is tail and path.loop is not None and tail.function is path.loop.function


def _is_either(statements: Out, index: int) -> bool:
    match statements[index : index + 2]:
        case [Perform([side], [Const((True, False))]) as choice, Guard(_, [test])]:
            return test is side and choice.operation.name == "choose"
    return False


def _enclose(block: Block, out: Out) -> None:
    """Run a block and go on. In a loop of one round, its guards need no `else` and so stay flat."""
    if sum(1 for _ in ir.exits(block)) <= 4:
        out.append(Scope([], (), [block]))
    else:
        block.parameters = [Local()]
        out.append(For([], [Const((None,))], [block]))
