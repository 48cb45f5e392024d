"""Liveness: the locals that a piece of code reads without having assigned them."""

from __future__ import annotations

from collections.abc import Iterable

from pe_dsl._compiler.ir.nodes import Atom, Block, Local, Statement

Locals = dict[Local, None]
"""A set that keeps its order, so that the same term always gives the same code."""


def among(atoms: Iterable[Atom] | None) -> Locals:
    """The locals among some atoms."""
    return {atom: None for atom in atoms or () if type(atom) is Local}


def free_in(block: Block) -> Locals:
    """The free locals of a block."""
    live = among(block.values)
    for statement in reversed(block.statements):
        step_back(live, statement)
    for local in block.parameters:
        live.pop(local, None)
    return live


def read_by(statement: Statement) -> Locals:
    """The locals that a statement reads, in its blocks too."""
    live = among(statement.inputs())
    for inner in statement.blocks():
        live.update(free_in(inner))
    return live


def step_back(live: Locals, statement: Statement) -> None:
    """Change what is live after a statement into what is live before it."""
    for local in statement.results:
        live.pop(local, None)
    for atom in statement.inputs():
        if type(atom) is Local:
            live[atom] = None
    for inner in statement.blocks():
        live.update(free_in(inner))
