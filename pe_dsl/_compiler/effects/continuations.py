"""Any other handler: what may perform its operations is written in continuation-passing style.

Such a function also takes what the clauses borrow, the handler's state, and its continuation, and
gives the handler's answer. An operation is then its clause, with the continuation for `resume`.

If the handler may resume twice and the program has objects, `_ForkingConverter` writes the code
that `forking` describes. The handler's own things are then borrowed as one tuple, which a fork
leaves alone: the trail, `on_return`, and what each clause has captured.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from pe_dsl._compiler.analysis.effects import Effects, Remaining, Resumes
from pe_dsl._compiler.effects import forking
from pe_dsl._compiler.effects.specialising import Copies
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Atoms,
    Block,
    Call,
    Close,
    Compute,
    Const,
    Handle,
    Invoke,
    Label,
    Local,
    Perform,
    Scope,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of, instance, tail, with_blocks
from pe_dsl._compiler.obstacles import CONTINUATION_ACROSS_TRY, NotStatic
from pe_dsl._compiler.passes.lifetimes import shortened
from pe_dsl._compiler.passes.loops import unrolled
from pe_dsl._kernel.constants import Operation, Standing
from pe_dsl._support.source import Trace

_INLINED = 30  # statements, in a clause that is written out at each operation


class _Where(NamedTuple):
    """A continuation that is known is called directly. It is closed only to be handed on."""

    borrowed: Atoms
    state: Atoms
    continuation: Atom | Label


def ready(effects: Effects) -> list[Handle]:
    """The handlers of this kind that have no other inside them."""
    handlers = effects.handlers
    general = [handle for handle in handlers.of if handle.resuming in handlers.general]
    return [handle for handle in general if Remaining.HANDLER not in effects.within(handle.body)]


def _may_fork(effects: Effects, handle: Handle) -> bool:
    return any(clause.may_fork for clause in effects.handlers.of[handle])


def splitting(effects: Effects, forks: bool) -> set[Operation]:
    """The operations at which the code inside the `ready` handlers is to be split."""
    found = {operation for handle in ready(effects) for operation in handle.operations}
    for handle in ready(effects):
        if forks and _may_fork(effects, handle):
            found.update([it for it in effects.within(handle.body) if isinstance(it, Operation)])
    return found


def pass_continuations(unit: Unit, effects: Effects, fuel: int, forks: bool) -> Unit:
    """Compile away the handlers that are `ready`. No loop may contain their operations."""
    copies: Copies[Handle | None] = Copies(unit, None, fuel)
    clauses = effects.handlers.of
    chosen = {each: forks and _may_fork(effects, each) for each in ready(effects)}

    def copy(label: Label, body: Block, handle: Handle | None) -> Block:
        converter = _converter(effects, copies, chosen, label, handle)
        if handle is None:
            return converter.direct(body)
        borrowed = 1 if chosen[handle] else sum(len(c.close.captured) for c in clauses[handle])
        held, state, continuation = fresh(borrowed), fresh(len(handle.state)), Local()
        out = Builder([*body.parameters, *held, *state, continuation])
        return converter.body(body, out, _Where(held, state, continuation))

    return copies.make(copy)


def _converter(
    effects: Effects,
    copies: Copies[Handle | None],
    chosen: dict[Handle, bool],
    label: Label,
    handle: Handle | None,
) -> _Converter:
    kind = _ForkingConverter if handle is not None and chosen[handle] else _Converter
    return kind(effects, copies, chosen, label, handle)


class _Converter:
    def __init__(
        self,
        effects: Effects,
        copies: Copies[Handle | None],
        chosen: dict[Handle, bool],
        label: Label,
        handle: Handle | None,
    ) -> None:
        self.effects = effects
        self.copies = copies
        self.chosen = chosen  # with whether each forks
        self.label = label
        self.handler = handle
        self.known: dict[Atom, Label] = {}  # what each `resume` of an inlined clause is

    @property
    def handle(self) -> Handle:
        assert self.handler is not None
        return self.handler

    def splits(self, statement: Statement) -> bool:
        return not self.effects.at(statement).isdisjoint(self.handle.operations)

    # Code that stays as it is

    def direct(self, block: Block) -> Block:
        self.copies.spend(len(block.statements))
        return Block(
            block.parameters, [*map(self.kept, block.statements)], block.values, block.again
        )

    def kept(self, s: Statement) -> Statement:
        if type(s) is Compute:
            return s
        if type(s) is Call:
            return Call(s.results, s.trace, self.copies.called(s.function, (), None), s.arguments)
        if type(s) is Close:
            return Close(
                s.results, None, self.copies.closed(s.function, s.kind), s.captured, s.kind
            )
        if type(s) is Invoke and s.closure in self.known:
            return Call(s.results, s.trace, self.known[s.closure], s.arguments)
        if type(s) is Invoke:
            self.copies.invoked(s.kind, (), None)
        elif type(s) is Handle and s in self.chosen:
            return _converter(self.effects, self.copies, self.chosen, self.label, s).handled()
        return with_blocks(s, self.direct) if s.blocks() else s

    # Code that is split

    def handled(self) -> Statement:
        where = _Where(self.captured(), self.handle.state, self.on_return())
        return Scope(self.handle.results, None, self.body(self.handle.body, Builder(), where))

    def captured(self) -> list[Atom]:
        return [atom for it in self.effects.handlers.of[self.handle] for atom in it.close.captured]

    def on_return(self) -> Label:
        label = self.label.piece(continues=True)
        self.copies.functions[label] = self.direct(self.handle.on_return)
        return label

    def going_on(self, out: Builder, rest: Atom | Label, arguments: Atoms) -> Block:
        """End a block with a call of a continuation."""
        answer = self.answer()
        if isinstance(rest, Label):
            out.add(Call(answer, None, rest, arguments))
        else:
            out.add(self.kept(Invoke(answer, None, rest, arguments, self.handle.resuming)))
        return out.give(answer)

    def body(self, block: Block, out: Builder, where: _Where) -> Block:
        return self.block(shortened(block, self.splits, hoists=True), out, where)

    def answer(self) -> list[Local]:
        return [Local(is_unit=self.handle.results[0].is_unit)]

    def block(self, block: Block, out: Builder, where: _Where) -> Block:
        """What follows each split is a function of its own, so a long block nests no deeper."""
        self.copies.spend(len(block.statements))
        ended: list[Block] = []
        labels: list[Label] = []
        for statement in block.statements:
            if arm_of(statement) is not None:
                out.add(with_blocks(statement, lambda arm: self.block(arm, Builder(), where)))
            elif type(statement) is Compute or not self.splits(statement):
                out.add(self.kept(statement))
            elif statement is tail(block) or (
                block.values is None and statement is block.statements[-1]
            ):
                ended.append(self.split(statement, out, where))
                break
            else:
                labels.append(self.label.piece(continues=True))
                ended.append(self.split(statement, out, where._replace(continuation=labels[-1])))
                state = fresh(len(where.state))
                out, where = Builder([*statement.results, *state]), where._replace(state=state)
        else:
            if block.values is None:
                ended.append(out.give(None))
            else:
                ended.append(self.going_on(out, where.continuation, [*block.values, *where.state]))
        self.copies.functions.update(zip(labels, ended[1:], strict=True))
        return ended[0]

    def split(self, s: Statement, out: Builder, where: _Where) -> Block:
        """End a block with a statement that goes on with the continuation."""
        if type(s) is Scope:
            return self.block(s.body, out, where)
        if type(s) is Perform:
            return self.perform(s, out, where)
        if not isinstance(s, (Call, Invoke)):
            raise NotStatic(CONTINUATION_ACROSS_TRY, s)
        answer, handle = self.answer(), self.handle
        arguments = [*s.arguments, *where.borrowed, *where.state, self.closure(out, where)]
        if isinstance(s, Call):
            out.add(
                Call(answer, s.trace, self.copies.called(s.function, handle, handle), arguments)
            )
        else:
            self.copies.invoked(s.kind, handle, handle)
            out.add(Invoke(answer, s.trace, s.closure, arguments, s.kind))
        return out.give(answer)

    def closure(self, out: Builder, where: _Where) -> Atom:
        rest = where.continuation
        return out.close(rest, self.handle.resuming) if isinstance(rest, Label) else rest

    def perform(self, perform: Perform, out: Builder, where: _Where) -> Block:
        place = self.handle.operations.index(perform.operation)
        return self.clause(place, perform.arguments, perform.trace, out, where)

    def borrowed(self, places: range, out: Builder, where: _Where) -> Atoms:
        return [where.borrowed[each] for each in places]

    def clause(self, place: int, given: Atoms, trace: Trace, out: Builder, where: _Where) -> Block:
        """End a block with the clause at this place, whose `resume` is the continuation."""
        clauses = self.effects.handlers.of[self.handle]
        first = sum(len(clause.close.captured) for clause in clauses[:place])
        close, body = clauses[place].close, clauses[place].body
        borrowed = self.borrowed(range(first, first + len(close.captured)), out, where)
        rest, resume = where.continuation, self.closure(out, where)
        arguments = [*borrowed, *given, resume, *where.state]
        if clauses[place].size > _INLINED:
            answer = self.answer()
            out.add(self.kept(Call(answer, trace, close.function, arguments)))
            return out.give(answer)

        inlined = instance(body, arguments, trace)
        if any(type(argument) is Const for argument in arguments):
            inlined = unrolled(inlined)
        if isinstance(rest, Label):
            self.known[resume] = rest
            if not clauses[place].hands_on_resume:
                del out.statements[-1]  # the closure of `rest`
        return out.splice(self.direct(inlined))


class _ForkingConverter(_Converter):
    """Splits code at every operation, since a replay answers those of outer handlers too."""

    def splits(self, statement: Statement) -> bool:
        return any(isinstance(fact, Operation) for fact in self.effects.at(statement))

    def answer(self) -> list[Local]:
        return fresh(1)  # which may be a `Fork`

    def borrowed(self, places: range, out: Builder, where: _Where) -> Atoms:
        return [out.compute(forms.item(2 + each), *where.borrowed) for each in places]

    def handled(self) -> Statement:
        handle, out = self.handle, Builder()
        trail = out.python(forking.TRAIL, forking.SHARING)
        own = out.pack([trail, out.close(self.on_return(), handle.resuming), *self.captured()])

        ending = Builder(fresh(1 + len(handle.state)))
        result, *state = ending.parameters
        result = ending.compute(forking.RETURNED, ending.compute(forms.item(0), own), result)
        last = self.function(
            self.going_on(ending, ending.compute(forms.item(1), own), [result, *state])
        )

        starting = Builder(fresh(1 + len(handle.state)))
        where = _Where([own], starting.parameters[1:], last)
        start = out.close(self.function(self.body(handle.body, starting, where)), handle.resuming)
        is_whole_run = Const(handle.standing is Standing.LAYER)
        fork = out.python(forking.BEGIN, trail, start, is_whole_run, own)
        resume = self.resuming(fork, own, self.dispatcher())
        return Scope(handle.results, None, self.going_on(out, resume, [NONE, *handle.state]))

    def function(self, body: Block) -> Label:
        self.copies.functions[label := self.label.piece(continues=True)] = body
        return label

    def resuming(self, fork: Atom, own: Atom, dispatcher: Label) -> Label:
        """The function that is `resume` for a fork."""
        out = Builder(fresh(1 + len(self.handle.state)))
        outcome, entering = Local(), out.compute(forking.ENTER, fork)
        out.add(self.kept(Invoke([outcome], None, entering, out.parameters, self.handle.resuming)))
        is_fork = out.compute(forms.HAS_CLASS, outcome, forking.FORK)
        out.guard(is_fork, self.going_on(Builder(), dispatcher, [outcome, own]))
        out.do(forking.ENDED, out.compute(forms.item(0), own))
        return self.function(out.give([outcome]))

    def dispatcher(self) -> Label:
        """The function that takes a fork and the handler's own things, and runs the clause."""
        handle, label = self.handle, self.label.piece(continues=True)
        fork, own = parameters = fresh(2)
        clauses = enumerate(self.effects.handlers.of[handle])
        places = [place for place, clause in clauses if clause.resumes is not Resumes.NEVER]
        out = Builder(parameters)
        for place in places:
            operation, arm = handle.operations[place], out if place == places[-1] else Builder()
            given, state = fresh(operation.arity), fresh(len(handle.state))
            arm.unpack([*given, *state], arm.compute(forking.PAUSE, fork))
            where = _Where([own], state, self.resuming(fork, own, label))
            block = self.clause(place, given, None, arm, where)
            if arm is not out:
                out.guard(out.compute(forking.IS_FOR, fork, Const(operation)), block)
        self.copies.functions[label] = block
        return label

    def perform(self, perform: Perform, out: Builder, where: _Where) -> Block:
        operations, trace, clause = self.handle.operations, perform.trace, None
        operation = perform.operation
        if operation in operations:
            place = operations.index(operation)
            operation, clause = operations[place], self.effects.handlers.of[self.handle][place]
            if clause.resumes is Resumes.NEVER:
                return super().perform(perform, out, where)
        trail = out.compute(forms.item(0), *where.borrowed)
        question = Const(operation), out.pack(perform.arguments), Const(trace and trace[0])

        replay = Builder()
        recorded = replay.compute(forking.ANSWER, trail, *question, trace=trace)
        replayed = self.going_on(replay, where.continuation, [recorded, *where.state])
        out.guard(out.compute(forking.SCRIPT, trail), replayed)

        if clause is not None:
            details = *question, Const(not clause.may_fork), out.pack(where.state)
            return out.give([out.python(forking.FORK, trail, self.closure(out, where), *details)])
        asking, result = out.compute(forking.ASK, trail, *question, trace=trace), Local()
        out.add(replace(perform, results=[result]))
        out.do(forking.NOTE, trail, asking, result, trace=trace)
        return self.going_on(out, where.continuation, [result, *where.state])
