"""Gives names and source positions to the parts of one generated function.

A value is never written as source text. It becomes a global, which the linker fills in.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Hashable
from typing import TypeAlias

from pe_dsl._compiler.ir.forms import Position
from pe_dsl._compiler.ir.nodes import CAPTURED_DEPTH, CONTEXT, Const, Label, Local, Supplied
from pe_dsl._support.source import FIRST_COLUMN, Site, Trace

External: TypeAlias = Const | Supplied | Label

LOAD, STORE = ast.Load(), ast.Store()


def identity(external: External) -> Hashable:
    if isinstance(external, Const):
        return id(external.value)
    return (external.name, external.key) if isinstance(external, Supplied) else external


class Numbering:
    """The names that all the functions of a unit agree on."""

    def __init__(self) -> None:
        self._names: dict[Hashable, str] = {CAPTURED_DEPTH: "depth", CONTEXT: "context"}
        self._counts: Counter[str] = Counter()
        self._kept: list[object] = []  # so that no `id` is reused

    def name(self, named: External | Local) -> str:
        key = named if isinstance(named, Local) else identity(named)
        if key not in self._names:
            letter = "v" if isinstance(named, Local) else "f" if isinstance(named, Label) else "k"
            self._names[key] = f"{letter}{self._counts[letter]}"
            self._counts[letter] += 1
            self._kept.append(named)
        return self._names[key]


class FunctionNames:
    """The names of one function. `at` is the position of the statement being written."""

    def __init__(self, numbering: Numbering, site: Site | None) -> None:
        self.numbering = numbering
        self.site = site
        self.line = 1 if site is None else site.line
        self.externals: dict[str, External] = {}
        self.traces: list[Trace] = [None]
        self._positions: dict[int, Position] = {}
        self.start = self.at = self.nowhere = _position(self.line, 0)

    def move_to(self, trace: Trace) -> None:
        """Sets the position. A statement with no trace stays on the line of the one before."""
        if trace is None:
            self.at = self.nowhere
            return
        if id(trace) not in self._positions:
            self._positions[id(trace)] = _position(self._line_of(trace), len(self.traces))
            self.traces.append(trace)
        self.at = self._positions[id(trace)]
        self.nowhere = _position(self.at["lineno"], 0)

    def _line_of(self, trace: Trace) -> int:
        for _ in range(8):
            if trace is None or self.site is None:
                break
            site, trace = trace
            if site.file == self.site.file:
                return site.line
        return self.line

    def own(self, name: str) -> str:
        """One of the few names that are the same in every function."""
        return name

    def builtin(self, name: str) -> str:
        return name

    def local(self, local: Local) -> str:
        return self.numbering.name(local)

    def load(self, name: str) -> ast.expr:
        return ast.Name(name, LOAD, **self.at)

    def store(self, name: str) -> ast.expr:
        return ast.Name(name, STORE, **self.at)

    def constant(self, value: bool | int | None) -> ast.expr:
        return ast.Constant(value, None, **self.at)

    def external(self, external: External) -> ast.expr:
        if isinstance(external, Const):
            value = external.value
            if (
                value is None
                or type(value) is bool
                or (type(value) is int and 0 <= value < 1 << 64)
            ):
                return self.constant(value)
            if type(value) is int and -(1 << 64) < value < 0:
                return ast.UnaryOp(ast.USub(), self.constant(-value), **self.at)
        name = self.numbering.name(external)
        self.externals[name] = external
        return self.load(name)


def _position(line: int, number: int) -> Position:
    return {
        "lineno": line,
        "col_offset": 0,
        "end_lineno": line,
        "end_col_offset": FIRST_COLUMN + number,
    }
