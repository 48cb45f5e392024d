"""The passes of this back end, in order."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

from pe_dsl._compiler.analysis.propagation import Callee, CallGraph, Reach
from pe_dsl._compiler.backends.operations import is_perform
from pe_dsl._compiler.backends.tables.exceptions import with_exceptions_as_values
from pe_dsl._compiler.backends.tables.freezing import with_frozen_objects
from pe_dsl._compiler.backends.tables.lowering import Lowering
from pe_dsl._compiler.backends.tables.networks import with_networks
from pe_dsl._compiler.backends.tables.nodes import Network, Treatment
from pe_dsl._compiler.backends.tables.procedures import make_procedures
from pe_dsl._compiler.backends.tables.regions import Setting, with_regions
from pe_dsl._compiler.backends.tables.shapes import Shapes
from pe_dsl._compiler.backends.tables.steps import Stepper
from pe_dsl._compiler.backends.tables.watches import changes_an_old_object, may_change, watched
from pe_dsl._compiler.effects.elimination import Checked
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Call,
    Close,
    Compute,
    Const,
    Label,
    Local,
    Scope,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import each_function, substituted
from pe_dsl._compiler.passes.conversions import without_conversions
from pe_dsl._compiler.passes.lifetimes import shortened
from pe_dsl._compiler.passes.lifting import lift
from pe_dsl._compiler.passes.loops import pieces
from pe_dsl._compiler.runtime.tables.records import may_compare_records
from pe_dsl._heap.graphs import Walker


class Setup(NamedTuple):
    """What the code for tables depends on, besides the unit.

    It `weighs` its paths under `DistMonad`. The entry's arguments may be plain at the places
    `given`. `literals` has the mutable objects that stand in the term. It `may_freeze` if nothing
    but its one entry is called from Python.
    """

    weighs: bool
    given: Sequence[int]
    objects: Treatment
    literals: Sequence[object]
    may_freeze: bool


def lower_to_tables(unit: Unit, setup: Setup, after: Checked) -> tuple[Unit, Collection[Callee]]:
    """The unit, and what in it gives a table."""
    weighs, objects = setup.weighs, setup.objects
    unit = without_conversions(unit) if weighs else unit
    if objects is not Treatment.VALUES:
        unit = _with_literals_as_locals(unit, setup.literals)
    if setup.may_freeze and (catching := with_exceptions_as_values(unit)) is not unit:
        unit, objects = after("exceptions_as_values", catching), Treatment.FROZEN
    if objects is Treatment.SHARED and _is_seen_to_change_objects(unit):
        objects = Treatment.FROZEN
    freezes = objects is Treatment.FROZEN
    unit, procedures = make_procedures(unit, freezes)
    graph = CallGraph(unit := after("make_procedures", unit))
    compares = objects is not Treatment.VALUES and _may_compare_records(graph)
    shapes_of = partial(Shapes, tuples_are_objects=compares)
    early = shapes_of(unit, graph, setup.given, _captured(graph)) if freezes else None

    def splits(statement: Statement) -> bool:
        return type(statement) is not Network and procedures.splits(statement)

    def planned(label: Label, body: Block) -> Block:
        if label not in procedures.labels:
            return body
        is_object = None if early is None else early.of[label].may_be_an_object
        stepper = Stepper(procedures, procedures.recursion_of(label), is_object)
        body = shortened(with_networks(body, stepper), splits, hoists=True)
        varying = [] if label in unit.entries.values() else _varying(label, body, graph)
        return with_regions(body, stepper, Setting(varying), weighs)

    unit = after("plan_tables", each_function(unit, planned))
    shapes = shapes_of(unit, graph, setup.given, _captured(graph))
    if freezes and procedures.labels:
        unit = with_frozen_objects(unit, graph, procedures, shapes)
        graph = CallGraph(unit)
        shapes = shapes_of(unit, graph, setup.given, _captured(graph), procedures.labels)
    captured, changing = _captured(graph), Reach(graph.reaching(may_change), may_change)

    def lowered(label: Label, body: Block) -> Block:
        if label not in procedures.labels:
            return body
        if objects is Treatment.SHARED:
            is_entry = label in unit.entries.values()
            body = watched(body, shapes.of[label], procedures, changing, is_entry)
        return Lowering(label, procedures, shapes, captured, weighs, objects).function(body)

    # Code for tables cannot be suspended, and so neither can the pieces that are cut from it.
    unit = each_function(unit, lowered)
    own = {label: body for label, body in unit.functions.items() if label in procedures.labels}
    flat = {piece: b for label, body in own.items() for piece, b in pieces(label, body).items()}
    whole = Unit({**unit.functions, **flat}, unit.entries)
    return lift(whole) if len(flat) > len(own) else whole, {*procedures.labels, *flat}


def _captured(graph: CallGraph) -> dict[Label, int]:
    """For each function that is made a closure, how many of its parameters that supplies."""
    found = [s for own in graph.statements.values() for s in own if type(s) is Close]
    return {s.function: len(s.captured) for s in found}


def _may_compare_records(graph: CallGraph) -> bool:
    used = [s.form for own in graph.statements.values() for s in own if type(s) is Compute]
    return any(may_compare_records(form.step) for form in used if type(form) is forms.Python)


def _is_seen_to_change_objects(unit: Unit) -> bool:
    choosing = CallGraph(unit).coloured(is_perform)
    splits = Reach(choosing, is_perform)
    bodies = [body for label, body in unit.functions.items() if label in choosing]
    return any(changes_an_old_object(body, splits) for body in bodies)


def _with_literals_as_locals(unit: Unit, literals: Sequence[object]) -> Unit:
    """A mutable object in the term becomes a local of the entry, and is treated like any other."""
    mutable = Walker().graph(literals)
    names: dict[int, tuple[Local, Const]] = {}

    def named(atom: Atom) -> Atom:
        if type(atom) is not Const or id(atom.value) not in mutable:
            return atom
        return names.setdefault(id(atom.value), (Local(), atom))[0]

    def renamed(_: Label, body: Block) -> Block:
        return substituted(Scope([], None, body), named).blocks()[0]

    def defining(label: Label, body: Block) -> Block:
        out = Builder(body.parameters)
        for local, constant in names.values() if label in unit.entries.values() else ():
            out.add(Compute([local], None, forms.HELD, [constant]))
        return out.splice(body)

    return lift(each_function(each_function(unit, renamed), defining)) if mutable else unit


def _varying(label: Label, body: Block, graph: CallGraph) -> list[Local]:
    """The parameters, but for those that a recursion only hands on."""
    calls = [s for s in graph.statements[label] if type(s) is Call and s.function is label]
    return [
        own
        for i, own in enumerate(body.parameters)
        if not calls or any(call.arguments[i] is not own for call in calls)
    ]
