"""Any other handler: what may perform its operations is written in continuation-passing style.

Such a function also takes what the clauses borrow, the handler's state, and its continuation, and
gives the handler's answer. An operation is then its clause, with the continuation for `resume`.

Where a continuation `forks`, what it holds is copied. The handler's own things are not, so they
are borrowed as one tuple: `on_return`, and then what each clause has captured.
"""

from __future__ import annotations

from typing import NamedTuple

from pe_dsl._compiler.analysis.effects import Effects, Pending
from pe_dsl._compiler.effects.specialising import Copies
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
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
    Supplied,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of, instance, tail, with_blocks
from pe_dsl._compiler.obstacles import CONTINUATION_ACROSS_TRY, NotStatic
from pe_dsl._compiler.passes.lifetimes import shortened
from pe_dsl._compiler.passes.loops import unrolled
from pe_dsl._kernel import types
from pe_dsl._machine.forks import ClauseFork
from pe_dsl._models.mutability import may_change

_FORKS = Supplied("forks", None, lambda link: link.forks)
_TAKE = forms.form("{0}.take({1})", 2)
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
    return [handle for handle in general if Pending.HANDLER not in effects.within(handle.body)]


def pass_continuations(unit: Unit, effects: Effects, fuel: int, forks: bool) -> Unit:
    """Compile away the handlers that are `ready`. No loop may contain their operations."""
    copies: Copies[Handle | None] = Copies(unit, None, fuel)
    clauses = effects.handlers.of
    chosen = {each: forks and any(c.may_fork for c in clauses[each]) for each in ready(effects)}

    def copy(label: Label, body: Block, handle: Handle | None) -> Block:
        converter = _Converter(effects, copies, chosen, label, handle)
        if handle is None:
            return converter.direct(body)
        borrowed = 1 if chosen[handle] else sum(len(c.close.captured) for c in clauses[handle])
        held, state, continuation = fresh(borrowed), fresh(len(handle.state)), Local()
        out = Builder([*body.parameters, *held, *state, continuation])
        return converter.body(body, out, _Where(held, state, continuation))

    return copies.make(copy)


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
            return _Converter(self.effects, self.copies, self.chosen, self.label, s).handled()
        return with_blocks(s, self.direct) if s.blocks() else s

    # Code that is split

    def handled(self) -> Statement:
        handle, out, last = self.handle, Builder(), self.label.piece(continues=True)
        self.copies.functions[last] = self.direct(handle.on_return)
        borrowed = [
            atom for clause in self.effects.handlers.of[handle] for atom in clause.close.captured
        ]
        if self.chosen[handle]:
            borrowed = [out.pack([out.close(last, handle.resuming), *borrowed])]
            ending = Builder(fresh(1 + len(handle.state)))
            last = self.calling(ending, ending.compute(forms.item(0), *borrowed), ending.parameters)
        where = _Where(borrowed, handle.state, last)
        return Scope(handle.results, None, self.body(handle.body, out, where))

    def calling(self, out: Builder, continuation: Atom, arguments: Atoms) -> Label:
        """A function that ends by calling a continuation."""
        label, answer = self.label.piece(continues=True), self.answer()
        out.add(self.kept(Invoke(answer, None, continuation, arguments, self.handle.resuming)))
        self.copies.functions[label] = out.give(answer)
        return label

    def forked(self, perform: Perform, out: Builder, where: _Where) -> _Where:
        """With a continuation that gives each resumption its own objects."""
        parameters = types.signature(perform.type, perform.operation.arity)[0]
        offered = [
            argument
            for argument, ty in zip(perform.arguments, parameters, strict=True)
            if (may_change(ty) or ty._free is not None) and type(argument) is Local
        ]
        rest = self.closure(out, where)
        fork = out.python(Const(ClauseFork), _FORKS, rest, out.pack(offered), *where.borrowed)
        result, *state = given = fresh(1 + len(where.state))
        taking, own = Builder(given), fresh(2)
        taking.add(Compute(own, perform.trace, _TAKE, [fork, result]))
        return where._replace(continuation=self.calling(taking, own[0], [own[1], *state]))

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
            answer = None if block.values is None else self.answer()
            if answer is not None:
                arguments, rest = [*(block.values or ()), *where.state], where.continuation
                out.add(
                    Call(answer, None, rest, arguments)
                    if isinstance(rest, Label)
                    else self.kept(Invoke(answer, None, rest, arguments, self.handle.resuming))
                )
            ended.append(out.give(answer))
        self.copies.functions.update(zip(labels, ended[1:], strict=True))
        return ended[0]

    def split(self, s: Statement, out: Builder, where: _Where) -> Block:
        """End a block with a statement that goes on with the continuation."""
        if type(s) is Scope:
            return self.block(s.body, out, where)
        if type(s) is Perform:
            return self.clause(s, out, where)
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

    def clause(self, perform: Perform, out: Builder, where: _Where) -> Block:
        clauses = self.effects.handlers.of[self.handle]
        place = self.handle.operations.index(perform.operation)
        first = sum(len(clause.close.captured) for clause in clauses[:place])
        close, body = clauses[place].close, clauses[place].body
        places = range(first, first + len(close.captured))
        borrowed: Atoms
        if self.chosen[self.handle]:
            borrowed = [out.compute(forms.item(1 + each), *where.borrowed) for each in places]
            where = self.forked(perform, out, where) if clauses[place].may_fork else where
        else:
            borrowed = [where.borrowed[each] for each in places]
        rest, resume = where.continuation, self.closure(out, where)
        arguments = [*borrowed, *perform.arguments, resume, *where.state]
        if clauses[place].size > _INLINED:
            answer = self.answer()
            out.add(self.kept(Call(answer, perform.trace, close.function, arguments)))
            return out.give(answer)

        inlined = instance(body, arguments, perform.trace)
        if any(type(argument) is Const for argument in arguments):
            inlined = unrolled(inlined)
        if isinstance(rest, Label):
            self.known[resume] = rest
            if not clauses[place].hands_on_resume:
                del out.statements[-1]  # the closure of `rest`
        return out.splice(self.direct(inlined))
