"""The usual snapshot, made fast: all that is held is closures, tuples, lists, dicts and sets.

The forks of a search mostly have the same *shape*: one closure that holds a list of integers, say.
So the shape is compiled, into a *saver*. That is one Python expression, which checks that a root
has this shape and alone holds its containers, and gives a function that builds copies. For a root
`(rows, 3)` it is roughly

    type(c0 := r[0]) is list and are_atoms(c0) and type(r[1]) in ATOMS and refcount(c0) == 1
        and partial(lambda p0, p1: (p0.copy(), p1), c0.copy(), r[1])

The last saver is tried first, and the root is walked only if that does not fit. Whatever is unusual
raises `NotFlat`, and the caller takes the general way: `graphs`, `ownership` and `snapshots`. That
way alone would be ten times slower for a small root.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Iterable
from functools import lru_cache, partial
from itertools import chain, combinations
from sys import getrefcount
from types import MethodType
from typing import Any, TypeAlias

from pe_dsl._heap import sets
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.layouts import ATOMS
from pe_dsl._heap.opaque import SUSPENDED
from pe_dsl._heap.ownership import is_frame
from pe_dsl._heap.snapshots import atoms_in
from pe_dsl._support.source import GENERATED

Copier: TypeAlias = Callable[[], Any]
Saver: TypeAlias = Callable[[object, object, Container[int], "FlatWalker"], "Copier | bool"]

_MOST_PARTS = 100
"""The parts of one shape. A larger one would take longer to compile than it is likely to save."""

_DEEPEST = 30
"""Python's parser limits how deeply an expression may nest. A cycle ends here too."""


_SHORT_ROW = 8
"""A longer tuple is quicker to remember as inert than to look through at each fork."""


class NotFlat(Exception):
    """The root needs the general way.

    If a generator, a coroutine or an open `with` is the cause, that object is the argument.
    """


class FlatWalker(Walker):
    """A walker that also makes flat snapshots. It keeps the last saver for each line."""

    __slots__ = ("savers",)

    def __init__(self, shared: Container[int]) -> None:
        super().__init__(shared)
        self.savers: dict[object, Saver] = {}

    def copier(self, root: object, place: object) -> Copier | None:
        """A function that copies `root` as it is now; or `None`, if nothing in it can change."""
        saver = self.savers.get(place)
        if saver is None or not (found := saver(root, self.skipped, self.shared, self)):
            if self.is_inert(root):
                return None
            saver = self.savers[place] = _SaverWriter(self).saver(root)
            if not (found := saver(root, self.skipped, self.shared, self)):
                raise NotFlat  # something else holds one of its containers
        return found  # type: ignore[return-value]

    def is_inert(self, value: Any, depth: int = 0) -> bool:
        """Whether nothing in a value can change. It raises `NotFlat` if that takes a long walk."""
        cls = type(value)
        if cls is MethodType and type(value.__self__) is tuple:  # a closure of compiled code
            items = value.__self__
        elif id(value) in self.shared:
            self.met.add(id(value))
            return True
        elif cls is tuple:
            items = value
        elif cls is list or cls is dict or cls is set:
            return False
        else:
            self._require_inert(value)
            return True
        if depth > _DEEPEST:
            raise NotFlat
        inert, skipped = self.inert, self.skipped
        for item in items:
            if not (
                (cls := type(item)) in ATOMS
                or item is skipped
                or id(item) in inert
                or (cls is tuple and len(item) < _MOST_PARTS and ATOMS.issuperset(map(type, item)))
                or self.is_inert(item, depth + 1)
            ):
                return False
        if depth:  # the root is met again only if a later one holds it
            self.remember(value)
        return True

    def are_inert(self, items: Iterable[object]) -> bool:
        return self.is_inert((*items,))

    def _require_inert(self, value: object) -> None:
        if (layout := layout_of(value)) is None:
            return
        for each in value, *(() if layout.make is None else layout.parts(value)[:8]):
            if type(each) in SUSPENDED and id(each) not in self.shared:
                raise NotFlat(each)
        if layout.is_mutable or self.graph([value]):
            raise NotFlat


