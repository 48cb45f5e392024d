"""Infers what kind of value each local holds, so that tables can skip work for the simple kinds.

A value that is its own key goes into a table unexamined. One that cannot change is neither watched
nor frozen. Only a local of the shape `ANY` may hold an object. In a program that may apply `is` to
tuples, a tuple counts as an object.
"""

from __future__ import annotations

import ast
import enum
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce

from pe_dsl._compiler.analysis.propagation import Callee, CallGraph
from pe_dsl._compiler.backends.tables.nodes import OFFER, Freezing, NetworkNode
from pe_dsl._compiler.backends.tables.steps import admission_in
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Atoms,
    Block,
    Call,
    Close,
    Compute,
    Const,
    Invoke,
    Label,
    Local,
    Loop,
    Next,
    Perform,
    Scope,
    Statement,
    Try,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of
from pe_dsl._heap.keys import OWN_KEYS, has_plain_values, is_plain
from pe_dsl._heap.layouts import ATOMS
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.types import BOOL, BaseType
from pe_dsl._models.cursors import IN_RANGE
from pe_dsl._models.mutability import may_change
from pe_dsl.effects._choice import CHOOSE
from pe_dsl.effects._probability import FLIP, SCORE, UNIFORM, WEIGHTED

# In the compiler's own forms, these give a plain value when their arguments are plain.
_BUILTINS = frozenset(["abs", "int", "max", "min", "str", "sum", "tuple"])
_PARTS = (ast.Name, ast.Tuple, ast.Subscript, ast.Slice, ast.BinOp, ast.UnaryOp, ast.expr_context)
_NUMBERS = ATOMS | {Fraction}
_LEAVING = (ast.Div, ast.Pow, ast.Not)


class LocalShape(enum.Enum):
    NONE = enum.auto()  # `None`, if it has a value at all
    PLAIN = enum.auto()  # integers, strings, `None`, and tuples of such
    GIVEN = enum.auto()  # plain, if the run's arguments are
    TRUTH = enum.auto()
    RANGE = enum.auto()
    IMMUTABLE = enum.auto()  # any value that holds nothing which can change, such as a float
    ANY = enum.auto()


_PLAIN = (LocalShape.NONE, LocalShape.PLAIN, LocalShape.GIVEN)


def join(one: LocalShape, other: LocalShape) -> LocalShape:
    if one is other or other is LocalShape.NONE:
        return one
    if one is LocalShape.NONE:
        return other
    if one in _PLAIN and other in _PLAIN:
        return LocalShape.GIVEN
    return LocalShape.ANY if LocalShape.ANY in (one, other) else LocalShape.IMMUTABLE


class Shapes:
    """The least solution for a unit. The entry `call` has `given` parameters at those places."""

    def __init__(
        self,
        unit: Unit,
        graph: CallGraph,
        given: Sequence[int],
        closed: Collection[Label],
        frozen: Collection[Callee] = (),
        *,
        tuples_are_objects: bool,
    ) -> None:
        """The closures among the `frozen` callees take one frozen state, and give one."""
        self.frozen = frozen
        self.tuples_are_objects = tuples_are_objects
        given = () if tuples_are_objects else given
        self.of = {label: Frame(self) for label in unit.functions}
        self.parameters = {
            f: [LocalShape.NONE] * len(b.parameters) for f, b in unit.functions.items()
        }
        self.results: dict[Label, list[LocalShape]] = {}
        self.pending = dict.fromkeys(reversed(list(unit.functions)))
        for name, label in unit.entries.items():
            own = range(len(self.parameters[label]))
            self.enter(
                label,
                [
                    LocalShape.GIVEN if name == "call" and i in given else LocalShape.ANY
                    for i in own
                ],
            )
        while self.pending:
            label, _ = self.pending.popitem()
            body, frame = unit.functions[label], self.of[label]
            frame.assign(body.parameters, self.parameters[label])
            results = frame.block(body, None)
            # Whoever invokes a closure cannot know which function it is.
            if results is not None and label in closed and label not in frozen:
                results = [LocalShape.ANY] * len(results)
            if frame.is_stale:
                frame.is_stale, self.pending[label] = False, None
            if results is not None and results != self.results.get(label):
                self.results[label] = results
                self.pending.update({f: None for f in graph.callers[label] if isinstance(f, Label)})

    def enter(self, label: Label, arguments: Iterable[LocalShape]) -> None:
        """Record a call of a function. A parameter that has no argument here may be anything."""
        before = self.parameters[label]
        after = [*map(join, before, arguments)]
        after += [LocalShape.ANY] * (len(before) - len(after))
        if after != before:
            self.parameters[label], self.pending[label] = after, None


