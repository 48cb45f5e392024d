"""Has the `StepWatcher` run each step that may be given an object which other paths have too.

A *stretch* is code that one path runs straight through. A local from before the stretch is *old*,
and so is whatever that local reaches. All else in the stretch is the path's own.
"""

from __future__ import annotations

import ast
from collections.abc import Collection

from pe_dsl._compiler.analysis.liveness import free_in, read_by
from pe_dsl._compiler.analysis.propagation import Reach, callee
from pe_dsl._compiler.backends.tables.nodes import OBJECTS
from pe_dsl._compiler.backends.tables.procedures import Procedures
from pe_dsl._compiler.backends.tables.shapes import Frame, LocalShape
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Compute,
    Const,
    Guard,
    Local,
    Scope,
    Statement,
    Try,
)
from pe_dsl._compiler.ir.rewriting import arm_of, statements, with_blocks
from pe_dsl._compiler.passes.stores import changed_operand
from pe_dsl._forms.python.steps import Step
from pe_dsl._heap.layouts import ATOMS
from pe_dsl._models import cursors

_STRAIGHT = (Guard, Scope, Try)
_HOLD = forms.form("{0}.hold({1})", 2)
_BEFORE = forms.form("{0}.before({1}, {2}, {3})", 4)
_AFTER = forms.form("if {1}: {0}.after({1}, {2})", 3)


def may_change(statement: Statement) -> bool:
    """Whether it is a step that may change one of Python's containers."""
    step = _step_in(statement)
    return step is not None and step.once is None and step.summary.changes


def changes_an_old_object(block: Block, splits: Reach, own: Collection[Atom] = ()) -> bool:
    """A guess at whether watching would fail, which saves compiling for it first.

    It looks for an assignment into an old local, or a call of one's method for the effect alone.
    """
    own = {*own}
    for s in block.statements:
        if any(changes_an_old_object(it, splits, own if arm_of(s) else ()) for it in s.blocks()):
            return True
        if (step := _step_in(s)) is not None and (place := changed_operand(step)) is not None:
            target = s.inputs()[place]
            if type(target) is Local and target not in own:
                return True
        own = set() if splits(s) and arm_of(s) is None else own | {*s.results}
    return False


def watched(
    body: Block, shape: Frame, procedures: Procedures, changing: Reach, is_entry: bool
) -> Block:
    """A function that chooses. `changing` tells which calls reach a step that `may_change`."""
    body = _Stretch(shape, procedures, changing).block(body)
    return _holding(body, shape, procedures, []) if is_entry else body


def _holding(block: Block, shape: Frame, procedures: Procedures, made: list[Local]) -> Block:
    """Tell the watcher of the objects that are made before the first choice."""
    out, made = Builder(block.parameters), [*made]
    for index, s in enumerate(block.statements):
        if procedures.chooses(s):
            live = free_in(rest := Block((), block.statements[index:], block.values))
            if objects := [x for x in made if x in live and shape(x) is LocalShape.ANY]:
                out.do(_HOLD, OBJECTS, out.pack(objects))
            return out.splice(rest)
        is_a_guard = arm_of(s) is not None
        out.add(with_blocks(s, lambda b: _holding(b, shape, procedures, made)) if is_a_guard else s)
        made += s.results
    return out.give(block.values, block.again)


class _Stretch:
    def __init__(self, shape: Frame, procedures: Procedures, changing: Reach) -> None:
        self.changing = changing
        self.shape = shape
        self.procedures = procedures
        self.own: set[Atom] = set()
        self.old: dict[Atom, None] = {}  # those that it has read
        self.places: list[tuple[Block, int]] = []  # of the present statement, outermost first

    def block(self, block: Block) -> Block:
        body = []
        for index, s in enumerate(block.statements):
            self.places.append((block, index))
            body += self.statement(s)
            self.places.pop()
        self.read(block.values or ())
        return Block(block.parameters, body, block.values, block.again)

    def statement(self, s: Statement) -> list[Statement]:
        found = [s]
        if (callee(s) is not None or type(s) is Try) and not self.procedures.splits(s):
            found = self.whole(s)
        elif type(s) in _STRAIGHT and not self.ends_it(s):
            found = [with_blocks(s, self.block)]
        elif type(s) is Guard:
            arm = self.next()
            arm.own, arm.old = set(self.own), dict(self.old)
            found = [with_blocks(s, arm.block)]
        elif self.ends_it(s):
            self.own, self.old = set(), {}
            return [with_blocks(s, lambda inner: self.next().block(inner))]
        else:
            found = [self.simple(s)]
        self.own.update(s.results)
        return found

    def next(self) -> _Stretch:
        return _Stretch(self.shape, self.procedures, self.changing)

    def whole(self, s: Statement) -> list[Statement]:
        """A call is watched as a whole. So is a `try`, whose steps may raise after a change."""
        objects = self.read(read_by(s))
        if not (objects and self.old):
            return [s]
        out = Builder()
        old, only_reads = out.pack([*self.old]), Const(not self.changing(s))
        observed = out.compute(_BEFORE, OBJECTS, out.pack(objects), old, only_reads, trace=s.trace)
        out.add(s)
        out.do(_AFTER, OBJECTS, observed, old, trace=s.trace)
        return out.statements

    def ends_it(self, s: Statement) -> bool:
        """Whether a statement ends a stretch: a choice, a loop, or the taking of a shared item."""
        return self.procedures.splits(s) or any(
            (inner.blocks() and type(inner) not in _STRAIGHT) or _step_in(inner) in cursors.TAKING
            for inner in statements(Block((), [s], None))
        )

    def read(self, atoms: Collection[Atom]) -> list[Atom]:
        """Those that may hold an object."""
        objects = [atom for atom in atoms if self.may_hold_an_object(atom)]
        self.old.update({atom: None for atom in objects if atom not in self.own})
        return objects

    def needed_later(self) -> list[Atom]:
        """The objects that this stretch has made, and that are read after the present statement."""
        rests = [Block((), it.statements[index + 1 :], it.values) for it, index in self.places]
        live = dict.fromkeys([local for rest in rests for local in free_in(rest)])
        return [local for local in live if local in self.own and self.may_hold_an_object(local)]

    def may_hold_an_object(self, atom: Atom) -> bool:
        return type(atom) is Local and self.shape(atom) is LocalShape.ANY

    def simple(self, s: Statement) -> Statement:
        if (step := _step_in(s)) is None:
            self.read([*s.inputs()])
            return s
        assert type(s) is Compute
        given, old = s.arguments[: step.arity], self.old
        objects = self.read(given)
        if step is cursors.IN_ANY[0]:  # items are taken after the stretch, when these are old too
            old = {**old, **dict.fromkeys(self.needed_later())}
        if not (objects and old) or (step.once is not None and step is not cursors.IN_ANY[0]):
            return s
        places = [place for place, atom in enumerate(given) if atom in objects]
        places = places if step.update is None else [*{0, *places}]
        form = forms.Python(_watching(step, places, len(old)))
        more = [Const(ATOMS), OBJECTS, Const(step), *old]
        return Compute(s.results, s.trace, form, [*s.arguments, *more])


def _step_in(s: Statement) -> Step | None:
    return s.form.step if type(s) is Compute and type(s.form) is forms.Python else None


def _watching(step: Step, places: list[int], old: int) -> Step:
    """It takes the step's operands, the atoms' classes, the watcher, and what that needs."""

    def holes(start: int, stop: int) -> str:
        return f"({''.join([f'_{place},' for place in range(start, stop)])})"

    count = step.arity + len(step.constants)
    method = "starting" if step.once else "running" if step.summary.changes else "reading"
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
