"""The usual fork, made fast: all that it holds is closures, tuples, lists, dicts and sets.

One walk notes their state, and writes the expression that builds a copy. Forks of one shape share
the code for it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from types import FunctionType, MethodType
from typing import Any

from pe_dsl._machine.kinds import kind_of
from pe_dsl._source import GENERATED

ATOMS = frozenset([int, bool, float, str, bytes, type(None), range])

_MOST_PARTS = 200  # of one expression
_DEEPEST = 40


class NotFlat(Exception):
    pass


class Walk:
    """`inert` is as for `Forks`, and is added to. What is `shared` is left as it is."""

    __slots__ = ("inert", "names", "outside", "parts", "shared")

    def __init__(self, inert: dict[int, Any], shared: dict[int, object], outside: object) -> None:
        self.inert = inert
        self.shared = shared
        self.outside = outside
        self.parts: list[object] = []
        self.names: dict[int, str | None] = {}

    def copier(self, root: object) -> Callable[[], Any] | None:
        """What makes a copy of `root` as it is now; or `None`, if nothing in it can change."""
        text = None if root is self.outside else self.text(root, 0)
        return None if text is None else partial(_compiled(text), *self.parts)

    def text(self, value: Any, depth: int) -> str | None:
        """An expression for a copy, in which each `$` is the next of the `parts`."""
        cls = type(value)
        if cls is MethodType and type(value.__self__) is tuple:  # a closure of compiled code
            self.parts.append(value.__func__)
            if (text := self._items(value.__self__, depth)) is not None:
                return f"M($,({text}))"
            self.parts.pop()
            self._as_it_is(value, depth)
            return None
        if (key := id(value)) in self.shared:
            return None
        if cls is tuple or cls is MethodType:
            items = value if cls is tuple else (value.__func__, value.__self__)
            if not ATOMS.issuperset(map(type, items)) and (text := self._items(items, depth)):
                return f"({text})" if cls is tuple else f"M({text})"
            self._as_it_is(value, depth)
            return None
        if cls is list or cls is dict or cls is set:
            if (name := self.names.get(key, "")) is None:  # a cycle
                raise NotFlat
            return name or self._container(value, depth)
        if cls is FunctionType and _holds_nothing(value):
            return None
        if kind_of(value) is not None or issubclass(cls, type) or hasattr(cls, "_is_a_fork"):
            raise NotFlat
        return None

    def _as_it_is(self, value: object, depth: int) -> None:
        if depth:  # the root is seen again only if a later fork has it inside
            self.inert[id(value)] = value, self.outside

    def _items(self, items: Any, depth: int) -> str | None:
        parts, inert, outside, texts, is_new = self.parts, self.inert, self.outside, "", False
        start = len(parts)
        if depth > _DEEPEST or start + len(items) > _MOST_PARTS:
            raise NotFlat
        for item in items:
            if (
                type(item) in ATOMS
                or item is outside
                or ((known := inert.get(id(item))) and (known[1] is outside or known[1] is None))
                or (text := self.text(item, depth + 1)) is None
            ):
                parts.append(item)
                texts += "$,"
            else:
                texts, is_new = f"{texts}{text},", True
        if not is_new:
            del parts[start:]
        return texts if is_new else None

    def _container(self, value: Any, depth: int) -> str:
        cls, names = type(value), self.names
        if cls is list and ATOMS.issuperset(map(type, value)):
            self.parts.append(value.copy())
            name = names[id(value)] = f"c{len(names)}"
            return f"({name}:=$.copy())"
        name, names[id(value)] = f"c{len(names)}", None
        items = value.values() if cls is dict else value
        if cls is not list and not (
            ATOMS.issuperset(map(type, value)) or self._are_inert(value, depth)
        ):
            raise NotFlat
        if cls is set or ATOMS.issuperset(map(type, items)):
            text = None
        elif cls is dict:
            self.parts.append([*value])
            if (text := self._items(items, depth)) is None:
                self.parts.pop()
        else:
            text = self._items(items, depth)
        names[id(value)] = name
        if text is None:
            self.parts.append(value.copy())
            return f"({name}:=$.copy())"
        return f"({name}:=[{text}])" if cls is list else f"({name}:=dict(zip($,[{text}])))"

    def _are_inert(self, items: Any, depth: int) -> bool:
        return all(type(item) in ATOMS or self.text(item, depth + 1) is None for item in items)


def _holds_nothing(function: FunctionType) -> bool:
    return not (function.__closure__ or function.__defaults__ or function.__kwdefaults__)


@lru_cache(maxsize=512)
def _compiled(text: str) -> Callable[..., Any]:
    first, *pieces = text.split("$")
    body = first + "".join([f"p{place}{piece}" for place, piece in enumerate(pieces)])
    parameters = ", ".join([f"p{place}" for place in range(len(pieces))])
    code = compile(f"lambda {parameters}: {body}", f"{GENERATED}>", "eval")
    return eval(code, {"M": MethodType})  # type: ignore[no-any-return]
