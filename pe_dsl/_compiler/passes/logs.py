"""Chooses how the log of a `Writer` is held.

The evaluator writes a log as a chain of pairs, which any number of paths may extend safely.
"""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import Compute, Const, Statement, Unit
from pe_dsl._compiler.ir.rewriting import each_function, rewritten, statements
from pe_dsl._compiler.runtime.tables import logs


def own_logs(unit: Unit) -> Unit:
    """Makes each log a list that grows in place. No path may be resumed twice, or undone."""

    def owned(s: Compute) -> list[Statement] | None:
        if s.form is forms.EXTENDED_LOG:
            append = Compute([], s.trace, forms.APPEND, s.arguments)
            return [append, Compute(s.results, None, forms.SAME, s.arguments[:1])]
        if s.form is forms.LOG_ENTRIES:
            return [Compute(s.results, s.trace, forms.TUPLE_OF_LIST, s.arguments[:1])]
        return (
            [Compute(s.results, s.trace, forms.NEW_LIST, ())] if s.form is forms.EMPTY_LOG else None
        )

    return _changed(unit, owned)


def share_logs(unit: Unit) -> Unit:
    """Makes equal logs one object, so that tables can merge paths by comparing identities."""
    functions = {
        forms.EMPTY_LOG: (logs.empty_log, 0),
        forms.EXTENDED_LOG: (logs.extended_log, 2),
        forms.LOG_ENTRIES: (logs.log_entries, 1),
    }

    def shared(s: Compute) -> list[Statement] | None:
        if s.form not in functions:
            return None
        function, arity = functions[s.form]
        return [
            Compute(
                s.results, s.trace, forms.calling(arity), [Const(function), *s.arguments[:arity]]
            )
        ]

    return _changed(unit, shared)


def _changed(unit: Unit, change: Callable[[Compute], list[Statement] | None]) -> Unit:
    def each(statement: Statement) -> list[Statement] | None:
        return change(statement) if type(statement) is Compute else None

    if not any(
        type(s) is Compute and s.form is forms.EMPTY_LOG
        for body in unit.functions.values()
        for s in statements(body)
    ):
        return unit
    return each_function(unit, lambda _, body: rewritten(body, each))
