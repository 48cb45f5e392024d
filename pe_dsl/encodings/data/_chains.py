"""A `SeqOf` built one element at a time, in linear time where `xs + [x]` would take quadratic."""

from __future__ import annotations

from typing import Any

from pe_dsl._forms.literals import call
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Builtin, Literal
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BaseType, SeqType, Type

CHAIN = BaseType(tuple)
"""`()`, or an element and a chain. The type does not show the elements', so no user sees one."""

EMPTY = rules.constant(Literal(()), CHAIN)


def link(element: Term, chain: Term) -> Term:
    return call(Builtin("link", 2, "({0}, {1})"), CHAIN, element, chain)


def unlink(chain: Term, element: Type) -> Term:
    """The elements of a chain, the last linked first."""
    return call(Builtin("unlink", 1, "{f}({0})", _elements), SeqType(element), chain)


def _elements(chain: tuple[Any, ...]) -> tuple[Any, ...]:
    elements = []
    while chain:
        element, chain = chain
        elements.append(element)
    return tuple(elements)