class Frame:
    """The shapes in one function."""

    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        self.known: dict[Atom, LocalShape] = {}
        self.is_stale = False

    def __call__(self, atom: Atom) -> LocalShape:
        if type(atom) is Local:
            return self.known.get(atom, LocalShape.NONE)
        if atom not in self.known:
            self.known[atom] = (
                self.of_values([atom.value]) if type(atom) is Const else LocalShape.ANY
            )
        return self.known[atom]

    def may_be_an_object(self, local: Local) -> bool:
        """A local that a later pass has made is not known here, and so it may be."""
        return self.known.get(local, LocalShape.ANY) is LocalShape.ANY

    def like(self, local: Local) -> Local:
        """A new local, for the same values."""
        self.known[copy := Local(local.name, local.is_unit)] = self(local)
        return copy

    def assign(self, locals_: Sequence[Local], shapes: Iterable[LocalShape]) -> None:
        known = self.known
        for local, shape in zip(locals_, shapes, strict=False):
            known[local] = join(known.get(local, LocalShape.NONE), shape)

    def block(self, block: Block, loop: Loop | None) -> list[LocalShape] | None:
        """The shapes of what it gives."""
        ends = []
        for statement in block.statements:
            if type(statement) is Next:
                assert loop is not None and loop.over is not None
                self.assign(statement.results, [self.element(loop.over)])
            if (arm := arm_of(statement)) is not None:
                ends.append(self.block(arm, loop))
            else:
                self.assign(statement.results, self.statement(statement))
        if block.again and loop is not None:
            before = self.each(loop.body.parameters)
            self.assign(loop.body.parameters, self.each(block.values or ()))
            self.is_stale |= before != self.each(loop.body.parameters)
        elif block.values is not None:
            ends.append(self.each(block.values))
        given = [shapes for shapes in ends if shapes is not None]
        return [reduce(join, column) for column in zip(*given, strict=True)] if given else None

    def each(self, atoms: Atoms) -> list[LocalShape]:
        return [*map(self, atoms)]

    def statement(self, s: Statement) -> Sequence[LocalShape]:
        if type(s) is Compute and type(s.form) is forms.Python and s.form.step is IN_RANGE[1]:
            return [LocalShape.PLAIN, LocalShape.RANGE]
        if type(s) is Compute and type(s.form) is forms.Python and s.form.step is IN_RANGE[0]:
            return [LocalShape.RANGE]
        if type(s) is Compute and type(s.form) is Freezing:
            return [LocalShape.PLAIN, LocalShape.ANY if s.form is OFFER else LocalShape.PLAIN]
        if type(s) is Try:
            return [LocalShape.ANY, *(self.block(s.body, None) or [LocalShape.NONE])]
        if type(s) is Compute and not (self.shapes.tuples_are_objects and _may_give_a_tuple(s)):
            return [self.computed(s)] * len(s.results)
        if type(s) is Call:
            self.shapes.enter(s.function, self.each(s.arguments))
            return self.shapes.results.get(s.function, ())
        if type(s) is Perform:
            return [self.chosen(s)]
        if isinstance(s, Loop):
            self.assign(s.body.parameters, self.each(s.initial))
            return self.block(s.body, s) or ()
        if isinstance(s, Scope):
            self.assign(
                s.body.parameters, self.each(s.parents if isinstance(s, NetworkNode) else ())
            )
            return self.block(s.body, None) or ()
        if type(s) is Invoke and s.kind in self.shapes.frozen:
            return [LocalShape.PLAIN]
        if type(s) is Close and s.function in self.shapes.frozen:
            self.shapes.enter(s.function, [LocalShape.PLAIN])
        elif type(s) is Close:
            self.shapes.enter(s.function, self.each(s.captured))
        for inner in s.blocks():
            self.block(inner, None)
        return [LocalShape.ANY] * len(s.results)

    def computed(self, s: Compute) -> LocalShape:
        form = s.form
        if form is forms.SAME and len(s.results) == 1:
            return self(s.arguments[0])
        if (admission := admission_in(s)) is not None:
            if admission.type == BOOL:
                return LocalShape.TRUTH
            value = next(
                (self(atom) for atom in s.arguments if type(atom) is Local), LocalShape.ANY
            )
            if value in _PLAIN and has_plain_values(admission.type):
                return value
            is_open = may_change(admission.type) or admission.type._free
            return (
                LocalShape.ANY if is_open or not is_data(admission.type) else LocalShape.IMMUTABLE
            )
        if form is forms.SEQUENCE_OF_RANGE:
            return LocalShape.PLAIN
        if (shape := _of_form(form)) is None:
            shapes = self.each(s.arguments)
            if type(form) is forms.Viewing:
                shapes[0] = LocalShape.PLAIN if shapes[0] is LocalShape.RANGE else shapes[0]
            shape = reduce(join, shapes, LocalShape.PLAIN)
        if shape is LocalShape.ANY and type(form) is forms.Python:
            summary, operands = form.step.summary, self.each(s.arguments[: form.step.arity])
            if not (
                LocalShape.ANY in operands
                or summary.makes
                or (summary.changes and not form.step.update)
            ):
                return LocalShape.IMMUTABLE
        return shape

    def chosen(self, perform: Perform) -> LocalShape:
        operation = perform.operation
        if operation in (CHOOSE, UNIFORM):
            return self.element(perform.arguments[0])
        if operation == WEIGHTED and type(options := perform.arguments[0]) is Const:
            try:
                return self.of_values([value for value, _ in options.value])
            except (TypeError, ValueError):  # it will be refused when it is run
                return LocalShape.ANY
        return (
            LocalShape.TRUTH
            if operation == FLIP
            else LocalShape.NONE
            if operation == SCORE
            else LocalShape.ANY
        )

    def element(self, sequence: Atom) -> LocalShape:
        if (shape := self(sequence)) in _PLAIN:
            return shape
        if type(sequence) is Const and type(sequence.value) is tuple:
            return self.of_values(sequence.value)
        return LocalShape.PLAIN if shape is LocalShape.RANGE else join(shape, LocalShape.IMMUTABLE)

    def of_values(self, values: Sequence[object]) -> LocalShape:
        if self.shapes.tuples_are_objects and tuple in map(type, values):
            return LocalShape.ANY
        return reduce(join, map(_of_value, values), LocalShape.NONE)


