"""The traversals of the intermediate form from which the passes are built."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Call,
    Compute,
    Guard,
    Invoke,
    Label,
    Local,
    Next,
    Statement,
    Unit,
)
from pe_dsl._support.source import Trace

T = TypeVar("T")


def same(value: T) -> T:
    return value


def statements(block: Block) -> list[Statement]:
    """All the statements of a block, including those of the blocks within it."""
    found = list(block.statements)
    for statement in found:
        if type(statement) is not Compute:
            for inner in statement.blocks():
                found += inner.statements
    return found


def arm_of(statement: Statement) -> Block | None:
    """The block by which a statement may leave the one around it."""
    if type(statement) is Guard:
        return statement.arm
    return statement.exhausted if type(statement) is Next else None


def exits(block: Block) -> Iterator[Block]:
    """The blocks by whose ends `block` may be left: itself, and the arms of its guards."""
    for statement in block.statements:
        if type(statement) is not Compute and (arm := arm_of(statement)) is not None:
            yield from exits(arm)
    if block.values is not None:
        yield block


def with_exits(block: Block, change: Callable[[Block], Block]) -> Block:
    """`block`, with `change` made to each of its `exits`."""

    def arm(inner: Block) -> Block:
        return with_exits(inner, change)

    changed = [s if arm_of(s) is None else with_blocks(s, arm) for s in block.statements]
    block = Block(block.parameters, changed, block.values, block.again)
    return block if block.values is None else change(block)


def with_blocks(statement: Statement, change: Callable[[Block], Block]) -> Statement:
    return statement.rebuilt(statement.results, statement.trace, same, change)


def tail(block: Block) -> Statement | None:
    """The last statement, if its results are what the block gives."""
    if not block.statements or block.values is None or block.again:
        return None
    last = block.statements[-1]
    return last if arm_of(last) is None and list(last.results) == list(block.values) else None


def tail_calls(block: Block) -> list[Call | Invoke]:
    return [last for last in map(tail, exits(block)) if isinstance(last, (Call, Invoke))]


def rewritten(block: Block, change: Callable[[Statement], list[Statement] | None]) -> Block:
    """`block` with statements replaced, the innermost first. `change` gives `None` to keep one."""

    def inner(nested: Block) -> Block:
        return rewritten(nested, change)

    out: list[Statement] = []
    for statement in block.statements:
        if type(statement) is not Compute and statement.blocks():
            statement = with_blocks(statement, inner)
        replacement = change(statement)
        if replacement is None:
            out.append(statement)
        else:
            out += replacement
    return Block(block.parameters, out, block.values, block.again)


def each_function(unit: Unit, change: Callable[[Label, Block], Block]) -> Unit:
    return Unit(
        {label: change(label, body) for label, body in unit.functions.items()}, unit.entries
    )


def instance(body: Block, arguments: list[Atom], caller: Trace = None) -> Block:
    """A function's body, for inlining at `caller`: with new locals, and these arguments."""
    names: dict[Atom, Atom] = dict(zip(body.parameters, arguments, strict=True))
    traces: dict[int, Trace] = {id(None): caller}

    def atom(old: Atom) -> Atom:
        return names.get(old, old)

    def renewed(old: Local) -> Local:
        new = names[old] = Local(old.name, old.is_unit)
        return new

    def trace(old: Trace) -> Trace:
        chain = []
        while id(old) not in traces and old is not None:
            chain.append(old)
            old = old[1]
        new = traces[id(old)]
        for link in reversed(chain):
            new = traces[id(link)] = link[0], new
        return new

    def block(old: Block) -> Block:
        parameters = [] if old is body else [*map(renewed, old.parameters)]
        out: list[Statement] = []
        for s in old.statements:
            results = [*map(renewed, s.results)]
            where = s.trace if caller is None else trace(s.trace)
            if type(s) is Compute:
                operands = [*map(names.get, s.arguments, s.arguments)]
                out.append(Compute(results, where, s.form, operands))
            else:
                out.append(s.rebuilt(results, where, atom, block))
        values = old.values
        return Block(parameters, out, values and [*map(names.get, values, values)], old.again)

    return block(body)


def substituted(statement: Statement, atom: Callable[[Atom], Atom]) -> Statement:
    """The statement with `atom` of each operand, at any depth."""

    def block(old: Block) -> Block:
        inner = [substituted(each, atom) for each in old.statements]
        return Block(old.parameters, inner, old.values and [*map(atom, old.values)], old.again)

    return statement.rebuilt(statement.results, statement.trace, atom, block)
