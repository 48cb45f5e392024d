"""Decides whether what a computation holds at a fork can be copied, or needs a replay."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pe_dsl._heap.graphs import Node, Walker, above, below, restricted
from pe_dsl._heap.ownership import held_directly
from pe_dsl._heap.snapshots import obstacle
from pe_dsl._machine.replay.bindings import Binding
from pe_dsl._machine.replay.checkpoints import is_anchor, is_uncopyable
from pe_dsl._machine.replay.records import Crossed, Owner
from pe_dsl._models.cursors import Cursor


class Holdings:
    """The objects that the rest of a computation holds, sorted by whose they are.

    A *stranger* is held from outside too, and has not been passed in. It may belong to a module or
    a cache, and so be shared, or a fresh run may make it anew. Only a replay can tell, except
    for the `globals`, which a module has had since before the run.
    """

    __slots__ = ("cursors", "given", "globals", "graph", "held", "strangers")

    def __init__(
        self,
        roots: Sequence[object],
        walker: Walker,
        crossed: Crossed | None,
        bindings: Mapping[int, Binding],
    ) -> None:
        """The roots are the engine's own containers, so it does not matter who else holds them."""
        owners = {} if crossed is None else crossed.owners
        self.graph = walker.graph(roots)
        self.given = {key for key in self.graph if owners.get(key) is Owner.OUTSIDE}
        bound = [bindings[key] for key in bindings.keys() & self.graph.keys()]
        self.held = held_directly(self.graph, [*bound, *([crossed.objects] if crossed else ())])
        self.globals = {
            id(it.value): it.value
            for it in bound
            if it.still_holds() and owners.get(id(it.value), Owner.UNKNOWN) is Owner.UNKNOWN
        }
        self.held.difference_update(map(id, roots))
        self.cursors: list[Cursor] = []
        if self.given:
            self._set_aside_cursors(roots)
        unknown = [key for key in self.held if owners.get(key, Owner.UNKNOWN) is Owner.UNKNOWN]
        self.strangers = {
            key
            for key in below(self.graph, unknown)
            if self.graph[key].layout.is_mutable and owners.get(key, Owner.UNKNOWN) is Owner.UNKNOWN
        }

    def obstacle(self) -> Node | None:
        """An object of the computation's own that cannot be copied."""
        graph = self.graph
        pinned = below(graph, [key for key in self.given if is_uncopyable(graph[key])])
        own = {key for key in graph.keys() - self.given - pinned if graph[key].layout.is_mutable}
        kept = {key for key in self.given if is_uncopyable(graph[key]) or is_anchor(graph[key])}
        rest = restricted(graph, graph.keys() - kept) if kept else graph
        own.update([key for key in rest if key in self.given])
        return obstacle(rest, above(rest, own - self.strangers))

    def _set_aside_cursors(self, roots: Sequence[object]) -> None:
        """A `for` remembers its items, so resumptions can share an iterator that was passed in."""
        graph = self.graph
        self.cursors = [
            node.value
            for node in graph.values()
            if type(node.value) is Cursor
            and id(node.value.iterator) in self.given
            and any(is_uncopyable(graph[key]) for key in below(graph, [id(node.value.iterator)]))
        ]
        if self.cursors:
            rest = restricted(graph, graph.keys() - set(map(id, self.cursors)))
            self.graph = restricted(rest, below(rest, map(id, roots)))
            self.given &= self.graph.keys()
