"""Works out what code needs from the handlers around it, once their clauses are inlined.

A *register* is a value that must be passed down to the inlined clauses: a part of a handler's
state, or a variable that a clause has captured. A *target* is the place of a handler, to which an
operation jumps if its clause does not resume.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from pe_dsl._compiler.analysis.effects import ClauseFacts, Effects, Resumes
from pe_dsl._compiler.analysis.propagation import Facts
from pe_dsl._compiler.ir.builder import fresh
from pe_dsl._compiler.ir.nodes import Atom, Atoms, Local
from pe_dsl._compiler.obstacles import PASSED_ON_TOO_OFTEN, NotStatic

_FORWARDS = 6
"""The most clauses in a row that may each pass an operation on to the next handler. Each is inlined
into the one before, and a longer chain nearly always comes from a recursion that has no bound."""


class Register:
    __slots__ = ()


Current: TypeAlias = dict[Register, Atom]
"""What each register holds, at one place in the code."""


def new_registers(values: Atoms, current: Current) -> list[Register]:
    registers = [Register() for _ in values]
    current.update(zip(registers, values, strict=True))
    return registers


def renew(current: Current, registers: list[Register]) -> list[Local]:
    """Give each of these registers a new local."""
    new = fresh(len(registers))
    current.update(zip(registers, new, strict=True))
    return new


@dataclass(slots=True, eq=False)
class Activation:
    """One handler that is in force around the code being written, with its state."""

    outer: ClauseTable
    state: list[Register]


class BoundClause(NamedTuple):
    """The clause that answers an operation, with the registers for the variables it captures."""

    clause: ClauseFacts
    borrowed: list[Register]
    activation: Activation


Target: TypeAlias = tuple[Activation, Hashable]
"""Where an abort goes: to the clause for an operation, or with `None`, out with an answer."""


@dataclass(slots=True, eq=False)
class Footprint:
    """The registers and targets that some operations use under some handlers.

    Two with equal keys give the same code, so they can share one copy of a function.
    """

    key: Hashable = ()
    registers: dict[Register, int] = field(default_factory=dict)
    written: dict[Register, None] = field(default_factory=dict)
    targets: dict[Target, int] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class ClauseTable:
    """The handlers in force at one place, as the nearest clause for each operation."""

    bindings: Mapping[Hashable, BoundClause]
    known: dict[Facts, Footprint] = field(default_factory=dict)


class Allocation:
    """Numbers the registers and targets in one order, so that callers and callees agree."""

    def __init__(self, effects: Effects) -> None:
        self.effects = effects
        self._order: dict[Hashable, int] = {}

    def needs(self, setting: ClauseTable, operations: Facts) -> Footprint:
        if operations not in setting.known:
            needs = setting.known[operations] = Footprint()
            needs.key = self._key(setting, operations, needs, 0)
        return setting.known[operations]

    def _key(
        self, setting: ClauseTable, operations: Facts, needs: Footprint, forwards: int
    ) -> Hashable:
        if forwards > _FORWARDS:
            raise NotStatic(PASSED_ON_TOO_OFTEN)
        key: list[Hashable] = []
        handled = [op for op in setting.bindings if op in operations]
        for op in sorted(handled, key=lambda op: self._order.setdefault(op, len(self._order))):
            clause, borrowed, activation = setting.bindings[op]
            registers, targets = needs.registers, needs.targets
            if clause.resumes is Resumes.NEVER:
                key.append((op, targets.setdefault((activation, op), len(targets))))
                continue
            places = [registers.setdefault(r, len(registers)) for r in borrowed + activation.state]
            needs.written.update({activation.state[i]: None for i in sorted(clause.writes)})
            if clause.resumes is Resumes.LAST_IF_AT_ALL:
                places.append(targets.setdefault((activation, None), len(targets)))
            label = clause.close.function
            inner = self._key(activation.outer, self.effects.of[label], needs, forwards + 1)
            key.append((op, label.source or label, *places, inner))
        return tuple(key)
