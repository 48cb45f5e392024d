"""Finds the operations that each function may perform, and how each clause uses `resume`.

These two facts decide how a handler is compiled away. A clause that resumes last, or never, is
inlined by `effects/threading`. Any other needs its continuation as a function, which
`effects/continuations` provides.
"""

from __future__ import annotations

import enum
from collections import defaultdict
from typing import NamedTuple

from pe_dsl._compiler.analysis.propagation import NOTHING, Callee, CallGraph, Facts, callee
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Close,
    Compute,
    Handle,
    Invoke,
    Label,
    Loop,
    Perform,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of, exits, statements, tail


class Resumes(enum.Enum):
    """How a clause uses its `resume`."""

    NEVER = enum.auto()
    LAST = enum.auto()  # once, as the last thing that it does
    LAST_IF_AT_ALL = enum.auto()
    FREELY = enum.auto()


class Remaining(enum.Enum):
    """Markers that count among the effects of code which still contains handlers."""

    HANDLER = enum.auto()
    CONTINUATION = enum.auto()  # one that is resumed `FREELY`, or such a resumption


class ClauseFacts(NamedTuple):
    """What the compiler knows about one clause of a handler.

    `writes` has the positions in the handler's state that the clause may change. `hands_on_resume`
    is true if the clause does anything with `resume` other than call it, such as store it.
    """

    close: Close
    body: Block
    resumes: Resumes
    writes: frozenset[int]
    hands_on_resume: bool
    size: int
    resume: Atom

    @classmethod
    def of(cls, close: Close, body: Block, arity: int) -> ClauseFacts:
        resume, *state = body.parameters[len(close.captured) + arity :]
        ends = list(exits(body))
        last = [s for s in map(tail, ends) if type(s) is Invoke and s.closure is resume]
        inner = statements(body)
        blocks = [body, *[block for statement in inner for block in statement.blocks()]]
        uses = sum(list(statement.inputs()).count(resume) for statement in inner)
        uses += sum(list(block.values or ()).count(resume) for block in blocks)
        if uses != len(last):
            resumes = Resumes.FREELY
        elif not last:
            resumes = Resumes.NEVER
        else:
            resumes = Resumes.LAST if len(last) == len(ends) else Resumes.LAST_IF_AT_ALL
        writes = [i for i, own in enumerate(state) for s in last if s.arguments[1 + i] is not own]
        calls = sum(type(s) is Invoke and s.closure is resume for s in inner)
        return cls(close, body, resumes, frozenset(writes), uses != calls, len(inner), resume)

    @property
    def may_fork(self) -> bool:
        """True if the clause may resume more than once."""
        if self.resumes is not Resumes.FREELY:
            return False
        return self.hands_on_resume or _most_calls(self.body, self.resume) > 1

    @property
    def only_computes(self) -> bool:
        """True if the clause is a few assignments and then `resume`, like those of a state."""
        steps = self.body.statements[:-1]
        return self.resumes is Resumes.LAST and all(type(s) is Compute for s in steps)


def _most_calls(block: Block, closure: Atom) -> int:
    """The most calls of `closure` on any one path through a block. A loop counts twice."""
    count = most = 0
    for s in block.statements:
        inner = sum([_most_calls(each, closure) for each in s.blocks()])
        if arm_of(s) is not None:
            most = max(most, count + inner)
        else:
            count += inner * (1 + isinstance(s, Loop | Handle)) + (
                type(s) is Invoke and s.closure is closure
            )
    return max(most, count)


def may_branch(unit: Unit) -> bool:
    """Whether any clause may resume more than once."""
    handlers = Handlers(unit, CallGraph(unit))
    return any(clause.may_fork for clauses in handlers.of.values() for clause in clauses)


class Handlers:
    """The clauses of each handler in a unit."""

    def __init__(self, unit: Unit, graph: CallGraph) -> None:
        self.unit = unit
        self.of: dict[Handle, list[ClauseFacts]] = {}
        for found in graph.statements.values():
            self.note(found)
        self.general = {handle.resuming for handle in self.of if self.is_general(handle)}

    def note(self, found: list[Statement]) -> None:
        """Adds the handlers among these statements, which are all those of one function."""
        handles = [statement for statement in found if type(statement) is Handle]
        closes: dict[Atom, Close] = {s.results[0]: s for s in handles and found if type(s) is Close}
        for handle in handles:
            made = [closes[clause] for clause in handle.clauses]
            self.of[handle] = [
                ClauseFacts.of(close, self.unit.functions[close.function], operation.arity)
                for close, operation in zip(made, handle.operations, strict=True)
            ]

    def is_general(self, handle: Handle) -> bool:
        return any(clause.resumes is Resumes.FREELY for clause in self.of[handle])


class Effects:
    """The operations that each function, and each statement, may pass to the handlers around it.

    This is the least solution over the call graph. A `Handle` removes the operations that it has
    clauses for, and adds those that its clauses perform.
    """

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        graph = CallGraph(unit)
        self.handlers = Handlers(unit, graph)
        self.of: defaultdict[Callee, Facts] = defaultdict(lambda: NOTHING)
        self._known: dict[Statement, Facts] = {}
        users = graph.callers
        for label, found in graph.statements.items():
            for statement in found:
                for clause in self.handlers.of[statement] if type(statement) is Handle else ():
                    users[clause.close.function].append(label)
        pending, kinds = dict.fromkeys(graph.callees), dict[Callee, None]()
        while pending or kinds:
            is_last = not pending
            each, _ = (pending or kinds).popitem()
            self._known = {}
            if isinstance(each, Label):
                facts = self.within(unit.functions[each])
            elif not is_last:  # a kind may have many members, so it waits for them all
                kinds[each] = None
                continue
            else:
                facts = NOTHING.union(*[self.of[member] for member in graph.callees[each]])
                facts |= set(Remaining) if each in self.handlers.general else NOTHING
            if facts != self.of[each]:
                self.of[each] = facts
                pending.update(dict.fromkeys(users[each]))

    def within(self, block: Block) -> Facts:
        return NOTHING.union(*[self.at(s) for s in block.statements if type(s) is not Compute])

    def at(self, statement: Statement) -> Facts:
        if (called := callee(statement)) is not None:
            return self.of[called]
        if statement not in self._known:
            self._known[statement] = self._at(statement)
        return self._known[statement]

    def _at(self, statement: Statement) -> Facts:
        if type(statement) is Perform:
            return frozenset([statement.operation])
        if type(statement) is not Handle:
            return NOTHING.union(*map(self.within, statement.blocks()))
        inside = self.within(statement.body)
        clauses = zip(statement.operations, self.handlers.of[statement], strict=True)
        return (inside - set(statement.operations)).union(
            self.within(statement.on_return),
            *[self.of[clause.close.function] for op, clause in clauses if op in inside],
            Remaining if statement.resuming in self.handlers.general else [Remaining.HANDLER],
        )
