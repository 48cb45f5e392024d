"""Keeps track of the block and the function into which the partial evaluator is writing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import Block, Label, Local
from pe_dsl._support.source import Site, Trace
from pe_dsl._support.traversal import Recursion

T = TypeVar("T")

NESTING = 16
"""The most blocks nested in one function. The passes recurse on blocks, so their depth is
bounded."""


class OpenBlock:
    """A block that is being written, and where it stands among the others."""

    __slots__ = ("nesting", "open", "out", "repeats", "serial")

    def __init__(self, out: Builder, serial: int, nesting: int, repeats: int) -> None:
        self.out = out
        self.serial = serial
        self.nesting = nesting
        self.repeats = repeats  # the serial of the innermost loop or function around it
        self.open = False


class _LetLine(tuple[Site, Trace]):
    """The line of a `let`. Any line of the same function within it is more exact."""

    __slots__ = ()


class UnitWriter:
    def __init__(self) -> None:
        self.functions: dict[Label, Block] = {}
        self.place = OpenBlock(Builder(), 0, 0, 0)
        self.label = Label()
        self.trace: Trace = None
        self.effects = 0  # how many statements so far may have changed a mutable value
        self._floor = 0  # the places before this one may not surround the code being written
        self._places = 0

    @property
    def out(self) -> Builder:
        return self.place.out

    def traced(self, site: Site | None, is_statement: bool = False) -> Trace:
        """The present trace, with one more line."""
        outer = self.trace
        if site is None:
            return outer
        if outer is not None and outer[0].file == site.file:
            if outer[0].line == site.line:
                return outer
            if type(outer) is _LetLine and outer[0].scope == site.scope != "<module>":
                outer = outer[1]
        return _LetLine((site, outer)) if is_statement else (site, outer)

    def inner(self, parameters: Sequence[Local] = (), repeats: bool = False) -> OpenBlock:
        """A place for a block within the current one."""
        self._places += 1
        around = self._places if repeats else self.place.repeats
        return OpenBlock(Builder(parameters), self._places, self.place.nesting + 1, around)

    def within(self, place: OpenBlock, code: Recursion[T]) -> Recursion[T]:
        before, was_open = self.place, place.open
        self.place, place.open = place, True
        result = yield from code
        self.place, place.open = before, was_open
        return result

    def function(
        self,
        label: Label,
        parameters: Sequence[Local],
        code: Recursion[Block],
        reused: bool = False,
    ) -> Recursion[Label]:
        """Write a function. One that is `reused` elsewhere cannot rely on what has run here."""
        before = self.label, self.trace, self._floor
        place = self.inner(parameters, repeats=True)
        place.nesting, self.label, self.trace = 0, label, None
        self._floor = place.serial if reused else self._floor
        self.functions[label] = yield from self.within(place, code)
        self.label, self.trace, self._floor = before
        return label

    def piece(self, code: Recursion[Block]) -> Recursion[Local]:
        """Write a part of the present function as one of its own, and call that."""
        place, label = self.inner(), self.label.piece()
        place.nesting = 0
        self.functions[label] = yield from self.within(place, code)
        return self.out.call(label, ())

    def surrounds(self, place: OpenBlock) -> bool:
        """True if the code written at `place` is sure to have run before the present code."""
        return place.open and place.serial >= self._floor
