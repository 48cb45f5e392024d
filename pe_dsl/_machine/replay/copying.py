"""The later resumptions of a fork that is a checkpoint: each gets copies of the objects."""

from __future__ import annotations

from typing import Any

from pe_dsl._machine.replay import refusals
from pe_dsl._machine.replay.checkpoints import Checkpoint
from pe_dsl._machine.replay.holdings import Holdings
from pe_dsl._machine.replay.records import (
    Crossed,
    Owner,
    Seeds,
    translated,
)
from pe_dsl._machine.replay.trails import Trail
from pe_dsl._models.cursors import Cursor
from pe_dsl._support.source import Site


class Copying:
    """A fork whose later resumptions get copies.

    `originals` has the objects that stay in other hands after it: what was given, and what the
    operation is offered. The first resumption goes on with those, so they have crossed on its path.
    """

    __slots__ = ("checkpoint", "cursors", "offered", "originals", "owners", "root")

    def __init__(
        self,
        trail: Trail,
        root: object,
        crossed: Crossed | None,
        holdings: Holdings,
        offered: set[int],
    ) -> None:
        graph = holdings.graph
        self.checkpoint = Checkpoint(graph, holdings.given, trail.lent)
        trail.contest(self.checkpoint.observed.keys() - self.checkpoint.pinned)
        self.root = root if id(root) not in graph else _CopiedRoot(id(root))
        self.cursors = holdings.cursors
        self.offered = offered
        outside = {*holdings.given, *self.checkpoint.observed}
        known = {} if crossed is None else crossed.owners
        crossing = (
            outside | offered | self.checkpoint.originals.keys() | (holdings.held & known.keys())
        )
        self.originals = {key: node.value for key, node in graph.items() if key in crossing}
        self.originals.update({id(it.iterator): it.iterator for it in self.cursors})
        outside.update([id(it.iterator) for it in self.cursors])
        self.owners = [
            (k, Owner.OUTSIDE if k in outside else Owner.COMPUTATION) for k in self.originals
        ]

    def has_changed(self) -> bool:
        return self.checkpoint.has_changed()

    def first(self, trail: Trail, fork: object, result: object) -> None:
        if trail.results is not None:
            trail.results.go_on()
        crossed = self._seeded(self.owners, self.originals) if self.owners else None
        trail.start_path(fork, result, crossed)

    def later(
        self, trail: Trail, fork: object, result: object, site: Site | None
    ) -> tuple[Any, Any]:
        kept, made = self._copies(trail, site)
        if self.offered:
            new = {key: made[key] for key in self.offered}
            result = translated(result, trail.walker, new)
        seeds = [
            (key, owner if key in kept else Owner.COMPUTATION)
            for key, owner in self.owners
            if key in kept or key in self.offered
        ]
        trail.start_path(fork, result, self._seeded(seeds, made) if seeds else None)
        return self._root(made), result

    def restarted(self, trail: Trail, seeds: Seeds, site: Site | None) -> tuple[Any, Crossed]:
        kept, made = self._copies(trail, site)
        crossed = self._seeded([(k, it if k in kept else Owner.UNKNOWN) for k, it in seeds], made)
        return self._root(made), crossed

    def _copies(self, trail: Trail, site: Site | None) -> tuple[dict[int, object], dict[int, Any]]:
        if trail.results is not None:
            trail.results.begin_path()
        kept = self.checkpoint.kept(site)
        for cursor in self.cursors:
            _require_plain_items(cursor, trail, site)
            kept = {**kept, id(cursor.iterator): cursor.iterator}
        trail.is_contested |= bool(kept)
        return kept, self.checkpoint.copies(kept)

    def _seeded(self, seeds: Seeds, objects: dict[int, object]) -> Crossed:
        crossed, absorbed = Crossed(seeds), self.checkpoint.absorbed
        for key, owner in seeds:
            crossed.add(objects[key], owner, key not in absorbed)
        return crossed

    def _root(self, made: dict[int, Any]) -> Any:
        return made[self.root] if type(self.root) is _CopiedRoot else self.root


class _CopiedRoot(int):
    """In place of a root that is copied, the key of its copy."""


def _require_plain_items(cursor: Cursor, trail: Trail, site: Site | None) -> None:
    """A shared cursor gives every resumption the same items, so they must be immutable."""
    while cursor.following is not None:
        item, cursor = cursor.following
        if trail.walker.graph([item]):
            raise refusals.cannot_put_back(cursor.iterator, site)
