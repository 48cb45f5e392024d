"""Code for a monad that the compiler cannot look into: calls of its `unit` and `bind`.

A function with effects returns a value of the monad. What that yields is the function's results,
or an `Abort`, or a `Bounce` if the stack grew too deep: see `driver`.
"""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._compiler import ir
from pe_dsl._compiler.ir import (
    MONADIC,
    RAISES,
    Atom,
    Attempt,
    Block,
    Call,
    Close,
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

_UNCHECKED = 8  # continuations in a row that need not look at the depth


def lower(functions: list[Function]) -> None:
    for function in functions:
        if function.effects & MONADIC:
            function.bounces = True
            _lower(function.body)


def _lower(block: Block, binds: int = 0) -> None:
    """Make the block give a value of the monad. What follows an effect becomes a function."""
    statements, values, tail = block.statements, block.values, ir.tail_call(block)
    block.statements, block.values = [], None
    for statement in statements:
        out = block.statements
        if type(statement) is Guard:
            _lower(statement.blocks[0], binds)
            out.append(statement)
        elif not statement.effects & MONADIC:
            out.append(statement)
        elif type(statement) is Raise:
            block.values = [_unit(out, ir.abort(out, statement))]
            return
        elif statement is tail:
            block.values = [_computation(statement, out)]
            return
        else:
            rest = Function(Block([ir.outcome_of(statement)]), Role.CONTINUATION, bounces=True)
            binds += 1
            rest.checks_depth = binds % _UNCHECKED == 0
            _receive(statement, rest)
            block.values = [
                ir.let(out, "bind({0}, {1})", _computation(statement, out), _close(rest, out))
            ]
            block = rest.body
    if values is not None:
        out = block.statements
        block.values = [_unit(out, values[0] if len(values) == 1 else ir.pack(out, values))]


def _computation(statement: Statement, out: list[Statement]) -> Atom:
    """The monad's value for one statement."""
    result = Local()
    if type(statement) is Perform:
        op = statement.operation
        return ir.call_python(
            out, Supplied(lambda machine: machine.meaning(op)), statement.operands
        )
    if type(statement) is Call:
        out.append(
            Call([result], statement.operands, function=statement.function, runs=statement.runs)
        )
    else:  # a function keeps the guards of a block flat
        _lower(statement.blocks[0])
        out.append(Call([result], function=Function(statement.blocks[0], bounces=True)))
    return result


def _receive(statement: Statement, rest: Function) -> None:
    """Begin the continuation of a statement: tell its results from what else may arrive."""
    out, [outcome] = rest.body.statements, rest.body.parameters
    if type(statement) is not Perform:
        wait = Block()
        waiting = ir.let(wait.statements, "{0}.then({1})", outcome, _close(rest, wait.statements))
        wait.values = [_unit(wait.statements, waiting)]
        out.append(Guard([], [ir.let(out, "type({0}) is Bounce", outcome)], [wait]))
    if type(statement) is Attempt:
        ir.recover(out, statement, outcome, lambda into, results: _unpack(into, results, outcome))
        return
    if statement.effects & RAISES:
        pass_on = Block()
        pass_on.values = [_unit(pass_on.statements, outcome)]
        out.append(Guard([], [ir.is_abort(out, outcome)], [pass_on]))
    _unpack(out, statement.results, outcome)


def _unpack(out: list[Statement], results: Sequence[Local], outcome: Local) -> None:
    if results and results != [outcome]:
        out.append(Let(list(results), [outcome], template="{0}"))


def _unit(out: list[Statement], value: Atom) -> Atom:
    return ir.let(out, "unit({0})", value)


def _close(function: Function, out: list[Statement]) -> Atom:
    out.append(Close([Local()], function=function))
    return out[-1].results[0]
