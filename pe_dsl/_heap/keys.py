"""Keys for merging values: two values have equal keys only if nothing but `is` tells them apart.

Python's `==` is too coarse for that. It holds of `1` and `True`, of `0.0` and `-0.0`, and of two
objects that differ in a field that is not compared. An integer, a string, `None`, an object that
equals only itself, and a tuple of such are their own keys. Whatever has no hash, or is too large to
look through, goes by its identity, which is always safe: it merely merges less.

These keys are for values that nothing changes, as in a term of combinators, or the results of a
run. The objects that a program may change are keyed together, with their aliases: see
`descriptions` for the machine, and `_compiler.runtime.tables.freezer` for tables.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from enum import Enum
from fractions import Fraction
from operator import is_
from types import MethodType
from typing import Any

from pe_dsl._heap.classes import layout_of
from pe_dsl._kernel.types import BaseType, SeqType, TupleType, Type
from pe_dsl._support.traversal import postorder

OWN_KEYS = frozenset([int, str, type(None)])
"""No instance of one of these classes is equal to a value that a program could tell from it."""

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


class Key(frozenset[object]):
    """The key of `value`. As a set of one description, it is hashed once and compared in C."""

    __slots__ = ("value",)
    value: Any


def standing_for(value: object, description: object) -> Key:
    made = Key((description,))
    made.value = value
    return made


_TRUTHS = standing_for(False, (bool, 0)), standing_for(True, (bool, 1))


def key(value: Any, room: int = _DEEPEST) -> Any:
    cls: Any = type(value)
    if cls is tuple:
        if room <= _SHALLOW and (room <= 0 or len(value) > _SHORT):
            return itself(value)
        if OWN_KEYS.issuperset(map(type, value)):
            return value
        keys = tuple([item if type(item) in OWN_KEYS else key(item, room - 1) for item in value])
        return value if all(map(is_, keys, value)) else standing_for(value, (tuple, keys))
    if cls is bool:
        return _TRUTHS[value is True]
    if cls in OWN_KEYS or (cls.__eq__ is object.__eq__ and cls.__hash__ is object.__hash__):
        return value
    if cls in _CONTENTS:
        return standing_for(value, (cls, _CONTENTS[cls](value)))
    if cls is MethodType and type(value.__self__) is tuple:  # a closure of compiled code
        captured = key(value.__self__, min(room, _SHALLOW) - 1)
        return standing_for(value, (cls, value.__func__, captured))
    try:
        hash(value)
        return standing_for(value, (value, _Describer().described(value, _DEEPEST)))
    except Exception:  # no hash, no way to see its state, or too much of that
        return itself(value)


def itself(value: object) -> Key:
    """The key that goes by identity alone."""
    return standing_for(value, id(value))


def identity_key(value: Any, room: int = _SHALLOW // 2) -> Any:
    """As `brief_key`, but it keeps an object apart from an equal copy of it."""
    cls = type(value)
    if cls is tuple and room and len(value) <= _SHORT:
        if OWN_KEYS.issuperset(map(type, value)):
            return value
        return standing_for(value, (tuple, *[identity_key(item, room - 1) for item in value]))
    return key(value) if cls in OWN_KEYS or cls in _CONTENTS else itself(value)


def brief_key(value: object) -> Any:
    """A key that costs little, for a value that is mostly met again as the very same object."""
    return key(value, _SHALLOW // 2)


def value_of(a_key: Any) -> Any:
    return a_key.value if type(a_key) is Key else a_key


def is_plain(value: object) -> bool:
    """Whether it is an integer, a string, `None` or a tuple of such, and of no subclass."""
    pending = [value]
    for _ in range(_LARGEST):
        if not pending:
            return True
        if type(part := pending.pop()) is tuple:
            pending += () if OWN_KEYS.issuperset(map(type, part)) else part
        elif type(part) not in OWN_KEYS:
            break
    return False


def has_plain_values(ty: Type) -> bool:
    """Whether all its values are plain, but for instances of subclasses."""
    return all(
        part.cls in OWN_KEYS if type(part) is BaseType else type(part) in (SeqType, TupleType)
        for part in postorder(ty, lambda part: part._parts)
    )


class _Describer:
    """Describes all the state of an object that has a hash, and so claims to be a value."""

    def __init__(self) -> None:
        self.room = _LARGEST

    def described(self, value: Any, depth: int) -> Any:
        cls: Any = type(value)
        if cls in OWN_KEYS:
            return value
        if cls in _CONTENTS:
            return cls, _CONTENTS[cls](value)
        if cls.__eq__ is object.__eq__ or isinstance(value, Enum):
            return itself(value)
        layout = layout_of(value)
        if layout is not None and layout.is_visible and layout.make is not None:
            label, parts = layout.label(value), layout.parts(value)
        else:
            label, parts = cls, _pickled(value)
        self.room -= 1 + len(parts) // _SHORT
        if not depth or self.room <= 0:
            raise OverflowError
        return label, *[p if type(p) in OWN_KEYS else self.described(p, depth - 1) for p in parts]


def _pickled(value: Any) -> list[Any]:
    """The state of a value that the table of classes cannot take apart, such as a `Decimal`."""
    recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [id(value)]
    _, *parts = recipe
    listed = [tuple(part) if isinstance(part, Iterator) else part for part in parts]
    return [object.__getstate__(value), *listed]
