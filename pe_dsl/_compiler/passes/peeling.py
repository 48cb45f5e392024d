"""In a recursion on trees half the calls are base cases. Those are tested before the call."""

from __future__ import annotations

from collections.abc import Collection

from pe_dsl._compiler.analysis.liveness import free_in
from pe_dsl._compiler.analysis.propagation import Callee
from pe_dsl._compiler.ir.builder import fresh
from pe_dsl._compiler.ir.nodes import (
    Block,
    Call,
    Compute,
    Guard,
    Invoke,
    Scope,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import instance, rewritten, statements, tail_calls

_LARGEST = 6  # statements that are copied to each call


def base_cases(body: Block, again: bool = True) -> int:
    """How many statements at the start of a function call nothing, and may be done `again`."""
    count = 0
    for index, statement in enumerate(body.statements):
        if type(statement) is Guard:
            if any(isinstance(inner, (Call, Invoke)) for inner in statements(statement.arm)):
                break
            count = index + 1
        elif type(statement) is not Compute or (again and not statement.form.total):
            break
    return count


def peel(unit: Unit, excluded: Collection[Callee] = ()) -> Unit:
    """The rest of such a function becomes one of its own, which is what then recurses."""
    functions = dict(unit.functions)
    for label, body in unit.functions.items():
        count = 0 if label in excluded else base_cases(body, again=False)
        head, rest = body.statements[:count], Block((), body.statements[count:], body.values)
        calls = [s for s in statements(body) if type(s) is Call and s.function is label]
        waiting = set(calls).difference(tail_calls(body))
        if not 0 < len(statements(Block((), head, None))) <= _LARGEST or not 1 < len(
            waiting
        ) == len(calls):
            continue
        inner, live = label.piece(), [*free_in(rest)]
        onward = Call(fresh(len(calls[0].results)), None, inner, live)
        start = functions[label] = Block(body.parameters, [*head, onward], onward.results)

        def peeled(call: Statement) -> list[Statement] | None:
            if call not in waiting or not isinstance(call, Call):
                return None
            return [Scope(call.results, None, instance(start, list(call.arguments), call.trace))]

        functions[inner] = rewritten(Block(live, rest.statements, rest.values), peeled)
    return Unit(functions, unit.entries)
