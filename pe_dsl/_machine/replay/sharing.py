"""What is known to exist outside a computation, so that all its resumptions share it.

An object that is held from outside, and is not known to be shared, makes its computation be
replayed, and a replay finds the same object again. Knowing the globals that a program can reach
saves it that replay, and the calls that would be repeated. They are listed when the run begins, so
an object stays shared even if the program later takes it out of its global.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from types import FunctionType
from typing import Any
from weakref import WeakSet

from pe_dsl._forms.steps import Step
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.instances import is_native
from pe_dsl._heap.layouts import ATOMS, Kept
from pe_dsl._kernel.terms import Program
from pe_dsl._machine.replay.bindings import Binding, bindings_of
from pe_dsl._machine.replay.loans import Lender
from pe_dsl._models.mutability import Receiver, only_read
from pe_dsl._source import Site
from pe_dsl._support.slow_ways import SlowWays

_MOST_NAMED = 20_000
"""The objects that are listed at the start of a run, which takes some milliseconds. Any more are
found by replay, if the program ever holds one."""


class Sharing(Lender, Kept):
    """What the forks of one linked program know.

    `shared` has objects that existed when the latest run began. A computation keeps the table that
    it started with, and any such table is true for it, whichever run or thread has made it.
    """

    def __init__(self, steps: Sequence[Step], counts_references: bool = True) -> None:
        """`counts_references` is false for an engine that keeps stale references to everything."""
        super().__init__()
        self.counts_references = counts_references
        self.passed: dict[int, object] = {}  # the objects in the arguments of the latest run
        self.steps = {id(step): step for step in steps}
        self.shared: dict[int, object] = {}
        self.bindings: dict[int, Binding] = {}
        self.slow_ways = SlowWays()
        self.included: WeakSet[object] = WeakSet()
        self.has_trails = False  # whether any computation that may fork has begun
        self.site: Site | None = None  # of the last operation, if the engine says

    def begin(self, arguments: Iterable[object], uses: Sequence[tuple[Any, Receiver]] = ()) -> None:
        """Start a run. An argument is shared if all its `uses` are listed, and only read it."""
        shared: dict[int, object] = {id(it): it for it in (sys.stdout, sys.stderr)}
        for step in self.steps.values():
            shared.update({id(it): it for it in step.constants if type(it) is dict})
        _add_reached([it for step in self.steps.values() for it in step.reads()], shared)
        graph = Walker(shared).graph(arguments)
        self.passed = {key: node.value for key, node in graph.items()}
        if uses and graph:
            shared.update({key: graph[key].value for key in only_read(graph, uses)})
        self.bindings = bindings_of(self.steps.values(), shared)
        self.shared, self.slow_ways, self.included = shared, SlowWays(), WeakSet()

    def include(self, part: object, named: Sequence[object]) -> None:
        """Add the globals that a part of the program names, when the run first comes to it."""
        if part not in self.included:
            self.included.add(part)
            _add_reached([*named], self.shared)


def _add_reached(named: list[object], shared: dict[int, object]) -> None:
    """Add the objects that these hold, through the attributes of classes too."""
    seen: dict[int, object] = {}
    for value in named:
        if type(value) in ATOMS or id(value) in seen or len(seen) > _MOST_NAMED:
            continue
        seen[id(value)] = value
        if (layout := layout_of(value)) is not None:
            shared[id(value)] = value
            if not ATOMS.issuperset(map(type, parts := layout.parts(value))):
                named += parts
        elif isinstance(value, type) and not is_native(value):
            own = [it for name, it in vars(value).items() if not name.startswith("__")]
            named += [it for it in own if type(it) is not FunctionType]
        elif type(value) is Program:
            named += getattr(vars(value).get("__wrapped__"), "__closure__", None) or ()
