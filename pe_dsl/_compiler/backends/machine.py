"""The back end for the machine, on which an operation looks for its handler at run time.

Each function that may have effects gets the *context* of enclosing handlers as one more argument. A
clause that resumes last is then an ordinary call. Any other clause, and `handle` itself, suspend
the stack, so that the machine can cut it at the handler.
"""

from __future__ import annotations

from functools import partial

from pe_dsl._compiler.analysis.effects import ClauseFacts, Handlers, Resumes
from pe_dsl._compiler.analysis.propagation import CallGraph, Reach
from pe_dsl._compiler.backends.method_calls import awaited_method_calls, cached_call
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    CLAUSE,
    CONTEXT,
    FUNCTION,
    HANDLER,
    THUNK,
    Atom,
    Beside,
    Block,
    Call,
    Compute,
    Const,
    Handle,
    Invoke,
    Label,
    Perform,
    Statement,
    Supplied,
    Suspend,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import rewritten, statements, tail, with_exits
from pe_dsl._compiler.passes.lifting import lift
from pe_dsl._compiler.passes.loops import count_rounds
from pe_dsl._kernel.constants import AWAIT, INTRINSIC, Operation
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.machine import Machine, general
from pe_dsl._machine.coroutines.awaiting import code_for
from pe_dsl._machine.coroutines.inheriting import PLACE, note

_CODE_FOR = Supplied("code_for", None, lambda link: partial(code_for, link.whole))
_LOOK_UP = forms.form("{0}.known.get({1}) or {0}.find({1})", 2)
_NOTE = forms.form("{0}() is {1} or {2}({1})", 3)
_OUTER = forms.form("{0}.outer", 1, total=True)
_STATE = forms.form("{0}.state", 1)
_SET_STATE = forms.form("{0}.state = {1}", 2)
_DICTIONARY = forms.form("dict({0})", 1)


def lower_to_machine(unit: Unit, runners: list[Label], has_event_loop: bool) -> Unit:
    """The `runners` are the entries that the machine calls, with a context.

    If the run `has_event_loop`, each step first notes its context, for the tasks that it may start.
    """
    graph = CallGraph(unit)
    unit = count_rounds(unit, Reach(graph.reaching(_has_effects), _has_effects))
    graph = CallGraph(unit)
    thunks = {member for member in graph.callees.get(THUNK, ()) if isinstance(member, Label)}
    lowering = _MachineWriter(Handlers(unit, graph), dict(unit.functions), thunks, has_event_loop)
    for label in [*thunks, *runners]:
        lowering.functions[label] = _with_context(lowering.functions[label])
    for handle, clauses in lowering.handlers.of.items():
        for clause, operation in zip(clauses, handle.operations, strict=True):
            is_in_place = clause.resumes in _IN_PLACE
            body = _in_place(clause, operation) if is_in_place else _with_context(clause.body)
            lowering.functions[clause.close.function] = body
    for label, body in list(lowering.functions.items()):
        lowering.functions[label] = lowering.block(label, body)
    return lift(Unit(lowering.functions, unit.entries))


_IN_PLACE = (Resumes.LAST, Resumes.LAST_IF_AT_ALL)


def _has_effects(statement: Statement) -> bool:
    if type(statement) is Invoke:
        return statement.kind is not FUNCTION
    return isinstance(statement, (Perform, Handle, Suspend))


def _may_run_users_code(compute: Compute) -> bool:
    return isinstance(compute.form, forms.Python) or compute.form is forms.NEXT_ITEM


def _with_context(body: Block) -> Block:
    return Block([*body.parameters, CONTEXT], body.statements, body.values)


def _in_place(clause: ClauseFacts, operation: Operation) -> Block:
    """The clause as an `Entry`, which reads and writes the state of its handler."""
    borrowed, parameters = len(clause.close.captured), clause.body.parameters
    resume, *state = parameters[borrowed + operation.arity :]
    may_wait = any(  # and so let another task change the state
        type(s) is Call or (_has_effects(s) and getattr(s, "closure", None) is not resume)
        for s in statements(clause.body)
    )

    def ending(end: Block) -> Block:
        out, last = Builder(), tail(end)
        if type(last) is not Invoke or last.closure is not resume:
            out.statements += end.statements
            return _requesting(out, Const(Machine.abort), HANDLER, *(end.values or ()))
        out.statements += end.statements[:-1]
        if list(last.arguments[1:]) != state or (state and may_wait):
            out.do(_SET_STATE, HANDLER, out.pack(last.arguments[1:]))
        return out.give(last.arguments[:1])

    out, result = (
        Builder(
            [*parameters[:borrowed], HANDLER, *parameters[borrowed : borrowed + operation.arity]]
        ),
        fresh(1),
    )
    out.assign([CONTEXT], [out.compute(_OUTER, HANDLER)])
    if state:
        out.unpack(state, out.compute(_STATE, HANDLER))
    body = Block((), clause.body.statements, clause.body.values)
    out.add(Beside(result, None, HANDLER, with_exits(body, ending)))
    return out.give(result)


