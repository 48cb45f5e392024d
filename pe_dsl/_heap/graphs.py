"""The one walk over the objects that a computation holds, and the state that each is in."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.layouts import ATOMS, Layout, Parts, are_same

_WORTH_REMEMBERING = 8
"""Walking so many objects again costs about as much as remembering that they cannot change."""

_MOST_REMEMBERED = 20_000
"""Each entry keeps an object alive, so a long run starts its table afresh at this size."""


class Node(NamedTuple):
    """An object, with its parts as they were when it was met."""

    value: Any
    layout: Layout
    parts: Parts
    children: Sequence[tuple[int, int]]
    """For each part that is itself in the graph, its place among the parts and its `id`."""


Graph: TypeAlias = dict[int, Node]
"""Nodes by the `id` of their object. Each comes after its children, unless they form a cycle."""

_node: Callable[[tuple[Any, ...]], Node] = partial(tuple.__new__, Node)


class Walker:
    """Finds what may change among the objects that some roots hold.

    The walk stops at an object whose `id` is in `shared`. It remembers which large structures are
    *inert*, that is, hold nothing that may change, so that a deep stack is walked only once.
    """

    __slots__ = ("inert", "met", "shared", "skipped")

    def __init__(self, shared: Container[int] = ()) -> None:
        self.shared = shared
        self.skipped: object = None  # one more object at which the walk stops
        self.inert: dict[int, object] = {}
        self.met: set[int] = set()  # the shared objects at which a walk has stopped

    def graph(self, roots: Iterable[object], marked: Container[int] = ()) -> Graph:
        """The objects that may change, and those that hold one. A `marked` one counts as such."""
        found: Graph = {}
        shared, inert = self.shared, {} if marked else self.inert
        path: dict[int, None] = {}  # the objects that are being walked, outermost first
        dropped: dict[int, object] = {id(self.skipped): self.skipped}
        stack: list[tuple[Any, Layout, Parts, Iterator[Any], int]] = []
        pending, has_cycle, work = iter(roots), False, 0
        while True:
            for value in pending:
                if type(value) in ATOMS or (key := id(value)) in found:
                    continue
                if key in shared:
                    self.met.add(key)
                    continue
                if key in inert or key in dropped:
                    continue
                if key in path:
                    has_cycle = True
                    continue
                if (layout := layout_of(value)) is None:
                    if key in marked:
                        found[key] = _node((value, _MARKED, (), ()))
                    continue
                parts = layout.parts(value)
                if not ATOMS.issuperset(map(type, parts)):
                    stack.append((value, layout, parts, pending, work))
                    path[key], pending, work = None, iter(parts), work + 1 + len(parts) // 16
                    break
                if layout.is_mutable or key in marked:
                    found[key] = _node((value, layout, parts, ()))
                elif len(parts) > 16 * _WORTH_REMEMBERING:
                    self.remember(value)
            else:
                if not stack:
                    return _without_inert_cycles(found, marked) if has_cycle else found
                value, layout, parts, pending, before = stack.pop()
                keys = enumerate(map(id, parts))
                children = [it for it in keys if it[1] in found or it[1] in path]
                del path[key := id(value)]
                if children or layout.is_mutable or key in marked:
                    found[key] = _node((value, layout, parts, children))
                else:
                    dropped[key] = value
                    if work - before >= _WORTH_REMEMBERING:
                        self.remember(value)
                        work = before

    def remember(self, value: object) -> None:
        """Note that an object is inert."""
        if len(self.inert) > _MOST_REMEMBERED:
            self.inert.clear()
        self.inert[id(value)] = value


class _Everything:
    def __contains__(self, key: object) -> bool:
        return True


EVERYTHING: Container[int] = _Everything()
"""To mark, for a graph that also has the objects that cannot change."""

_MARKED = Layout(lambda _: (), is_mutable=False)


def _without_inert_cycles(graph: Graph, marked: Container[int]) -> Graph:
    kept = above(graph, [key for key, it in graph.items() if it.layout.is_mutable or key in marked])
    return graph if len(kept) == len(graph) else restricted(graph, kept)


def restricted(graph: Graph, keys: Container[int]) -> Graph:
    """The graph with only these nodes. The others become plain parts."""
    return {
        key: node._replace(children=[it for it in node.children if it[1] in keys])
        for key, node in graph.items()
        if key in keys
    }


def below(graph: Graph, keys: Iterable[int]) -> set[int]:
    """Those of the keys that are in the graph, and all that their objects hold."""
    found = {key for key in keys if key in graph}
    for key in (pending := [*found]):
        for _, child in graph[key].children:
            if child not in found and child in graph:
                found.add(child)
                pending.append(child)
    return found


def above(graph: Graph, keys: Iterable[int]) -> set[int]:
    """The keys, and those of all the objects that hold one of them."""
    found = set(keys)
    parents: dict[int, list[int]] = {}
    for key, node in graph.items() if found else ():
        for _, child in node.children:
            parents.setdefault(child, []).append(key)
    for key in (pending := [*found]):
        for parent in parents.get(key, ()):
            if parent not in found:
                found.add(parent)
                pending.append(parent)
    return found


class Observed(NamedTuple):
    """The whole state of one object at one moment, to compare with later."""

    value: Any
    layout: Layout
    label: object
    parts: Parts

    @classmethod
    def of(cls, node: Node) -> Observed:
        return cls(node.value, node.layout, node.layout.label(node.value), node.parts)

    def has_changed(self) -> bool:
        """The label is compared first, since an object of another class has other parts."""
        value, layout, label, parts = self
        return layout.is_mutable and not (
            label == layout.label(value) and are_same(parts, layout.parts(value))
        )
