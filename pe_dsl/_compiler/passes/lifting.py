"""Lambda lifting: passes a function its free locals as arguments, before its own."""

from __future__ import annotations

from collections import defaultdict

from pe_dsl._compiler.analysis.liveness import Locals
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Call,
    Close,
    Compute,
    Label,
    Local,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import rewritten


def lift(unit: Unit) -> Unit:
    """Makes every function closed, and drops the functions that no entry reaches."""
    labels = list(dict.fromkeys(unit.entries.values()))
    borrowed: dict[Label, Locals] = {label: {} for label in labels}
    assigned: dict[Label, set[Local]] = {}
    users: defaultdict[Label, dict[Label, None]] = defaultdict(dict)
    for label in labels:
        own = assigned[label] = set()
        read: list[Atom] = []
        blocks = [unit.functions[label]]
        for block in blocks:
            own.update(block.parameters)
            for statement in block.statements:
                own.update(statement.results)
                if type(statement) is Compute:
                    read += statement.arguments
                    continue
                read += statement.inputs()
                blocks += statement.blocks()
                if type(statement) is Call or type(statement) is Close:
                    users[statement.function][label] = None
                    if statement.function not in borrowed:
                        borrowed[statement.function] = {}
                        labels.append(statement.function)
            read += block.values or ()
        borrowed[label] = {atom: None for atom in read if atom not in own and type(atom) is Local}
    pending = [(label, local) for label in labels for local in borrowed[label]]
    while pending:
        label, local = pending.pop()
        for user in users[label]:
            if local not in assigned[user] and local not in borrowed[user]:
                borrowed[user][local] = None
                pending.append((user, local))
    changed = {user for label in labels if borrowed[label] for user in users[label]}

    def handing(s: Statement) -> list[Statement] | None:
        if type(s) is Call and (more := borrowed[s.function]):
            return [Call(s.results, s.trace, s.function, [*more, *s.arguments])]
        if type(s) is Close and (more := borrowed[s.function]):
            return [Close(s.results, s.trace, s.function, [*more, *s.captured], s.kind)]
        return None

    def lifted(label: Label) -> Block:
        body = (
            rewritten(unit.functions[label], handing) if label in changed else unit.functions[label]
        )
        return Block([*borrowed[label], *body.parameters], body.statements, body.values)

    return Unit({label: lifted(label) for label in labels}, unit.entries)
