"""A snapshot: the state of a graph at one moment, from which any number of copies can be made.

A snapshot holds none of the objects that it copies. If it did, they would count as held from
outside at the next fork, and could never be copied again.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Collection, Container, Sequence, Set
from typing import Any, NamedTuple

from pe_dsl._heap.graphs import Graph, Node, below
from pe_dsl._heap.layouts import ATOMS, Layout
from pe_dsl._heap.sets import would_lose_its_order
from pe_dsl._support.traversal import postorder


class Recipe(NamedTuple):
    """How to make one object. Its `parts` have a gap at the place of each of its `children`."""

    key: int
    layout: Layout
    label: object
    parts: list[object]
    children: Sequence[tuple[int, int]]

    @classmethod
    def of(cls, key: int, node: Node) -> Recipe:
        value, layout, parts, children = node
        own = [*parts]
        for place, _ in children:
            own[place] = None
        return cls(key, layout, layout.label(value) if layout.make else None, own, children)

    def filled(self, made: dict[int, Any]) -> list[object]:
        parts = self.parts.copy()
        for place, child in self.children:
            parts[place] = made[child]
        return parts


class Snapshot:
    """The recipes for the objects of a graph, by the `id` that each original had."""

    __slots__ = ("recipes", "tangled")

    def __init__(self, graph: Graph) -> None:
        self.recipes = {key: Recipe.of(key, node) for key, node in graph.items()}
        self.tangled = _tangled(graph)

    def copies(self, made: dict[int, Any]) -> dict[int, Any]:
        """Add a copy of each object that is not yet in `made`. Aliases stay aliases."""
        tangled = self.tangled
        for key, layout, label, parts, children in self.recipes.values():
            if key not in made and key not in tangled:
                if children:
                    parts = parts.copy()
                    for place, child in children:
                        parts[place] = made[child]
                made[key] = layout.make(label, parts)  # type: ignore[misc]
        if tangled:
            self._with_cycles([it for key, it in self.recipes.items() if key not in made], made)
        return made

    def _with_cycles(self, wanted: list[Recipe], made: dict[int, Any]) -> None:
        """Make what can be made empty, then the rest from those, and last fill the empty ones."""
        blanks = [recipe for recipe in wanted if recipe.layout.blank is not None]
        made.update({it.key: it.layout.blank(it.label) for it in blanks})  # type: ignore[misc]

        def missing(recipe: Recipe) -> list[Recipe]:
            return [self.recipes[child] for _, child in recipe.children if child not in made]

        for first in wanted:
            for recipe in postorder(first, missing) if first.key not in made else ():
                made[recipe.key] = recipe.layout.make(recipe.label, recipe.filled(made))  # type: ignore[misc]
        for recipe in sorted(blanks, key=lambda it: it.layout.inspects_parts):
            self.refill(recipe.key, made)

    def refill(self, key: int, made: dict[int, Any]) -> None:
        """Give the object that `made` has for a key the state that the original had."""
        recipe = self.recipes[key]
        recipe.layout.fill(made[key], recipe.label, recipe.filled(made))  # type: ignore[misc]


def partly_copied(
    graph: Graph, copied: Set[int], root: object, refusal: Callable[[object], BaseException]
) -> object:
    """The root of a graph, with a new object in place of each that is to be `copied`.

    If one of those cannot be copied, it raises the error that `refusal` makes of that object.
    """
    if not copied:
        return root
    if (node := obstacle(graph, copied)) is not None:
        raise refusal(node.value)
    kept = {key: node.value for key, node in graph.items() if key not in copied}
    return Snapshot(graph).copies(kept)[id(root)]


def _tangled(graph: Graph) -> set[int]:
    """The keys of the objects that are in a cycle, or hold one that is."""
    done: set[int] = set()
    for key, node in graph.items():
        for _, child in node.children:
            if child not in done:
                break
        else:
            done.add(key)
    return graph.keys() - done


def obstacle(graph: Graph, copied: Container[int]) -> Node | None:
    """Find an object, among those to be `copied`, whose copy could differ from a fresh run's."""
    nodes = [node for key, node in graph.items() if key in copied]
    for node in nodes:
        if node.layout.make is None:
            return node
    by_identity = {id(it.value) for it in nodes if _hash_of(it.value) is object.__hash__}
    addresses = {*map(id, [it.value for it in nodes]), *[hash(graph[k].value) for k in by_identity]}
    # One look at all the parts together usually spares a look at each node's.
    has_an_address = not addresses.isdisjoint(atoms_in([p for it in nodes for p in it.parts]))
    tangled = _tangled(graph)
    for node in nodes:
        value, layout, parts, children = node
        if has_an_address and not addresses.isdisjoint(atoms_in(parts)):
            return node  # it has noted the `id` or the hash of an object that gets a new one
        if children and has_own_hash(value) and by_identity & below(graph, [id(value)]):
            return node
        if id(value) in tangled and layout.inspects_parts and layout.blank is None:
            return node  # its parts would still be empty when it is made
        if children and would_lose_its_order(value):
            return node
    return None


def atoms_in(items: Collection[Any]) -> Collection[object]:
    """The atoms among some items, and in the small tuples and frozensets among them.

    One of these may be the `id` of an object, as in `seen.add((id(a), id(b)))`.
    """
    found: list[object] = []
    for _ in range(_KEY_DEPTH):
        if ATOMS.issuperset(classes := {*map(type, items)}):
            return [*found, *items]
        if not ATOMS.isdisjoint(classes):
            found += [it for it in items if type(it) is int]
        keys = [it for it in items if type(it) in _KEYS and len(it) <= _KEY_LENGTH]
        items = gc.get_referents(*keys)
    return found


_KEYS = frozenset([tuple, frozenset])
_KEY_DEPTH, _KEY_LENGTH = 3, 8
"""A key is seldom larger than this. To look further would make each fork walk its fixed data."""


def has_own_hash(value: object) -> bool:
    """Whether Python code computes its hash, which it may have stored."""
    return hasattr(_hash_of(value), "__code__")


def _hash_of(value: object) -> object:
    return type(value).__hash__