def _may_give_a_tuple(s: Compute) -> bool:
    """Whether a statement may give a tuple, even if none of its operands is one."""
    if (admission := admission_in(s)) is not None:
        parts = (
            (admission.type.as_is or (admission.type.cls,))
            if type(admission.type) is BaseType
            else ()
        )
        return not (parts and _NUMBERS.issuperset(parts))
    if s.form is forms.SEQUENCE_OF_RANGE or _of_form(s.form) not in (None, LocalShape.ANY):
        return False
    return any(isinstance(node, ast.Tuple | ast.Call) for node in ast.walk(s.form.tree))


def _of_value(value: object) -> LocalShape:
    if value is None or type(value) is bool:
        return LocalShape.NONE if value is None else LocalShape.TRUTH
    if is_plain(value):
        return LocalShape.PLAIN
    items = value if type(value) is tuple else [value]
    return LocalShape.IMMUTABLE if _NUMBERS.issuperset(map(type, items)) else LocalShape.ANY


@lru_cache(maxsize=1024)
def _of_form(form: forms.Form) -> LocalShape | None:
    """The shape of its result, or `None` if that is plain when its operands are."""
    tree = form.tree
    if type(form) is forms.Python and (update := form.step.update) is not None:
        tree = ast.BinOp(update.target, update.op, update.value)
    match tree:
        case ast.IfExp(_, ast.Constant(True), ast.Constant(False)):
            return LocalShape.TRUTH
        case ast.Call(func=ast.Name(id="bool")) | ast.UnaryOp(op=ast.Not()):
            return LocalShape.TRUTH
        case ast.Compare(ops=[ast.In() | ast.NotIn() | ast.Is() | ast.IsNot()]):
            return LocalShape.TRUTH
        case ast.Compare():
            return LocalShape.TRUTH if form.total else LocalShape.ANY
        case ast.Call(func=ast.Name(id="len" | "range" as name)):
            return LocalShape.PLAIN if name == "len" else LocalShape.RANGE
    return None if all(map(_keeps_plain, ast.walk(tree))) else LocalShape.ANY


def _keeps_plain(node: ast.AST) -> bool:
    match node:
        case ast.Call(func=ast.Name(id=name)):
            return name in _BUILTINS
        case ast.Name(id=name):
            return name.startswith("_") or name in _BUILTINS
        case ast.Constant(value=value):
            return type(value) in OWN_KEYS
        case ast.operator() | ast.unaryop():
            return not isinstance(node, _LEAVING)
    return isinstance(node, _PARTS)
