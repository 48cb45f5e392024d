"""The layout of a term that a program holds as a value: its parts are the literals in it."""

from __future__ import annotations

from pe_dsl._heap.layouts import ATOMS, Parts, Same, holder
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import Constant, Definition, Term, children
from pe_dsl._support.traversal import postorder


def _literals(term: Term) -> list[Constant]:
    """The literals in a term that are not atoms, outside the definitions that it mentions."""
    nodes = postorder(term, lambda it: () if isinstance(it, Definition) else children(it))
    return [
        node
        for node in nodes
        if type(node) is Constant
        and type(node.meaning) is Literal
        and type(node.meaning.value) not in ATOMS
    ]


def _values(term: Term) -> Parts:
    return [node.meaning.value for node in _literals(term)]  # type: ignore[union-attr]


def _with_values(label: Same, values: Parts) -> Term:
    pairs = zip(_literals(label.value), values, strict=True)
    new = {id(node): rules.constant(Literal(value), node.type) for node, value in pairs}
    return replace(label.value, lambda node: new.get(id(node)))


TERM = holder(_values, _with_values, Same)
