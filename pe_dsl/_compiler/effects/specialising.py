"""Copies each function for each nest of handlers that it runs under, within a budget."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from pe_dsl._compiler.ir.nodes import CLAUSE, Block, Kind, Label, Unit
from pe_dsl._compiler.obstacles import CLOSURE_UNDER_SEVERAL_HANDLERS, TOO_MANY_COPIES, NotStatic

S = TypeVar("S")


class Copies(Generic[S]):
    """A work list of the copies of functions that a pass has asked for.

    Each copy is for a *setting*, which describes the handlers, and settings with equal keys share a
    copy. A caller cannot know which closure it calls, so all closures of one kind must be called in
    the same setting. If they are not, or the `fuel` runs out, the pass gives up with `NotStatic`.
    """

    def __init__(self, unit: Unit, plain: S, fuel: int) -> None:
        self.unit = unit
        self.plain = plain
        self.fuel = fuel
        self.functions: dict[Label, Block] = {}
        self._labels: dict[tuple[Label, Hashable], Label] = {}
        self._pending: list[tuple[Label, Label, S]] = []
        self._settings: dict[Kind, tuple[Hashable, S]] = {CLAUSE: ((), plain)}
        self._unsettled: dict[Kind, list[tuple[Label, Label]]] = {}

    def spend(self, statements: int) -> None:
        self.fuel -= statements
        if self.fuel < 0:
            raise NotStatic(TOO_MANY_COPIES)

    def called(self, label: Label, key: Hashable, setting: S) -> Label:
        if (label, key) not in self._labels:
            self._labels[label, key] = label.copy()
            self._pending.append((self._labels[label, key], label, setting))
        return self._labels[label, key]

    def closed(self, label: Label, kind: Kind) -> Label:
        if (label, kind) not in self._labels:
            copy = self._labels[label, kind] = label.copy()
            if kind in self._settings:
                self._pending.append((copy, label, self._settings[kind][1]))
            else:
                self._unsettled.setdefault(kind, []).append((copy, label))
        return self._labels[label, kind]

    def invoked(self, kind: Kind, key: Hashable, setting: S) -> None:
        if self._settings.setdefault(kind, (key, setting))[0] != key:
            raise NotStatic(CLOSURE_UNDER_SEVERAL_HANDLERS)
        self._pending += [(*labels, setting) for labels in self._unsettled.pop(kind, ())]

    def make(self, copy: Callable[[Label, Block, S], Block]) -> Unit:
        entries = {
            name: self.called(label, (), self.plain) for name, label in self.unit.entries.items()
        }
        while self._pending or self._unsettled:
            if not self._pending:  # nothing calls these; those of the oldest kind may call others
                self.invoked(next(iter(self._unsettled)), (), self.plain)
            new, old, setting = self._pending.pop()
            self.functions[new] = copy(new, self.unit.functions[old], setting)
        return Unit(self.functions, entries)
