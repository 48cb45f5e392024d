"""What is recorded of each operation on a path, and how a replay is given it again.

For plain data the record is the data itself. Objects need more. An answer may be one of the
operation's own arguments, as the option that `choose` gives is, and a replay must then get its own
object and not the old one. An operation may also have changed an argument. So each object that
crosses between the computation and its handlers gets a serial number, which is the same in a
replay, and the record speaks of those numbers.
"""

from __future__ import annotations

import enum
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from pe_dsl._heap.graphs import EVERYTHING, Graph, Node, Observed, Walker, above, below, restricted
from pe_dsl._heap.layouts import ATOMS, Kept, Parts, are_same
from pe_dsl._heap.snapshots import Snapshot
from pe_dsl._machine.replay.checkpoints import Checkpoint, is_uncopyable
from pe_dsl._machine.replay.refusals import changed_unrecorded, not_repeatable
from pe_dsl._support.source import Site


class Failure(NamedTuple):
    """The answer of an operation that has raised."""

    error: BaseException


class Owner(enum.Enum):
    """Whose an object is that has crossed, and that may therefore be held on both sides."""

    COMPUTATION = enum.auto()  # it was the computation's alone when it crossed
    OUTSIDE = enum.auto()  # it was given to the computation
    UNKNOWN = enum.auto()


Seeds: TypeAlias = Sequence[tuple[int, Owner]]
"""Some objects of a checkpoint, by their keys in it."""


class Crossed(Kept):
    """The objects that have crossed on one path since its last checkpoint, in order.

    The first of them are objects of that checkpoint, whose keys there are the `seeds`. On a path
    that has been replayed, `suspects` has the objects that the first run held and did not own.
    """

    __slots__ = ("objects", "owners", "seeds", "serials", "suspects")

    def __init__(self, seeds: Seeds = ()) -> None:
        self.seeds = seeds
        self.objects: list[object] = []
        self.serials: dict[int, int] = {}
        self.owners: dict[int, Owner] = {}
        self.suspects: dict[int, object] = {}

    def add(self, value: object, owner: Owner, has_a_twin: bool = True) -> None:
        """An object gets a serial number only if a replay has its twin at the same place."""
        if has_a_twin:
            self.serials.setdefault(id(value), len(self.objects))
        self.objects.append(value)
        if self.owners.get(id(value), Owner.UNKNOWN) is Owner.UNKNOWN:
            self.owners[id(value)] = owner


class Outline(Kept):
    """The shape and the plain data of some arguments, which are the same in a faithful replay.

    It cannot have their identities, nor those of their classes, since a replay makes its own.
    """

    __slots__ = ("lost", "serials", "tokens", "unfillable")

    def __init__(self, graph: Graph) -> None:
        places = {key: place for place, key in enumerate(graph)}
        self.tokens = [
            (_name(node.value), [_token(part, places) for part in node.parts])
            for node in graph.values()
        ]
        self.unfillable: list[Observed] = []  # arguments that could not be given a change again
        self.lost: object = None  # one of those that the operation has changed
        self.serials = slice(0)  # where the objects are among those that have crossed

    def watch(self, graph: Graph, first_serial: int) -> None:
        """The operation is about to be performed, and may change any object of the graph."""
        self.serials = slice(first_serial, first_serial + len(graph))
        nodes = [it for it in graph.values() if it.layout.is_mutable and it.layout.fill is None]
        self.unfillable = [*map(Observed.of, nodes)]

    def close(self) -> None:
        """The operation has answered."""
        self.lost = next((it.value for it in self.unfillable if it.has_changed()), self.lost)
        self.unfillable = []

    def require_repeatable(self, site: Site | None) -> None:
        if self.lost is not None:
            name = type(self.lost).__name__
            raise not_repeatable(f"an operation that has used its `{name}`", site)


def _name(value: Any) -> tuple[str, object]:
    cls = type(value)
    if isinstance(value, enum.Enum):
        return cls.__qualname__, value._name_
    return cls.__qualname__, value.__qualname__ if issubclass(cls, type) else None


def _token(part: object, places: dict[int, int]) -> Hashable:
    if type(part) not in ATOMS:
        return (places.get(id(part), id(part)),)
    return part if part == part else repr(part)


def everything(walker: Walker, arguments: Sequence[object]) -> Graph:
    """All the objects in some arguments, whether or not they may change, in a fixed order."""
    return walker.graph([(*arguments,)], EVERYTHING)


def outside_of(graph: Graph, roots: Iterable[object], known: Container[int]) -> Graph:
    """The graph without what lies inside the known objects, which may have changed since."""
    cut = {key: it._replace(children=()) if key in known else it for key, it in graph.items()}
    reached = below(cut, map(id, roots))
    return {key: node for key, node in cut.items() if key in reached}


