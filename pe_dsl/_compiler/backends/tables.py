"""Code for sets and distributions: a choice is a `for`, and a result is added to a table.

A function with effects takes the table, and under `DistMonad` the weight of the path so far. It
goes a stage at a time, merging the paths on which the live locals are equal.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from typing import NamedTuple

from pe_dsl._compiler.analysis.liveness import among, step_back
from pe_dsl._compiler.analysis.propagation import Callee, Reach, callee
from pe_dsl._compiler.backends import operations
from pe_dsl._compiler.backends.binds import splitting
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Atoms,
    Block,
    Call,
    Const,
    Invoke,
    Label,
    Local,
    Loop,
    Next,
    Perform,
    Scope,
    Statement,
    Supplied,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import (
    arm_of,
    each_function,
    substituted,
    tail,
    tail_calls,
    with_blocks,
)
from pe_dsl._compiler.runtime import tables
from pe_dsl.handlers._choice import is_choice

_CERTAIN = Const(tables.CERTAIN)
_NEW_SET, _NEW_DICT = forms.form("set()", 0), forms.form("{{}}", 0)
_ITEMS = forms.form("{0}.items()", 1)
_TIMES = forms.form("{0} * {1}", 2, total=True)
_ADD = forms.form("try: {0}.add({1})\nexcept TypeError: {0}.add({2}({1}))", 3)


class _Rounds(NamedTuple):
    """A function that calls itself last, after a choice. Those calls wait in the table `again`."""

    function: Label
    varying: list[int]  # the parameters that they change
    again: Atom


class _Path(NamedTuple):
    """How the code has got here, and where its outcomes go."""

    table: Atom
    weight: Atom
    in_loop: bool = False
    rounds: _Rounds | None = None


Write = Callable[[Builder, _Path], Block]


def lower_to_tables(unit: Unit, weighs: bool) -> tuple[Unit, Collection[Callee]]:
    """The unit, and what in it takes a table."""
    unit, splits = splitting(unit)
    lowering = _Lowering(splits, weighs)
    lowered = each_function(
        unit, lambda f, body: lowering.function(f, body) if f in splits.callees else body
    )
    return lowered, splits.callees


class _Lowering:
    def __init__(self, splits: Reach, weighs: bool) -> None:
        self.splits = splits
        self.weighs = weighs

    # Tables

    def new(self, out: Builder) -> Local:
        return out.compute(_NEW_DICT if self.weighs else _NEW_SET)

    def add(self, values: Atoms, table: Atom | None, out: Builder, path: _Path) -> Block:
        """A table holds only tuples, since `Unique` can stand in for any of those."""
        table, outcome = table or path.table, out.pack(values)
        if self.weighs:
            out.do(forms.calling(3), Const(tables.add_weight), table, outcome, path.weight)
        else:
            out.do(_ADD, table, outcome, Const(tables.Unique))
        return _end(out, path)

    def each(
        self, out: Builder, outcomes: Atom, path: _Path, body: Callable[[Local], Write]
    ) -> None:
        """Write `body` for each outcome in a table, or in one of the monad's own values."""
        step, item, outcome = Builder(), Local(), Local()
        step.add(Next([item], None, Block((), (), [])))
        if self.weighs:
            outcomes, weight = out.compute(_ITEMS, outcomes), Local()
            step.unpack([outcome, weight], item)
            path = path._replace(
                weight=weight
                if path.weight is _CERTAIN
                else step.compute(_TIMES, path.weight, weight)
            )
        block = body(outcome if self.weighs else item)(step, path._replace(in_loop=True))
        out.add(Loop([], None, [], outcomes, block))

    def taking(self, results: Sequence[Local], rest: Write, outcome: Local) -> Write:
        def write(out: Builder, path: _Path) -> Block:
            out.unpack(results, outcome)
            return rest(out, path)

        return write

    # Blocks

    def block(self, block: Block, out: Builder, path: _Path) -> Block:
        """Each choice but the first begins a stage, which takes what is alive from a table."""
        last, statements = tail(block), block.statements
        cuts = [
            i
            for i, s in enumerate(statements)
            if self.chooses(s) and not _goes_round(s, last, path)
        ]
        first = cuts[0] if cuts else len(statements)
        staged = partial(
            self.stages,
            Block((), statements[first:], block.values),
            [i - first for i in cuts],
            last,
        )
        return self.sequence(statements[:first], last, staged, out, path)

    def stages(
        self, block: Block, cuts: list[int], last: Statement | None, out: Builder, path: _Path
    ) -> Block:
        varying = {local for statement in block.statements for local in statement.results}
        live, end = among(block.values), len(block.statements)
        stages: list[tuple[Sequence[Statement], list[Local]]] = []
        for start in reversed(cuts or [0]):
            stages.append(
                (block.statements[start:end], [local for local in live if local in varying])
            )
            for statement in reversed(stages[-1][0]):
                step_back(live, statement)
            end = start
        before: tuple[Local, list[Local]] | None = None
        while stages:
            statements, after = stages.pop()
            names: dict[Atom, Atom] = {local: Local() for local in before[1]} if before else {}
            statements, values = _renamed(statements, after if stages else block.values, names)
            is_tail = (
                last is not None and bool(statements) and statements[-1].results is last.results
            )
            table = self.new(out) if stages else None
            finish: Write = _end if values is None else partial(self.add, values, table)
            stage = partial(self.sequence, statements, statements[-1] if is_tail else None, finish)
            if before is not None:
                taking = partial(self.taking, list(among(names.values())), stage)
                self.each(out, before[0], path._replace(weight=_CERTAIN), taking)
            elif table is None:
                return stage(out, path)
            else:
                out.add(Scope([], None, stage(Builder(), path._replace(in_loop=False))))
            before = None if table is None else (table, after)
        return _end(out, path)

    def sequence(
        self,
        statements: Sequence[Statement],
        last: Statement | None,
        finish: Write,
        out: Builder,
        path: _Path,
    ) -> Block:
        for index, statement in enumerate(statements):
            if arm_of(statement) is not None:
                out.add(with_blocks(statement, lambda arm: self.block(arm, Builder(), path)))
            elif not self.splits(statement):
                out.add(statement)
            elif not self.chooses(statement):
                return _end(out, path)
            elif statement is last and isinstance(statement, (Call, Invoke)):
                self.call(statement, out, path)
                return _end(out, path)
            else:
                self.choice(
                    statement,
                    partial(self.sequence, statements[index + 1 :], last, finish),
                    out,
                    path,
                )
                return _end(out, path)
        return finish(out, path)

    # Choices

    def chooses(self, statement: Statement) -> bool:
        """Whether the statement may have several outcomes, and is not sure to have none."""
        fails = (
            type(statement) is Perform
            and is_choice(statement.operation)
            and not statement.arguments
        )
        return arm_of(statement) is None and not fails and self.splits(statement)

    def choice(self, statement: Statement, rest: Write, out: Builder, path: _Path) -> None:
        """Write `rest` for each outcome of `statement`."""
        if type(statement) is not Perform:
            inner = _Path(self.new(out), _CERTAIN)
            if isinstance(statement, (Call, Invoke)):
                self.call(statement, out, inner)
            else:
                out.add(Scope([], None, self.block(statement.blocks()[0], Builder(), inner)))
            return self.each(out, inner.table, path, partial(self.taking, statement.results, rest))

        def receiving(outcome: Local) -> Write:
            def write(step: Builder, here: _Path) -> Block:
                operations.receive(step, statement, outcome)
                return rest(step, here)

            return write

        return self.each(out, self.outcomes(statement, out), path, receiving)

    def outcomes(self, perform: Perform, out: Builder) -> Atom:
        op = perform.operation
        if is_choice(op) and not self.weighs:
            return perform.arguments[0]
        given = [argument.value for argument in perform.arguments if type(argument) is Const]
        if len(given) < len(perform.arguments) or op.declaration is not None:
            return operations.call(out, perform)
        once = Supplied(op.name, perform, lambda link: cache(partial(link.method(op), *given)))
        return out.python(once, trace=perform.trace)

    # Calls

    def function(self, label: Label, body: Block) -> Block:
        path = _Path(Local(), Local())
        parameters = [*body.parameters, path.table, *[path.weight] * self.weighs]
        calls = [call for call in tail_calls(body) if type(call) is Call and call.function is label]
        if not calls or not self.chooses_then_loops(body, label):
            return self.block(body, Builder(list(among(parameters))), path)
        own = body.parameters
        varying = [
            i for i, local in enumerate(own) if any(c.arguments[i] is not local for c in calls)
        ]
        first = [Local() if i in varying else local for i, local in enumerate(among(parameters))]
        out, waiting = Builder(first), Local()
        start, one_round = self.new(out), Builder([waiting])
        self.add([first[i] for i in varying], start, out, path)
        one_round.guard(waiting, Block((), (), []), when=False)
        rounds = _Rounds(label, varying, self.new(one_round))
        step = partial(self.taking, [own[i] for i in varying], partial(self.block, body))
        self.each(one_round, waiting, _Path(path.table, _CERTAIN, rounds=rounds), step)
        out.add(Loop([], None, [start], None, one_round.give([rounds.again], again=True)))
        return out.give([])

    def chooses_then_loops(self, block: Block, label: Label, chosen: bool = False) -> bool:
        for statement in block.statements:
            if statement is tail(block):
                return chosen and type(statement) is Call and statement.function is label
            if (arm := arm_of(statement)) is not None and self.chooses_then_loops(
                arm, label, chosen
            ):
                return True
            chosen = chosen or self.chooses(statement)
        return False

    def call(self, call: Call | Invoke, out: Builder, path: _Path) -> None:
        arguments = [*call.arguments, path.table, *[path.weight] * self.weighs]
        if isinstance(call, Invoke):
            out.add(Invoke([], call.trace, call.closure, arguments, call.kind))
        elif path.rounds is not None and call.function is path.rounds.function:
            self.add([call.arguments[i] for i in path.rounds.varying], path.rounds.again, out, path)
        else:
            out.add(Call([], call.trace, call.function, arguments))


def _end(out: Builder, path: _Path) -> Block:
    return out.give([], again=path.in_loop)


def _goes_round(statement: Statement, last: Statement | None, path: _Path) -> bool:
    is_call = statement is last and type(statement) is Call
    return is_call and path.rounds is not None and callee(statement) is path.rounds.function


def _renamed(
    statements: Sequence[Statement], values: Atoms | None, names: dict[Atom, Atom]
) -> tuple[Sequence[Statement], Atoms | None]:
    def atom(old: Atom) -> Atom:
        return names.get(old, old)

    return [substituted(statement, atom) for statement in statements], values and [
        *map(atom, values)
    ]
