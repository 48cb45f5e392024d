"""The layout of an instance of a class that is written in Python.

Its state is its slots, its `__dict__`, and the contents of its base if that is a container. A copy
is put together by the descriptors that store those, so no method of the class is ever called.
"""

from __future__ import annotations

import builtins
import sys
from _random import Random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from types import (
    BuiltinFunctionType,
    GetSetDescriptorType,
    MemberDescriptorType,
    SimpleNamespace,
)
from typing import Any

from pe_dsl._heap.containers import BASES
from pe_dsl._heap.layouts import ABSENT, Layout, Parts, Same, fillable

_HEAP_TYPE, _NOT_INSTANTIABLE, _IMMUTABLE_TYPE = 1 << 9, 1 << 7, 1 << 8  # among `type.__flags__`


def is_native(cls: type) -> bool:
    """Whether a class is written in C."""
    flags = cls.__flags__
    is_pythons = flags & _HEAP_TYPE and not flags & (_NOT_INSTANTIABLE | _IMMUTABLE_TYPE)
    return not is_pythons or type(vars(cls).get("__new__")) is BuiltinFunctionType


def is_global(value: Any) -> bool:
    """Whether a class or a callable is what its module has under its qualified name."""
    found: object = None
    with suppress(AttributeError, KeyError, TypeError):
        found = sys.modules[value.__module__]
        for name in value.__qualname__.split("."):
            found = vars(found)[name]
    return found is value


def instance_layout(cls: type) -> Layout | None:
    """The layout of the instances of a class, or `None` if some of their state is out of sight."""
    natives = [each for each in cls.__mro__ if is_native(each)]
    base = _base_layout(natives)
    if base is None:
        return None
    slots = [
        slot
        for each in cls.__mro__
        for slot in vars(each).values()
        if each not in natives and type(slot) is MemberDescriptorType and slot.__objclass__ is each
    ]
    found = [vars(each)["__dict__"] for each in cls.__mro__ if "__dict__" in vars(each)]
    fields = [it for it in found if type(it) in (GetSetDescriptorType, MemberDescriptorType)]
    if cls.__dictoffset__ and not fields:
        return None
    is_mutable = bool(slots or cls.__dictoffset__) or (base.is_mutable and natives[0] is not object)
    own_class = () if cls in natives or is_global(cls) else (cls,)
    layout = _combined(cls, base, slots, fields[0] if fields else None, own_class)
    if natives == [object] and not fields:
        layout = _with_only_slots(layout, slots, own_class)
    elif natives == [object] and not slots:
        layout = _with_only_a_dict(layout, fields[0], own_class)
    return replace(layout, is_mutable=is_mutable)


def has_only_attributes(cls: type, is_shared: bool = False) -> bool:
    """Whether the whole state of an instance is its `__dict__`, and that name finds it.

    A class that is defined in a function is part of that state, unless it `is_shared` by all paths.
    """
    own = [vars(each) for each in cls.__mro__[:-1]]
    return (
        not any(map(is_native, cls.__mro__[:-1]))
        and not any(name in it for it in own for name in _UNUSUAL)
        and {type(it["__dict__"]) for it in own if "__dict__" in it} == {GetSetDescriptorType}
        and not any(type(each) is MemberDescriptorType for it in own for each in it.values())
        and not hasattr(cls.__hash__, "__code__")
        and (is_shared or is_global(cls))
    )


_UNUSUAL = ("__del__", "__getattribute__")


def _combined(
    cls: type,
    base: Layout,
    slots: list[MemberDescriptorType],
    dictionary: Any,
    own_class: tuple[type, ...],
) -> Layout:
    """The parts are the names and values of the attributes, the slots, the base, and the class.

    A class that is not defined at the top of a module counts as a part, because the computation
    may have defined it, and a fresh run would then have a class of its own. If anything else holds
    the `__dict__`, as after `vars(value)`, then that dict is a part in place of the attributes.
    """
    attributes: Callable[[object], dict[str, object]] = dictionary.__get__ if dictionary else _none
    can_be_set = type(dictionary) is GetSetDescriptorType

    def parts(value: object) -> Parts:
        found = attributes(value)
        names = joined_names(found) if sys.getrefcount(found) <= SOLE else None
        own = [found if can_be_set else Aliased(found)] if names is None else found.values()
        return [names, *own, *[_slot(it, value) for it in slots], *base.parts(value), *own_class]

    def contents(parts: Parts) -> Parts:
        count = 1 if parts[0] is None else parts[0].count(_END)
        return parts[1 + count + len(slots) : len(parts) - len(own_class)]

    def set_attributes(new: object, parts: Parts) -> object:
        rest = iter(parts)
        if (names := next(rest)) is None:
            dictionary.__set__(new, next(rest))
        else:
            (own := attributes(new)).clear()
            own.update(zip(_split_names(names), rest, strict=False))
        for slot, part in zip(slots, rest, strict=False):
            if part is not ABSENT:
                slot.__set__(new, part)
            elif _slot(slot, new) is not ABSENT:
                slot.__delete__(new)
        return new

    base_blank, base_fill, base_make = base.blank, base.fill, base.make
    if base_blank is None or base_fill is None:
        assert base_make is not None

        def make(label: object, parts: Parts) -> object:
            return set_attributes(base_make(label, contents(parts)), parts)

        return Layout(parts, make, base.label, inspects_parts=base.inspects_parts)

    def fill(new: object, label: object, parts: Parts) -> None:
        if type(new) is not cls and not own_class:  # the program has assigned to `__class__`
            object.__setattr__(new, "__class__", cls)
        set_attributes(new, parts)
        base_fill(new, label, contents(parts))

    return fillable(parts, base_blank, fill, base.label, base.inspects_parts)


