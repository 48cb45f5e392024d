"""The objects that a computation holds, and the state that each is in."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from types import CellType, FunctionType
from typing import Any, NamedTuple

from pe_dsl._heap import keys
from pe_dsl._machine.flat import ATOMS
from pe_dsl._machine.kinds import kind_of
from pe_dsl._machine.parts import Kind, Parts, is_same
from pe_dsl._source import is_library

_LONGEST = 2_000  # parts of one description
_CLASS = Kind(lambda cls: [*vars(cls).values()])


class Node(NamedTuple):
    value: Any
    kind: Kind
    parts: Parts
    children: Sequence[int]


_node = partial(tuple.__new__, Node)
_USUAL = {cls: kind_of(cls()) for cls in (tuple, list, dict, set)}

Graph = dict[int, Node]
"""By `id`. What has to be made from its parts comes after those."""


class Reach:
    """It goes no further than what is `shared`. What was `given` to the run keeps its identity."""

    def __init__(self, sharing: Any) -> None:
        self.sharing = sharing
        self.scopes: tuple[str, ...] = ()  # how the names begin of the classes that it defines
        self.inert: dict[int, tuple[object, object]] = {}
        """Objects with nothing in them to copy, but perhaps in the `outside` of one handler."""
        self.given: dict[int, object] = {}

    @property
    def shared(self) -> dict[int, object]:
        return self.sharing.shared  # type: ignore[no-any-return]

    def graph(
        self, roots: Iterable[object], skipped: object = None, most: int | None = None
    ) -> Graph:
        found: Graph = {}
        inert, shared, seen = self.inert, self.shared, {id(skipped)}
        later = [(root, False) for root in roots if type(root) not in ATOMS]
        while later and (most is None or len(found) < most):
            pending: list[Any] = [later.pop()]
            while pending:
                if type(entry := pending.pop()) is Node:
                    found[id(entry.value)] = entry
                    continue
                value, is_ours = entry
                if (key := id(value)) in seen or key in shared:
                    continue
                if key in inert and (inert[key][1] is None or inert[key][1] is skipped):
                    continue
                seen.add(key)
                if (kind := _USUAL.get(type(value)) or self._kind(value, is_ours)) is None:
                    continue
                if ATOMS.issuperset(map(type, parts := kind.parts(value))):
                    found[key] = _node((value, kind, parts, ()))
                    continue
                inner = [part for part in parts if type(part) not in ATOMS]
                pending.append(_node((value, kind, parts, [*map(id, inner)])))
                if type(value) is not tuple:
                    is_ours = type(value) is FunctionType and is_library(value.__code__)
                (pending if kind.fill is None else later).extend([(it, is_ours) for it in inner])
        return found

    def changing(self, roots: Iterable[object], skipped: object = None) -> Graph:
        """The part of the graph that is, or holds, something mutable."""
        graph = self.graph(roots, skipped)
        for key, node in [item for item in graph.items() if not item[1].kind.is_mutable]:
            if graph.keys().isdisjoint(node.children):  # which come first, unless they are mutable
                self.inert[key] = graph.pop(key).value, skipped
        return graph

    def described(self, root: object) -> Hashable | None:
        """It is the same for two roots only if one is a copy of the other, aliases and all."""
        tokens, pending = list[Hashable](), [root]
        seen: dict[int, tuple[int, object]] = {}
        while pending:
            if type(value := pending.pop()) in keys.OWN_KEYS:
                tokens.append(value)
            elif id(value) in seen:
                tokens.append((seen[id(value)][0],))
            elif id(value) in self.shared:
                tokens.append((id, id(value)))
            elif type(value) in ATOMS or (kind := self._kind(value, False)) is None:
                tokens.append(keys.key(value))
            else:
                seen[id(value)], parts = (len(seen), value), kind.parts(value)
                is_itself = kind.make is None or id(value) in self.given
                tokens.append((len(parts), (keys.itself if is_itself else kind.label)(value)))
                if keys.OWN_KEYS.issuperset(map(type, parts)):
                    tokens.append(tuple(parts))
                else:
                    pending += parts
            if len(tokens) > _LONGEST:
                return None
        return tuple(tokens)

    def _kind(self, value: Any, is_ours: bool) -> Kind | None:
        cls = type(value)
        if issubclass(cls, type):
            return _CLASS if value.__qualname__.startswith(self.scopes) else None
        kind = kind_of(value)
        if kind is not None and is_ours and cls is CellType:  # which the library never assigns
            return kind._replace(is_mutable=False)
        if (
            kind is not None
            and cls.__qualname__.startswith(self.scopes)
            and cls.__base__ is not None
        ):
            return _with_class(kind)
        return kind


def _with_class(kind: Kind) -> Kind:
    """An instance of a class that the run has made also reaches what that class holds."""
    make, fill = kind.make, kind.fill
    return kind._replace(
        parts=lambda it: [*kind.parts(it), type(it)],
        make=make and (lambda old, parts: make(old, parts[:-1])),
        fill=fill and (lambda new, parts: fill(new, parts[:-1])),
    )


def mutable_in(graph: Graph) -> dict[int, object]:
    return {key: node.value for key, node in graph.items() if node.kind.is_mutable}


def below(graph: Graph, keys: Iterable[int]) -> set[int]:
    found = {key for key in keys if key in graph}
    for key in (pending := [*found]):
        new = {child for child in graph[key].children if child in graph} - found
        found |= new
        pending += new
    return found


def above(graph: Graph, keys: Iterable[int]) -> set[int]:
    parents: dict[int, list[int]] = {}
    for key, node in graph.items():
        for child in node.children:
            parents.setdefault(child, []).append(key)
    found = set(keys)
    for key in (pending := [*found]):
        new = set(parents.get(key, ())) - found
        found |= new
        pending += new
    return found


def has_changed(node: Node) -> bool:
    return node.kind.is_mutable and not is_same(node.parts, node.kind.parts(node.value))
