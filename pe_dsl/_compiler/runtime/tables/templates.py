"""Straight-line code that freezes and thaws objects which are arranged as some earlier ones were.

Most steps of a model change some numbers, and leave objects of the same classes holding one another
in the same way. A *template* is written from one such state. Its `freeze` checks the arrangement,
and reads the constants out of the objects. It gives the records that the freezer's walk would give,
or else `None`, and then the walk is made.

The arrangement says how many references to each object there are within it. So a reference count
shows both that the path alone holds an object, and that two of the objects are not one. The
alternative, a short cut in the walk for each kind of nesting, left the cost of a call for each
object, which is most of the cost.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Container, Mapping
from functools import lru_cache
from itertools import chain
from sys import getrefcount
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType
from typing import Any, NamedTuple
from weakref import getweakrefcount

from pe_dsl._compiler.runtime.tables.closures import bare_label, bare_parts
from pe_dsl._compiler.runtime.tables.states import (
    Builder,
    Filler,
    InstanceBuilders,
    Records,
    Ref,
    Thaw,
    Tokens,
    new_cell,
    resolved,
)
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.instances import SOLE
from pe_dsl._heap.keys import OWN_KEYS, Key
from pe_dsl._heap.layouts import Layout, Parts
from pe_dsl._models.cursors import Cursor
from pe_dsl._support.source import GENERATED
from pe_dsl._support.tracebacks import drop_frames

_MOST_LINES = 400
"""A larger arrangement takes long to compile, and seldom comes back."""

_DIRECT = frozenset([tuple, frozenset, MethodType, BuiltinFunctionType])
"""Classes that are not made empty and filled, and yet hold just one reference to each part."""

_FUNCTIONS = (chain, drop_frames, getrefcount, getweakrefcount, layout_of, resolved, Key)


def holds_directly(value: object, layout: Layout) -> bool:
    """Whether an object has one reference to each part, so that counts tell who owns the parts."""
    return layout.blank is not None or type(value) in _DIRECT


class Unsuitable(ValueError):
    """The objects are not arranged as a template needs. To unpack too many parts says the same."""


class StateTemplate(NamedTuple):
    """`freeze` takes the roots, and the `id` of each object that the last thaw has made."""

    freeze: Callable[[list[object], Container[int]], Records | None]
    thaw: Thaw


class Knowledge(NamedTuple):
    """What a template needs of the freezer.

    `constant` gives the token of a part, or raises `Unsuitable` if the part needs a record. It adds
    to `tuples` the contents of any tuple in that part.
    """

    plain: Mapping[type, InstanceBuilders | None]
    bare: Mapping[object, Builder]
    given: Container[int]
    constant: Callable[[object], object]
    tuples: list[Tokens]


def template_of(records: Records, roots: list[object], known: Knowledge) -> StateTemplate | None:
    """A template for roots like these, which have just been frozen into the `records`."""
    try:
        return _Writer(records, known).template(roots)
    except Unsuitable:
        return None


class _Writer:
    """Goes through the records and their objects together, and writes the code for each."""

    def __init__(self, records: Records, known: Knowledge) -> None:
        self.builders, self.tokens, self.known = records[::2], records[1::2], known
        self.names: dict[str, Any] = {each.__name__: each for each in _FUNCTIONS}
        self.names.update(OWN_KEYS=OWN_KEYS, constant=known.constant, tuples=known.tuples)
        self.fills = {
            self.tokens[index][0]: index
            for index, builder in enumerate(self.builders)
            if type(builder) is Filler
        }
        self.lines: list[str] = []
        self.objects: dict[Ref, str] = {}  # the variable that has each object
        self.references = Counter[str]()  # to the object of each such variable, within the state
        self.owned: list[str] = []  # the variables whose references are counted
        self.addresses: list[str] = []
        self.noted: list[str] = []  # the constants that could be one of those addresses
        # For each record: its tokens, a pattern that takes them apart, and its parts from that.
        self.written = [("()", "_", "()")] * len(self.builders)

    def template(self, roots: list[object]) -> StateTemplate:
        self.record(len(self.builders) - 1, "roots", roots, [])
        for variable in self.owned:
            self.require(f"getrefcount({variable}) == {SOLE - 1 + self.references[variable]}")
        addresses = f"{{{', '.join(self.addresses)}}}"
        if self.addresses:
            self.require(f"{addresses}.isdisjoint([{', '.join(self.noted)}])")
            self.require(f"not tuples or {addresses}.isdisjoint(chain(*tuples))")
        builders = [*map(self.name, self.builders)]
        tokens, patterns, parts = zip(*self.written, strict=True)
        source = [
            "def freeze(roots, thawed):\n try:",
            *[f"  {line}" for line in self.lines],
            " except ValueError: return None",
            f" return {', '.join(chain(*zip(builders, tokens, strict=True)))}",
            f"def thaw(records):\n _, {', _, '.join(patterns)} = records",
            *[f" made{at} = {builder}({parts[at]})" for at, builder in enumerate(builders)],
            f" return [{', '.join([f'made{at}' for at in range(len(builders))])}]",
        ]
        exec(_compiled("\n".join(source)), self.names)
        return StateTemplate(self.names.pop("freeze"), self.names.pop("thaw"))

    def name(self, value: object) -> str:
        self.names[name := f"k{len(self.names)}"] = value
        return name

    def require(self, condition: str) -> None:
        if len(self.lines) > _MOST_LINES:
            raise Unsuitable
        self.lines.append(f"if not ({condition}): return None")

    def record(self, index: int, source: str, parts: Parts, filled: list[Ref]) -> list[str]:
        """Writes the code for the parts that `source` lists. Gives the variables of the objects.

        A record that closes a cycle has one more token, for the object that is `filled`.
        """
        tokens = self.tokens[index][len(filled) :]
        if len(parts) != len(tokens):
            raise Unsuitable
        variables = [f"part{index}_{place}" for place in range(len(parts))]
        self.lines.append(f"[{', '.join(variables)}] = {source}")
        each = [(self.name(ref), "_", f"made{ref.index}") for ref in filled]
        for variable, part, token in zip(variables, parts, tokens, strict=True):
            if type(token) is Ref:
                self.node(variable, part, token)
                each.append((self.name(token), "_", f"made{token.index}"))
            else:
                self.constant(variable, part, token)
                value = f"{variable}.value if type({variable}) is Key else {variable}"
                each.append((variable, variable, value))
        made, pattern, built = [f"({''.join([f'{it[at]}, ' for it in each])})" for at in range(3)]
        self.written[index] = made, pattern, built
        return [self.objects[token] for token in tokens if type(token) is Ref]

    def constant(self, variable: str, value: object, token: object) -> None:
        """Replaces a part by its token. Often the part is the very object that it was before."""
        found = f"constant({variable})"
        if type(value) not in OWN_KEYS:
            found = f"{self.name(token)} if {variable} is {self.name(value)} else {found}"
        self.lines.append(f"if type({variable}) not in OWN_KEYS: {variable} = {found}")
        self.noted.append(variable)

    def constants(self, index: int, source: str) -> None:
        """A container of constants may have any length."""
        own = f"tokens{index}"
        self.lines.append(f"{own} = (*{source},)")
        if OWN_KEYS.issuperset(map(type, self.tokens[index])):
            self.require(f"OWN_KEYS.issuperset(map(type, {own}))")
            self.written[index] = own, own, own
        else:
            found = f"[it if type(it) in OWN_KEYS else constant(it) for it in {own}]"
            self.lines.append(f"{own} = tuple({found})")
            self.written[index] = own, own, f"resolved({own}, ())"
        self.noted.append(f"*{own}")

    def node(self, variable: str, value: Any, ref: Ref) -> None:
        cls, layout = type(value), layout_of(value)
        first = self.objects.setdefault(ref, variable)
        self.references[first] += 1
        if first != variable:
            self.require(f"{variable} is {first}")
            self.lines.append(f"del {variable}")
            return
        if layout is None:
            raise Unsuitable
        self.require(f"type({variable}) is {self.name(cls)}")
        if id(value) in self.known.given:
            self.require(f"{variable} is {self.name(value)}")
        else:
            self.owned.append(variable)
        if cls.__weakrefoffset__:
            self.require(f"not getweakrefcount({variable})")
        self.addresses += [f"id({variable})", *[f"hash({variable})"] * _hashes_its_address(cls)]
        index = self.fills.get(ref, ref.index)
        source, parts = self.parts(index, variable, value, layout)
        if isinstance(value, Collection) and Ref not in map(type, self.tokens[index]):
            self.constants(index, source)
            return
        children = self.record(index, source, parts, [ref] * (ref in self.fills))
        # The walk may take a cursor for a constant, unless its iterator has been thawed.
        for child in children if cls is Cursor or not holds_directly(value, layout) else ():
            self.require(f"id({child}) in thawed")

    def parts(self, index: int, variable: str, value: Any, layout: Layout) -> tuple[str, Parts]:
        """Writes the checks of an object's label. Gives the code for its parts, and their value."""
        cls, builder = type(value), self.builders[index]
        if cls is list or cls is tuple:
            return variable, value
        if cls is dict:
            return f"(*{variable}, *{variable}.values())", layout.parts(value)
        if cls is CellType and builder is new_cell:
            return f"({variable}.cell_contents,)", layout.parts(value)
        if cls is FunctionType and builder is self.known.bare.get(label := bare_label(value)):
            self.require(f"{self.name(bare_label)}({variable}) == {self.name(label)}")
            return f"{self.name(bare_parts)}({variable})", bare_parts(value)
        builders = self.known.plain.get(cls)
        if builders is not None and id(value) not in self.known.given:
            if builder not in builders[names := tuple(value.__dict__)]:
                raise Unsuitable
            self.lines.append(f"own = {variable}.__dict__")
            self.require(f"getrefcount(own) <= {SOLE} and tuple(own) == {self.name(names)}")
            return "own.values()", [*value.__dict__.values()]
        if issubclass(cls, BaseException):
            self.lines.append(f"drop_frames({variable})")
        self.require(f"layout_of({variable}) is {self.name(layout)}")
        if layout.label is not type:
            label = self.name(layout.label(value))
            self.require(f"{self.name(layout.label)}({variable}) == {label}")
        return f"{self.name(layout.parts)}({variable})", layout.parts(value)


def _hashes_its_address(cls: type) -> bool:
    hashing: object = cls.__hash__
    return hashing is object.__hash__


@lru_cache(maxsize=128)  # some templates for each of the models that a process runs by turns
def _compiled(source: str) -> CodeType:
    return compile(source, f"{GENERATED}>", "exec")
