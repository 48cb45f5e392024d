"""The usual snapshot, made fast: all that is held is closures, tuples, lists, dicts and sets.

One walk notes their state, and writes a Python expression that builds a copy. Snapshots of one
shape share the code for that expression. Whatever is unusual raises `NotFlat`, and the caller then
takes the general way, through `graphs`, `ownership` and `snapshots`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import lru_cache, partial
from sys import getrefcount
from types import MethodType
from typing import Any

from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.layouts import ATOMS
from pe_dsl._heap.opaque import SUSPENDED
from pe_dsl._heap.ownership import OVERHEAD, is_frame
from pe_dsl._source import GENERATED

_MOST_PARTS = 200
"""The arguments of one expression. A larger one would take longer to compile than it saves."""

_DEEPEST = 40
"""Python's parser limits how deeply an expression may nest."""


class NotFlat(Exception):
    """Its argument, if it has one, is a generator, a coroutine or an open `with` that is held."""


def copier(root: object, walker: Walker) -> Callable[[], Any] | None:
    """A function that copies `root` as it is now; or `None`, if nothing in it can change.

    Every list, dict and set that is copied must be held by the root alone.
    """
    writer = _Writer(walker)
    if (text := writer.text(root, 0)) is None:
        return None
    writer.require_ownership(root)
    return partial(_compiled(text), *writer.parts)


class _Writer:
    """In the text of an expression, each `$` stands for the next of the `parts`."""

    __slots__ = ("atoms", "names", "objects", "parts", "uses", "walker")

    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        self.parts: list[object] = []
        self.names: dict[int, str] = {}  # the variable for the copy of each object, by its `id`
        self.objects: list[object] = []  # those that are copied, but for the engine's closures
        self.uses: list[int] = []  # the `id` of such an object, for each time that it is met again
        self.atoms: list[object] = []

    def text(self, value: Any, depth: int) -> str | None:
        """An expression for a copy of the value, or `None` if the value itself will do."""
        cls, key, names = type(value), id(value), self.names
        if key in names:
            self.uses.append(key)
            return names[key]
        if cls is MethodType and type(value.__self__) is tuple:  # a closure of compiled code
            self.parts.append(value.__func__)
            if (items := self._items(value, value.__self__, depth)) is None:
                self.parts.pop()
                return None
            name = names[key] = f"c{len(names)}"
            return f"({name}:=M($,({items})))"
        if key in self.walker.shared:
            return None
        if cls is list and ATOMS.issuperset(map(type, value)):
            self.parts.append(value.copy())
            self.atoms += value
            text = "$.copy()"
        elif cls is tuple:
            if (items := self._items(value, value, depth)) is None:
                return None
            text = f"({items})"
        elif cls is list or cls is dict or cls is set:
            text = self._container(value, depth)
        else:
            self._require_inert(value)
            return None
        name = names[key] = f"c{len(names)}"
        self.objects.append(value)
        return f"({name}:={text})"

    def _require_inert(self, value: object) -> None:
        if (layout := layout_of(value)) is None:
            return
        for each in value, *(() if layout.make is None else layout.parts(value)[:8]):
            if type(each) in SUSPENDED and id(each) not in self.walker.shared:
                raise NotFlat(each)
        if layout.is_mutable or self.walker.graph([value]):
            raise NotFlat

    def _items(self, owner: object, items: Collection[Any], depth: int) -> str | None:
        """The expressions for the items; or `None`, if each of them will do as it is."""
        parts, walker, texts, is_new = self.parts, self.walker, "", False
        start, inert, skipped = len(parts), walker.inert, walker.skipped
        if depth > _DEEPEST or start + len(items) > _MOST_PARTS:  # as in a cycle
            raise NotFlat
        for item in items:
            if (cls := type(item)) in ATOMS:
                self.atoms.append(item)
            elif item is skipped or id(item) in inert:
                pass
            elif cls is tuple and ATOMS.issuperset(map(type, item)):
                if len(item) < _MOST_PARTS:
                    self.atoms += item
                else:
                    walker.remember(item)
            elif (text := self.text(item, depth + 1)) is not None:
                texts, is_new = f"{texts}{text},", True
                continue
            parts.append(item)
            texts += "$,"
        if is_new:
            return texts
        del parts[start:]
        if depth and owner is not None:  # the root is met again only if a later one holds it
            walker.remember(owner)
        return None

    def _container(self, value: Any, depth: int) -> str:
        cls, parts = type(value), self.parts
        if ATOMS.issuperset(map(type, value)):
            self.atoms += value
            if cls is not dict or ATOMS.issuperset(map(type, value.values())):
                self.atoms += value.values() if cls is dict else ()
                parts.append(value.copy())
                return "$.copy()"
        elif cls is not list and self._items(None, value, depth) is not None:
            raise NotFlat  # a key would have to be copied
        parts.append([*value] if cls is dict else None)
        held = () if cls is set else value.values() if cls is dict else value
        if (items := self._items(None, held, depth)) is None:
            parts[-1] = value.copy()
            return "$.copy()"
        return f"dict(zip($,[{items}]))" if cls is dict else f"($ or [{items}])"

    def require_ownership(self, root: object) -> None:
        """Each object is held just where it was met, and no number is the `id` of one."""
        objects = self.objects
        for place, count in enumerate(map(getrefcount, objects)):
            is_held = count > _HELD_ONCE and count > _HELD_ONCE + self.uses.count(
                id(objects[place])
            )
            if is_held and objects[place] is not root and not is_frame(objects[place]):
                raise NotFlat
        if not self.names.keys().isdisjoint(self.atoms):
            raise NotFlat


_HELD_ONCE = OVERHEAD + 2
"""The count of an object that one container holds, besides the list of `objects`."""


@lru_cache(maxsize=512)
def _compiled(text: str) -> Callable[..., Any]:
    first, *pieces = text.split("$")
    body = first + "".join([f"p{place}{piece}" for place, piece in enumerate(pieces)])
    parameters = ", ".join([f"p{place}" for place in range(len(pieces))])
    code = compile(f"lambda {parameters}: {body}", f"{GENERATED}>", "eval")
    return eval(code, {"M": MethodType})  # type: ignore[no-any-return]
