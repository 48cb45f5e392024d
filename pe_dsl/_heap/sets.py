"""Copies of a set that give their items in the original's order, now and after later changes.

That order depends on the set's history. The hash table keeps its size when items go, a removed
item leaves a mark in its slot, and `pop` goes on from where it last stopped. `set.copy` keeps none
of this, and no method shows it, so it is read through `ctypes` from the structure that CPython's
header `setobject.h` declares. A copy is then built with the ordinary methods of `set`. The one
field that is written is the place for `pop`, which may have any value.

To replay every computation that holds a set would be simpler. But an argument cannot be made
again by a replay, and paths that are replayed are slow to merge.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, MutableSequence
from functools import cache, partial
from itertools import compress
from operator import is_
from typing import Any, NamedTuple

from pe_dsl._heap.layouts import ATOMS, Parts

_REMOVED = -1
"""The hash in the slot of an item that has been removed. No object has this hash."""

_SMALLEST = 8
"""The slots in the table of a new set."""

_USED, _COUNT, _LAST_SLOT, _TABLE, _HASH, _PLACE = range(6)
"""The fields of a set, each one word long. `_USED` counts the slots of removed items too."""

_START = object.__basicsize__
_SLOT = 2 * tuple.__itemsize__  # an address and a hash


class _MemoryReader(NamedTuple):
    fields_at: Callable[[int], MutableSequence[int]]
    bytes_at: Callable[[int, int], bytes]


@cache
def _memory() -> _MemoryReader:
    """Importing `ctypes` takes some milliseconds, so that waits until a set is met."""
    import ctypes

    return _MemoryReader((ctypes.c_ssize_t * 6).from_address, ctypes.string_at)  # type: ignore[arg-type]


def _fields(items: set[object]) -> MutableSequence[int]:
    return _memory().fields_at(id(items) + _START)


def _table(fields: MutableSequence[int]) -> bytes:
    return _memory().bytes_at(fields[_TABLE], _SLOT * (fields[_LAST_SLOT] + 1))


@cache
def can_be_read() -> bool:
    """Whether this Python's sets are laid out as expected. If not, no set is ever copied."""
    if sys.implementation.name != "cpython":
        return False
    (trial := set[object]([3, 4])).pop()
    try:
        found = [_fields(trial)[field] for field in (_USED, _COUNT, _LAST_SLOT, _PLACE)]
    except ImportError:
        return False
    return found == [2, 1, _SMALLEST - 1, 4]


class SetShape:
    """The label of a set whose table is not what adding its items one by one would make.

    Two shapes are equal if the items come in the same order, and `pop` starts at the same place.
    To compare whole tables would keep apart paths that differ only in what they once removed, and
    a loop that adds and removes six items would have thousands of states in place of 64. An item
    that is hashed by identity has its slot by accident, so then only the classes are compared.
    """

    __slots__ = ("_recipe", "cls", "compared", "hashes", "place", "table")

    def __init__(self, cls: type, members: Parts, table: bytes, place: int) -> None:
        self.cls, self.table, self.place = cls, table, place
        self.hashes = (*map(hash, members),)
        self.compared = cls if has_an_identity(members) else (cls, self.hashes, place)
        self._recipe: _Recipe | None = None

    def recipe(self) -> _Recipe:
        """It is worked out for the first copy, since many labels are only compared."""
        if self._recipe is None:
            self._recipe = _recipe_for(self.table)
        return self._recipe

    def __eq__(self, other: object) -> bool:
        return self.compared == (other.compared if type(other) is SetShape else other)

    def __hash__(self) -> int:
        return hash(self.compared)


def has_an_identity(items: Collection[Any]) -> bool:
    """Whether one of the items is hashed by its address, or is a tuple or a frozenset of one."""
    if ATOMS.issuperset(map(type, items)):
        return False
    hashing: list[object] = [cls.__hash__ for cls in {*map(type, items)} - ATOMS]
    inner = [it for it in items if type(it) in (tuple, frozenset)]
    return object.__hash__ in hashing or any(map(has_an_identity, inner))


def set_label(items: set[object]) -> type | SetShape:
    members, fields = [*set.__iter__(items)], _fields(items)
    table, is_unworn = _table(fields), not fields[_PLACE] and fields[_USED] == fields[_COUNT]
    if is_unworn:
        plain = set(members)  # in a variable, so that it lives while its table is read
        if table == _table(_fields(plain)):
            return type(items)
    return SetShape(type(items), members, table, fields[_PLACE])


