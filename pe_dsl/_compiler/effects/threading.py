"""Compiles away the handlers whose clauses resume last or not at all.

A clause that resumes is inlined at its operation. The handler's state and the clause's captured
variables become *registers*: extra parameters and results of just the functions that need them.

A clause that does not resume runs at the place of its handler. The operation returns an *abort* in
place of its function's first result: the number of that place, and the operation's arguments. Each
caller on the way tests for an abort and passes it on.

A Python exception would spare those tests. But raising one costs far more than a return, and it
would lose the registers of the handlers further out, whose state must survive the abort.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

from pe_dsl._compiler.analysis.effects import ClauseFacts, Effects, Remaining, Resumes
from pe_dsl._compiler.effects.registers import (
    Activation,
    Allocation,
    BoundClause,
    ClauseTable,
    Current,
    Footprint,
    Register,
    Target,
    new_registers,
    renew,
)
from pe_dsl._compiler.effects.specialising import Copies
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    CLAUSE,
    NONE,
    Atom,
    Block,
    Call,
    Close,
    Compute,
    Const,
    Handle,
    Invoke,
    Label,
    Local,
    Loop,
    Perform,
    Scope,
    Statement,
    Try,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of, exits, instance, statements, tail, with_blocks
from pe_dsl._compiler.obstacles import STATE_ACROSS_TRY, NotStatic
from pe_dsl._kernel.constants import Operation
from pe_dsl._support.source import Trace

_ABORT = forms.form("{0}(({1}, {2}))", 3, total=True)
_RELABEL = forms.form("{0}(({1}[{2}[0]], {2}[1]))", 3)
_IS_FOR = forms.form("{0}[0] == {1}", 2)


class BlockEnd(NamedTuple):
    """How the block being written ends: with `width` values, and then the `written` registers.

    If it is a clause, it ends by resuming, or else with the answer of its `handler`.
    """

    width: int
    written: list[Register]
    handler: Activation | None = None
    resume: Atom | None = None


def thread_handlers(unit: Unit, effects: Effects, fuel: int) -> Unit:
    """Compile away each such handler that has no other kind inside it."""
    copies = Copies(unit, (ClauseTable({}), Footprint(), 1), fuel)
    allocation = Allocation(effects)
    # A class of its own, since to this pass the aborts of an earlier one are ordinary values.
    aborted = Const(type("Abort", (tuple,), {"__slots__": ()}))

    def copy(label: Label, body: Block, wanted: tuple[ClauseTable, Footprint, int]) -> Block:
        setting, needs, width = wanted
        parameters = fresh(len(needs.registers))
        threader = _Threader(allocation, copies, aborted, dict(needs.targets))
        out, current = (
            Builder([*body.parameters, *parameters]),
            dict(zip(needs.registers, parameters, strict=True)),
        )
        width = next((len(end.values or ()) for end in exits(body)), width)
        return threader.block(body, setting, out, {**current}, BlockEnd(width, [*needs.written]))

    return copies.make(copy)


class _Threader:
    """Writes the copy of one function. `numbers` has the number by which it knows each target."""

    def __init__(
        self,
        allocation: Allocation,
        copies: Copies[tuple[ClauseTable, Footprint, int]],
        aborted: Const,
        numbers: dict[Target, int],
    ) -> None:
        self.effects = allocation.effects
        self.needs = allocation.needs
        self.copies = copies
        self.aborted = aborted
        self.numbers = numbers

    # Blocks

    def block(
        self, block: Block, setting: ClauseTable, out: Builder, current: Current, exit_: BlockEnd
    ) -> Block:
        self.copies.spend(len(block.statements))
        last = tail(block) if exit_.handler is None else None
        for statement in block.statements:
            if type(statement) is Compute:
                out.add(statement)
                continue
            if statement is last and (
                ended := self.ending(statement, setting, out, current, exit_)
            ):
                return ended
            if type(statement) is Perform and (
                binding := setting.bindings.get(statement.operation)
            ):
                if binding.clause.resumes is Resumes.NEVER:
                    target = binding.activation, statement.operation
                    return self.abort(out, target, out.as_one(statement.arguments), current, exit_)
                self.perform(statement, setting, out, current, exit_)
            else:
                self.statement(statement, setting, out, current, exit_)
        if block.values is None:
            return out.give(None)
        resumed = block.statements and _is_resume(block.statements[-1], exit_)
        if exit_.handler is not None and not resumed:
            return self.abort(out, (exit_.handler, None), block.values[0], current, exit_)
        padding = [] if block.again else [NONE] * (exit_.width - len(block.values))
        return out.give(
            [*block.values, *padding, *[current[r] for r in exit_.written]], block.again
        )

    def ending(
        self,
        statement: Statement,
        setting: ClauseTable,
        out: Builder,
        current: Current,
        exit_: BlockEnd,
    ) -> Block | None:
        """Ends the block with its last statement if it can, so that a tail call stays one."""
        if type(statement) is Handle and self.is_ready(statement):
            return self.handle(statement, setting, out, current, exit_)
        if not isinstance(statement, (Call, Invoke)) or len(statement.results) != exit_.width:
            return None
        needs = self.needs(setting, self.effects.at(statement))
        if list(needs.written) != exit_.written or self.renumbering(needs) is not None:
            return None
        return out.give(self.call(statement, setting, out, current, needs))

    def statement(
        self,
        statement: Statement,
        setting: ClauseTable,
        out: Builder,
        current: Current,
        exit_: BlockEnd,
    ) -> None:
        if type(statement) is Perform:
            out.add(statement)
        elif type(statement) is Close:
            if statement.kind is not CLAUSE:  # which is made again if its handler stays
                self.close(statement, out)
        elif arm_of(statement) is not None:
            out.add(
                with_blocks(
                    statement, lambda arm: self.block(arm, setting, Builder(), {**current}, exit_)
                )
            )
        elif type(statement) is Invoke and exit_.handler and _is_resume(statement, exit_):
            out.assign(statement.results, statement.arguments[:1])
            current.update(zip(exit_.handler.state, statement.arguments[1:], strict=True))
        elif isinstance(statement, (Call, Invoke)):
            needs = self.needs(setting, self.effects.at(statement))
            first, *_ = self.call(statement, setting, out, current, needs)
            self.pass_on(first, needs, out, current, exit_, self.renumbering(needs))
        else:
            self.compound(statement, setting, out, current, exit_)

    def compound(
        self, s: Statement, setting: ClauseTable, out: Builder, current: Current, exit_: BlockEnd
    ) -> None:
        needs = self.needs(setting, self.effects.at(s))
        if type(s) is Handle and self.is_ready(s):
            self.nested(s.results, needs, out, current, exit_, partial(self.handle, s, setting))
        elif type(s) is Scope:
            self.nested(s.results, needs, out, current, exit_, partial(self.block, s.body, setting))
        elif type(s) is Loop:
            written, inner = list(needs.written), {**current}
            initial = [*s.initial, *[current[register] for register in written]]
            step = Builder([*s.body.parameters, *renew(inner, written)])
            results = list(s.results) or fresh(bool(needs.targets))
            body = self.block(s.body, setting, step, inner, BlockEnd(len(results), written))
            out.add(Loop([*results, *renew(current, written)], s.trace, initial, s.over, body))
            self.pass_on(results[0] if results else NONE, needs, out, current, exit_)
        elif needs.written or needs.targets:
            raise NotStatic(STATE_ACROSS_TRY, s)
        else:
            for clause in self.effects.handlers.of[s] if type(s) is Handle else ():
                self.close(clause.close, out)
            inside = setting if type(s) is Try else ClauseTable({})
            out.add(
                with_blocks(
                    s,
                    lambda b: self.block(
                        b, inside, Builder(b.parameters), {**current}, BlockEnd(1, [])
                    ),
                )
            )

    def nested(
        self,
        results: Sequence[Local],
        needs: Footprint,
        out: Builder,
        current: Current,
        exit_: BlockEnd | None,
        write: Callable[[Builder, Current, BlockEnd], Block],
    ) -> Atom:
        """Writes a `Scope` whose body `write` makes, and gives its first result.

        If there is an `exit_`, an abort that comes out of the scope is passed on by that.
        """
        own, written = list(results) or fresh(bool(needs.targets)), list(needs.written)
        body = write(Builder(), {**current}, BlockEnd(len(own), written))
        out.add(Scope([*own, *renew(current, written)], None, body))
        first = own[0] if own else NONE
        if exit_ is not None:
            self.pass_on(first, needs, out, current, exit_)
        return first

    def call(
        self,
        s: Call | Invoke,
        setting: ClauseTable,
        out: Builder,
        current: Current,
        needs: Footprint,
    ) -> list[Local]:
        arguments = [*s.arguments, *[current[register] for register in needs.registers]]
        results = [*s.results, *renew(current, list(needs.written))]
        if isinstance(s, Call):
            out.add(
                Call(
                    results,
                    s.trace,
                    self.copies.called(s.function, needs.key, (setting, needs, len(s.results))),
                    arguments,
                )
            )
        else:
            self.copies.invoked(s.kind, needs.key, (setting, needs, len(s.results)))
            out.add(Invoke(results, s.trace, s.closure, arguments, s.kind))
        return results

    # Aborts

    def number(self, target: Target) -> int:
        return self.numbers.setdefault(target, len(self.numbers))

    def renumbering(self, needs: Footprint) -> tuple[int, ...] | None:
        """This function's numbers for a callee's targets, if they differ from its own."""
        numbers = tuple(map(self.number, needs.targets))
        return None if numbers == tuple(range(len(numbers))) else numbers

    def abort(
        self, out: Builder, target: Target, payload: Atom, current: Current, exit_: BlockEnd
    ) -> Block:
        return _leave(
            out,
            out.compute(_ABORT, self.aborted, Const(self.number(target)), payload),
            current,
            exit_,
        )

    def pass_on(
        self,
        first: Atom,
        needs: Footprint,
        out: Builder,
        current: Current,
        exit_: BlockEnd,
        numbers: tuple[int, ...] | None = None,
    ) -> None:
        if needs.targets:
            arm = Builder()
            aborted = (
                first
                if numbers is None
                else arm.compute(_RELABEL, self.aborted, Const(numbers), first)
            )
            out.guard(
                out.compute(forms.HAS_CLASS, first, self.aborted),
                _leave(arm, aborted, current, exit_),
            )

    # Handlers

    def instance(self, clause: ClauseFacts, arguments: list[Atom], caller: Trace) -> Block:
        body = instance(clause.body, arguments, caller)
        self.effects.handlers.note(statements(body))
        return body

    def close(self, close: Close, out: Builder) -> None:
        label = self.copies.closed(close.function, close.kind)
        out.add(Close(close.results, None, label, close.captured, close.kind))

    def is_ready(self, handle: Handle) -> bool:
        is_general = handle.resuming in self.effects.handlers.general
        return not is_general and Remaining.CONTINUATION not in self.effects.within(handle.body)

    def handle(
        self, handle: Handle, setting: ClauseTable, out: Builder, current: Current, exit_: BlockEnd
    ) -> Block:
        activation = Activation(setting, new_registers(handle.state, current))
        own: dict[Hashable, BoundClause] = {
            op: BoundClause(clause, new_registers(clause.close.captured, current), activation)
            for op, clause in zip(handle.operations, self.effects.handlers.of[handle], strict=True)
        }
        inside = ClauseTable({**setting.bindings, **own})
        needs = self.needs(inside, self.effects.within(handle.body))
        write = partial(self.block, handle.body, inside)
        result = self.nested(fresh(1), needs, out, current, None, write)
        state = [current[register] for register in activation.state]

        def arriving(op: Hashable, arm: Builder) -> Block:
            payload = arm.compute(forms.item(1), result)
            if op is None:
                return self.block(Block((), (), [payload]), setting, arm, {**current}, exit_)
            assert isinstance(op, Operation)
            clause, arguments = own[op].clause, fresh(op.arity)
            arm.from_one(arguments, payload)
            body = self.instance(
                clause, [*clause.close.captured, *arguments, NONE, *state], handle.trace
            )
            return self.block(body, setting, arm, {**current}, exit_)

        if needs.targets:
            arm, mine = Builder(), [op for target, op in needs.targets if target is activation]
            for op in mine[: len(needs.targets) - 1]:
                arm.guard(
                    arm.compute(_IS_FOR, result, Const(self.number((activation, op)))),
                    arriving(op, Builder()),
                )
            others = (
                _leave(arm, result, current, exit_)
                if len(mine) < len(needs.targets)
                else arriving(mine[-1], arm)
            )
            out.guard(out.compute(forms.HAS_CLASS, result, self.aborted), others)
        out.assign(handle.on_return.parameters, [result, *state])
        return self.block(handle.on_return, setting, out, current, exit_)

    def perform(
        self,
        perform: Perform,
        setting: ClauseTable,
        out: Builder,
        current: Current,
        exit_: BlockEnd,
    ) -> None:
        clause, borrowed, activation = setting.bindings[perform.operation]
        held, state = [[current[r] for r in group] for group in (borrowed, activation.state)]
        arguments = [*held, *perform.arguments, resume := Local(), *state]
        if clause.only_computes:
            *steps, last = instance(clause.body, arguments, perform.trace).statements
            out.statements += steps
            _, result, *state = last.inputs()
            out.assign(perform.results, [result])
            current.update(zip(activation.state, state, strict=True))
            return
        body = self.instance(clause, arguments, perform.trace)

        def write(inner: Builder, now: Current, its: BlockEnd) -> Block:
            return self.block(
                body, activation.outer, inner, now, its._replace(handler=activation, resume=resume)
            )

        needs = self.needs(setting, frozenset([perform.operation]))
        self.nested(perform.results, needs, out, current, exit_, write)


def _is_resume(statement: Statement, exit_: BlockEnd) -> bool:
    return type(statement) is Invoke and statement.closure is exit_.resume


def _leave(out: Builder, aborted: Atom, current: Current, exit_: BlockEnd) -> Block:
    return out.give([aborted, *[NONE] * (exit_.width - 1), *[current[r] for r in exit_.written]])
