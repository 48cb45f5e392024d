"""Follows each step that stores into an object with a check of whether a global has changed."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import NONE, Compute, Const, Statement, Unit
from pe_dsl._compiler.ir.rewriting import each_function, rewritten
from pe_dsl._forms.python.steps import Step
from pe_dsl._models.shared import compare_after


def changed_operand(step: Step) -> int | None:
    """The place of the operand that a step assigns into, or calls a method of for the effect."""
    match step.tree:
        case ast.Assign([node]) | ast.Delete([node]) | ast.AugAssign(node):
            pass
        case ast.Expr(ast.Call(node)):
            pass
        case _:
            return None
    owner = node
    while isinstance(owner, ast.Attribute | ast.Subscript):
        owner = owner.value
    is_a_hole = isinstance(owner, ast.Name) and owner is not node and owner.id[0] == "_"
    return int(owner.id[1:]) if is_a_hole and isinstance(owner, ast.Name) else None


def with_stores_compared(unit: Unit, steps: Sequence[Step]) -> Unit:
    """`steps` are all those of the unit. `_models.shared` says why this is done."""

    def compared(s: Statement) -> list[Statement] | None:
        step = s.form.step if type(s) is Compute and type(s.form) is forms.Python else None
        if step is None or not _stores(step):
            return None
        place = changed_operand(step)
        target = NONE if place is None else s.inputs()[place]
        check = [Const(compare_after), Const(step), target]
        return [s, Compute([], s.trace, forms.calling(2), check)]

    if not (any(map(_stores, steps)) and any(step.summary.reads for step in steps)):
        return unit
    return each_function(unit, lambda _, body: rewritten(body, compared))


def _stores(step: Step) -> bool:
    return bool(step.scope) and (bool(step.summary.stores) or changed_operand(step) is not None)
