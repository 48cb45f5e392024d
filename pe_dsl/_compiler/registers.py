"""States, environments and logs become variables, passed to just the functions that need them.

This is what the four transformers do at run time, done once. A register that lies beneath the
exceptions in the stack travels with a raised error; one above is as it was at the `catch`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pe_dsl._compiler import ir
from pe_dsl._compiler.ir import (
    BASE,
    NONE,
    Atom,
    Attempt,
    Block,
    Call,
    Const,
    For,
    Function,
    Guard,
    Let,
    Local,
    Perform,
    Raise,
    Role,
    Statement,
    Supplied,
)
from pe_dsl._compiler.plan import Plan, Register


class Threading:
    """`effects` is all that the program may do. `aliases` has what each dropped local stood for."""

    def __init__(self, functions: list[Function], plan: Plan) -> None:
        self.plan = plan
        self.aliases: dict[Atom, Atom] = {}
        self.functions: list[Function] = []
        self.effects = self._infer(functions)
        for function in functions:
            self._annotate(function.body)
            current: dict[Register, Atom] = {}
            for register in plan.read(function.effects):
                current[register] = parameter = Local()
                function.body.parameters.append(parameter)
            self._thread(function.body, current, plan.written(function.effects))
            self.functions.append(function)

    def _own_effects(self, statement: Statement) -> int:
        if type(statement) is Raise:
            return self.plan.raising
        if type(statement) is not Perform:
            return 0
        register = self.plan.register(statement.operation)
        if register is None:
            return BASE
        return register.reads | (
            register.writes if statement.operation.name in ("put", "tell") else 0
        )

    def _infer(self, functions: list[Function]) -> int:
        callers: defaultdict[Function, list[Function]] = defaultdict(list)
        unknown = [function for function in functions if function.role is Role.THUNK]
        everything = self.plan.from_python
        for function in functions:
            for block in ir.blocks(function.body):
                for statement in block.statements:
                    if type(statement) is Call:
                        if statement.function is not None:
                            callers[statement.function].append(function)
                        elif statement.runs:
                            unknown.append(function)
                    elif type(statement) is not Let:
                        statement.effects = self._own_effects(statement)
                        function.effects |= statement.effects
            everything |= function.effects
        for function in unknown:
            function.effects = everything
        changed = list(functions)
        while changed:
            function = changed.pop()
            for caller in callers[function]:
                if function.effects & ~caller.effects:
                    caller.effects |= function.effects
                    changed.append(caller)
        return everything

    def _annotate(self, block: Block) -> int:
        effects = 0
        for statement in block.statements:
            if type(statement) is Call:
                known = statement.function
                statement.effects = known.effects if known else self.effects * statement.runs
            for inner in statement.blocks:
                statement.effects |= self._annotate(inner)
            effects |= statement.effects
        return effects

    def _thread(
        self, block: Block, current: dict[Register, Atom], written: Sequence[Register]
    ) -> None:
        """`current` is each register's value on entry. The block's values gain those `written`."""
        plan = self.plan
        statements, block.statements = block.statements, []
        out = block.statements
        for statement in statements:
            if type(statement) is Guard:
                self._thread(statement.blocks[0], dict(current), written)
            elif type(statement) is Perform:
                self._perform(statement, current, out)
                continue
            elif type(statement) is Raise:
                statement.operands = [*statement.operands, *[current[r] for r in plan.survivors]]
            elif statement.effects or type(statement) is Attempt:
                changed = plan.written(statement.effects)
                inner = dict(current)
                if type(statement) is Call:
                    given = [current[register] for register in plan.read(statement.effects)]
                    statement.operands = [*statement.operands, *given]
                elif type(statement) is For:
                    statement.operands = [*statement.operands, *[current[r] for r in changed]]
                    statement.blocks[0].parameters += _renew(inner, changed)
                for body in statement.blocks:
                    self._thread(body, inner, changed)
                if type(statement) is Attempt:
                    statement.blocks = [*statement.blocks, self._recovery(statement, current, out)]
                statement.results += _renew(current, changed)
                if type(statement) is For and statement.effects & plan.monadic:
                    statement = self._as_recursion(statement)
            out.append(statement)
        if block.values is not None:
            block.values += [current[register] for register in written]

    def _perform(
        self, perform: Perform, current: dict[Register, Atom], out: list[Statement]
    ) -> None:
        op, operands, [result] = perform.operation, perform.operands, perform.results
        register = self.plan.register(op)
        if register is None and self.plan.bottom.is_direct:
            function = Supplied(lambda machine: machine.meaning(op))
            self.aliases[result] = ir.call_python(out, function, operands)
        elif register is None:
            out.append(perform)
        elif op.name in ("get", "ask"):
            self.aliases[result] = current[register]
        elif op.name == "put":
            current[register] = operands[0]
        elif op.name == "local":
            changed = self.plan.written(perform.effects)
            self._thread(perform.blocks[0], {**current, register: operands[0]}, changed)
            self._inline(perform.blocks[0], [result, *_renew(current, changed)], out)
        elif register.in_place:
            ir.do(out, "{0}.append({1})", current[register], operands[0])
        else:
            merges = self.plan.bottom.merges
            template = "shared_link({0}, {1})" if merges else "Unique(({0}, {1}))"
            current[register] = ir.let(out, template, operands[0], current[register])

    def _inline(self, block: Block, results: list[Local], out: list[Statement]) -> None:
        """No guard has values yet, so a block can simply be spliced in."""
        out += block.statements
        self.aliases.update(zip(results, block.values or [NONE] * len(results), strict=True))

    def _recovery(
        self, attempt: Attempt, before: dict[Register, Atom], out: list[Statement]
    ) -> Block:
        """What a `catch` does first: take the error, and settle each register."""
        plan = self.plan
        recovery, after = Block([Local()]), dict(before)
        error, payload = ir.fresh(2)
        carried = [error, payload, *_renew(after, plan.survivors)]
        recovery.statements.append(Let(carried, recovery.parameters[:], template="{0}.args"))
        for log in plan.read(attempt.effects):
            if log.in_place and not log.survives:
                length = ir.let(out, "len({0})", before[log])
                ir.do(recovery.statements, "del {0}[{1}:]", before[log], length)
        recovery.values = [NONE, error, payload, *[after[r] for r in plan.written(attempt.effects)]]
        return recovery

    def _as_recursion(self, loop: For) -> Call:
        """Python's `for` cannot be suspended or resumed twice, but a recursive function can."""
        [step], (sequence, *initial) = loop.blocks, loop.operands
        index, (item, *totals) = Local(), step.parameters
        body = Block([index, *totals])
        function = Function(body, effects=loop.effects)
        finished = ir.let(body.statements, "{0} >= len({1})", index, sequence, total=True)
        body.statements.append(Guard([], [finished], [Block([], [], _one_at_least(totals))]))
        body.statements.append(Let([item], [sequence, index], template="{0}[{1}]"))
        body.statements += step.statements
        if step.values is not None:
            following = ir.let(body.statements, "{0} + 1", index, total=True)
            results = ir.fresh(len(totals) or 1)
            body.statements.append(
                Call(results, [following, *step.values], (), loop.effects, function)
            )
            body.values = list(results)
        self.functions.append(function)
        return Call(loop.results or [Local()], [Const(0), *initial], (), loop.effects, function)


def _one_at_least(values: Sequence[Atom]) -> list[Atom]:
    return list(values) or [NONE]


def _renew(current: dict[Register, Any], registers: Sequence[Register]) -> list[Local]:
    """Give each of these registers a new local."""
    new = ir.fresh(len(registers))
    current.update(zip(registers, new, strict=True))
    return new
