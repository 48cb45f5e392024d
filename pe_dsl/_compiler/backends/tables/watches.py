"""Have each step of a program watched that may be given an object which other paths have too.

A *stretch* is code that one path runs straight through. A local from before it is *old*, and so is
whatever that reaches. All else in it is the path's own.
"""

from __future__ import annotations

import ast
from collections.abc import Collection

from pe_dsl._compiler.backends.tables.procedures import Procedures
from pe_dsl._compiler.backends.tables.shapes import Frame, Shape
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Compute,
    Const,
    Guard,
    Local,
    Scope,
    Statement,
    Supplied,
    Try,
)
from pe_dsl._compiler.ir.rewriting import statements, with_blocks
from pe_dsl._compiler.runtime.tables.watching import Watcher
from pe_dsl._forms.steps import Step
from pe_dsl._machine.flat import ATOMS
from pe_dsl._machine.graphs import Reach
from pe_dsl._models import cursors

_WATCHER = Supplied("watcher", None, lambda link: Watcher(Reach(link.sharing)))
_STRAIGHT = (Guard, Scope, Try)


def watched(body: Block, shape: Frame, procedures: Procedures) -> Block:
    return _Stretch(shape, procedures).block(body)


class _Stretch:
    def __init__(self, shape: Frame, procedures: Procedures) -> None:
        self.shape = shape
        self.procedures = procedures
        self.own: set[Atom] = set()
        self.copies: set[Atom] = set()  # of its own, those that are new containers
        self.old: dict[Atom, None] = {}  # those that it has read

    def block(self, block: Block) -> Block:
        body = [*map(self.statement, block.statements)]
        self.read(block.values or ())
        return Block(block.parameters, body, block.values, block.again)

    def statement(self, s: Statement) -> Statement:
        if type(s) in _STRAIGHT and not self.ends_it(s):
            s = with_blocks(s, self.block)
            self.own.update(s.results)
        elif type(s) is Guard:
            arm = _Stretch(self.shape, self.procedures)
            arm.own, arm.old = set(self.own), dict(self.old)
            s = with_blocks(s, arm.block)
        elif self.ends_it(s):
            s = with_blocks(s, lambda inner: watched(inner, self.shape, self.procedures))
            self.own, self.old = set(), {}
        else:
            s = self.simple(s)
            self.own.update(s.results)
        return s

    def ends_it(self, s: Statement) -> bool:
        """A loop does, since a round sees what the last has made. Paths share a `for`'s items."""
        return self.procedures.splits(s) or any(
            (inner.blocks() and type(inner) not in _STRAIGHT) or _step_in(inner) in cursors.TAKING
            for inner in statements(Block((), [s], None))
        )

    def read(self, atoms: Collection[Atom]) -> list[Atom]:
        """Those that may hold an object."""
        objects = [atom for atom in atoms if self.may_hold_an_object(atom)]
        self.old.update({atom: None for atom in objects if atom not in self.own})
        return objects

    def may_hold_an_object(self, atom: Atom) -> bool:
        if type(atom) is Const:
            return type(atom.value) not in ATOMS and not callable(atom.value)
        return type(atom) is Local and self.shape(atom) is Shape.ANY

    def simple(self, s: Statement) -> Statement:
        if (step := _step_in(s)) is None:
            self.read([*s.inputs()])
            return s
        assert type(s) is Compute
        given, old = s.arguments[: step.arity], self.old
        objects = self.read(given)
        if step.copies and s.results:
            self.copies.update(s.results)
            return s
        if not (objects and old) or (step.once is not None and step is not cursors.IN_ANY[0]):
            return s
        places = [place for place, atom in enumerate(given) if atom in objects]
        places = places if step.update is None else [*{0, *places}]
        is_copied = given[0] in self.copies and given[0] in self.own and step.once is None
        form = forms.Python(_watching(step, places, len(old), is_copied))
        more = [Const(ATOMS), _WATCHER, Const(step), *old]
        return Compute(s.results, s.trace, form, [*s.arguments, *more])


def _step_in(s: Statement) -> Step | None:
    return s.form.step if type(s) is Compute and type(s.form) is forms.Python else None


def _watching(step: Step, places: list[int], old: int, is_copied: bool) -> Step:
    """It takes the step's operands, the atoms' classes, the watcher, and what that needs."""

    def holes(start: int, stop: int) -> str:
        return f"({''.join([f'_{place},' for place in range(start, stop)])})"

    count = step.arity + len(step.constants)
    method = "starting" if step.once else "running" if step.summary.changes else "reading"
    method = "changing_a_copy" if is_copied else method
    operands = [holes(0, step.arity), holes(step.arity, count), holes(count + 3, count + 3 + old)]
    call = f"_{count + 1}.{method}(_{count + 2}, {', '.join(operands)})"
    tree = ast.parse(call, mode="eval").body
    update = step.update
    plain = (
        step.tree
        if update is None
        else ast.BinOp(ast.Name("_0", ast.Load()), update.op, update.value)
    )
    if isinstance(plain, ast.expr):
        test = " and ".join([f"type(_{place}) in _{count}" for place in places])
        tree = ast.IfExp(ast.parse(test, mode="eval").body, plain, tree)
    return Step(tree, count + 3 + old, (), step.results)
