"""The passes of this back end, in order."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from pe_dsl._compiler.analysis.propagation import Callee, CallGraph
from pe_dsl._compiler.backends.tables.keys import Merging
from pe_dsl._compiler.backends.tables.lowering import Lowering
from pe_dsl._compiler.backends.tables.networks import with_networks
from pe_dsl._compiler.backends.tables.nodes import Network
from pe_dsl._compiler.backends.tables.procedures import make_procedures
from pe_dsl._compiler.backends.tables.regions import Setting, with_regions
from pe_dsl._compiler.backends.tables.shapes import Shapes
from pe_dsl._compiler.backends.tables.steps import Stepper
from pe_dsl._compiler.backends.tables.watches import watched
from pe_dsl._compiler.effects.elimination import Checked
from pe_dsl._compiler.ir.nodes import Block, Call, Close, Label, Local, Statement, Unit
from pe_dsl._compiler.ir.rewriting import each_function
from pe_dsl._compiler.passes.conversions import without_conversions
from pe_dsl._compiler.passes.lifetimes import shortened
from pe_dsl._compiler.passes.lifting import lift
from pe_dsl._compiler.passes.loops import pieces


class Objects(NamedTuple):
    """How the objects of a program are treated."""

    are_watched: bool
    merging: Merging


def lower_to_tables(
    unit: Unit, weighs: bool, given: Sequence[int], objects: Objects, after: Checked
) -> tuple[Unit, Collection[Callee]]:
    """The unit, and what in it gives a table. The entry's arguments may be plain where `given`."""
    unit, procedures = make_procedures(without_conversions(unit) if weighs else unit)
    graph = CallGraph(unit := after("make_procedures", unit))

    def splits(statement: Statement) -> bool:
        return type(statement) is not Network and procedures.splits(statement)

    def planned(label: Label, body: Block) -> Block:
        if label not in procedures.labels:
            return body
        stepper = Stepper(procedures, procedures.recursion_of(label))
        body = shortened(with_networks(body, stepper), splits, hoists=True)
        varying = [] if label in unit.entries.values() else _varying(label, body, graph)
        return with_regions(body, stepper, Setting(varying), weighs)

    unit = after("plan_tables", each_function(unit, planned))
    captured = {
        s.function: len(s.captured)
        for found in graph.statements.values()
        for s in found
        if type(s) is Close
    }
    shapes = Shapes(unit, graph, given, captured)

    if objects.are_watched and procedures.labels:
        unit = each_function(unit, lambda f, body: watched(body, shapes.of[f], procedures))

    def lowered(label: Label, body: Block) -> Block:
        if label not in procedures.labels:
            return body
        return Lowering(label, procedures, shapes, captured, weighs, objects.merging).function(body)

    # Code for tables cannot be suspended, and so neither can the pieces that are cut from it.
    unit = each_function(unit, lowered)
    own = {label: body for label, body in unit.functions.items() if label in procedures.labels}
    flat = {piece: b for label, body in own.items() for piece, b in pieces(label, body).items()}
    whole = Unit({**unit.functions, **flat}, unit.entries)
    return lift(whole) if len(flat) > len(own) else whole, {*procedures.labels, *flat}


def _varying(label: Label, body: Block, graph: CallGraph) -> list[Local]:
    """The parameters, but for those that a recursion only hands on."""
    calls = [s for s in graph.statements[label] if type(s) is Call and s.function is label]
    return [
        own
        for i, own in enumerate(body.parameters)
        if not calls or any(call.arguments[i] is not own for call in calls)
    ]