def blank_set(label: Any) -> set[object]:
    return set.__new__(label.cls if type(label) is SetShape else label)


def fill_set(new: set[object], label: object, parts: Parts) -> None:
    set.clear(new)
    if type(label) is SetShape and (*map(hash, parts),) == label.hashes:
        _rebuild(new, label.recipe(), parts)
    else:
        set.update(new, parts)
    _fields(new)[_PLACE] = label.place if type(label) is SetShape else 0


def make_set(label: object, parts: Parts) -> set[object]:
    if label is set:
        return set(parts)
    fill_set(new := set[object](), label, parts)
    return new


def set_copier(items: set[object]) -> Callable[[], set[object]]:
    """A function that gives copies of a set as it is now, with the very same items.

    `set.copy` does that if nothing has been removed, and it picks a table of the same size.
    """
    used, count, last, _, _, place = _fields(items)[:]
    if used == count and not place:
        copy = items.copy()
        if last < _SMALLEST or _fields(copy)[_LAST_SLOT] == last:
            return copy.copy
    return partial(make_set, set_label(items), [*items])


class _Recipe(NamedTuple):
    """How to put each item into the slot that it has in a table, with the same marks of removal.

    An item whose hash leads straight to its slot is simply added. Every other slot that is in use
    first gets an integer that leads there. An item takes over such a slot when the integer is
    removed, since it is then the only free one on the item's way.
    """

    size: int
    displaced: list[tuple[int, int]]  # an item's place among the items, and its integer
    removed: list[int]  # the integers for the slots whose items have been removed


def _recipe_for(table: bytes) -> _Recipe:
    words = memoryview(table).cast("n").tolist()  # type: ignore[call-overload]
    size, hashes, start = len(words) // 2, words[1::2], 0
    while not {*hashes}.isdisjoint(range(start, start + size)):
        start += size
    used = [*compress(zip(hashes, range(start, start + size), strict=True), words[::2])]
    items = enumerate([slot for slot in used if slot[0] != _REMOVED])
    displaced = [(place, stand_in) for place, (its, stand_in) in items if (its - stand_in) % size]
    return _Recipe(size, displaced, [stand_in for its, stand_in in used if its == _REMOVED])


def _rebuild(new: set[object], recipe: _Recipe, parts: Parts) -> None:
    size, displaced, removed = recipe
    first = [*parts, *removed]
    for place, stand_in in displaced:
        first[place] = stand_in
    if size > _SMALLEST:
        _grow(new, size, first)
    set.update(new, first)
    for place, stand_in in displaced:
        set.remove(new, stand_in)
        set.add(new, parts[place])
    for stand_in in removed:
        set.remove(new, stand_in)


def _grow(new: set[object], size: int, items: Parts) -> None:
    """Give an empty set a table of this size, with only some of these items in it.

    Before a dict is added, CPython makes the table more than twice as large as needed. After
    `difference_update` has removed many items, it makes it more than four times as large. So at
    least an eighth of any table is in use.
    """
    if len(items) > size // 4:
        set.update(new, dict.fromkeys(items[: size // 4 + 1]))
    else:
        others = [object() for _ in range(size // 2 - size // 8 - 1)]
        set.update(new, dict.fromkeys([*items[: size // 8], *others]))
        set.difference_update(new, others)


def make_frozenset(cls: type[frozenset[object]], parts: Parts) -> frozenset[object]:
    """A frozenset cannot be filled slot by slot, so this tries the usual ways of making one."""
    for source in list, set, dict.fromkeys:
        if _is_in_order(new := frozenset.__new__(cls, source(parts)), parts):
            break
    return new


def would_lose_its_order(value: Any) -> bool:
    """Whether this is a frozenset whose order is no accident, and which a copy would not have."""
    if not issubclass(type(value), frozenset):
        return False
    parts: Parts = [*frozenset.__iter__(value)]
    return not (has_an_identity(parts) or _is_in_order(make_frozenset(frozenset, parts), parts))


def _is_in_order(items: frozenset[object], parts: Parts) -> bool:
    return all(map(is_, frozenset.__iter__(items), parts))
