"""Checks quickly that some objects, which a run treats as constants, have not changed.

The check comes before every thaw, which is before any path could see a change. It takes time in
proportion to the objects, but runs in C for containers and plain instances, and so is some tens of
times quicker than a copy. Checking only now and then would miss a change that is undone again.
"""

from __future__ import annotations

import gc
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import chain
from operator import is_
from typing import Any

from pe_dsl._heap.graphs import Observed
from pe_dsl._heap.instances import has_only_attributes

COLLECTIONS = frozenset([list, set, deque])
MAPPINGS = frozenset([dict, Counter])


class Baseline:
    """The state of some objects at this moment. Each of the `observed` must be up to date."""

    def __init__(self, observed: Sequence[Observed]) -> None:
        self.observed = observed
        values = [each.value for each in observed]
        plain = {cls for cls in {*map(type, values)} if has_only_attributes(cls)}
        self._collections: list[Any] = [it for it in values if type(it) in COLLECTIONS]
        self._mappings: list[Any] = [it for it in values if type(it) in MAPPINGS]
        self._instances = [it for it in values if type(it) in plain]
        quick = plain | COLLECTIONS | MAPPINGS
        self._others = [each for each in observed if type(each.value) not in quick]
        self._sizes, parts = self._present()
        self._parts = [*parts]

    def _present(self) -> tuple[list[int], Iterator[object]]:
        mappings: list[Any] = [*self._mappings, *map(vars, self._instances)]
        # The collector lists all the items in one call. Of a dict, it may leave some out.
        items = gc.get_referents(*self._collections)
        sizes = [*map(len, self._collections + mappings)]
        return sizes, chain(items, *mappings, *map(dict.values, mappings))

    def holds(self) -> bool:
        """Whether each object still has the very same parts."""
        sizes, parts = self._present()
        if sizes != self._sizes or not all(map(is_, parts, self._parts)):
            return False
        return not any(map(Observed.has_changed, self._others))
