"""The back ends for `SearchMonad`.

A depth-first search has the code of `ListMonad`, except that it suspends at each result. A fair
search suspends at each choice, and also at each recursive call, so that no branch can run for ever.
"""

from __future__ import annotations

from pe_dsl._compiler.analysis.components import components
from pe_dsl._compiler.analysis.computations import computations
from pe_dsl._compiler.analysis.propagation import CallGraph
from pe_dsl._compiler.backends.direct import lower_to_requests
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import Block, Label, Perform, Statement, Suspend, Unit
from pe_dsl._compiler.ir.rewriting import each_function, rewritten
from pe_dsl._kernel.types import ANY, bang
from pe_dsl.monads._search import PAUSE


def lower_to_yields(unit: Unit) -> Unit:
    """Makes each result a suspension. None is resumed twice, so loops keep their iterators."""

    def yielding(s: Statement) -> list[Statement] | None:
        if type(s) is not Perform:
            return None
        out = Builder()
        out.add(Suspend(s.results, s.trace, out.pack(s.arguments)))
        return out.statements

    return each_function(unit, lambda _, body: rewritten(body, yielding))


def lower_to_turns(unit: Unit) -> Unit:
    graph = CallGraph(unit)
    cycles = [c for c in components(graph.callees) if c[1:] or c[0] in graph.callees[c[0]]]
    pausing = computations(unit, graph).intersection([f for cycle in cycles for f in cycle])

    def paused(label: Label, body: Block) -> Block:
        pause = [Perform(fresh(1), None, PAUSE, bang(ANY), ())] * (label in pausing)
        return Block(body.parameters, [*pause, *body.statements], body.values)

    return lower_to_requests(each_function(unit, paused))
