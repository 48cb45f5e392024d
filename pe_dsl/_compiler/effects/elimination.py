"""Compiles every handler away, from the innermost outward.

Each round removes the handlers that have no harder one inside them, and simplifies the result.
Inlining a clause may bring new handlers in, so the number of rounds is limited.
"""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._compiler.analysis.effects import Effects, Remaining
from pe_dsl._compiler.effects.continuations import pass_continuations, splitting
from pe_dsl._compiler.effects.threading import thread_handlers
from pe_dsl._compiler.ir.nodes import Handle, Statement, Unit
from pe_dsl._compiler.ir.rewriting import statements
from pe_dsl._compiler.obstacles import NESTED_TOO_DEEPLY, NotStatic
from pe_dsl._compiler.passes.lifting import lift
from pe_dsl._compiler.passes.loops import make_recursions
from pe_dsl._compiler.passes.simplify import simplify

_ROUNDS = 12
_GROWTH, _FUEL_AT_LEAST = 12, 3000

Checked = Callable[[str, Unit], Unit]
"""It is shown the unit after each pass, with that pass's name, and gives it back."""


def eliminate_handlers(unit: Unit, forks: bool, after: Checked) -> Unit:
    """A unit with no handler in it, or else `NotStatic`."""
    fuel = _FUEL_AT_LEAST + _GROWTH * len(_contents(unit))
    for _ in range(_ROUNDS):
        if Handle not in map(type, _contents(unit)):
            return unit
        effects = Effects(unit)
        handlers = effects.handlers
        direct = [handle for handle in handlers.of if handle.resuming not in handlers.general]
        if any(Remaining.CONTINUATION not in effects.within(handle.body) for handle in direct):
            unit = after("thread_handlers", thread_handlers(unit, effects, fuel))
        elif operations := splitting(effects, forks):
            recursive = make_recursions(unit, lambda s: not effects.at(s).isdisjoint(operations))
            if recursive is not unit:
                unit, effects = after("make_recursions", recursive), Effects(recursive)
            unit = after("pass_continuations", lift(pass_continuations(unit, effects, fuel, forks)))
        else:
            break
        unit = after("simplify", simplify(unit))
    raise NotStatic(NESTED_TOO_DEEPLY)


def _contents(unit: Unit) -> list[Statement]:
    return [statement for body in unit.functions.values() for statement in statements(body)]
