"""Keys for merging: two values have equal keys only if no program can tell them apart.

Python's `==` is too coarse for that. It holds of `1` and `True`, of `0.0` and `-0.0`, and of two
objects that differ in a field that is not compared. An integer, a string, `None`, an object that
equals only itself, and a tuple of such are their own keys. Whatever has no hash, or is too large to
look through, goes by its identity, which is always safe: it merely merges less.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from operator import is_
from types import MethodType
from typing import Any

from pe_dsl._kernel.types import BaseType, SeqType, TupleType, Type
from pe_dsl._traversal import postorder

ATOMS = frozenset([int, str, type(None)])

_DEEPEST = 64  # tuples and objects, one inside another
_SHALLOW, _SHORT = 6, 32  # a brief key looks through so many levels, of so many items each
_LARGEST = 10_000  # parts of one object

_CONTENTS: dict[type, Callable[[Any], Hashable]] = {
    bool: int,
    float: lambda x: x.hex() if x == x else id(x),  # `in` tells one NaN from another
    complex: repr,
    bytes: bytes,
    range: lambda r: (r.start, r.stop, r.step),
    Fraction: Fraction.as_integer_ratio,
}
_GROWING = (list, dict, set)
_COLLECTIONS = frozenset([tuple, list, set, frozenset, deque])  # the order of each shows


class Key(frozenset[Hashable]):
    """It stands for `value`. As a set of one description, it is hashed once and compared in C."""

    __slots__ = ("value",)
    value: Any


def _standing_for(value: object, description: Hashable) -> Key:
    made = Key((description,))
    made.value = value
    return made


_TRUTHS = _standing_for(False, (bool, 0)), _standing_for(True, (bool, 1))


def key(value: Any, room: int = _DEEPEST) -> Any:
    cls: Any = type(value)
    if cls is tuple:
        if room <= _SHALLOW and (room <= 0 or len(value) > _SHORT):
            return itself(value)
        if ATOMS.issuperset(map(type, value)):
            return value
        keys = tuple([item if type(item) in ATOMS else key(item, room - 1) for item in value])
        return value if all(map(is_, keys, value)) else _standing_for(value, (tuple, keys))
    if cls is bool:
        return _TRUTHS[value is True]
    if cls in ATOMS or (cls.__eq__ is object.__eq__ and cls.__hash__ is object.__hash__):
        return value
    if cls in _CONTENTS:
        return _standing_for(value, (cls, _CONTENTS[cls](value)))
    if cls is MethodType and type(value.__self__) is tuple:  # a closure of compiled code
        captured = key(value.__self__, min(room, _SHALLOW) - 1)
        return _standing_for(value, (cls, value.__func__, captured))
    try:
        hash(value)
        return _standing_for(value, (value, _Walk().described(value, _DEEPEST)))
    except Exception:  # no hash, no way to see its state, or too much of that
        return itself(value)


def itself(value: object) -> Key:
    """The key that goes by identity alone."""
    return _standing_for(value, id(value))


def content_key(value: Any) -> Any:
    """A key for where no object changes or is compared with `is`. Equal lists have the same."""
    cls = type(value)
    if cls is list and len(value) <= _LARGEST and ATOMS.issuperset(map(type, value)):
        return _standing_for(value, (list, *value))
    if cls.__hash__ is None or (cls is tuple and len(value) <= _SHORT and _has_no_hash(value)):
        with suppress(Exception):
            return _standing_for(value, _Walk().described(value, _DEEPEST))
    return key(value)


def identity_key(value: Any) -> Any:
    """A key for where objects are compared with `is`."""
    if type(value) is tuple and len(value) <= _SHORT and not is_plain(value):
        return _standing_for(value, (tuple, *map(identity_key, value)))
    return key(value) if type(value) in _CONTENTS or is_plain(value) else itself(value)


def _has_no_hash(items: tuple[Any, ...]) -> bool:
    return any(type(item).__hash__ is None for item in items)


def brief_key(value: object) -> Any:
    """A key that costs little, for a value that is mostly met again as the very same object."""
    return key(value, _SHALLOW // 2)


def brief_content_key(value: Any) -> Any:
    """A container that is about to be filled is new each time."""
    return content_key(value) if type(value) in _GROWING and not value else brief_key(value)


def value_of(a_key: Any) -> Any:
    return a_key.value if type(a_key) is Key else a_key


def is_plain(value: object) -> bool:
    """Whether it is an integer, a string, `None` or a tuple of such, and of no subclass."""
    pending = [value]
    for _ in range(_LARGEST):
        if not pending:
            return True
        if type(part := pending.pop()) is tuple:
            pending += () if ATOMS.issuperset(map(type, part)) else part
        elif type(part) not in ATOMS:
            break
    return False


def has_plain_values(ty: Type) -> bool:
    """Whether all its values are plain, but for instances of subclasses."""
    return all(
        part.cls in ATOMS if type(part) is BaseType else type(part) in (SeqType, TupleType)
        for part in postorder(ty, lambda part: part._parts)
    )


class _Walk:
    """All the state of an object with a hash. That makes it a value, and the lists in it too."""

    def __init__(self) -> None:
        self.room = _LARGEST

    def described(self, value: Any, depth: int) -> Any:
        cls: Any = type(value)
        if cls in ATOMS:
            return value
        if cls in _CONTENTS:
            return cls, _CONTENTS[cls](value)
        if cls.__eq__ is object.__eq__ or isinstance(value, Enum):
            return itself(value)
        self.room -= 1 + (len(value) // _SHORT if cls in _COLLECTIONS or cls is dict else 0)
        if not depth or self.room <= 0:
            raise OverflowError
        if cls is dict:
            parts = [*value, *value.values()]
        else:
            parts = value if cls in _COLLECTIONS else _state(value)
            parts = [value.maxlen, *value] if cls is deque else parts
        return cls, *[p if type(p) in ATOMS else self.described(p, depth - 1) for p in parts]


def _state(value: Any) -> list[Any]:
    """Its attributes, and whatever else it would pickle, such as the contents of a base."""
    attributes = object.__getstate__(value)
    cls: Any = type(value)
    if cls.__new__ is object.__new__:
        return [attributes]
    recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [id(value)]
    _, *parts = recipe
    return [attributes, *[tuple(part) if isinstance(part, Iterator) else part for part in parts]]
