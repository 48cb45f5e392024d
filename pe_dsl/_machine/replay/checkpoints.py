"""A snapshot of what a computation holds, with the rules for the objects that it was given.

An object that the computation has made is simply copied. One that it was *given*, as an argument
or an answer, also has a life outside, and so is treated by what it is:

- A container, or anything else that has no hash, is copied too.
- An *anchor* is compared by identity or is used as a key, so a copy would not be equal to it. It
  stays itself for as long as it is unchanged.
- A *pinned* one cannot be copied, or is lent. It stays itself, and a change to it is refused.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from types import CellType, CoroutineType, FunctionType
from typing import Any
from weakref import getweakrefs

from pe_dsl._forms.python.awaitables import needed_again
from pe_dsl._heap.given import ABSORBED, with_more_copies
from pe_dsl._heap.graphs import Graph, Node, Observed, above, below, restricted
from pe_dsl._heap.instances import is_native
from pe_dsl._heap.snapshots import Snapshot
from pe_dsl._machine.replay.loans import Loan
from pe_dsl._machine.replay.refusals import cannot_put_back, used_outside
from pe_dsl._support.source import Site


def is_anchor(node: Node) -> bool:
    cls = type(node.value)
    is_a_variable = cls is CellType or hasattr(cls, "__next__")
    return node.layout.is_mutable and cls.__hash__ is not None and not is_a_variable


def is_uncopyable(node: Node) -> bool:
    return node.layout.make is None


def _must_stay(node: Node, graph: Graph) -> bool:
    """Whether it cannot be copied, or a weak reference to it cannot."""
    references = map(id, getweakrefs(node.value))
    return is_uncopyable(node) or any(k in graph and is_uncopyable(graph[k]) for k in references)


def _internals(graph: Graph) -> set[int]:
    """The objects that are held only by opaque objects whose classes are written in C.

    Their contents are not watched, since merely reading a connection may change its cache. What a
    Python function among them has captured is the user's own, and is watched.
    """
    opaque = {
        key for key, it in graph.items() if not it.layout.is_visible and is_native(type(it.value))
    }
    inside = below(graph, [child for key in opaque for _, child in graph[key].children])
    closed = {key: it._replace(children=()) if key in opaque else it for key, it in graph.items()}
    functions = [key for key in inside if type(graph[key].value) is FunctionType]
    return inside - below(closed, [*(graph.keys() - inside), *functions]) if inside else inside


def _has_state_in_c(node: Node) -> bool:
    """Whether its label shows when an object changes. That of an opaque iterator always differs."""
    return not node.layout.is_visible and not hasattr(type(node.value), "__next__")


def _label_of(node: Node) -> Observed:
    """Observe the state that an object keeps in C, but not which objects it holds."""
    return Observed.of(node._replace(layout=replace(node.layout, parts=lambda _: ()), parts=()))


class Checkpoint:
    """The state of a graph, from which each later resumption gets its objects.

    `originals` is the part of the graph that a resumption may be given without copying it.
    `observed` has the state of those objects, to tell whether another resumption has changed them.
    The `absorbed` ones are copied only as parts of another, so their copies are not known.
    """

    __slots__ = (
        "absorbed",
        "anchors",
        "lent",
        "observed",
        "originals",
        "pinned",
        "snapshot",
        "unchanged",
    )

    def __init__(
        self,
        graph: Graph,
        given: Collection[int],
        lent: Mapping[int, Loan],
        replaced: Collection[int] = (),
    ) -> None:
        """The caller will have an object of its own ready for each that is to be `replaced`."""
        graph = with_more_copies(graph, given, [*lent, *replaced]) if given else graph
        self.absorbed = {key for key in given if graph[key].layout is ABSORBED}
        self.snapshot = Snapshot(graph)
        self.lent = {key: loan for key, loan in lent.items() if key in graph}
        self.anchors = {key for key in given if is_anchor(graph[key])}
        self.pinned = below(graph, [key for key in given if _must_stay(graph[key], graph)])
        self.pinned.update([key for key in self.lent if graph[key].layout.is_mutable])
        self.originals: Graph = {}
        self.observed: dict[int, Observed] = {}
        self.unchanged: dict[int, object] | None = None
        if self.anchors or self.pinned:
            self.pinned.difference_update(replaced)
            self.anchors -= above(graph, replaced)
            watched = below(graph, self.anchors) | self.pinned
            mutable = [key for key, node in graph.items() if node.layout.is_mutable]
            copied = above(graph, [*replaced, *[key for key in mutable if key not in watched]])
            self.originals = restricted(graph, watched | (graph.keys() - copied))
            internals = _internals(graph)
            self.observed = {
                key: _label_of(graph[key]) if key in internals else Observed.of(graph[key])
                for key in mutable
                if key in watched and (key not in internals or _has_state_in_c(graph[key]))
            }

    def has_changed(self) -> bool:
        """Whether any object that may be given as it is differs from what it was."""
        return any(observed.has_changed() for observed in self.observed.values())

    def kept(self, site: Site | None) -> dict[int, object]:
        """The objects that one more resumption gets as they are, by their keys."""
        if not self.originals:
            return {}
        changed = [key for key, observed in self.observed.items() if observed.has_changed()]
        for key in self.pinned.intersection(changed):
            if key in self.lent:
                raise used_outside(self.originals[key].value, site)
            holders = [self.originals[each] for each in above(self.originals, [key])]
            coroutines = [each.value for each in holders if type(each.value) is CoroutineType]
            for coroutine in coroutines:
                if not any(other.cr_await is coroutine for other in coroutines):
                    raise needed_again(coroutine, site)
            raise cannot_put_back(
                next(filter(is_uncopyable, holders), self.originals[key]).value, site
            )
        for key, loan in self.lent.items():
            loan.watched.update({key: self.observed[key]} if key in self.observed else {})
        if changed:
            return self._all_but(changed, site)
        if self.unchanged is None:
            self.unchanged = self._all_but([], site)
        return self.unchanged

    def _all_but(self, changed: list[int], site: Site | None) -> dict[int, object]:
        graph = self.originals
        staying = self.pinned | below(graph, self.anchors - above(graph, changed))
        rest = restricted(graph, graph.keys() - staying)
        copied = above(rest, [key for key, node in rest.items() if node.layout.is_mutable])
        for key in copied:
            if graph[key].layout.make is None:
                raise cannot_put_back(graph[key].value, site)
        return {key: node.value for key, node in graph.items() if key not in copied}

    def copies(self, ready: Mapping[int, object]) -> dict[int, Any]:
        """One object for each key: the one that is `ready`, or else a new copy."""
        return self.snapshot.copies({**ready})
