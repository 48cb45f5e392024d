"""Follows each step that stores into a global with a check of whether the global has changed."""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import Compute, Const, Statement, Unit
from pe_dsl._compiler.ir.rewriting import each_function, rewritten
from pe_dsl._forms.steps import Step
from pe_dsl._models.shared import compare_after


def with_stores_compared(unit: Unit, steps: Sequence[Step]) -> Unit:
    """`steps` are all those of the unit. `_models.shared` says why this is done."""

    def compared(s: Statement) -> list[Statement] | None:
        step = s.form.step if type(s) is Compute and type(s.form) is forms.Python else None
        if step is None or not step.summary.stores:
            return None
        return [s, Compute([], s.trace, forms.calling(1), [Const(compare_after), Const(step)])]

    if not any(step.summary.stores for step in steps):
        return unit
    return each_function(unit, lambda _, body: rewritten(body, compared))
