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
from pe_dsl._heap.ownership import OVERHEAD, is_frame
from pe_dsl._source import GENERATED

_MOST_PARTS = 200
"""The arguments of one expression. A larger one would take longer to compile than it saves."""

_DEEPEST = 40
"""Python's parser limits how deeply an expression may nest."""

_WORTH_REMEMBERING = 3
"""The depth from which an inert structure is remembered, and so not walked again."""


class NotFlat(Exception):
    pass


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

    __slots__ = ("deepest", "names", "objects", "parts", "uses", "walker")

    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        self.parts: list[Any] = []
        self.names: dict[int, int] = {}  # for each object that is copied, its place in `objects`
        self.objects: list[object] = []
        self.uses: list[int] = []
        self.deepest = 0

    def text(self, value: Any, depth: int) -> str | None:
        """An expression for a copy of the value, or `None` if the value itself will do."""
        cls, key, parts = type(value), id(value), self.parts
        if key in self.names:
            self.uses[place := self.names[key]] += 1
            return f"c{place}"
        if cls is MethodType and type(value.__self__) is tuple:  # a closure of compiled code
            parts.append(value.__func__)
            if (items := self._items(value, value.__self__, depth)) is None:
                parts.pop()
                return None
            text, uses = f"M($,({items}))", _UNCOUNTED
        elif key in self.walker.shared:
            return None
        elif cls is tuple:
            if (items := self._items(value, value, depth)) is None:
                return None
            text, uses = f"({items})", 1
        elif cls is list or cls is dict or cls is set:
            text, uses = self._container(value, depth), 1
        elif layout_of(value) is None or not self.walker.graph([value]):
            return None
        else:
            raise NotFlat
        place = self.names[key] = len(self.uses)
        self.objects.append(value)
        self.uses.append(uses)
        return f"(c{place}:={text})"

    def _items(self, owner: object, items: Collection[Any], depth: int) -> str | None:
        """The expressions for the items; or `None`, if each of them will do as it is."""
        parts, inert, skipped, texts, is_new = (
            self.parts,
            self.walker.inert,
            self.walker.skipped,
            "",
            False,
        )
        start, outer, self.deepest = len(parts), self.deepest, depth
        if depth > _DEEPEST or start + len(items) > _MOST_PARTS:  # as in a cycle
            raise NotFlat
        for item in items:
            if (
                (cls := type(item)) in ATOMS
                or item is skipped
                or id(item) in inert
                or (cls is tuple and len(item) < _MOST_PARTS and ATOMS.issuperset(map(type, item)))
                or (text := self.text(item, depth + 1)) is None
            ):
                parts.append(item)
                texts += "$,"
            else:
                texts, is_new = f"{texts}{text},", True
        if not is_new:
            del parts[start:]
            if owner is not None and self.deepest - depth >= _WORTH_REMEMBERING:
                self.walker.remember(owner)
                self.deepest = depth
        if outer > self.deepest:
            self.deepest = outer
        return texts if is_new else None

    def _container(self, value: Any, depth: int) -> str:
        cls, parts = type(value), self.parts
        if ATOMS.issuperset(map(type, value)):
            if cls is not dict or ATOMS.issuperset(map(type, value.values())):
                parts.append(value.copy())
                return "$.copy()"
        elif cls is not list and self._items(None, value, depth) is not None:
            raise NotFlat  # a key would have to be copied
        parts.append([*value] if cls is dict else None)
        items = (
            None
            if cls is set
            else self._items(None, value.values() if cls is dict else value, depth)
        )
        if items is None:
            parts[-1] = value.copy()
            return "$.copy()"
        return f"dict(zip($,[{items}]))" if cls is dict else f"($ or [{items}])"

    def require_ownership(self, root: object) -> None:
        """Each object is held just where it was met, and no number is the `id` of one."""
        objects, names = self.objects, self.names
        for place, count in enumerate(map(getrefcount, objects)):
            is_held = count - OVERHEAD - 1 > self.uses[place]
            if is_held and objects[place] is not root and not is_frame(objects[place]):
                raise NotFlat
        addresses = names.keys()
        for part in self.parts:
            if (cls := type(part)) is int:
                is_noted = part in names
            elif cls is list or cls is set or cls is dict or cls is tuple:
                is_noted = not addresses.isdisjoint([it for it in part if type(it) is int])
            else:
                continue
            if is_noted:
                raise NotFlat


_UNCOUNTED = 1 << 30
"""In place of the uses of a closure of compiled code, which only the engine can hold."""


@lru_cache(maxsize=512)
def _compiled(text: str) -> Callable[..., Any]:
    first, *pieces = text.split("$")
    body = first + "".join([f"p{place}{piece}" for place, piece in enumerate(pieces)])
    parameters = ", ".join([f"p{place}" for place in range(len(pieces))])
    code = compile(f"lambda {parameters}: {body}", f"{GENERATED}>", "eval")
    return eval(code, {"M": MethodType})  # type: ignore[no-any-return]
