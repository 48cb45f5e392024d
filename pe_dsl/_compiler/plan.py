"""How to compile for a monad: which of its layers become variables, and what lies beneath."""

from __future__ import annotations

import enum
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

from pe_dsl._compiler.ir import MONADIC, RAISES
from pe_dsl._compiler.survey import Survey
from pe_dsl._kernel.constants import Operation
from pe_dsl._models.protocols import Monad
from pe_dsl.effects import Error
from pe_dsl.monads import (
    DistMonad,
    ExceptionMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)


class Bottom(enum.Enum):
    """The monad beneath the layers. A subclass may override anything, so it is `FOREIGN`."""

    IDENTITY = IdentityMonad
    IO = IOMonad
    LIST = ListMonad
    SET = SetMonad
    DIST = DistMonad
    FOREIGN = object

    @property
    def is_direct(self) -> bool:
        """Whether a computation is just Python code that runs once."""
        return self in (Bottom.IDENTITY, Bottom.IO)

    @property
    def merges(self) -> bool:
        return self in (Bottom.SET, Bottom.DIST)


_BOTTOMS = {bottom.value: bottom for bottom in Bottom}
_EFFECT_OF: dict[type, str] = {StateMonad: "state", ReaderMonad: "reader", WriterMonad: "writer"}


class Layer(NamedTuple):
    kind: type
    effect: Any


@dataclass(frozen=True, slots=True, eq=False)
class Register:
    """The state, environment or log of the layer at `position`, counting from the top.

    It `survives` an error if the exceptions are above it. A log that is kept `in_place` is a list.
    `reads` and `writes` are its bits in a set of effects.
    """

    position: int
    survives: bool
    in_place: bool
    reads: int
    writes: int


class Strategy(NamedTuple):
    """All that the code depends on, besides the term."""

    layers: tuple[Layer, ...]
    bottom: Bottom
    counts_steps: bool


def choose_strategy(survey: Survey, monad: Monad, counts_steps: bool) -> tuple[Strategy, Monad]:
    """The strategy, and the monad that is left when its layers are taken off."""
    layers: list[Layer] = []
    base: Any = monad
    while (kind := type(base)) in _EFFECT_OF or kind is ExceptionMonad:
        layers.append(Layer(kind, getattr(base, _EFFECT_OF[kind]) if kind in _EFFECT_OF else None))
        base = base.over
    strategy = Strategy(tuple(layers), _BOTTOMS.get(kind, Bottom.FOREIGN), counts_steps)
    can_reflect = strategy.bottom.is_direct and len(set(layers)) == len(layers)
    if not can_reflect and _reflects(strategy, survey):
        return Strategy((), Bottom.FOREIGN, counts_steps), monad
    return strategy, base


def _reflects(strategy: Strategy, survey: Survey) -> bool:
    """Whether Python may hand the program a value of the whole monad, to be run."""
    return survey.takes_computations or any(
        op.scopes and not _inlines(strategy, op) for op in survey.needs.operations
    )


def _inlines(strategy: Strategy, op: Operation) -> bool:
    bottom = strategy.bottom
    if isinstance(op.effect, Error):
        return bottom is Bottom.IO or Layer(ExceptionMonad, None) in strategy.layers
    if op.effect is not None:
        return any(layer.effect == op.effect for layer in strategy.layers)
    return op.name in ("choose", "fail") and (bottom is Bottom.LIST or bottom.merges)


class Plan:
    """A strategy, worked out for the operations of one term."""

    def __init__(self, strategy: Strategy, survey: Survey) -> None:
        self.strategy = strategy
        self.layers, self.bottom, self.counts_steps = strategy
        self.reflects = _reflects(strategy, survey)
        self.monadic = 0 if self.bottom.is_direct else MONADIC
        kinds = [layer.kind for layer in self.layers]
        self.exceptions = kinds.index(ExceptionMonad) if ExceptionMonad in kinds else len(kinds)
        self._registers: dict[Hashable, Register] = {}
        written = {op.effect for op in survey.needs.operations if op.name in ("put", "tell")}
        for position, (kind, effect) in enumerate(self.layers):
            if effect is not None and effect not in self._registers:
                in_place = kind is WriterMonad and self.bottom.is_direct
                reads = 4 << 2 * position
                changes = effect in written or (self.reflects and kind is StateMonad)
                writes = reads << 1 if changes and not in_place else 0
                survives = position > self.exceptions
                self._registers[effect] = Register(position, survives, in_place, reads, writes)
        self.survivors = [r for r in self._registers.values() if r.survives and r.writes]
        self.raising = RAISES + sum(register.reads for register in self.survivors)
        every = sum(register.reads + register.writes for register in self._registers.values())
        self.from_python = MONADIC + every if self.reflects else 0  # what its computations do

    def inlines(self, op: Operation) -> bool:
        return _inlines(self.strategy, op)

    def register(self, op: Operation) -> Register | None:
        return self._registers.get(op.effect)

    def read(self, effects: int) -> list[Register]:
        return [register for register in self._registers.values() if effects & register.reads]

    def written(self, effects: int) -> list[Register]:
        return [register for register in self._registers.values() if effects & register.writes]