def _with_only_slots(
    layout: Layout, slots: list[MemberDescriptorType], own_class: tuple[type, ...]
) -> Layout:
    """The same layout, in a third of the time, for a class that has no `__dict__` and no base."""
    getters, setters = [it.__get__ for it in slots], [it.__set__ for it in slots]

    def parts(value: object) -> Parts:
        found: list[object] = [""]
        try:
            for get in getters:  # a comprehension would cost a call
                found.append(get(value))
        except AttributeError:
            return layout.parts(value)
        found += own_class
        return found

    def make(cls: type, parts: Parts) -> object:
        new: object = object.__new__(cls)
        for place, store in enumerate(setters, 1):
            if parts[place] is not ABSENT:
                store(new, parts[place])
        return new

    return replace(layout, parts=parts, make=make)


def _with_only_a_dict(layout: Layout, dictionary: Any, own_class: tuple[type, ...]) -> Layout:
    """The same layout, in half the time, for a class that has no slots and no base."""
    attributes, general = dictionary.__get__, layout.make
    assert general is not None

    def parts(value: object) -> Parts:
        found = attributes(value)
        if sys.getrefcount(found) <= SOLE and (names := joined_names(found)) is not None:
            return [names, *found.values(), *own_class]
        del found  # or the general way would take this variable for an alias
        return layout.parts(value)

    def make(cls: type, parts: Parts) -> object:
        if parts[0] is None:
            return general(cls, parts)
        new: object = object.__new__(cls)
        attributes(new).update(zip(_split_names(parts[0]), parts[1:]))  # noqa: B905
        return new

    return replace(layout, parts=parts, make=make)


@lru_cache(maxsize=256)  # more kinds of instance than a program holds at once
def _split_names(joined: str) -> tuple[str, ...]:
    return tuple(map(sys.intern, joined.split(_END)[:-1]))


_END = "\0"  # after each name


def joined_names(attributes: dict[str, object]) -> str | None:
    """The names as one string, which a walk need not look into; `None` if one is no plain name."""
    if not _TEXT.issuperset(map(type, attributes)):
        return None
    names = _END.join([*attributes, ""])
    return names if names.count(_END) == len(attributes) else None


_TEXT = frozenset([str])


def _slot(slot: MemberDescriptorType, value: object) -> object:
    try:
        return slot.__get__(value)
    except AttributeError:
        return ABSENT


def _none(value: object) -> dict[str, object]:
    return {}


class Aliased:
    """Stands for a `__dict__` that is aliased and cannot be replaced, so there can be no copy."""

    __slots__ = ("dictionary",)

    def __init__(self, dictionary: dict[str, object]) -> None:
        self.dictionary = dictionary


def _count_for_one_holder() -> int:
    instance = SimpleNamespace()
    own = vars(instance)
    return sys.getrefcount(own)


SOLE = _count_for_one_holder()
"""The reference count of a `__dict__` that a variable and its own instance hold."""


# Bases that are written in C


def _base_layout(natives: list[type]) -> Layout | None:
    first = natives[0]
    if issubclass(first, BaseException):
        return _exception_layout(natives)
    if natives != [*first.__mro__]:
        return None
    return BASES.get(first) or _OTHER_BASES.get(first)


def _exception_layout(natives: list[type]) -> Layout | None:
    """A copy has the same traceback, whose frames have finished with the objects that they hold."""
    is_builtin = all(getattr(builtins, each.__name__, None) is each for each in natives)
    if not is_builtin or BaseExceptionGroup in natives or BlockingIOError in natives:
        return None  # a group's fields cannot be set, and `characters_written` is not a field
    own = [it for cls in natives for it in vars(cls).values() if type(it) is MemberDescriptorType]
    fields = [*[vars(BaseException)[name] for name in ("args", "__cause__", "__context__")], *own]
    base: Any = natives[0]
    traceback = vars(BaseException)["__traceback__"]

    def fill(new: BaseException, label: tuple[type, Same], parts: Parts) -> None:
        traceback.__set__(new, label[1].value)
        for field, part in zip(fields, parts, strict=True):
            if field.__get__(new) is not part:  # a field that was never set must stay so
                field.__set__(new, part)

    return fillable(
        lambda error: [field.__get__(error) for field in fields],
        lambda label: base.__new__(label[0]),
        fill,
        lambda error: (type(error), Same(traceback.__get__(error))),
    )


def _partial_parts(function: partial[object]) -> Parts:
    return function.func, function.args, function.keywords


def _fill_partial(new: partial[object], _: object, parts: Parts) -> None:
    partial.__setstate__(new, (*parts, vars(new)))  # type: ignore[attr-defined]


_OTHER_BASES: dict[type, Layout] = {
    SimpleNamespace: replace(BASES[object], blank=SimpleNamespace.__new__),
    Random: fillable(
        lambda _: (),
        lambda label: Random.__new__(label[0]),
        lambda new, label, _: Random.setstate(new, label[1]),
        lambda it: (type(it), Random.getstate(it)),
    ),
    partial: fillable(_partial_parts, lambda cls: partial.__new__(cls, id), _fill_partial),
}
