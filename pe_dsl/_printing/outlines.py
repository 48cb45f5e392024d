"""Trees, drawn one node to a line."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeAlias, TypeVar

from pe_dsl._printing.formulas import NEWLINE, Formula, Phrase, joined

T = TypeVar("T")
U = TypeVar("U")

Branches: TypeAlias = Callable[[T], tuple[Formula, Iterable[tuple[Formula | None, T]]]]
"""A node's label, and its subtrees, each with the label of its edge if it has one."""

LIMIT = 200


@dataclass
class Pruned(Generic[T]):
    """The top of a tree that may be vast or endless. `cut` is true if children were left out."""

    value: T
    children: list[Pruned[T]] = field(default_factory=list)
    cut: bool = False

    def map(self, function: Callable[[T], U]) -> Pruned[U]:
        value = function(self.value)
        return Pruned(value, [child.map(function) for child in self.children], self.cut)

    def walk(self) -> Iterator[Pruned[T]]:
        yield self
        for child in self.children:
            yield from child.walk()


def prune(root: T, children: Callable[[T], Iterable[T]], depth: int = 40) -> Pruned[T]:
    """The `LIMIT` nodes nearest to the root, at most `depth` below it: few enough for recursion."""
    top = Pruned(root)
    pending, room = deque([(top, depth)]), LIMIT - 1
    while pending:
        node, depth = pending.popleft()
        allowed = room if depth else 0
        found = list(itertools.islice(children(node.value), allowed + 1))
        node.children = [Pruned(child) for child in found[:allowed]]
        node.cut = len(found) > allowed
        room -= len(node.children)
        pending += [(child, depth - 1) for child in node.children]
    return top


def drawn(tree: Pruned[T], label: Callable[[T], Formula]) -> Formula:
    def rows(node: Pruned[T] | None, lead: Formula, margin: tuple[str, ...]) -> Iterator[Formula]:
        if node is None:
            yield Phrase(lead, "⋮")
            return
        yield Phrase(lead, label(node.value))
        below = [*node.children, None] if node.cut else node.children
        for place, child in enumerate(below, 1):
            twig, stem = ("└─ ", "   ") if place == len(below) else ("├─ ", "│  ")
            yield from rows(child, Phrase(*margin, twig), (*margin, stem))

    return joined(NEWLINE, rows(tree, "", ()))


def outline(root: T, branches: Branches[T]) -> Formula:
    def entry(edge: Formula | None, node: T) -> tuple[Formula, Iterable[tuple[Formula | None, T]]]:
        label, subtrees = branches(node)
        return label if edge is None else Phrase(edge, " ↦ ", label), subtrees

    tree = prune(entry(None, root), lambda item: itertools.starmap(entry, item[1]))
    return drawn(tree, lambda item: item[0])
