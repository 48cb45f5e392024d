"""Finds the listed objects that a program has taken out of their globals, as `POOL.pop()` does.

Such an object was shared when the run began, but now each resumption needs its own, as if it had
been passed in. So the listing notes the route by which it reached each object. When a fork first
meets the object, the route is followed again.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.graphs import Walker, below
from pe_dsl._heap.layouts import ATOMS
from pe_dsl._heap.ownership import held_directly

Holder: TypeAlias = int | Callable[[], Iterable[object]] | None
"""The `id` of another listed object; a function that reads a class; or `None` for a global."""

ROUTES = 0
"""The key under which a table of shared objects has its `Routes`. No object has this `id`."""


class Routes:
    """The holder of each listed object. Objects go by `id`, which adds to no reference count."""

    def __init__(self) -> None:
        self.holders: dict[int, Holder] = {}
        self.checked: set[int] = set()
        self._released: list[object] = []  # kept alive, so that their keys are not used again
        self._places: dict[int, dict[int, Any]] = {}

    def still_lead_to_all(self, walker: Walker) -> bool:
        """Whether each listed object that the walker has newly met is still where it was."""
        new, walker.met = walker.met - self.checked, set()
        self.checked |= new
        return not new or all(self.reaches(walker.shared, key) for key in new)

    def release(self, walker: Walker, roots: Sequence[object], crossed: list[object]) -> set[int]:
        """Unlist the objects that only the `roots` and `crossed` now hold, and give their keys."""
        shared = walker.shared
        walker.inert.clear()
        (further := Walker(_Reached(self, shared))).skipped = walker.skipped
        graph = further.graph(roots)
        further.inert.clear()
        lost = [key for key in graph if key in shared]
        # The tables of earlier runs, of this program or of another, list the same objects.
        tables = [
            it
            for it in gc.get_referrers(*[graph[key].value for key in lost])
            if type(it) is dict and type(it.get(ROUTES)) is Routes
        ]
        held = held_directly(graph, [*tables, crossed]).difference(map(id, roots))
        released = set(lost) - below(graph, held)
        for table in tables:
            for key in released:
                table.pop(key, None)
        self._released += [graph[key].value for key in released]
        return {key for key in released if graph[key].layout.is_mutable}

    def reaches(self, shared: Any, key: int) -> bool:
        """Whether each holder on the route to an object still has what it had."""
        while type(holder := self.holders.get(key)) is int:
            if holder not in shared or not self._holds(shared[holder], key):
                return False
            key = holder
        return not callable(holder) or key in map(id, holder())

    def _holds(self, holder: Any, key: int) -> bool:
        """The place of each item of a list or a dict is remembered, to spare a search of it."""
        if (cls := type(holder)) in (list, tuple, dict):
            if (places := self._places.get(id(holder))) is None:
                items = holder.items() if cls is dict else enumerate(holder)
                places = {id(it): place for place, it in items if type(place) in ATOMS}
                self._places[id(holder)] = places
            with suppress(LookupError):
                if id(holder[places[key]]) == key:
                    return True
        return (layout := layout_of(holder)) is None or key in map(id, layout.parts(holder))


class _Reached:
    """The keys of the shared objects whose routes still lead to them."""

    def __init__(self, routes: Routes, shared: Container[int]) -> None:
        self.routes, self.shared = routes, shared

    def __contains__(self, key: Any) -> bool:
        return key in self.shared and self.routes.reaches(self.shared, key)
