"""In a recursion on trees half the calls are base cases. Those are tested before the call."""

from __future__ import annotations

from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    Block,
    Call,
    Compute,
    Guard,
    Invoke,
    Label,
    Scope,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import each_function, instance, rewritten, statements, tail_calls

_LARGEST = 6  # statements that are copied to each call


def base_cases(body: Block) -> int:
    """How many statements at the start of a function call nothing, and may be done again."""
    count = 0
    for index, statement in enumerate(body.statements):
        if type(statement) is Guard:
            if any(isinstance(inner, (Call, Invoke)) for inner in statements(statement.arm)):
                break
            count = index + 1
        elif type(statement) is not Compute or not statement.form.total:
            break
    return count


def peel(unit: Unit) -> Unit:
    def function(label: Label, body: Block) -> Block:
        start = Block(body.parameters, body.statements[: base_cases(body)], None)
        if not 0 < len(statements(start)) <= _LARGEST:
            return body
        calls = [s for s in statements(body) if type(s) is Call and s.function is label]
        waiting = set(calls).difference(tail_calls(body))

        def peeled(call: Statement) -> list[Statement] | None:
            if call not in waiting or not isinstance(call, Call):
                return None
            out, results = Builder(), fresh(len(call.results))
            out.statements += instance(start, list(call.arguments), call.trace).statements
            out.add(Call(results, call.trace, label, call.arguments))
            return [Scope(call.results, None, out.give(results))]

        return rewritten(body, peeled) if len(waiting) > 1 else body

    return each_function(unit, function)
