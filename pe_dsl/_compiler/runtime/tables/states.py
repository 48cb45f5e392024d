"""The format of a frozen state, and the builders that make objects from it again.

The *records* of a state are a flat tuple, `(builder, tokens, builder, tokens, …)`, with a pair for
each object that can change, children first. A token is a constant, or a `Ref` to an earlier record.
The last record is the list of the roots. So two states have equal records exactly if their objects
have the same classes, the same contents and the same aliases. A run has one `FrozenState` for each
such tuple, so a table hashes and compares a state by its identity.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache, partial
from itertools import compress
from sys import getrefcount
from types import CellType, FunctionType
from typing import Any, NamedTuple, TypeAlias

from pe_dsl._heap.keys import OWN_KEYS, Key
from pe_dsl._heap.layouts import Kept, Layout, Parts
from pe_dsl._heap.ownership import OVERHEAD
from pe_dsl._support.source import GENERATED

Tokens: TypeAlias = tuple[object, ...]
Records: TypeAlias = tuple[Any, ...]

Builder: TypeAlias = Callable[[Parts], object]
"""Makes the object of a record from its parts. A run has one for each kind of object."""

Thaw: TypeAlias = Callable[[Records], list[Any]]
"""Makes the object of each record. The last of those is the list of the roots."""

_FIRST_SWEEP = 20_000
"""So many states take a few megabytes, which is too little to be worth a sweep."""


class Ref:
    """Stands for the object of an earlier record. A run has one for each index."""

    __slots__ = ("index",)

    def __init__(self, index: int) -> None:
        self.index = index


def resolved(tokens: Parts, made: Sequence[object]) -> Parts:
    """The objects that the tokens stand for."""
    if OWN_KEYS.issuperset(map(type, tokens)):
        return tokens
    parts = []
    for token in tokens:  # a comprehension would cost a call
        cls = type(token)
        parts.append(made[token.index] if cls is Ref else token.value if cls is Key else token)
    return parts


def built(records: Records, earlier: Sequence[object] = ()) -> list[Any]:
    """A `Thaw` for any records, which may point to some `earlier` objects."""
    made, each = [*earlier], iter(records)
    for build in each:
        made.append(build(resolved(next(each), made)))
    return made


class FrozenState(Kept):
    """The frozen objects of a path. `thaw` may be code that suits only records like these."""

    __slots__ = ("records", "thaw")

    def __init__(self, records: Records, thaw: Thaw) -> None:
        self.records = records
        self.thaw = thaw


NO_OBJECTS = FrozenState((list, ()), built)


class FrozenStates(dict[Records, FrozenState]):
    """The states of one run, by their records. Those that no table holds any more are forgotten."""

    __slots__ = ("_room",)

    def __init__(self) -> None:
        self[NO_OBJECTS.records] = NO_OBJECTS
        self._room = _FIRST_SWEEP

    def of(self, records: Records, thaw: Thaw = built) -> FrozenState:
        if (state := self.get(records)) is None:
            if len(self) > self._room:
                self._sweep()
            state = self[records] = FrozenState(records, thaw)
        return state

    def _sweep(self) -> None:
        is_unused = [count - OVERHEAD <= 1 for count in map(getrefcount, self.values())]
        for records in [*compress(self, is_unused)]:
            del self[records]
        self._room = max(_FIRST_SWEEP, 2 * len(self))


Remainder: TypeAlias = tuple[int, Sequence[int], Records]
"""The number of records that went to a piece, which of those are kept, and the other records."""


Selection: TypeAlias = tuple[int, tuple[int | None, ...], bool]
"""How many roots come before the kept ones, the places of those wanted, and whether the kept stay.

A place that is `None` stands for the value `None`.
"""


class Filler(partial[object]):
    """The builder of a record that closes a cycle. It fills the record's first part."""

    __slots__ = ()


def new_cell(parts: Parts) -> CellType:
    return CellType(parts[0])


def new_dict(parts: Parts) -> dict[object, object]:
    """The parts are the keys, and then the values."""
    return dict(zip(parts, parts[len(parts) // 2 :]))  # noqa: B905


class Attributes(NamedTuple):
    """The two builders for plain instances that have the same class and the same attributes."""

    make: Builder
    fill: Filler


class InstanceBuilders(dict[tuple[str, ...], Attributes]):
    """The builders for one class of plain instances, by the names of the attributes."""

    def __init__(self, cls: type) -> None:
        self.cls = cls

    def __missing__(self, names: tuple[str, ...]) -> Attributes:
        make, fill = _instance_builders(len(names))(object.__new__, self.cls, *names)
        found = self[names] = Attributes(make, Filler(fill))
        return found


@lru_cache(maxsize=64)
def _instance_builders(count: int) -> Callable[..., tuple[Builder, Builder]]:
    """Makes the builders for so many attributes. Unpacking is twice as quick as `dict.update`."""
    names = [f"name{place}" for place in range(count)]
    targets = ", ".join([f"own[{name}]" for name in names])
    source = f"""
def builders(new, cls, {", ".join(names)}):
    def make(parts):
        own = (instance := new(cls)).__dict__
        [{targets}] = parts
        return instance
    def fill(parts):
        own = parts[0].__dict__
        [_, {targets}] = parts
    return make, fill
"""
    made: dict[str, Callable[..., tuple[Builder, Builder]]] = {}
    exec(compile(source, f"{GENERATED}>", "exec"), {}, made)
    return made["builders"]


def new_builder(layout: Layout, label: Hashable, job: str, given: object) -> Builder:
    """If the object is `given`, it is filled in place where any other would be made."""
    make: Any = layout.make
    blank: Any = layout.blank
    fill: Any = layout.fill
    if job == "fill":
        return Filler(lambda parts: fill(parts[0], label, parts[1:]))
    if given is not None and (job == "blank" or type(given) is FunctionType):
        return lambda _: given
    if job == "blank":
        return lambda _: blank(label)
    if given is not None and fill is not None:
        return lambda parts: (fill(given, label, parts), given)[1]
    # `tuple` would give back the tokens themselves, where a new object is needed.
    return (lambda parts: (*parts,)) if label is tuple else partial(make, label)
