"""Terms under construction: a row of `let`s, with an end that is given later.

The kernel builds a term from the inside out, but a function is read from the top down. So the
translation collects the pieces in a `Flow`, and builds the term once every path has an end.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

from pe_dsl._forms.data.operators import compare
from pe_dsl._forms.python.gradual import as_python, literal, packed, projected
from pe_dsl._forms.python.steps import step
from pe_dsl._forms.sequencing import sequence, unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Term, TermVariable, Var
from pe_dsl._kernel.types import DYNAMIC, BaseType, TupleType, Type
from pe_dsl._programs.checking.values import NOTHING, common, term_of
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.source import HERE, Site
from pe_dsl._support.traversal import Recursion, trampoline

VariableTerms = dict[str, Any]
"""For each variable its term, or its cell's, or the program that it names."""

_UNREACHABLE = step("raise AssertionError", 0)


class Flow:
    """One straight piece of a term.

    It ends in a computation, in another flow, or in a test with a flow for each outcome.
    """

    def __init__(self, env: VariableTerms) -> None:
        self.env = dict(env)
        self.lets: list[tuple[Term, TermVariable]] = []
        self.end: Term | Flow | tuple[Term, Flow, Flow] | None = None

    def let(self, computation: Term, site: Site = HERE, name: str = "x") -> Term:
        result = types.unbang(computation.type)
        assert result is not None
        variable = TermVariable("t" if name[0] == "." else name, site, result)
        self.lets.append((computation, variable))
        return rules.use(variable)

    def branch(self, test: Term) -> tuple[Flow, Flow]:
        self.end = test, Flow(self.env), Flow(self.env)
        return self.end[1:]

    def give(self, value: Term) -> None:
        """End with a value. If the last `let` has just bound it, that is a tail call."""
        if self.lets and type(value) is Var and value.variable is self.lets[-1][1]:
            computation, variable = self.lets[-1]
            if variable.site is HERE or getattr(computation, "site", None) is variable.site:
                self.end, _ = self.lets.pop()
                return
        self.end = unit(value)

    def term(self, result: Type) -> Term:
        return trampoline(self._term(types.bang(result)))

    def _term(self, ty: Type) -> Recursion[Term]:
        end = self.end
        assert end is not None
        if isinstance(end, Flow):
            term = yield end._term(ty)
        elif isinstance(end, tuple):
            term = rules.branch(end[0], (yield end[1]._term(ty)), (yield end[2]._term(ty)))
        else:
            term = rules.specialise(end, ty) if end.type == C_ZERO else end
        for computation, variable in reversed(self.lets):
            term = sequence(computation, variable, term, "a program")
        return term  # type: ignore[no-any-return]


class Leaf(NamedTuple):
    """A flow that has no end yet, and the way out that it has come to."""

    way: Hashable
    flow: Flow


def items(value: Term, count: int) -> list[Term]:
    """The parts of what stands for so many values: a tuple, unless there is just one."""
    if count <= 1:
        return [value] * count
    return [projected(value, place, ty) for place, ty in enumerate(value.type._parts)]


def one_type(tys: Sequence[Type]) -> Type:
    return tys[0] if len(tys) == 1 else TupleType(tuple(tys)) if tys else NOTHING.type


def at_type(value: Any, ty: Type) -> Term:
    """A variable's value at the `common` type, or a placeholder if it has no value on this path."""
    if value is None:
        is_scalar = isinstance(ty, BaseType) and ty.cls in (int, float, bool, str)
        return literal(ty.cls() if isinstance(ty, BaseType) and is_scalar else None, ty)
    term = term_of(value)
    return term if term.type == ty else as_python(term)


def dispatch(flow: Flow, tag: Term | None, ways: Sequence[Hashable]) -> list[Leaf]:
    """A leaf for each way out, where `tag` is the place of the one that was taken."""
    if tag is None or len(ways) == 1:
        return [Leaf(way, flow) for way in ways]
    leaves, pending = [], [(flow, 0, len(ways))]
    for each, start, stop in pending:
        if stop - start == 1:
            leaves.append(Leaf(ways[start], each))
        else:
            middle = (start + stop) // 2
            earlier, later = each.branch(compare("<", tag, middle))
            pending += [(earlier, start, middle), (later, middle, stop)]
    return leaves


class Join:
    """Leaves that meet again: each gives its way out, and the live variables that have changed."""

    def __init__(
        self,
        leaves: Sequence[Leaf],
        before: VariableTerms,
        live: Mapping[Hashable, Set[str]],
        cells: Set[str],
    ) -> None:
        self.ways = list(dict.fromkeys([leaf.way for leaf in leaves]))
        changed = {
            name
            for way, flow in leaves
            for name in live[way]
            if flow.env.get(name) is not before.get(name) and name not in cells
        }
        self.names = sorted(changed)
        rows = [
            [flow.env.get(name) if name in live[way] else None for name in self.names]
            for way, flow in leaves
        ]
        self.types = [common(_types(column)) for column in zip(*rows, strict=True)]
        self.has_tag = len(self.ways) > 1
        self.type = one_type([types.INT] * self.has_tag + self.types)
        for (way, flow), row in zip(leaves, rows, strict=True):
            values = [literal(self.ways.index(way), types.INT)] * self.has_tag
            values += map(at_type, row, self.types)
            flow.give(values[0] if len(values) == 1 else packed(values) if values else NOTHING)

    @property
    def count(self) -> int:
        return self.has_tag + len(self.names)

    def leaves(self, flow: Flow, values: Sequence[Term]) -> list[Leaf]:
        """Continues in another flow, with the values that the joined leaves gave."""
        flow.env.update(zip(self.names, values[self.has_tag :], strict=True))
        if not self.ways:
            flow.end = flow.let(_UNREACHABLE(C_ZERO))
        return dispatch(flow, values[0] if self.has_tag else None, self.ways)


def _types(values: Iterable[Any]) -> list[Type]:
    return [term_of(value).type for value in values if value is not None] or [DYNAMIC]
