"""Which objects of a graph are also held from outside it.

Reference counts tell, as they tell CPython's own collector: subtract the references that come from
inside the graph, and an object that has any left is held by something else. That may be a module,
a class or a cache, by whatever route. It may also be a stray temporary, so the answer errs towards
"held from outside", and a caller must be right, if slow, for an object that is wrongly called so.
"""

from __future__ import annotations

import gc
import sys
import weakref
from collections import Counter
from collections.abc import Mapping, Sequence
from operator import itemgetter
from types import FunctionType

from pe_dsl._heap.functions import is_engine_code
from pe_dsl._heap.graphs import Graph, below


def held_elsewhere(graph: Graph, holders: Sequence[object]) -> set[int]:
    """The keys of the objects that can be reached from outside the graph and these `holders`."""
    return below(graph, held_directly(graph, holders))


def held_directly(
    graph: Graph, holders: Sequence[object], known: Mapping[int, int] = {}
) -> set[int]:
    """The keys of the objects that something holds besides the graph and these `holders`.

    `known` counts, by key, any further references that the caller can account for.

    A holder is a container of the caller's, such as the tuple of the roots. No variable may hold
    an object of the graph during this call, or the object is counted as held elsewhere.
    """
    if not graph:
        return set()
    inside = _references(graph, holders)
    inside.update(known)
    counts = map(sys.getrefcount, map(_value, graph.values()))
    suspects = [key for key, n in zip(graph, counts, strict=True) if n - OVERHEAD > inside[key]]
    found = [key for key in suspects if not _is_the_engines(graph, key)]
    for key, node in graph.items():
        if weakref.getweakrefcount(node.value):
            references = weakref.getweakrefs(node.value)
            found += [] if all(id(each) in graph for each in references) else [key]
    return set(found)


_value = itemgetter(0)


def _references(graph: Graph, holders: Sequence[object]) -> Counter[int]:
    """How often each object is referred to by the graph's objects, its nodes, and the holders."""
    sources, unseen = {id(each): each for each in holders}, list[int]()
    for key, node in graph.items():
        sources[id(node)], sources[key] = node, node.value
        if node.children:
            sources[id(node.parts)] = node.parts
            if not type(node.value).__flags__ & _SHOWS_ITS_REFERENCES:
                unseen += [child for _, child in node.children]
        if node.layout.is_internal and type(node.value) is FunctionType:
            sources.update({id(it): it for it in node.value.__closure__ or ()})
    counts, layer = Counter(unseen), [*sources.values()]
    while layer:
        found = gc.get_referents(*layer)
        counts.update(map(id, found))
        # An object may keep its parts in a dict or a tuple of its own, which is then a part of it.
        inner = {id(it): it for it in found if type(it) in _PRIVATE and id(it) not in sources}
        del found
        layer = [
            inner[key]
            for key, count in zip(inner, map(sys.getrefcount, inner.values()), strict=True)
            if count - OVERHEAD - 1 <= counts[key]
        ]
        sources.update(zip(map(id, layer), layer, strict=True))
    return counts


_PRIVATE = frozenset([dict, tuple])

_SHOWS_ITS_REFERENCES = 1 << 14
"""The flag of a class that the collector can look into. A `datetime`, with its zone, is not one."""


def _is_the_engines(graph: Graph, key: int) -> bool:
    return graph[key].layout.is_internal or is_frame(graph[key].value)


def is_frame(value: object) -> bool:
    """Whether a value is a suspended frame: a tuple of an engine function and its variables."""
    if type(value) is not tuple or not value or type(value[0]) is not FunctionType:
        return False
    return is_engine_code(value[0].__code__)


OVERHEAD = next(map(sys.getrefcount, map(_value, [([],)]))) - 1
"""The references that counting itself adds, which differ between versions of Python."""
