"""Moves a handler's state into a list, if an operation inside a `Try` may change that state.

`threading` passes a state along in results, which an exception would lose. A list keeps the latest
value. The list is changed in place, so this pass is only for code that is resumed at most once.
"""

from __future__ import annotations

from dataclasses import replace

from pe_dsl._compiler.analysis.effects import ClauseFacts, Effects
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Close,
    Compute,
    Const,
    Handle,
    Invoke,
    Label,
    Local,
    Statement,
    Try,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import each_function, rewritten, statements

_BOX = forms.form("list({0})", 1)
_READ = forms.form("{0}[{1}]", 2)
_WRITE = forms.form("{0}[{1}] = {2}", 3)


def box_states(unit: Unit) -> Unit:
    tries = [s for body in unit.functions.values() for s in statements(body) if type(s) is Try]
    if not tries:
        return unit
    effects = Effects(unit)
    tried, handlers = frozenset().union(*map(effects.at, tries)), effects.handlers
    kinds = {
        handle.resuming
        for handle, clauses in handlers.of.items()
        if any(op in tried and c.writes for op, c in zip(handle.operations, clauses, strict=True))
    } - handlers.general
    functions, boxed = dict(unit.functions), dict[Label, Label]()
    for handle, clauses in handlers.of.items():
        for clause in clauses if handle.resuming in kinds else ():
            if (old := clause.close.function) not in boxed:
                boxed[old] = Label(old.site)
                functions[boxed[old]] = _clause(clause, len(handle.state))
                del functions[old]

    def boxing(s: Statement) -> list[Statement] | None:
        if type(s) is Close and s.function in boxed:
            return [Close(s.results, None, boxed[s.function], s.captured, s.kind)]
        if type(s) is not Handle or s.resuming not in kinds:
            return None
        out = Builder()
        box = out.compute(_BOX, out.pack(s.state))
        ending = _opened(s.on_return, len(s.state), Local())
        return [*out.statements, replace(s, state=[box], on_return=ending)]

    whole = Unit(functions, unit.entries)
    return each_function(whole, lambda _, body: rewritten(body, boxing)) if kinds else unit


def _opened(block: Block, count: int, box: Local) -> Block:
    """Makes a block take the box in place of its last `count` parameters, and read them from it."""
    out = Builder([*block.parameters[:-count], box])
    for place, local in enumerate(block.parameters[-count:]):
        out.add(Compute([local], None, _READ, [box, Const(place)]))
    return out.splice(block)


def _clause(clause: ClauseFacts, count: int) -> Block:
    box, state = Local(), clause.body.parameters[-count:]

    def closing(s: Statement) -> list[Statement] | None:
        if type(s) is not Invoke or s.closure is not clause.resume:
            return None
        out = Builder()
        for place, value in enumerate(s.arguments[1:]):
            if value is not state[place]:
                out.do(_WRITE, box, Const(place), value)
        given: list[Atom] = [s.arguments[0], box]
        return [*out.statements, Invoke(s.results, s.trace, s.closure, given, s.kind)]

    return _opened(rewritten(clause.body, closing), count, box)
