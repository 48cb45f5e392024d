"""The code that turns values into the key of a table, and back."""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._compiler.analysis.liveness import read_by
from pe_dsl._compiler.backends.tables.procedures import is_total
from pe_dsl._compiler.backends.tables.shapes import Frame, LocalShape
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Atoms,
    Block,
    Compute,
    Const,
    Local,
    Next,
    Statement,
)
from pe_dsl._heap import keys

_ATOMS = Const(keys.OWN_KEYS)
_KEY_CLASS, _VALUE_OF = Const(keys.Key), Const(keys.value_of)
_RAW = (LocalShape.NONE, LocalShape.PLAIN, LocalShape.TRUTH)

_UNLESS_ATOM = forms.form("{0} if type({0}) in {1} else {2}({0})", 3)
_UNLESS_TRUSTED = forms.form("{0} if {1} else {2}({0})", 3)
_VALUE = forms.form("{0}.value if type({0}) is {1} else {0}", 2, total=True)
_VALUE_UNLESS_TRUSTED = forms.form("{0} if {1} else {2}({0})", 3, total=True)
_UNLESS = forms.form("None if {0} else {1}", 2, total=True)


class Keys:
    """Writes the code for the keys of one function.

    A column holds the key of each value, except that a column of booleans holds them as they are.
    A value that only passes from one table to the next keeps the key that it `came` with.
    """

    def __init__(self, shape: Frame, trusted: Local, key: Atom, briefly: Atom) -> None:
        self.key, self.briefly = key, briefly
        self.shape = shape
        self.trusted = trusted
        self.came: dict[Atom, Local] = {}

    def one(self, out: Builder, value: Atom, shape: LocalShape) -> Atom:
        own = self.shape(value)
        if shape in _RAW or own in (LocalShape.NONE, LocalShape.PLAIN):
            return value
        if own is not LocalShape.TRUTH and value in self.came:
            return self.came[value]
        if own is LocalShape.GIVEN:
            return out.compute(_UNLESS_TRUSTED, value, self.trusted, self.key)
        return out.compute(_UNLESS_ATOM, value, _ATOMS, self.key)

    def brief(self, out: Builder, value: Atom, shape: LocalShape) -> Atom:
        return (
            value
            if shape is LocalShape.TRUTH
            else out.compute(_UNLESS_ATOM, value, _ATOMS, self.briefly)
        )

    def of(self, out: Builder, values: Atoms, shapes: Sequence[LocalShape]) -> Atom:
        return out.as_one([self.one(out, *pair) for pair in zip(values, shapes, strict=True)])

    def function_for(self, out: Builder, shape: LocalShape) -> Atom:
        """What makes the keys of a column, or `None` if its values are their own keys."""
        if shape is LocalShape.GIVEN:
            return out.compute(_UNLESS, self.trusted, self.key)
        return NONE if shape in _RAW else self.key

    def each_row(self, results: Sequence[Local], weight: Local | None) -> Builder:
        """The start of the body of a loop over a table, or with a `weight` over its items."""
        out, shapes = Builder(), self.shape.each(results)
        parts = [x if shape in _RAW else Local() for x, shape in zip(results, shapes, strict=True)]
        key = parts[0] if len(parts) == 1 else Local()
        out.add(Next([item := key if weight is None else Local()], None, Block((), (), [])))
        out.from_one([] if weight is None else [key, weight], item)
        out.from_one([] if key in parts else parts, key)
        for result, part, shape in zip(results, parts, shapes, strict=True):
            if shape is LocalShape.GIVEN:
                arguments: Atoms = [part, self.trusted, _VALUE_OF]
                out.add(Compute([result], None, _VALUE_UNLESS_TRUSTED, arguments))
            elif part is not result:
                out.add(Compute([result], None, _VALUE, [part, _KEY_CLASS]))
            self.came[result] = part
        return out

    def may_change(self, statement: Statement) -> None:
        for local in read_by(statement) if self.came and not is_total(statement) else ():
            self.came.pop(local, None)
