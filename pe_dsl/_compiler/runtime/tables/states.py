"""The format of a frozen state, and the builders that make objects from it again.

A frozen *state* is a flat tuple of records, `(builder, tokens, builder, tokens, …)`, one for each
object that can change, children first. A token is a constant, or a `Ref` to an earlier record. The
last record is the list of the roots. So two states are equal exactly if their objects have the same
classes, the same contents and the same aliases, and a state is its own key in a table.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from types import CellType, FunctionType, MethodType
from typing import Any, TypeAlias

from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.keys import Key
from pe_dsl._heap.layouts import Layout, Parts
from pe_dsl._support.source import GENERATED

Tokens: TypeAlias = tuple[object, ...]
State: TypeAlias = tuple[Any, ...]

Builder: TypeAlias = Callable[[Any, list[Any]], object]
"""Makes the object of a record from its tokens, and from the objects of the records before it."""


class Ref:
    """Stands for the object of an earlier record. A run has one for each index."""

    __slots__ = ("index",)

    def __init__(self, index: int) -> None:
        self.index = index


def resolved(tokens: Parts, made: list[Any]) -> list[object]:
    """The objects that the tokens stand for. It is also the builder of any list."""
    parts = []
    for token in tokens:  # a comprehension would cost a call
        cls = type(token)
        parts.append(made[token.index] if cls is Ref else token.value if cls is Key else token)
    return parts


def flat_list(tokens: Tokens, _: list[Any]) -> list[object]:
    return [*tokens]


def flat_cell(tokens: Tokens, _: list[Any]) -> CellType:
    return CellType(tokens[0])


def flat_dict(tokens: Tokens, _: list[Any]) -> dict[object, object]:
    return dict(zip(tokens, tokens[len(tokens) // 2 :]))  # noqa: B905


def flat_counter(tokens: Tokens, _: list[Any]) -> object:
    counter: Any = Counter.__new__(Counter)
    dict.update(counter, zip(tokens, tokens[len(tokens) // 2 :]))  # noqa: B905
    return counter


NO_OBJECTS: State = (flat_list, ())

Remainder: TypeAlias = tuple[int, Sequence[int], State]
"""The number of records that went to a piece, which of those are kept, and the other records."""


Selection: TypeAlias = tuple[int, tuple[int | None, ...], bool]
"""How many roots come before the kept ones, the places of those wanted, and whether the kept stay.

A place that is `None` stands for the value `None`.
"""


class InstanceBuilders(dict[tuple[str, ...], tuple[Builder, Builder]]):
    """For a class of plain instances: by their attributes' names, a flat and a general builder."""

    def __init__(self, cls: type) -> None:
        self.cls = cls

    def __missing__(self, names: tuple[str, ...]) -> tuple[Builder, Builder]:
        flat = _instance_builder(len(names))(object.__new__, self.cls, *names)
        found = self[names] = flat, lambda tokens, made: flat(resolved(tokens, made), made)
        return found


@lru_cache(maxsize=64)
def _instance_builder(count: int) -> Callable[..., Builder]:
    """Makes the builder for so many attributes. Unpacking is twice as quick as `dict.update`."""
    names = [f"name{place}" for place in range(count)]
    source = f"""
def builder(new, cls, {", ".join(names)}):
    def build(values, _):
        own = (instance := new(cls)).__dict__
        [{", ".join([f"own[{name}]" for name in names])}] = values
        return instance
    return build
"""
    made: dict[str, Callable[..., Builder]] = {}
    exec(compile(source, f"{GENERATED}>", "exec"), {}, made)
    return made["builder"]


def method_builder(method: Any) -> Builder | None:
    """One for a method that is known by its function, or by its name on a builtin container."""
    if type(method) is MethodType:
        function = method.__func__
        if type(function) is not FunctionType or layout_of(function) is not None:
            return None
        return lambda tokens, made: MethodType(function, made[tokens[0].index])
    if type(method.__self__) not in (list, dict, set):
        return None
    name = method.__name__
    return lambda tokens, made: getattr(made[tokens[0].index], name)


def new_builder(layout: Layout, label: Hashable, job: str, given: object) -> Builder:
    """If the object is `given`, it is filled in place where any other would be made."""
    make: Any = layout.make
    blank: Any = layout.blank
    fill: Any = layout.fill
    if job == "fill":
        return lambda tokens, made: fill(made[tokens[0].index], label, resolved(tokens[1:], made))
    if given is not None and (job == "blank" or type(given) is FunctionType):
        return lambda *_: given
    if job == "blank":
        return lambda *_: blank(label)
    if given is not None and fill is not None:
        return lambda tokens, made: (fill(given, label, resolved(tokens, made)), given)[1]
    if job == "flat":
        return lambda tokens, _: make(label, tokens)
    return lambda tokens, made: make(label, resolved(tokens, made))


def built(records: State, made: list[Any]) -> list[Any]:
    """Add the object of each record to `made`. Gives the last, which is the list of the roots."""
    each = iter(records)
    for build in each:
        made.append(build(next(each), made))
    return made.pop()  # type: ignore[no-any-return]
