"""The layouts of Python's own iterators, and of the views of a mapping."""

from __future__ import annotations

import gc
import itertools
import sys
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from operator import length_hint
from types import MappingProxyType
from typing import Any, TypeAlias

from pe_dsl._heap.layouts import Layout, Parts, Same, are_same, holder
from pe_dsl._heap.sets import has_an_identity

Chooser: TypeAlias = Callable[[Any], "Layout | None"]
"""Gives an iterator its layout, or `None` if it is in a state that a copy would not have."""


def _source(iterator: object, cls: Any) -> Any:
    """The container that an iterator or a view is over; `None` once an iterator has ended."""
    return next((each for each in gc.get_referents(iterator) if isinstance(each, cls)), None)


# Iterators that say how to rebuild them, as they do for `pickle`


def _reduced_parts(iterator: Any) -> Parts:
    _, arguments, *state = iterator.__reduce__()
    return [*arguments, *state]


def _reduced_label(iterator: Any) -> tuple[Same, int]:
    function, arguments, *_ = iterator.__reduce__()
    return Same(function), len(arguments)


def _rebuilt(label: tuple[Same, int], parts: Parts) -> object:
    function, count = label
    new = function.value(*parts[:count])
    if parts[count:] and parts[count] is not None:
        new.__setstate__(parts[count])
    return new


_REDUCED = Layout(_reduced_parts, _rebuilt, _reduced_label, inspects_parts=True)
_PLAIN_SOURCES = frozenset([list, tuple, str, bytes, bytearray, range])


def _over_a_sequence(iterator: Any) -> Layout | None:
    """Rebuilding one calls `iter` on the sequence, which must run no code of the user's."""
    function, (source, *_), *state = iterator.__reduce__()
    cls: Any = type(source)
    is_plain = any(
        getattr(cls, "__iter__", None) is each.__iter__  # type: ignore[attr-defined]
        and getattr(cls, "__reversed__", None) is getattr(each, "__reversed__", None)
        for each in _PLAIN_SOURCES
    )
    if not is_plain or not state:
        return _REDUCED if is_plain else None
    # The sequence may have shrunk, and a rebuilt iterator never points beyond its end.
    return _REDUCED if (state[0] or 0) + (function is reversed) <= _length(source) else None


def _length(source: Any) -> int:
    return sys.maxsize if type(source) is range else len(source)


# Iterators that notice a change to their container


def _counted(cls: type, start: Callable[[Any], Iterator[object]]) -> Chooser:
    """A copy is a new iterator over the copied container, advanced by as many items."""

    def parts(iterator: object) -> Parts:
        source = _source(iterator, cls)
        return () if source is None else (source, cls.__len__(source) - length_hint(iterator))  # type: ignore[attr-defined]

    def make(_: object, parts: Parts) -> Iterator[object]:
        source, taken = parts or (cls(), 1)
        iterator = start(source)
        deque(itertools.islice(iterator, taken), 0)
        return iterator

    layout = Layout(parts, make, inspects_parts=True)

    def choose(iterator: Any) -> Layout | None:
        if not (own := parts(iterator)):
            return layout
        try:
            _, [left] = iterator.__reduce__()
        except RuntimeError:  # the container has changed, so the next item is this error
            return None
        return layout if own[1] >= 0 and _are_alike(left, [*make(None, own)]) else None

    return choose


def _are_alike(left: list[Any], right: list[Any]) -> bool:
    """Whether these are the same items. The pairs that `dict.items` gives are made anew."""
    return len(left) == len(right) and all(
        a is b or (type(a) is tuple and type(b) is tuple and are_same(a, b))
        for a, b in zip(left, right, strict=True)
    )


def _set_iterator(iterator: Any) -> Layout | None:
    """A copy of a set has the same order, unless it has copies of items hashed by identity."""
    source = _source(iterator, set | frozenset)
    if type(source) is frozenset:
        return _REST_OF_A_FROZENSET
    if source is not None and type(source) is not set:
        return None
    layout = _OVER_A_SET(iterator)
    return _REST_OF_A_SET if layout and source and has_an_identity(source) else layout


class _RestOfASet:
    """Stands in for the iterator of a set whose copy has another order."""

    __slots__ = ("items", "size", "source")

    def __init__(self, source: set[object], *items: object) -> None:
        self.source, self.size, self.items = source, len(source), [*reversed(items)]

    def __iter__(self) -> _RestOfASet:
        return self

    def __next__(self) -> object:
        if self.size >= 0 and len(self.source) != self.size:
            raise RuntimeError("Set changed size during iteration")
        if not self.items:
            self.size = -1  # an iterator that has ended no longer looks at its set
            raise StopIteration
        return self.items.pop()


_REST_OF_A_SET = Layout(
    lambda it: [_source(it, set), *it.__reduce__()[1][0]],
    lambda _, parts: _RestOfASet(*parts),
    inspects_parts=True,
)

_REST_OF_A_FROZENSET = Layout(lambda it: it.__reduce__()[1][0], lambda _, parts: iter([*parts]))
_OVER_A_SET = _counted(set, set.__iter__)


def _over_a_view(view: Callable[[Any], Any]) -> Chooser:
    return _counted(dict, lambda mapping: iter(view(mapping)))


_VIEWS = (dict.keys, dict.values, dict.items)
_ORDERED_VIEWS = (OrderedDict.keys, OrderedDict.values, OrderedDict.items)
_SEQUENCES: list[Any] = [[], (), "", "é", b"", bytearray(), range(0), range(1 << 70)]

# Later versions of Python warn that these iterators will no longer say how to rebuild them.
_ITERTOOLS = ("count", "cycle", "repeat", "product", "permutations", "combinations")
_ITERTOOLS_THAT_REDUCE = _ITERTOOLS if sys.version_info < (3, 12) else ()

ITERATORS: dict[type, Chooser] = {
    **{type(iter(each)): _over_a_sequence for each in _SEQUENCES},
    **{type(reversed(each)): _over_a_sequence for each in _SEQUENCES[:2]},
    **{cls: lambda _: _REDUCED for cls in (enumerate, zip, map, filter)},
    **{getattr(itertools, name): lambda _: _REDUCED for name in _ITERTOOLS_THAT_REDUCE},
    **{type(iter(view({}))): _over_a_view(view) for view in _VIEWS},
    type(iter(set())): _set_iterator,
}


def _view(view: Callable[[Any], object]) -> Layout:
    return holder(gc.get_referents, lambda _, parts: view(parts[0]))


VIEWS: dict[type, Layout] = {
    MappingProxyType: _view(MappingProxyType),
    **{type(view({})): _view(view) for view in _VIEWS},
    **{type(view(OrderedDict())): _view(view) for view in _ORDERED_VIEWS},
}
