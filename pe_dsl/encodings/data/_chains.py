"""Builds a `SeqOf` one element at a time, in linear time.

The elements are first linked into a chain, which is then converted. Repeating `xs + [x]` would take
quadratic time.
"""

from __future__ import annotations

from typing import TypeAlias

from pe_dsl._forms.calculus.literals import call
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Builtin, Literal
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BaseType, SeqType, Type

CHAIN = BaseType(tuple)
"""The type of a chain, which is `()` or a pair of an element and a chain.

This type does not record the type of the elements, so a chain must never reach a user's code.
"""

_Chain: TypeAlias = "tuple[()] | tuple[object, _Chain]"

EMPTY = rules.constant(Literal(()), CHAIN)


def link(element: Term, chain: Term) -> Term:
    return call(Builtin("link", 2, "({0}, {1})"), CHAIN, element, chain)


def unlink(chain: Term, element: Type) -> Term:
    """Converts a chain to a sequence, which starts with the element that was linked last."""
    return call(Builtin("unlink", 1, "{f}({0})", _elements), SeqType(element), chain)


def _elements(chain: _Chain) -> tuple[object, ...]:
    elements = []
    while chain:
        element, chain = chain
        elements.append(element)
    return tuple(elements)
