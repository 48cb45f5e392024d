"""How each kind of Python object is taken apart, and how a copy of it is put together."""

from __future__ import annotations

import enum
import gc
import sys
import weakref
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache, partial
from itertools import islice
from operator import is_, length_hint
from queue import SimpleQueue
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FrameType,
    FunctionType,
    GeneratorType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
    TracebackType,
)
from typing import Any

from pe_dsl._heap.keys import itself
from pe_dsl._kernel.terms import Term
from pe_dsl._machine.foreign import PINNED, Pin, foreign
from pe_dsl._machine.parts import Kind, Parts
from pe_dsl._models.mutability import literals_in, with_literals

ABSENT = object()


def _pairs(mapping: Any) -> Parts:
    return [*dict.keys(mapping), *dict.values(mapping)]


def _ordered_pairs(mapping: Any) -> Parts:
    return [*OrderedDict.keys(mapping), *OrderedDict.values(mapping)]


def _items(parts: Parts) -> Iterator[tuple[Any, Any]]:
    return zip(parts, parts[len(parts) // 2 :], strict=False)


def _refill(cls: Any, add: Callable[[Any, Any], object]) -> Callable[[Any, Parts], object]:
    return lambda new, parts: (cls.clear(new), add(new, parts))


def _fill_dict(new: Any, parts: Parts) -> None:
    """Where the keys stay, so does the table, which an iterator may already be in."""
    if 2 * dict.__len__(new) != len(parts) or not all(map(is_, parts, dict.keys(new))):
        dict.clear(new)
    dict.update(new, _items(parts))


def _fill_default(new: Any, parts: Parts) -> None:
    _fill_dict(new, parts[:-1])
    new.default_factory = parts[-1]


def _fill_ordered(new: Any, parts: Parts) -> None:
    OrderedDict.clear(new)
    for key, value in _items(parts):
        OrderedDict.__setitem__(new, key, value)


def _contents(cell: CellType) -> Parts:
    try:
        return [cell.cell_contents]
    except ValueError:
        return []


def _fill_cell(cell: CellType, parts: Parts) -> None:
    cell.cell_contents = parts[0] if parts else None
    if not parts:
        del cell.cell_contents


def _function_parts(function: FunctionType) -> Parts:
    if "<locals>" not in function.__code__.co_qualname and not function.__closure__:
        return ()
    named, own = function.__kwdefaults__, vars(function)
    return function.__closure__, function.__defaults__, named or None, own or None


def _function(old: FunctionType, parts: Parts) -> FunctionType:
    closure, defaults, named, own = parts
    new = FunctionType(old.__code__, old.__globals__, old.__name__, defaults, closure)
    new.__kwdefaults__, new.__qualname__ = named, old.__qualname__
    if own is not None:
        new.__dict__ = own
    return new


def _receiver(method: Any) -> Parts:
    return () if isinstance(method.__self__, ModuleType) else (method.__self__,)


def _dictionary_iterator(view: Callable[[Any], Any]) -> Kind:
    def parts(iterator: Any) -> Parts:
        mapping = next((each for each in gc.get_referents(iterator) if isinstance(each, dict)), {})
        return mapping, len(mapping) - length_hint(iterator)

    def make(_: object, parts: Parts) -> Any:
        iterator = iter(view(parts[0]))
        deque(islice(iterator, parts[1]), 0)
        return iterator

    return Kind(parts, make)


def _view(view: Callable[[Any], Any]) -> Kind:
    return Kind(gc.get_referents, lambda _, parts: view(parts[0]), is_mutable=False)


def _generator_parts(generator: Any) -> Parts:
    frame = generator.gi_frame
    return () if frame is None else (frame.f_lasti, *gc.get_referents(generator))


def _holder(
    parts: Callable[[Any], Parts],
    make: Callable[[Any, Parts], Any],
    label: Callable[[Any], Hashable] = type,
) -> Kind:
    return Kind(parts, make, is_mutable=False, label=label)


def _bounded(value: Any) -> Any:
    return type(value), value.maxlen


_CONTAINERS: dict[type, Kind] = {
    object: Kind(lambda _: (), lambda old, _: object.__new__(type(old)), lambda *_: None),
    list: Kind(list.copy, lambda _, parts: list(parts), _refill(list, list.extend)),
    dict: Kind(_pairs, lambda _, parts: dict(_items(parts)), _fill_dict, turn=1),
    set: Kind(lambda s: [*set.__iter__(s)], lambda _, p: set(p), _refill(set, set.update), turn=1),
    OrderedDict: Kind(_ordered_pairs, lambda _, p: OrderedDict(_items(p)), _fill_ordered, turn=1),
    defaultdict: Kind(
        lambda it: [*_pairs(it), it.default_factory],
        lambda _, parts: defaultdict(parts[-1], _items(parts[:-1])),
        _fill_default,
        turn=1,
    ),
    deque: Kind(
        lambda it: [*deque.__iter__(it)],
        lambda old, parts: deque(parts, old.maxlen),
        _refill(deque, deque.extend),
        label=_bounded,
    ),
}

_METHOD = _holder(
    _receiver,
    lambda old, parts: getattr(parts[0], old.__name__),
    lambda it: it.__name__ if _receiver(it) else it,
)
_VIEWS = (dict.keys, dict.values, dict.items)
_ORDERED_VIEWS = (OrderedDict.keys, OrderedDict.values, OrderedDict.items)

_KINDS: dict[type, Kind | None] = {
    **_CONTAINERS,
    object: None,
    Pin: PINNED,
    tuple: _holder(lambda it: it, lambda _, parts: tuple(parts)),
    frozenset: _holder(list, lambda _, parts: frozenset(parts)),
    CellType: Kind(_contents, lambda _, parts: CellType(*parts), _fill_cell),
    FunctionType: _holder(
        _function_parts, _function, lambda it: (id(it.__code__), id(it.__globals__))
    ),
    MethodType: _holder(lambda it: (it.__func__, it.__self__), lambda _, parts: MethodType(*parts)),
    BuiltinFunctionType: _METHOD,
    type([].__len__): _METHOD,
    partial: _holder(
        lambda it: (it.func, it.args, *it.keywords.values()),
        lambda old, p: partial(p[0], *p[1], **dict(zip(old.keywords, p[2:], strict=True))),
        lambda it: (partial, *it.keywords),
    ),
    MappingProxyType: _view(MappingProxyType),
    GeneratorType: Kind(_generator_parts),
    memoryview: Kind(lambda view: (view.obj,)),
    SimpleQueue: Kind(lambda queue: (queue.qsize(),)),
    weakref.ref: _holder(
        lambda it: (it(),), lambda old, p: old if p[0] is None else weakref.ref(*p)
    ),
    **{type(view({})): _view(view) for view in _VIEWS},
    **{type(view(OrderedDict())): _view(view) for view in _ORDERED_VIEWS},
    **{type(iter(view({}))): _dictionary_iterator(view) for view in _VIEWS},
}

_TERM = _holder(literals_in, with_literals, itself)
_CACHED = type(lru_cache(abs))
_LOCAL_CACHE = Kind(lambda function: (function.__wrapped__,))
_EXCEPTION = Kind(lambda error: (error.args, *_pairs(vars(error))))
_SHARED = (
    *(int, float, complex, str, bytes, range, slice, type, enum.Enum, BaseException),
    *(ModuleType, CodeType, FrameType, TracebackType),
)


def kind_of(value: Any) -> Kind | None:
    """`None` for what never changes, or is no part of any one computation."""
    cls: Any = type(value)
    if cls in _KINDS:
        return _KINDS[cls]
    if cls is _CACHED:
        return _LOCAL_CACHE if "<locals>" in getattr(value, "__qualname__", "") else None
    if issubclass(cls, Exception) and not cls.__module__.startswith("pe_dsl"):
        return _EXCEPTION
    kind = _kind_of_class(cls)
    return foreign(value) if kind is _FOREIGN else kind


_FOREIGN = Kind(lambda _: ())


@lru_cache(maxsize=128)
def _kind_of_class(cls: type) -> Kind | None:
    module = str(cls.__module__).partition(".")[0]
    is_frozen = getattr(getattr(cls, "__dataclass_params__", None), "frozen", False)
    if issubclass(cls, Term):
        return _TERM
    if issubclass(cls, tuple):
        return _holder(lambda it: [*tuple.__iter__(it)], lambda old, p: tuple.__new__(type(old), p))
    if issubclass(cls, _SHARED) or module in ("typing", "logging", "threading", "asyncio"):
        return None
    if module == "pe_dsl" and hasattr(cls, "_held"):
        return _holder(cls._held, cls._holding, itself)  # type: ignore[attr-defined]
    if module == "pe_dsl" and not getattr(cls, "_is_copied", False):
        return None
    if module in sys.stdlib_module_names and is_a_value(cls) and cls.__hash__ is not None:
        return None
    base = next(each for each in cls.__mro__ if _is_native(each))
    if base is SimpleNamespace:
        return _instance(cls, _CONTAINERS[object], base, is_frozen=False)
    if base not in _CONTAINERS or hasattr(cls, "__del__"):
        return _FOREIGN
    return _instance(cls, _CONTAINERS[base], base, is_frozen)


def is_a_value(cls: Any) -> bool:
    """Whether its instances are compared by what is in them."""
    return cls.__eq__ is not object.__eq__


def _is_native(cls: type) -> bool:
    is_pythons = cls.__flags__ & 1 << 9 and not cls.__flags__ & (1 << 7 | 1 << 8)
    has_new = isinstance(vars(cls).get("__new__"), BuiltinFunctionType)
    return has_new or not is_pythons


def _instance(cls: type, inner: Kind, base: Any, is_frozen: bool) -> Kind | None:
    """Its parts are the values of its slots, its attributes and their count, then its contents."""
    slots = [
        slot
        for each in cls.__mro__
        if not _is_native(each)
        for slot in vars(each).values()
        if type(slot) is MemberDescriptorType
    ]
    has_dict = bool(cls.__dictoffset__)

    def own(value: object) -> Any:
        return object.__getattribute__(value, "__dict__") if has_dict else {}

    def parts(value: object) -> Parts:
        attributes = _pairs(own(value))
        return [
            *[_slot(s, value) for s in slots],
            len(attributes),
            *attributes,
            *inner.parts(value),
        ]

    def fill(new: object, parts: Parts) -> object:
        for slot, part in zip(slots, parts, strict=False):
            if part is not ABSENT:
                slot.__set__(new, part)
            elif _slot(slot, new) is not ABSENT:
                slot.__delete__(new)
        start = len(slots) + 1
        stop = start + parts[start - 1]
        own(new).clear()
        own(new).update(_items(parts[start:stop]))
        assert inner.fill is not None
        inner.fill(new, parts[stop:])
        return new

    def make(old: Any, parts: Parts) -> object:
        new = base.__new__(cls)
        if base is deque:
            deque.__init__(new, (), old.maxlen)
        return fill(new, parts)

    if not (slots or has_dict or base is not object):
        return None
    return (
        _holder(parts, make)
        if is_frozen
        else Kind(parts, make, fill, True, inner.turn, inner.label)
    )


def _slot(slot: Any, value: object) -> object:
    try:
        return slot.__get__(value)
    except AttributeError:
        return ABSENT
