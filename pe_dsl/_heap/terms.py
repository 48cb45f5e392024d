"""The layout of a term that a program holds as a value: its parts are the literals in it."""

from __future__ import annotations

from pe_dsl._heap.layouts import ATOMS, Parts, holder
from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.terms import Constant, Definition, Term, children
from pe_dsl._traversal import postorder


def literals_in(term: Term) -> Parts:
    """The objects that stand in a term, outside the definitions that it mentions."""
    nodes = postorder(term, lambda it: () if isinstance(it, Definition) else children(it))
    meanings = [node.meaning for node in nodes if type(node) is Constant]
    return [it.value for it in meanings if type(it) is Literal and type(it.value) not in ATOMS]


TERM = holder(literals_in)
"""A term that holds something mutable has no copy, since its compiled code holds that too."""
