"""Drop what is never used, and bring tail calls to light."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from pe_dsl._compiler import ir
from pe_dsl._compiler.ir import Atom, Block, Close, Const, Function, Let, Scope


def simplify(functions: Iterable[Function], aliases: Mapping[Atom, Atom]) -> None:
    """Each function must come before the one that defines the locals that it borrows."""
    used: set[Atom] = set()
    resolved: dict[Atom, Atom] = {}
    for local, atom in aliases.items():
        while atom in aliases and atom not in resolved:
            atom = aliases[atom]
        resolved[local] = resolved.get(atom, atom)

    def sweep(block: Block) -> None:
        if block.values:
            block.values = [resolved.get(atom, atom) for atom in block.values]
            used.update(block.values)
        kept = []
        for statement in reversed(block.statements):
            droppable = statement.total if type(statement) is Let else type(statement) is Close
            if droppable and statement.results[0] not in used:
                continue
            if resolved:
                statement.operands = [resolved.get(atom, atom) for atom in statement.operands]
            used.update(statement.operands)
            for inner in statement.blocks:
                sweep(inner)
            kept.append(statement)
        block.statements = kept[::-1]
        _sink_values(block)

    for function in functions:
        sweep(function.body)


def _sink_values(block: Block) -> None:
    """`let x = t in ret x` is `t` (Lemma 5.1), also where t branches."""
    _return_last_unit(block)
    last = block.statements[-1] if block.statements else None
    if type(last) is not Scope or block.values is None:
        return
    [inner], values = last.blocks, block.values
    for exit_ in list(ir.exits(inner)):
        given: dict[Atom, Atom] = dict(zip(last.results, exit_.values or (), strict=True))
        exit_.values = [given.get(atom, atom) for atom in values]
        _return_last_unit(exit_)
    block.statements[-1:] = inner.statements
    block.values = inner.values


def _return_last_unit(block: Block) -> None:
    """`let _ = t in ret None` is `t` too, if t returns `Unit`."""
    if block.values and block.statements:
        value, results = block.values[0], block.statements[-1].results
        if type(value) is Const and value.value is None and results and results[0].is_unit:
            block.values[0] = results[0]
