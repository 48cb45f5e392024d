"""The layouts of the terms that a program holds as values.

The parts of a term are its literals, and any program in it that was defined during a run.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from types import FunctionType

from pe_dsl._heap.layouts import ATOMS, Layout, Parts, Same, holder
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import Constant, Definition, Program, Term, children
from pe_dsl._support.traversal import postorder


@dataclass(eq=False, slots=True)
class ProgramState:
    """What may change in a program that was defined during a run, such as by a factory.

    A fresh run would define another, with its own closure, defaults and attributes. Compiled code
    refers to those directly, so they cannot be copied, and a path that holds them is replayed.
    The program's author keeps this object as its `state`.
    """

    function: FunctionType
    attributes: dict[str, object] = field(default_factory=dict)


PROGRAM_STATE = Layout(lambda it: (it.function, it.attributes))

_PROGRAM = holder(lambda it: (it.author.state,))


def program_layout(program: Program) -> Layout | None:
    """A program that was defined outside any run is shared, with all that it holds."""
    return None if getattr(program.author, "state", None) is None else _PROGRAM


def _inside(term: Term) -> tuple[Term, ...]:
    """The walk stops at a definition, unless that only wraps a program, as the call `f()` does."""
    if type(term) is Definition and type(term.body) is Program:
        return (term.body,)
    return () if isinstance(term, Definition) else children(term)


def _holders(term: Term) -> list[Term]:
    """The literals in a term that are not atoms, and the programs that have state."""
    return [
        node
        for node in postorder(term, _inside)
        if (type(node) is Program and program_layout(node) is not None)
        or (
            type(node) is Constant
            and type(node.meaning) is Literal
            and type(node.meaning.value) not in ATOMS
        )
    ]


def _values(term: Term) -> Parts:
    return [it.meaning.value if type(it) is Constant else it for it in _holders(term)]  # type: ignore[union-attr]


def _with_values(label: Same, values: Parts) -> Term:
    pairs = zip(_holders(label.value), values, strict=True)
    new = {
        id(node): rules.constant(Literal(value), node.type)
        for node, value in pairs
        if type(node) is Constant
    }
    return replace(label.value, lambda node: new.get(id(node)))


TERM = holder(_values, _with_values, Same)
