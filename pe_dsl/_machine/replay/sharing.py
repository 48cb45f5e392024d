"""What is known to exist outside a computation, so that all its resumptions share it.

An object that is held from outside, and is not known to be shared, makes its computation be
replayed, and a replay finds the same object again. Knowing the globals that a program can reach
saves it that replay, and the calls that would be repeated. They are listed when the run begins, and
`routes` finds any that the program later takes out of its global.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from types import FunctionType
from typing import Any
from weakref import WeakSet

from pe_dsl._forms.python.steps import Step
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.instances import is_native
from pe_dsl._heap.layouts import ATOMS, Kept
from pe_dsl._kernel.terms import Program
from pe_dsl._machine.replay.bindings import Binding, bindings_of
from pe_dsl._machine.replay.loans import Lender
from pe_dsl._machine.replay.routes import ROUTES, Holder, Routes
from pe_dsl._models.mutability import Receiver, only_read
from pe_dsl._support.slow_ways import SlowWays
from pe_dsl._support.source import Site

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
        self.passed: set[int] = set()  # the `id`s of the objects in the arguments of the latest run
        self.steps = {id(step): step for step in steps}
        self.shared: dict[int, object] = {ROUTES: Routes()}
        self.only_read: dict[int, object] = {}
        self.is_prepared = False
        self.bindings: dict[int, Binding] = {}
        self.slow_ways = SlowWays()
        self.included: WeakSet[object] = WeakSet()
        self.has_trails = False  # whether any computation that may fork has begun
        self.site: Site | None = None  # of the last operation, if the engine says

    def begin(self, arguments: Iterable[object], uses: Sequence[tuple[Any, Receiver]] = ()) -> None:
        """Start a run. An argument is shared if all its `uses` are listed, and only read it."""
        graph = Walker().graph(arguments)
        read = only_read(graph, uses) if uses and graph else ()
        self.passed, self.only_read = set(graph), {key: graph[key].value for key in read}
        self.is_prepared, self.slow_ways = False, SlowWays()

    def prepare(self) -> None:
        """List what is shared, unless that has been done. Most runs never fork, and need not."""
        if self.is_prepared:
            return
        shared: dict[int, object] = {id(it): it for it in (sys.stdout, sys.stderr)}
        shared[ROUTES] = Routes()
        for step in self.steps.values():
            shared.update({id(it): it for it in step.constants if type(it) is dict})
        _add_reached([it for step in self.steps.values() for it in step.reads()], shared)
        shared.update(self.only_read)
        self.bindings = bindings_of(self.steps.values(), shared)
        self.shared, self.included, self.is_prepared = shared, WeakSet(), True

    def include(self, part: object, named: Sequence[object]) -> None:
        """Add the globals that a part of the program names, when the run first comes to it."""
        if part not in self.included:
            self.included.add(part)
            _add_reached(named, self.shared)


def _add_reached(roots: Sequence[object], shared: dict[int, Any]) -> None:
    """Add these objects and all that they hold, through the attributes of classes too."""
    seen: dict[int, object] = {}
    named: list[tuple[Holder, Sequence[object]]] = [(None, roots)]
    holders = shared[ROUTES].holders
    for holder, values in named:
        for value in values:
            if type(value) in ATOMS or id(value) in seen or len(seen) > _MOST_NAMED:
                continue
            seen[key := id(value)] = value
            if (layout := layout_of(value)) is not None:
                if key not in shared:
                    shared[key], holders[key] = value, holder
                if not ATOMS.issuperset(map(type, parts := layout.parts(value))):
                    named.append((key, parts))
            elif isinstance(value, type) and not is_native(value):
                own = [it for name, it in vars(value).items() if not name.startswith("__")]
                data = [it for it in own if type(it) is not FunctionType]
                named.append((vars(value).values, data))
            elif type(value) is Program:
                cells = getattr(vars(value).get("__wrapped__"), "__closure__", None)
                named.append((None, cells or ()))
