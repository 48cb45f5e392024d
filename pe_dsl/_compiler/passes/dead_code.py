"""Removes dead code, and rewrites the ends of blocks so that tail calls can be recognised."""

from __future__ import annotations

from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Call,
    Close,
    Compute,
    Const,
    Label,
    Scope,
    Statement,
)
from pe_dsl._compiler.ir.rewriting import with_blocks, with_exits


def sweep(body: Block, mentioned: list[Label]) -> Block:
    """A function without its dead code. Those that it still uses are added to `mentioned`."""
    used: set[Atom] = set()

    def swept(block: Block) -> Block:
        used.update(block.values or ())
        kept: list[Statement] = []
        for statement in reversed(block.statements):
            if type(statement) is Compute:
                if not (statement.form.total and used.isdisjoint(statement.results)):
                    used.update(statement.arguments)
                    kept.append(statement)
            elif type(statement) is not Close or statement.results[0] in used:
                used.update(statement.inputs())
                if type(statement) is Call or type(statement) is Close:
                    mentioned.append(statement.function)
                kept.append(with_blocks(statement, swept) if statement.blocks() else statement)
        return _ending_late(Block(block.parameters, kept[::-1], block.values, block.again))

    return swept(body)


def _ending_late(block: Block) -> Block:
    """Makes a block return the results of its last statement, if those equal its own values."""
    if not block.statements or block.values is None:
        return block
    last, values = block.statements[-1], block.values
    if type(last) is Scope:

        def ending(end: Block) -> Block:
            given: dict[Atom, Atom] = dict(zip(last.results, end.values or (), strict=True))
            return _ending_late(
                Block((), end.statements, [given.get(v, v) for v in values], block.again)
            )

        inner = with_exits(last.body, ending)
        return Block(
            block.parameters, [*block.statements[:-1], *inner.statements], inner.values, inner.again
        )
    gives_none = bool(values) and type(values[0]) is Const and values[0].value is None
    if gives_none and last.results and last.results[0].is_unit:
        return Block(
            block.parameters, block.statements, [last.results[0], *values[1:]], block.again
        )
    return block
