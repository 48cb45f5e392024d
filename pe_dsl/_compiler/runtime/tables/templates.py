"""Straight-line code that freezes objects which are arranged as those of an earlier state were.

Most steps of a model change some numbers, and leave the same objects holding one another in the
same way. A *template* is written from one such state. It checks that each object has the same
class, size and aliases as before, and reads the constants out of them. It gives the state that the
freezer's walk would give, or else `None`, and then the walk is made.

A template accepts only objects that the last thaw has made, so it never has to find who owns one.
The alternative, a short cut in the walk for each kind of nesting, left the cost of a call for each
object, which is most of the cost.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from functools import lru_cache
from sys import getrefcount
from types import CodeType
from typing import Any, TypeAlias

from pe_dsl._compiler.runtime.tables.states import InstanceBuilders, Ref, State
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.instances import SOLE
from pe_dsl._heap.keys import OWN_KEYS, itself, key
from pe_dsl._heap.layouts import ATOMS, Parts
from pe_dsl._models.cursors import Cursor
from pe_dsl._support.source import GENERATED

Template: TypeAlias = Callable[[list[object], Set[int]], State | None]
"""It takes the roots, and the `id` of each object that the path is known to own."""

_MOST_PARTS = 200
"""A larger state takes long to compile, and seldom keeps its arrangement."""


class _Unsuitable(Exception):
    """The state has something that only the walk can freeze."""


def template_of(
    state: State,
    roots: list[object],
    own: Set[int],
    plain: Mapping[type, InstanceBuilders | None],
    shared: Mapping[int, object],
) -> Template | None:
    """A template for roots like these, which have just been frozen into the `state`."""
    if len(state) == 2 or sum(map(len, state[1::2])) > _MOST_PARTS:
        return None
    try:
        return _Writer(state, own, plain, shared).template(roots)
    except _Unsuitable:
        return None


class _Writer:
    """Goes through a state and its objects together, and writes the checks for each."""

    def __init__(
        self,
        state: State,
        own: Set[int],
        plain: Mapping[type, InstanceBuilders | None],
        shared: Mapping[int, object],
    ) -> None:
        self.state, self.own, self.plain, self.shared = state, own, plain, shared
        self.names: dict[str, Any] = {"OWN_KEYS": OWN_KEYS, "shared": shared, "key": key}
        self.lines: list[str] = []
        self.objects: dict[int, str] = {}  # the variable with the object of each record
        self.records: dict[int, str] = {}  # the expression for each record
        self.noted: list[str] = []  # the constants that could be the `id` of an object

    def template(self, roots: list[object]) -> Template:
        last = len(self.state) // 2 - 1
        self.record(last, "roots", roots)
        if len(self.records) <= last:
            raise _Unsuitable
        objects = self.objects.values()
        self.lines.append(f"ids = {{{', '.join([f'id({it})' for it in objects])}}}")
        self.require(f"len(ids) == {len(objects)} and ids <= own")
        hashes = "".join([f"{self.name(object.__hash__)}({it}), " for it in objects])
        self.lines.append(f"ids.update(({hashes}))")
        self.require(f"ids.isdisjoint([{', '.join(self.noted)}])")
        self.lines.append(f"return {', '.join([self.records[at] for at in range(last + 1)])}")
        exec(_compiled("\n    ".join(["def template(roots, own):", *self.lines])), self.names)
        template: Template = self.names.pop("template")
        return template

    def name(self, value: object) -> str:
        self.names[name := f"k{len(self.names)}"] = value
        return name

    def require(self, condition: str) -> None:
        self.lines.append(f"if not ({condition}): return None")

    def record(self, index: int, source: str, parts: Parts) -> None:
        """`source` is the expression for the parts of the record's object."""
        builder, tokens = self.state[2 * index : 2 * index + 2]
        if len(parts) != len(tokens):
            raise _Unsuitable
        variables = [f"part{index}_{place}" for place in range(len(parts))]
        self.require(f"len(parts := {source}) == {len(parts)}")
        self.lines.append(f"[{', '.join(variables)}] = parts")
        written = [*map(self.token, variables, parts, tokens)]
        self.records[index] = f"{self.name(builder)}, ({''.join([f'{it}, ' for it in written])})"

    def token(self, variable: str, value: object, token: object) -> str:
        """Writes the checks for one part, and gives the expression for its token."""
        if type(value) in OWN_KEYS:
            self.require(f"type({variable}) in OWN_KEYS")
            self.noted.append(variable)
            return variable
        self.require(f"type({variable}) is {self.name(type(value))}")
        if type(token) is Ref:
            if token.index in self.objects:
                self.require(f"{variable} is {self.objects[token.index]}")
            else:
                self.objects[token.index] = variable
                self.record(token.index, *self.parts(token.index, variable, value))
            return self.name(token)
        if id(value) in self.shared:
            self.require(f"id({variable}) in shared")
            return f"{self.name(itself)}({variable})"
        self.require(f"id({variable}) not in shared")
        if type(value) in ATOMS:
            return f"key({variable})"
        if type(token) is tuple:
            self.require(f"len({variable}) == {len(token)}")
            self.require(f"OWN_KEYS.issuperset(map(type, {variable}))")
            self.noted.append(f"*{variable}")
            return variable
        raise _Unsuitable

    def parts(self, index: int, variable: str, value: Any) -> tuple[str, Parts]:
        """Writes the checks for one object. Gives the expression for its parts, and their value."""
        cls, layout = type(value), layout_of(value)
        if id(value) not in self.own or layout is None:
            raise _Unsuitable
        if cls is list or cls is tuple:
            return variable, value
        if (builders := self.plain.get(cls)) is not None:
            if self.state[2 * index] not in builders[names := tuple(value.__dict__)]:
                raise _Unsuitable
            self.lines.append(f"attributes{index} = {variable}.__dict__")
            self.require(f"{self.name(getrefcount)}(attributes{index}) <= {SOLE}")
            self.require(f"tuple(attributes{index}) == {self.name(names)}")
            return f"attributes{index}.values()", [*value.__dict__.values()]
        has_own_hash = hasattr(cls.__hash__, "__code__")
        if has_own_hash or not layout.is_mutable or issubclass(cls, (BaseException, Cursor)):
            raise _Unsuitable  # the walk does more with these than to read their parts
        self.require(f"{self.name(layout_of)}({variable}) is {self.name(layout)}")
        if layout.label is not type:
            self.require(
                f"{self.name(layout.label)}({variable}) == {self.name(layout.label(value))}"
            )
        return f"{self.name(layout.parts)}({variable})", layout.parts(value)


@lru_cache(maxsize=128)  # some templates for each of the models that a process runs by turns
def _compiled(source: str) -> CodeType:
    return compile(source, f"{GENERATED}>", "exec")