def translated(value: object, walker: Walker, new: dict[int, object]) -> object:
    """The value, with each object whose `id` is in `new` replaced, however deep it lies."""
    if type(value) in ATOMS or id(value) in new:
        return new.get(id(value), value)
    graph = walker.graph([value], new)
    holders = restricted(graph, above(graph, graph.keys() & new.keys()))
    if any(node.layout.make is None for key, node in holders.items() if key not in new):
        raise not_repeatable("an answer that holds its own argument and cannot be copied", None)
    return Snapshot(holders).copies({**new}).get(id(value), value)


class Expected(Kept):
    """The contents that the crossed objects had at a fork, which a replay must arrive at too.

    The record has what an operation does to its own arguments. But a handler may keep an object,
    and change it during a later operation. A replay would lack that change, and so is refused.
    """

    __slots__ = ("contents",)

    def __init__(self, nodes: Iterable[Node], crossed: Crossed) -> None:
        self.contents = [
            (crossed.serials[id(node.value)], node.layout, _contents(node.value, node.parts))
            for node in nodes
            if id(node.value) in crossed.serials and node.layout.fill is not None
        ]

    def require(self, crossed: Crossed, site: Site | None) -> None:
        for serial, layout, contents in self.contents:
            value = crossed.objects[serial]
            if _contents(value, layout.parts(value)) != contents:
                raise changed_unrecorded(value, site)


def _contents(value: object, parts: Parts) -> object:
    """The plain data in an object. A replay makes the other parts anew, so those are left out."""
    found = [_token(part, {}) if type(part) in ATOMS else () for part in parts]
    if issubclass(type(value), bytearray):
        found.append(bytes(value))  # type: ignore[call-overload]
    return Counter(found) if issubclass(type(value), set) else found


class Answer(Kept):
    """An answer that has objects in it, and the state in which the operation left its arguments.

    `known` has the serial numbers of the objects that had crossed before. The others are `new`.
    An answer does not hold the known objects, or a later fork could not copy them. The `Crossed` of
    its path keeps them alive, so no other object takes over one of their keys.
    """

    __slots__ = ("before", "changed", "checkpoint", "expected", "key", "known", "new", "value")

    def __init__(self, value: object, graph: Graph, known: dict[int, int]) -> None:
        self.key, self.value = id(value), None if id(value) in graph else value
        self.known = known
        self.new = [
            key
            for key, node in graph.items()
            if key not in known and (node.layout.is_mutable or is_uncopyable(node))
        ]
        self.checkpoint = Checkpoint(graph, self.new, {}, replaced=known)
        self.changed: list[int] = []  # the known objects whose state is to be given again
        self.before: Answer | None = None  # what a clause did to the arguments before it resumed
        self.expected: Expected | None = None

    @classmethod
    def of(
        cls,
        value: object,
        arguments: Iterable[object],
        walker: Walker,
        crossed: Crossed,
    ) -> Answer:
        """The answer that an operation gives now. Its objects count as having crossed."""
        graph = walker.graph(roots := [value, *arguments], crossed.serials)
        if opaque := {k for k in graph.keys() & crossed.serials if not graph[k].layout.is_visible}:
            graph = outside_of(graph, roots, opaque)  # a replay has its own, with all that is in it
        known = {key: crossed.serials[key] for key in graph if key in crossed.serials}
        answer = cls(value, graph, known)
        answer.changed = [key for key in known if graph[key].layout.fill]
        for key in answer.new:
            crossed.add(graph[key].value, Owner.OUTSIDE, key not in answer.checkpoint.absorbed)
        return answer

    @classmethod
    def later(cls, value: object, walker: Walker, crossed: Crossed, count: int) -> Answer:
        """Another answer to a question that was asked when so many objects had crossed."""
        serials = {id(it): place for place, it in enumerate(crossed.objects[:count])}
        graph = outside_of(walker.graph([value], serials), [value], serials)
        return cls(value, graph, {key: serials[key] for key in graph if key in serials})

    def given(self, crossed: Crossed, site: Site | None) -> object:
        """The answer for a replay, in which these objects have crossed so far."""
        if self.expected is not None:
            self.expected.require(crossed, site)
        if self.before is not None:
            self.before.given(crossed, site)
        own = {key: crossed.objects[serial] for key, serial in self.known.items()}
        made = self.checkpoint.copies({**self.checkpoint.kept(site), **own})
        for key in self.changed:
            recipe = self.checkpoint.snapshot.recipes[key]
            layout, value = recipe.layout, made[key]
            if id(value) != key and not (
                are_same(layout.parts(value), recipe.filled(made))
                and layout.label(value) == recipe.label
            ):
                self.checkpoint.snapshot.refill(key, made)
        for key in self.new:
            crossed.add(made[key], Owner.OUTSIDE, key not in self.checkpoint.absorbed)
        return made.get(self.key, self.value)