class _SaverWriter:
    """Writes the saver for one root. In the text for a copy, `$` is the next of the `parts`."""

    def __init__(self, walker: FlatWalker) -> None:
        self.walker = walker
        self.guards: list[str] = []
        self.parts: list[str] = []
        self.names: dict[int, str] = {}  # the variable for each object that is copied, by its `id`
        self.holders: dict[str, int] = {}  # how often each that is not the engine's own is held
        self.closures: list[str] = []
        self.numbers: list[str] = []  # the collections in which the `id` of a copy may be noted
        self.atoms: list[str] = []

    def saver(self, root: object) -> Saver:
        copy = self.text(root, "r", 0)
        self.holders.pop(self.names[id(root)], None)
        guards, names = self.guards, self.names.values()
        guards += [f"{one} is not {other}" for one, other in combinations(self.closures, 2)]
        guards += [f"count({it}) == {_IN_A_VARIABLE + n}" for it, n in self.holders.items()]
        guards += [f"(lacks := {{{', '.join([f'id({it})' for it in names])}}}.isdisjoint)"]
        guards += [f"lacks({it})" for it in (*self.numbers, f"[{', '.join(self.atoms)}]")]
        return _compiled(" and ".join(guards), copy, ", ".join(self.parts))

    def text(self, value: Any, path: str, depth: int) -> str:
        """The text for a copy of a value, which the saver finds at this path."""
        cls, walker, guards = type(value), self.walker, self.guards
        if depth > _DEEPEST or len(self.parts) > _MOST_PARTS:
            raise NotFlat
        if (name := self.names.get(id(value))) is not None:
            if name not in self.holders and name not in self.closures and not is_frame(value):
                raise NotFlat  # it is within itself
            guards.append(f"{path} is {name}")
            self.holders.update({name: self.holders[name] + 1} if name in self.holders else {})
            return name
        if cls in ATOMS:
            guards.append(f"type({path}) in ATOMS")
            self.atoms.append(path)
        elif value is walker.skipped:
            guards.append(f"{path} is skipped")
        elif cls is tuple and ATOMS.issuperset(map(type, value)) and len(value) < _MOST_PARTS:
            guards.append(f"type({path}) is tuple and are_atoms(map(type, {path}))")
            self.numbers.append(path)
        elif id(value) in walker.inert or walker.is_inert(value, 1):
            guards.append(f"(id({path}) in walker.inert or walker.is_inert({path}, 1))")
            if cls is frozenset or (cls is tuple and not _is_a_stack(value)):
                self.numbers.append(f"atoms_in([{path}])")
        else:
            return self._copied(value, path, depth)
        self.parts.append(path)
        return "$"

    def _copied(self, value: Any, path: str, depth: int) -> str:
        cls, guards = type(value), self.guards
        name = self.names[id(value)] = f"c{len(self.names)}"
        guards.append(f"type({name} := {path}) is {cls.__name__}")
        if cls is MethodType:
            guards.append(f"type(t{name} := {name}.__self__) is tuple")
            self.parts.append(f"{name}.__func__")
            text = f"method($, ({self._items(value.__self__, f't{name}', depth)}))"
            self.closures.append(name)
            return f"({name} := {text})"
        guards.append(f"id({name}) not in shared")
        if cls is tuple:
            text = f"({self._items(value, name, depth)})"
        else:
            text = self._container(value, name, depth)
        if is_frame(value):
            guards.append(f"is_frame({name})")
            self.closures.append(name)
        else:
            self.holders[name] = 1
        return f"({name} := {text})"

    def _items(self, items: Any, path: str, depth: int) -> str:
        self.guards.append(f"len({path}) == {len(items)}")
        texts = [self.text(item, f"{path}[{place}]", depth + 1) for place, item in enumerate(items)]
        return "".join([f"{text}, " for text in texts])

    def _container(self, value: Any, name: str, depth: int) -> str:
        is_a_dict = type(value) is dict
        sides = [(value, name), *([(value.values(), f"{name}.values()")] if is_a_dict else [])]
        for items, path in sides:
            if ATOMS.issuperset(map(type, items)):
                self.guards.append(f"are_atoms(map(type, {path}))")
                self.numbers.append(path)
            elif _are_short_rows(items):
                cells = f"n{len(self.numbers)}"
                self.guards.append(f"are_tuples(map(type, {path}))")
                self.guards.append(f"are_atoms(map(type, {cells} := [*joined({path})]))")
                self.numbers.append(cells)
            elif self.walker.are_inert(items):
                self.guards.append(f"walker.are_inert({path})")
                self.numbers.append(f"atoms_in({path})")
            elif type(value) is list:
                return f"[{self._items(value, name, depth)}]"
            elif items is value:  # a key would have to be copied
                raise NotFlat
            else:
                self.parts.append(f"[*{name}]")
                return f"dict(zip($, [{self._items([*items], f'[*{path}]', depth)}]))"
        if type(value) is set:
            if not sets.can_be_read():
                raise NotFlat
            self.parts.append(f"set_copier({name})")
            return "$()"
        self.parts.append(f"{name}.copy()")
        return "$.copy()"


def _are_short_rows(items: Collection[Any]) -> bool:
    """Whether these are tuples of a few atoms each, which are quickest to check all together."""
    return all(
        type(it) is tuple and len(it) <= _SHORT_ROW and ATOMS.issuperset(map(type, it))
        for it in items
    )


def _is_a_stack(value: tuple[object, ...]) -> bool:
    """Whether a tuple is a frame, or a linked list of frames."""
    return is_frame(value) or any(map(is_frame, value[:1]))


_NAMES = {
    "ATOMS": ATOMS,
    "are_atoms": ATOMS.issuperset,
    "are_tuples": frozenset([tuple]).issuperset,
    "joined": chain.from_iterable,
    "count": getrefcount,
    "atoms_in": atoms_in,
    "is_frame": is_frame,
    "method": MethodType,
    "partial": partial,
    "set_copier": sets.set_copier,
}


def _evaluated(text: str, **more: object) -> Any:
    return eval(compile(text, f"{GENERATED}>", "eval"), {**_NAMES, **more})


_IN_A_VARIABLE: int = _evaluated("lambda r: type(c := r[0]) and count(c) - 1")([[]])
"""The references that a saver itself has to an object. They differ between versions of Python."""


@lru_cache(maxsize=512)
def _compiled(guards: str, copy: str, parts: str) -> Saver:
    first, *pieces = copy.split("$")
    body = first + "".join([f"p{place}{piece}" for place, piece in enumerate(pieces)])
    build = _evaluated(f"lambda {', '.join([f'p{place}' for place in range(len(pieces))])}: {body}")
    saver = f"lambda r, skipped, shared, walker: {guards} and partial(build, {parts})"
    return _evaluated(saver, build=build)  # type: ignore[no-any-return]
