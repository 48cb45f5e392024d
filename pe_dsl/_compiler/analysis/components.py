"""Finds the strongly connected components of a graph, by Kosaraju's algorithm.

This is for a graph that is known in advance. Two other modules find cycles in graphs that they
discover as they go, and must act on a cycle before they can see the rest.
`_programs/translation/term_cache` learns a program's calls by translating it, and
`runtime/tables/cycles` learns a recursion's calls by running it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeVar, cast

from pe_dsl._support.traversal import postorder

T = TypeVar("T")


def components(edges: Mapping[T, Iterable[T]]) -> list[list[T]]:
    """The sets of nodes that can all reach one another, each before those that can reach it."""
    sources: dict[T, list[T]] = {node: [] for node in edges}
    for node, targets in edges.items():
        for target in targets:
            sources[target].append(node)
    everything = cast(T, object())  # one more node, with an edge to each of the others
    *order, _ = postorder(everything, lambda node: edges if node is everything else edges[node])
    found: list[list[T]] = []
    placed: set[T] = set()
    for root in reversed(order):
        if root not in placed:
            found.append([*postorder(root, lambda n: [s for s in sources[n] if s not in placed])])
            placed.update(found[-1])
    return found[::-1]
