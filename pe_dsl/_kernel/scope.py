"""Variables, the sets of them that are free in a type or a term, and the scope rule.

Two invariants hold of every term, and each pass may rely on them:

* a variable has one binder, so nothing shadows and nothing is captured;
* an inner binder's variable is newer than an outer one's, so the newest variable free in a
  subterm marks the outermost place to which that subterm could move.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import ClassVar, Self, TypeAlias, final

from pe_dsl._support.errors import ScopeError
from pe_dsl._support.source import Site

_serials = itertools.count()


class Variable:
    """What a binder binds, compared by identity. Its name is only a hint for printing.

    It is in scope from its creation until it is bound, or until its `with` block ends.
    """

    __slots__ = ("in_scope", "name", "serial", "site")
    span: ClassVar[int] = 0  # as a set of one: see `_Branch`

    def __init__(self, name: str, site: Site) -> None:
        self.name = name
        self.site = site
        self.serial = next(_serials)
        self.in_scope = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.in_scope = False


@final
class _Branch:
    """A Patricia tree of variables whose serials differ only in their last `span` bits.

    A long `do` block has as many sets as statements, each nearly as large as the block. Sets
    that share structure keep that linear, where frozensets or bit masks would be quadratic.
    """

    __slots__ = ("newer", "newest", "older", "serial", "span")

    def __init__(self, older: Variable | _Branch, newer: Variable | _Branch) -> None:
        self.older = older
        self.newer = newer
        self.newest: Variable = newer.newest if type(newer) is _Branch else newer
        self.serial: int = newer.serial
        self.span: int = (older.serial ^ newer.serial).bit_length()


Variables: TypeAlias = Variable | _Branch | None
"""An immutable set of variables; `None` is the empty one."""


def union(left: Variables, right: Variables) -> Variables:
    if left is None:
        return right
    return left if right is None else _merge(left, right)


def _merge(wide: Variable | _Branch, narrow: Variable | _Branch) -> Variable | _Branch:
    if wide is narrow:
        return wide
    if wide.span < narrow.span:
        wide, narrow = narrow, wide
    if type(wide) is not _Branch or (wide.serial ^ narrow.serial) >> wide.span:
        return _Branch(wide, narrow) if wide.serial < narrow.serial else _Branch(narrow, wide)
    older, newer = wide.older, wide.newer
    if type(narrow) is _Branch and narrow.span == wide.span:
        older, newer = _merge(older, narrow.older), _merge(newer, narrow.newer)
    elif narrow.serial >> (wide.span - 1) & 1:
        newer = _merge(newer, narrow)
    else:
        older = _merge(older, narrow)
    return wide if older is wide.older and newer is wide.newer else _Branch(older, newer)


def newest(variables: Variables) -> Variable | None:
    return variables.newest if type(variables) is _Branch else variables


def contains(variables: Variables, variable: Variable) -> bool:
    while type(variables) is _Branch:
        is_newer = variable.serial >> (variables.span - 1) & 1
        variables = variables.newer if is_newer else variables.older
    return variables is variable


def members(variables: Variables) -> Iterator[Variable]:
    """The variables of a set, oldest first."""
    if type(variables) is _Branch:
        yield from members(variables.older)
        yield from members(variables.newer)
    elif variables is not None:
        yield variables


def _without_newest(variables: Variables) -> Variables:
    if type(variables) is not _Branch:
        return None
    newer = _without_newest(variables.newer)
    return variables.older if newer is None else _Branch(variables.older, newer)


def in_scope(variables: Variables) -> Variables:
    """The same set, if its variables may still be used. Scopes nest, so the newest decides."""
    if variables is not None:
        variable = variables.newest if type(variables) is _Branch else variables
        if not variable.in_scope:
            raise escaped(variable)
    return variables


def join(left: Variables, right: Variables) -> Variables:
    """The union of two sets that are both in scope."""
    if left is None or right is None:
        return in_scope(left or right)
    in_scope(left)
    in_scope(right)
    return _merge(left, right)


def bind(variable: Variable, free: Variables) -> Variables:
    """End the scope of `variable`; give what is still free in a body where `free` were."""
    if not variable.in_scope:
        raise escaped(variable)
    variable.in_scope = False
    last = newest(free)
    if last is not None and last.serial > variable.serial:
        raise escaped(last)
    return in_scope(_without_newest(free) if last is variable else free)


def escaped(variable: Variable) -> ScopeError:
    return ScopeError._at(
        f"variable `{variable.name}` is used outside the binder that made it",
        f"It was bound at {variable.site.quote()}",
        "A variable has a meaning only inside its own lambda or `do` block.",
        "Return it from there, or move this use inside.",
    )
