"""Cuts a block into segments, or steps, that may be run apart and any number of times.

Where paths share their objects, an object that is made after a choice may be changed in place until
the next choice. So all the statements from its making to such a change form one segment.
"""

from __future__ import annotations

import ast
import builtins
import enum
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from pe_dsl._compiler.analysis.liveness import Locals, read_by
from pe_dsl._compiler.analysis.propagation import Reach, callee
from pe_dsl._compiler.backends.tables.nodes import Network
from pe_dsl._compiler.backends.tables.procedures import Procedures, is_failure
from pe_dsl._compiler.ir.crossing import Admission
from pe_dsl._compiler.ir.forms import Form, Python
from pe_dsl._compiler.ir.nodes import Atom, Block, Close, Compute, Local, Next, Statement
from pe_dsl._compiler.ir.rewriting import arm_of, exits, statements
from pe_dsl._forms.python.summaries import as_reader
from pe_dsl._models.cursors import TAKING
from pe_dsl._models.mutability import may_change

_MAKERS = (ast.BinOp, ast.Slice, ast.List, ast.Dict, ast.Set, ast.comprehension)
_NEVER = 1 << 62


class Role(enum.IntEnum):
    PLAIN = enum.auto()  # it has at most one outcome
    CHOICE = enum.auto()
    BARRIER = enum.auto()  # it may leave the block, or call the function again


class Segment(NamedTuple):
    statements: list[Statement]
    role: Role
    reads: Locals
    writes: list[Local]


def joined(steps: Sequence[Segment]) -> Segment:
    writes = [local for step in steps for local in step.writes]
    own = set(writes)
    reads = {local: None for step in steps for local in step.reads if local not in own}
    inner = [statement for step in steps for statement in step.statements]
    return Segment(inner, max([step.role for step in steps]), reads, writes)


def last_uses(steps: Sequence[Segment], afterwards: Iterable[Local]) -> dict[Local, int]:
    """The place of the last step that reads each local. Those read `afterwards` have the end."""
    found = {local: place for place, step in enumerate(steps) for local in step.reads}
    return found | dict.fromkeys(afterwards, len(steps))


class Stepper:
    """Cuts the blocks of one function into steps.

    If the run freezes its objects, `is_object` tells which locals may hold one. Any step that reads
    such a local may then see what an earlier step has done to it, and must keep its place.
    """

    def __init__(
        self,
        procedures: Procedures,
        recurses: Reach,
        is_object: Callable[[Local], bool] | None = None,
    ) -> None:
        self.is_object = is_object
        self.procedures = procedures
        self.recurses = recurses

    def steps(self, block: Block) -> list[Segment]:
        steps: list[Segment] = []
        made: dict[Atom, int] = {}  # the earliest step that may have made the object in a local
        for statement in block.statements:
            role, place = self._role(statement), len(steps)
            steps.append(Segment([statement], role, read_by(statement), [*statement.results]))
            if self.is_object is None and (first := self._changed(statement, made, place)) < place:
                steps[first:] = [joined(steps[first:])]
                made = {x: min(maker, first) for x, maker in made.items() if maker < _NEVER}
            if role is not Role.PLAIN and arm_of(statement) is None:
                made = {}
        return steps

    def objects_of(self, step: Segment) -> list[Local]:
        return [*filter(self.is_object, step.reads)] if self.is_object else []

    def _role(self, statement: Statement) -> Role:
        if type(statement) is Compute:
            return Role.PLAIN
        if (arm := arm_of(statement)) is not None:
            goes_on = next(exits(arm), None) or any(map(self.procedures.chooses, statements(arm)))
            return Role.BARRIER if goes_on else Role.PLAIN
        if self.recurses(statement) or is_failure(statement):
            return Role.BARRIER
        return Role.CHOICE if self.procedures.chooses(statement) else Role.PLAIN

    def _changed(self, statement: Statement, made: dict[Atom, int], place: int) -> int:
        """The earliest step that may have made an object that the statement changes."""
        source = changed = _NEVER
        for atom in statement.inputs() if made else ():
            source = min(source, made.get(atom, _NEVER))
        if type(statement) is Compute:
            if (admission := admission_in(statement)) is not None:
                source = source if source < _NEVER and may_change(admission.type) else _NEVER
            elif may_make(statement.form):
                changed = source if may_run_code(statement.form) else _NEVER
                source = min(source, place)
        elif type(statement) is Next:
            return self._changed_within(statement.exhausted, made, place, _NEVER)[0]
        elif type(statement) is not Network and (blocks := statement.blocks()):
            changed, source = self._changed_within(blocks[0], made, place, source)
        elif callee(statement) is not None and not self.procedures.splits(statement):
            changed, source = source, min(source, place)
        elif type(statement) is not Close:
            source = _NEVER
        if source < _NEVER:
            made.update(dict.fromkeys(statement.results, source))
        return changed

    def _changed_within(
        self, block: Block, made: dict[Atom, int], place: int, source: int
    ) -> tuple[int, int]:
        """What `_changed` gives for a block, and the earliest step that may have made its value."""
        changed = _NEVER
        made.update({s.results[0]: source for s in block.statements[:1] if type(s) is Next})
        for _ in range(1 + bool(block.parameters)):  # twice, for what goes round a loop
            made.update(dict.fromkeys(block.parameters, source))
            changed = min([changed, *[self._changed(s, made, place) for s in block.statements]])
            given = [atom for end in exits(block) for atom in end.values or ()]
            source = min([source, *[made.get(atom, _NEVER) for atom in given]])
        return changed, source


def admission_in(compute: Compute) -> Admission | None:
    for atom in compute.arguments:
        if type(atom) is Admission:
            return atom
    return None


@lru_cache(maxsize=1024)
def may_run_code(form: Form) -> bool:
    """Whether a form has more than operators, look-ups, and builtins that only read."""
    if type(form) is Python:
        return form.step.summary.changes and form.step not in TAKING
    return not form.total and any(
        not (type(node.func) is ast.Name and as_reader(vars(builtins).get(node.func.id)))
        if type(node) is ast.Call
        else isinstance(node, ast.stmt)
        for node in ast.walk(form.tree)
    )


@lru_cache(maxsize=1024)
def may_make(form: Form) -> bool:
    """Whether the result of a form may be a new object that can be changed."""
    if type(form) is Python:
        return form.step not in TAKING
    is_maker = not form.total and any(isinstance(n, _MAKERS) for n in ast.walk(form.tree))
    return is_maker or may_run_code(form)
