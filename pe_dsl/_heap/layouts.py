"""How the state of one object is taken apart, and how a copy is put together from the pieces."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

Parts: TypeAlias = Sequence[Any]
"""The objects that one object holds, in a fixed order."""

ATOMS: frozenset[type] = frozenset([int, bool, float, complex, str, bytes, type(None), range])
"""The classes whose instances hold nothing and never change. A subclass is not an atom."""


@dataclass(frozen=True, slots=True)
class Layout:
    """The whole state of an object is its `label` and its `parts`.

    The label of a `deque`, for example, is its class and its `maxlen`, and the parts are its items.
    A label is hashable, and never holds anything that may have to be copied.
    """

    parts: Callable[[Any], Parts]
    """Lists the objects that an object holds: those very objects, so that aliases are found."""

    make: Callable[[Any, Parts], Any] | None = None
    """Builds an object from a label and parts. It is `None` if there can be no copy."""

    label: Callable[[Any], object] = type
    """Gives the rest of an object's state. By default that is just its class."""

    blank: Callable[[Any], Any] | None = None
    """Builds an empty object from a label, for `fill`. A cycle is copied by way of one."""

    fill: Callable[[Any, Any, Parts], object] | None = None
    """Gives an existing object the state that a label and parts describe."""

    is_mutable: bool = True
    """False if the object itself never changes, so it is copied only for the sake of a part."""

    inspects_parts: bool = False
    """True if `make` and `fill` hash or iterate over the parts, which must then be complete."""

    is_visible: bool = True
    """False if the object may have state that neither its label nor its parts show."""

    is_internal: bool = False
    """True of the library's own closures, which no code of the user's can reach."""


Entry: TypeAlias = Layout | Callable[[Any], Layout | None] | None
"""What the table of classes has for one class.

It is a `Layout` for all the instances, or `None` if they never change and every resumption may
share them. Where the instances differ, it is a function from an instance to one of those two. Such
a function gives `opaque.OPAQUE` for an instance that cannot be copied.
"""


def holder(
    parts: Callable[[Any], Parts],
    make: Callable[[Any, Parts], Any] | None = None,
    label: Callable[[Any], object] = type,
    inspects_parts: bool = False,
) -> Layout:
    """The layout of something that never changes but holds other objects, as a tuple does."""
    return Layout(parts, make, label, is_mutable=False, inspects_parts=inspects_parts)


def fillable(
    parts: Callable[[Any], Parts],
    blank: Callable[[Any], Any],
    fill: Callable[[Any, Any, Parts], object],
    label: Callable[[Any], object] = type,
    inspects_parts: bool = False,
) -> Layout:
    """The layout of something that is made empty and then filled, as a list is.

    `blank(label)` makes the empty object, and `fill(object, label, parts)` gives it its state. A
    replay also calls `fill` on an object that is in use, so `fill` must replace the old state.
    """

    def make(its_label: object, its_parts: Parts) -> object:
        fill(new := blank(its_label), its_label, its_parts)
        return new

    return Layout(parts, make, label, blank, fill, inspects_parts=inspects_parts)


def never_copied(layout: Layout) -> Layout:
    """The layout of an object whose state can be seen as `layout` says, but which has no copy."""
    return replace(layout, make=None, blank=None, fill=None, is_mutable=True)


class Same:
    """An object within a label, where it is compared by identity and is not looked into."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return type(other) is Same and other.value is self.value

    def __hash__(self) -> int:
        return id(self.value)


class Kept:
    """A base for the library's classes whose instances every resumption may share.

    Such an instance either never changes, or is part of the machinery that runs the resumptions.
    """

    __slots__ = ()


ABSENT = Kept()
"""The part that stands for the value of an empty slot or cell.

It is not a bare `object()`, since a path may own one of those, and is then given a copy of it.
"""


class Hidden:
    """A part that stands for some state which no copy could be given. It forces a replay."""

    __slots__ = ()


def are_same(old: Parts, new: Parts) -> bool:
    """Whether two lists of parts are the same. A layout may compute a number or a string anew."""
    return len(old) == len(new) and all(
        a is b or (type(a) is type(b) and type(a) in (int, str, bytes, range) and a == b)
        for a, b in zip(old, new, strict=True)
    )
