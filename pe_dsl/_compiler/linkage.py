"""Which functions a program reaches, and which locals each must be given."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

from pe_dsl._compiler import ir
from pe_dsl._compiler.ir import Atom, Block, Call, Close, Function, Local, Role, Statement


class Linkage:
    """`borrowed` has each function's free locals, and `uses` counts a borrowing as two uses.

    Functions are `closed` if used as values, `deepening` if they add to the stack, and `measuring`
    if for either reason they are told how deep it is.
    """

    def __init__(self, main: Function) -> None:
        self.borrowed: dict[Function, dict[Local, None]] = {main: {}}
        self.uses: Counter[Atom] = Counter()
        self._defined: dict[Function, dict[Local, int]] = {}
        self._users: defaultdict[Function, list[tuple[Function, int]]] = defaultdict(list)
        self.functions = [main]
        self.closed: set[Function] = {main}
        self.deepening: set[Function] = set()
        for function in self.functions:
            self._scan(function)
        self.measuring = self.closed | self.deepening
        self.chains_tail_calls = self._chains_tail_calls()
        pending = [(f, local) for f in self.functions for local in self.borrowed[f]]
        while pending:
            function, local = pending.pop()
            self.uses[local] += 2
            for user, position in self._users[function]:
                is_its_own = self._defined[user].get(local, position) < position
                if not is_its_own and local not in self.borrowed[user]:
                    self.borrowed[user][local] = None
                    pending.append((user, local))

    def _scan(self, function: Function) -> None:
        # A later pass may define a local anew, so what counts is whether it is defined yet.
        defined = self._defined[function] = {}
        borrowed, loops = self.borrowed[function], ir.loops(function)
        used: list[Local] = []

        def use(atoms: Sequence[Atom]) -> None:
            for atom in atoms:
                if type(atom) is Local:
                    used.append(atom)
                    if atom not in defined:
                        borrowed[atom] = None

        def scan(block: Block) -> None:
            for local in block.parameters:
                defined.setdefault(local, len(defined))
            for statement in block.statements:
                use(statement.operands)
                for inner in statement.blocks:
                    scan(inner)
                if type(statement) is Close:
                    self.closed.add(statement.function)
                    if statement.function.role is Role.CONTINUATION:
                        self.deepening.add(function)
                elif type(statement) is Call and statement not in loops:
                    self.deepening.add(function)
                if (other := ir.callee(statement)) is not None:
                    self._users[other].append((function, len(defined)))
                    if other not in self.borrowed:
                        self.borrowed[other] = {}
                        self.functions.append(other)
                for local in statement.results:
                    defined.setdefault(local, len(defined))
            use(block.values or ())

        scan(function.body)
        self.uses.update(used)

    def _chains_tail_calls(self) -> bool:
        """Whether there can be any number of tail calls in a row, other than as a loop."""
        callees = {
            function: {call.function for call in ir.tail_calls(function)} - {function}
            for function in self.functions
            if not function.bounces
        }
        try:
            TopologicalSorter(callees).prepare()
        except CycleError:
            return True
        return any(None in called for called in callees.values())

    def inputs(self, statement: Statement) -> Iterator[Atom]:
        """Every atom that a statement may read, at any depth."""
        yield from statement.operands
        if (function := ir.callee(statement)) is not None:
            yield from self.borrowed[function]
        for block in statement.blocks:
            for inner in block.statements:
                yield from self.inputs(inner)
            yield from block.values or ()
