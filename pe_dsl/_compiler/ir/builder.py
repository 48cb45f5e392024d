"""Builds a block of the intermediate form, one statement at a time."""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.forms import Form
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Atoms,
    Block,
    Call,
    Close,
    Compute,
    Guard,
    Invoke,
    Kind,
    Label,
    Local,
    Statement,
)
from pe_dsl._support.source import Trace


def fresh(count: int) -> list[Local]:
    return [Local() for _ in range(count)]


class Builder:
    __slots__ = ("parameters", "statements")

    def __init__(self, parameters: Sequence[Local] = ()) -> None:
        self.parameters = parameters
        self.statements: list[Statement] = []

    def give(self, values: Atoms | None, again: bool = False) -> Block:
        return Block(self.parameters, self.statements, values, again)

    def add(self, statement: Statement) -> None:
        self.statements.append(statement)

    def splice(self, block: Block) -> Block:
        """End with another block, which has no parameters."""
        self.statements += block.statements
        return self.give(block.values, block.again)

    def compute(self, form: Form, *arguments: Atom, trace: Trace = None) -> Local:
        result = Local()
        self.statements.append(Compute([result], trace, form, arguments))
        return result

    def do(self, form: Form, *arguments: Atom, trace: Trace = None) -> None:
        self.statements.append(Compute([], trace, form, arguments))

    def python(self, function: Atom, *arguments: Atom, trace: Trace = None) -> Local:
        return self.compute(forms.calling(len(arguments)), function, *arguments, trace=trace)

    def assign(self, results: Sequence[Local], values: Atoms) -> None:
        for result, value in zip(results, values, strict=True):
            self.statements.append(Compute([result], None, forms.SAME, [value]))

    def pack(self, values: Atoms) -> Local:
        return self.compute(forms.packing(len(values)), *values)

    def unpack(self, results: Sequence[Local], packed: Atom) -> None:
        if results:
            form = forms.item(0) if len(results) == 1 else forms.SAME
            self.statements.append(Compute(results, None, form, [packed]))

    def as_one(self, values: Atoms) -> Atom:
        """Several values as one, as a function returns them."""
        return values[0] if len(values) == 1 else self.pack(values)

    def from_one(self, results: Sequence[Local], value: Atom) -> None:
        if results:
            self.statements.append(Compute(results, None, forms.SAME, [value]))

    def call(self, function: Label, arguments: Atoms, trace: Trace = None) -> Local:
        result = Local()
        self.statements.append(Call([result], trace, function, arguments))
        return result

    def invoke(self, closure: Atom, arguments: Atoms, kind: Kind, trace: Trace = None) -> Local:
        result = Local()
        self.statements.append(Invoke([result], trace, closure, arguments, kind))
        return result

    def close(self, function: Label, kind: Kind, captured: Atoms = ()) -> Local:
        result = Local()
        self.statements.append(Close([result], None, function, captured, kind))
        return result

    def guard(self, test: Atom, arm: Block, when: bool = True) -> None:
        self.statements.append(Guard([], None, test, when, arm))
