"""The layouts of Python's containers. Each also serves as the base of a subclass.

So each calls the methods of the container's own class, and never one that may be overridden.
"""

from __future__ import annotations

import sys
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from operator import is_
from typing import Any

from pe_dsl._heap import sets
from pe_dsl._heap.layouts import ATOMS, Hidden, Layout, Parts, fillable, holder


def _pairs(parts: Parts) -> Iterator[tuple[object, object]]:
    """The parts of a mapping are its keys, and then its values."""
    return zip(parts, parts[len(parts) // 2 :], strict=False)


def _blank(base: Any) -> Callable[[type], object]:
    return lambda cls: base.__new__(cls)


def _refill(base: Any, add: Callable[[Any, Parts], object]) -> Callable[..., object]:
    return lambda new, _, parts: (base.clear(new), add(new, parts))


def _dict_parts(mapping: dict[object, object]) -> Parts:
    return [*dict.keys(mapping), *dict.values(mapping)]


def _make_dict(_: object, parts: Parts) -> dict[object, object]:
    return dict(zip(parts, parts[len(parts) // 2 :]))  # noqa: B905


def _fill_dict(new: dict[object, object], _: object, parts: Parts) -> None:
    """If the keys are the same, the hash table stays as it is, since an iterator may be in it."""
    if 2 * dict.__len__(new) != len(parts) or not all(map(is_, parts, dict.keys(new))):
        dict.clear(new)
    dict.update(new, _pairs(parts))


def can_be_rebuilt(container: Any) -> bool:
    """Whether a copy of a dict, a set or a frozenset would have each key where the original has it.

    A key whose hash has changed stays under its old hash, and a copy would file it under the new.
    """
    cls = type(container)
    if issubclass(cls, set) and not sets.can_be_read():
        return False
    base: Any = dict if issubclass(cls, dict) else set if issubclass(cls, set) else frozenset
    if ATOMS.issuperset(map(type, base.__iter__(container))):
        return True
    keys = [*base.__iter__(container)]
    if sys.version_info >= (3, 14):
        keys = [*map(_without_a_cached_hash, keys)]
    with suppress(Exception):  # a key may have lost what its hash is computed from
        if base is not dict or cls.__iter__ is dict.__iter__:
            # Here Python takes over the hashes that the container has stored.
            return set(dict.copy(container) if base is dict else container) == set(keys)
        return all(dict.__contains__(container, key) for key in keys)
    return False


def _without_a_cached_hash(key: object) -> object:
    """From Python 3.14 a tuple remembers its hash, and a copy of the tuple would not."""
    return (*map(_without_a_cached_hash, key),) if type(key) is tuple else key


_FACTORY = vars(defaultdict)["default_factory"]


def _fill_defaultdict(new: dict[object, object], label: object, parts: Parts) -> None:
    _fill_dict(new, label, parts[:-1])
    _FACTORY.__set__(new, parts[-1])


def _ordered_parts(mapping: OrderedDict[object, object]) -> Parts:
    """One of `dict`'s own methods may have changed it, and left its order out of date."""
    with suppress(KeyError, RuntimeError):
        parts = [*OrderedDict.keys(mapping), *OrderedDict.values(mapping)]
        if len(parts) == 2 * dict.__len__(mapping):
            return parts
    return [Hidden()]


def _fill_ordered(new: OrderedDict[object, object], _: object, parts: Parts) -> None:
    OrderedDict.clear(new)
    for key, value in _pairs(parts):
        OrderedDict.__setitem__(new, key, value)


def _blank_deque(label: tuple[type[deque[object]], int | None]) -> deque[object]:
    cls, most = label
    deque.__init__(new := deque.__new__(cls), (), most)
    return new


def _fill_bytes(new: bytearray, label: tuple[type, bytes], _: Parts) -> None:
    bytearray.__setitem__(new, slice(None), label[1])


_LIST = fillable(list.copy, _blank(list), _refill(list, list.extend))

BASES: dict[type, Layout] = {
    object: fillable(lambda _: (), _blank(object), lambda *_: None),
    list: _LIST,
    dict: fillable(_dict_parts, _blank(dict), _fill_dict, inspects_parts=True),
    set: fillable(
        lambda it: [*set.__iter__(it)],
        sets.blank_set,
        sets.fill_set,
        sets.set_label,
        inspects_parts=True,
    ),
    OrderedDict: fillable(_ordered_parts, _blank(OrderedDict), _fill_ordered, inspects_parts=True),
    defaultdict: fillable(
        lambda it: [*_dict_parts(it), _FACTORY.__get__(it)],
        _blank(defaultdict),
        _fill_defaultdict,
        inspects_parts=True,
    ),
    deque: fillable(
        lambda it: [*deque.__iter__(it)],
        _blank_deque,
        _refill(deque, deque.extend),
        lambda it: (type(it), vars(deque)["maxlen"].__get__(it)),
    ),
    bytearray: fillable(
        lambda _: (),
        lambda label: bytearray.__new__(label[0]),
        _fill_bytes,
        lambda it: (type(it), bytes(bytearray.copy(it))),
    ),
    tuple: holder(lambda it: [*tuple.__iter__(it)], tuple.__new__),
    frozenset: holder(
        lambda it: [*frozenset.__iter__(it)], sets.make_frozenset, inspects_parts=True
    ),
    **{
        base: holder(
            lambda it, base=base: base.__getnewargs__(it),  # type: ignore[misc]
            lambda cls, parts, base=base: base.__new__(cls, *parts),  # type: ignore[misc]
        )
        for base in (int, float, complex, str, bytes)
    },
}
"""The classes written in C from which a class on the list may inherit."""

CONTAINERS: dict[type, Layout] = {
    **{cls: BASES[cls] for cls in (OrderedDict, defaultdict, deque, bytearray)},
    set: replace(BASES[set], make=sets.make_set),
    dict: replace(BASES[dict], make=_make_dict),
    frozenset: BASES[frozenset],
    list: replace(_LIST, make=lambda _, parts: list(parts)),
    tuple: holder(lambda it: it, lambda _, parts: tuple(parts)),
    slice: holder(lambda it: (it.start, it.stop, it.step), lambda _, parts: slice(*parts)),
}
"""The same containers by their exact class, where there are no attributes to add."""