def _requesting(out: Builder, *request: Atom) -> Block:
    out.add(Suspend(fresh(1), None, out.pack(request)))
    return out.give(None)


def _key(operation: Operation, ty: Type | None = None) -> Supplied:
    return Supplied("key", (operation, ty is None), lambda link: link.world.key(operation, ty))


class _MachineWriter:
    def __init__(
        self,
        handlers: Handlers,
        functions: dict[Label, Block],
        thunks: set[Label],
        has_event_loop: bool,
    ) -> None:
        self.has_event_loop = has_event_loop
        self.calls: dict[Perform, Compute] = {}  # the awaited calls of methods in this function
        self.thunks = thunks
        self.handlers = handlers
        self.functions = functions
        self.by_kind = {handle.resuming: clauses for handle, clauses in handlers.of.items()}

    def block(self, owner: Label, block: Block) -> Block:
        pairs = [*awaited_method_calls(block)]
        self.calls = {perform: call for call, perform in pairs}
        cached = {call for call, _ in pairs}
        return rewritten(block, lambda s: [] if s in cached else self.statement(owner, s))

    def statement(self, owner: Label, s: Statement) -> list[Statement] | None:
        out = Builder()
        if type(s) is Perform and s.operation == AWAIT:
            if s in self.calls:
                if self.has_event_loop:
                    out.do(_NOTE, Const(PLACE.get), CONTEXT, Const(note))
                function, given = cached_call(self.calls[s], _CODE_FOR, out)
                out.add(Invoke(s.results, s.trace, function, [given, CONTEXT], THUNK))
            else:
                thunk = out.python(_CODE_FOR, *s.arguments, trace=s.trace)
                out.add(Invoke(s.results, s.trace, thunk, [CONTEXT], THUNK))
        elif type(s) is Perform:
            entry, handler = found = fresh(2)
            out.unpack(found, out.compute(_LOOK_UP, CONTEXT, _key(s.operation, s.type)))
            out.add(Invoke(s.results, s.trace, entry, [handler, *s.arguments], CLAUSE))
        elif type(s) is Invoke and s.kind is THUNK:
            out.add(Invoke(s.results, s.trace, s.closure, [CONTEXT], THUNK))
        elif type(s) is Call and s.function in self.thunks:
            out.add(Call(s.results, s.trace, s.function, [*s.arguments, CONTEXT]))
        elif type(s) is Invoke and s.kind in self.by_kind:
            value, *state = s.arguments
            out.add(
                Suspend(
                    s.results,
                    s.trace,
                    out.pack([Const(Machine.resume), s.closure, value, out.pack(state)]),
                )
            )
        elif self.has_event_loop and type(s) is Compute and _may_run_users_code(s):
            out.do(_NOTE, Const(PLACE.get), CONTEXT, Const(note))
            out.add(s)
        elif type(s) is Handle:
            out.add(Suspend(s.results, s.trace, self.handle(owner, s, out)))
        else:
            return None
        return out.statements

    def handle(self, owner: Label, handle: Handle, out: Builder) -> Atom:
        pairs, forking = [], []
        for operation, closure, clean_up, clause in zip(
            handle.operations,
            handle.clauses,
            handle.clean_ups,
            self.by_kind[handle.resuming],
            strict=True,
        ):
            entry = closure
            if clause.resumes not in _IN_PLACE:
                entry = out.python(Const(general), closure, Const(clean_up))
            if clause.may_fork and operation.declaration != INTRINSIC:
                forking.append(_key(operation))
            pairs.append(out.pack([_key(operation), entry]))
        parts = []
        for block in handle.blocks():
            label = owner.piece()
            self.functions[label] = _with_context(block)
            parts.append(out.close(label, THUNK))
        clauses = out.compute(_DICTIONARY, out.pack(pairs))
        details = out.pack(handle.state), out.pack(forking)
        return out.pack([Const(Machine.handle), clauses, Const(handle.standing), *parts, *details])
