"""How one node of syntax is written, with holes for its parts and no names chosen yet."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeAlias

from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._printing.formulas import Break, Level, Token, TokenStyle


class Datum:
    """A part of a literal, which is a node because a tuple may be as deep and shared as a term."""

    __slots__ = ("type", "value")
    _free = None

    def __init__(self, value: object, type: Type) -> None:
        self.value = value
        self.type = type


Node: TypeAlias = Term | Type | Datum


class Hole(NamedTuple):
    """A place for `node` that needs `level`. It is in the scope of the variable that it `binds`."""

    node: Node
    level: Level = Level.BINDER
    binds: Variable | None = None


class Global(NamedTuple):
    """A constant. Those that differ in `identity` get different names."""

    identity: Hashable
    name: str


Part: TypeAlias = str | Token | Break | Hole | Global | Variable


class Template:
    __slots__ = ("chained", "holes", "level", "parts")

    def __init__(self, *parts: Part, level: Level = Level.ATOM, chained: bool = False) -> None:
        self.parts = parts
        self.level = level
        self.chained = chained
        self.holes = tuple([part for part in parts if type(part) is Hole])


@functools.cache
def keyword(text: str) -> Token:
    return Token(TokenStyle.KEYWORD, text)


def named(identity: Hashable, name: str) -> Template:
    """A name such as `not found.raise` is quoted, or it would read as several."""
    if all(word.isidentifier() for word in name.removesuffix("°").split(".")):
        return Template(Global(identity, name))
    return Template("‹", Global(identity, name), "›")


def listed(items: Iterable[Part], *gap: Part) -> list[Part]:
    """The items, with a comma and then `gap` between each two."""
    return [part for item in items for part in (",", *gap, item)][1 + len(gap) :]


def tupled(items: list[Part], *gap: Part) -> Template:
    return Template("(", *listed(items, *gap), ",)" if len(items) == 1 else ")")
