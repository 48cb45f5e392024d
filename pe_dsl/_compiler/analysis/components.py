"""The strongly connected components of a graph, by Kosaraju's algorithm."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pe_dsl._traversal import postorder

T = TypeVar("T")


def components(edges: Mapping[T, Iterable[T]]) -> list[list[T]]:
    """The sets of nodes that can all reach one another, each before those that can reach it."""
    sources: dict[T, list[T]] = {node: [] for node in edges}
    for node, targets in edges.items():
        for target in targets:
            sources[target].append(node)
    top: Any = object()
    *order, _ = postorder(top, lambda node: edges if node is top else edges[node])
    found: list[list[T]] = []
    placed: set[T] = set()
    for root in reversed(order):
        if root not in placed:
            found.append([*postorder(root, lambda n: [s for s in sources[n] if s not in placed])])
            placed.update(found[-1])
    return found[::-1]
