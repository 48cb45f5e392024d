"""Reduces the number of locals that are live where a block will be split.

A local that is live at a split is copied into a continuation, or becomes part of the key on which
paths merge. So each one costs time, and may keep paths apart that could have gone on as one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from pe_dsl._compiler.analysis.liveness import among, read_by
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Atoms,
    Block,
    Compute,
    Guard,
    Local,
    Scope,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of, each_function, substituted, with_blocks

BUNDLE = 32
"""How many splits share one tuple for their long-lived results. Copying fewer locals than this from
split to split is quicker than packing and unpacking them."""


Splits = Callable[[Statement], bool]


def shorten_lifetimes(unit: Unit, splits: Splits, hoists: bool = True) -> Unit:
    return each_function(unit, lambda _, body: shortened(body, splits, hoists))


def shortened(block: Block, splits: Splits, hoists: bool) -> Block:
    marked: list[tuple[Statement, bool]] = []
    for statement in block.statements:
        is_marked = type(statement) is not Compute and splits(statement)
        if is_marked and statement.blocks():
            statement = with_blocks(statement, lambda inner: shortened(inner, splits, hoists))
        marked.append((statement, is_marked and arm_of(statement) is None))
    count, values = sum([is_split for _, is_split in marked]), block.values
    if hoists and count > 1:
        marked = _hoisted(marked)
    size = BUNDLE
    while count > 2 * size:
        marked, values = _bundled(marked, values, size)
        size *= BUNDLE
    return Block(block.parameters, [statement for statement, _ in marked], values, block.again)


Marked = list[tuple[Statement, bool]]


def _total_inputs(statement: Statement) -> list[Atom] | None:
    """What a statement reads, if it may be moved."""
    if type(statement) is Compute:
        return list(statement.arguments) if statement.form.total else None
    if type(statement) not in (Scope, Guard):
        return None
    [block] = statement.blocks()
    inputs = [*statement.inputs(), *(block.values or ())]
    for inner in block.statements:
        if (more := _total_inputs(inner)) is None:
            return None
        inputs += more
    return None if block.values is None else inputs


def _hoisted(marked: Marked) -> Marked:
    """Moves each statement that cannot fail up to the split that gives its last input.

    In a `do` block, `total = total + x` only builds a term, so all the additions come at the
    `return`. This puts each addition directly after its `x`, which is then no longer live.
    """
    stages: list[Marked] = [[]]
    stage_of: dict[Atom, int] = {}
    earliest = 0
    for statement, is_split in marked:
        inputs = None if type(statement) is Guard else _total_inputs(statement)
        if is_split:
            stages.append([])
        stage = len(stages) - 1
        if inputs is not None:
            stage = max([earliest, *[stage_of.get(atom, 0) for atom in inputs]])
        elif type(statement) is Guard and statement.barrier:
            earliest = stage
        stages[stage].append((statement, is_split))
        stage_of.update(dict.fromkeys(statement.results, stage))
    return [pair for stage in stages for pair in stage]


def _bundled(marked: Marked, values: Atoms | None, size: int) -> tuple[Marked, Atoms | None]:
    """Pack into one tuple what each run of `size` splits leaves for much later.

    Otherwise a block that collects n results would copy n²/2 of them from one split to the next.
    """
    runs: list[Marked] = [[]]
    run_of: dict[Atom, int] = {}
    bundles: defaultdict[int, tuple[Local, dict[Atom, int]]] = defaultdict(lambda: (Local(), {}))
    count = 0

    def fetched(locals_: Iterable[Local]) -> Callable[[Atom], Atom]:
        names: dict[Atom, Atom] = {}
        for local in locals_:
            if run_of.get(local, len(runs)) < len(runs) - 2:
                bundle, places = bundles[run_of[local]]
                copy = names[local] = Local()
                form = forms.item(places.setdefault(local, len(places)))
                runs[-1].append((Compute([copy], None, form, [bundle]), False))
        return lambda atom: names.get(atom, atom)

    for statement, is_split in marked:
        statement = substituted(statement, fetched(read_by(statement)))
        if is_split and (count := count + 1) % size == 0:
            runs.append([])
        runs[-1].append((statement, is_split))
        run_of.update(dict.fromkeys(statement.results, len(runs) - 1))
    values = values and [*map(fetched(among(values)), values)]
    for run, (bundle, places) in bundles.items():
        runs[run].append((Compute([bundle], None, forms.packing(len(places)), list(places)), False))
    return [pair for run in runs for pair in run], values
