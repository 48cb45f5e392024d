"""Keep few locals alive across each effect of the bottom monad.

What is alive there is copied into a continuation, or is the key on which outcomes merge.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache

from pe_dsl._compiler import ir
from pe_dsl._compiler.ir import Atom, Block, Function, Guard, Let, Local, Scope, Statement
from pe_dsl._compiler.linkage import Linkage
from pe_dsl._kernel.constants import tuple_template

_BUNDLE = 32  # effects


def shorten_lifetimes(main: Function, functions: list[Function], monadic: int) -> None:
    linkage = cache(lambda: Linkage(main))
    for function in functions:
        if not function.effects & monadic:
            continue
        for block in ir.blocks(function.body):
            effects = sum([ir.suspends(statement, monadic) for statement in block.statements])
            if effects > 1:
                _hoist(block, monadic)
            size = _BUNDLE
            while effects > 2 * size and function in linkage().borrowed:
                _bundle(block, monadic, size, linkage())
                size *= _BUNDLE


def _total_inputs(statement: Statement) -> list[Atom] | None:
    """What a statement reads, if it may be moved."""
    if type(statement) is Let:
        return list(statement.operands) if statement.total else None
    if type(statement) not in (Scope, Guard):
        return None
    [block] = statement.blocks
    inputs = [*statement.operands, *(block.values or ())]
    for inner in block.statements:
        if (more := _total_inputs(inner)) is None:
            return None
        inputs += more
    return inputs


def _hoist(block: Block, monadic: int) -> None:
    """Do total statements before the effects that they do not wait for.

    `total = total + x` in a `do` block is only a term until the `return`. This puts each addition
    back after its `x`, which then dies.
    """
    stages: list[list[Statement]] = [[]]
    stage_of: dict[Atom, int] = {}
    earliest = 0
    for statement in block.statements:
        inputs = None if type(statement) is Guard else _total_inputs(statement)
        if ir.suspends(statement, monadic):
            stages.append([])
        stage = len(stages) - 1
        if inputs is not None:
            stage = max([earliest, *[stage_of.get(atom, 0) for atom in inputs]])
        elif type(statement) is Guard and statement.barrier:
            earliest = stage
        stages[stage].append(statement)
        stage_of.update(dict.fromkeys(statement.results, stage))
    block.statements = [statement for stage in stages for statement in stage]


def _bundle(block: Block, monadic: int, size: int, linkage: Linkage) -> None:
    """Pack into one tuple what each run of `size` effects leaves for much later.

    Otherwise a block that collects n results would copy n²/2 of them from one effect to the next.
    """
    runs: list[list[Statement]] = [[]]
    run_of: dict[Atom, int] = {}
    bundles: defaultdict[int, tuple[Local, dict[Atom, int]]] = defaultdict(lambda: (Local(), {}))
    effects = 0

    def fetch(atoms: list[Atom]) -> None:
        for atom in dict.fromkeys(atoms):
            if isinstance(atom, Local) and run_of.get(atom, len(runs)) < len(runs) - 2:
                bundle, places = bundles[run_of[atom]]
                place = places.setdefault(atom, len(places))
                runs[-1].append(Let([atom], [bundle], template=f"{{0}}[{place}]"))

    for statement in block.statements:
        fetch(list(linkage.inputs(statement)))
        if ir.suspends(statement, monadic) and (effects := effects + 1) % size == 0:
            runs.append([])
        runs[-1].append(statement)
        run_of.update(dict.fromkeys(statement.results, len(runs) - 1))
    fetch(block.values or [])
    for run, (bundle, places) in bundles.items():
        runs[run].append(Let([bundle], list(places), template=tuple_template(len(places))))
    block.statements = [statement for run in runs for statement in run]
