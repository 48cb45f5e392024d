"""Keeps large data that no path changes out of the frozen states.

A model often makes, or is given, a board or a table of probabilities before its first choice, and
only reads it afterwards. To freeze and thaw that for every outcome would cost far more than the
model itself. So a large structure that exists at the first choice is presumed to be a constant.
So is an array, which could not be frozen at all, and an object whose copies a cache would keep.

A `Baseline` checks the presumption. If something has changed, the run starts again with that object
in its states.
"""

from __future__ import annotations

from pe_dsl._compiler.runtime.tables.baselines import COLLECTIONS, MAPPINGS, Baseline
from pe_dsl._compiler.runtime.tables.preexisting import is_an_array
from pe_dsl._heap.graphs import Graph, Observed, above, below
from pe_dsl._models.cursors import Cursor

LARGE = 64
"""With fewer parts than this, a structure costs too little to risk starting again."""

MOST_TRIES = 8
"""After so many wrong presumptions a run makes none, since each may have wasted most of a run."""


class WrongPresumption(BaseException):
    """`changing` has the objects that must be frozen, by their places in the first graph."""

    def __init__(self, changing: set[int]) -> None:
        self.changing = changing


class Presumption:
    """The objects that are presumed constant, among the `graph` of those at the first choice.

    `changing` has the places in that graph which earlier tries have ruled out. The next try makes
    new objects, but the same code makes them, so they will have the same places. `escaping` has the
    classes of the objects whose copies those tries have found in a cache.
    """

    def __init__(self, graph: Graph, changing: set[int], escaping: set[type]) -> None:
        self._places = {key: place for place, key in enumerate(graph)}
        ruled_out = [
            key
            for key, node in graph.items()
            if self._places[key] in changing
            or type(node.value) is Cursor
            or (node.layout.is_mutable and node.layout.fill is None and not is_an_array(node))
        ]
        frozen, sizes = above(graph, ruled_out), dict[int, int]()
        for key, node in graph.items():
            sizes[key] = len(node.parts) + sum([sizes.get(it, 0) for _, it in node.children])
        large = [
            key
            for key in graph.keys() - frozen
            if sizes[key] > LARGE or is_an_array(graph[key]) or type(graph[key].value) in escaping
        ]
        keys = below(graph, [key for key in large if graph[key].layout.is_mutable])
        self._graph = {key: node for key, node in graph.items() if key in keys}
        self.objects = {key: node.value for key, node in self._graph.items()}
        mutable = [node for node in self._graph.values() if node.layout.is_mutable]
        self._baseline = Baseline([*map(Observed.of, mutable)])

    def check(self) -> None:
        if not self._baseline.holds():
            raise WrongPresumption({self._places[key] for key in self._suspects()})

    def _suspects(self) -> set[int]:
        """What has changed, and its like in the same container, such as the rows of a board."""
        changed = {id(each.value) for each in self._baseline.observed if each.has_changed()}
        found = set(changed or self._graph)
        for node in self._graph.values():
            if type(node.value) in COLLECTIONS | MAPPINGS | {tuple}:
                children = [child for _, child in node.children]
                classes = {type(self.objects[child]) for child in children if child in changed}
                found.update([it for it in children if type(self.objects[it]) in classes])
        return found
