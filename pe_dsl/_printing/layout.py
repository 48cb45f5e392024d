"""From the graph of a term or a type to a formula, in time proportional to the graph."""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._kernel import scope
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._printing.formulas import (
    Break,
    Formula,
    Level,
    Phrase,
    Token,
    TokenStyle,
    operand,
    width,
)
from pe_dsl._printing.names import NameTable
from pe_dsl._printing.sugar import Sugar
from pe_dsl._printing.templates import Datum, Global, Hole, Node, Template, keyword
from pe_dsl._printing.terms import TermTemplates
from pe_dsl._printing.types import type_template
from pe_dsl._support.traversal import Recursion, postorder, shared, trampoline

_LONG = 80  # a shared part that is wider than this is never written twice


def formula(root: Term | Type, expand: bool = False) -> Formula:
    """A term or a type, in which each shared part is named once."""
    return FormulaLayout([root], Sugar(root, expand)).abbreviated(root)


class FormulaLayout:
    """Formulas for `roots` that agree on their names. `sugar` covers the terms among them."""

    def __init__(self, roots: Sequence[Term | Type], sugar: Sugar) -> None:
        self._expand = sugar.expand
        self._terms = TermTemplates(sugar)
        self._templates: dict[int, Template] = {}
        self._nodes: list[Node] = []  # keeps alive those that templates make, and so their `id`s
        for root in roots:
            self._nodes += postorder(root, self._discover)
        parts = [part for template in self._templates.values() for part in template.parts]
        self.names = NameTable(
            [part for part in parts if isinstance(part, Global)],
            [part for part in parts if isinstance(part, Variable)],
        )
        self._formulas: dict[int, Formula] = {}
        self._shared: set[int] = set()
        # The abbreviations that wait to be written under each open binder, or at the top.
        self._waiting: dict[Variable | None, list[tuple[Token, Token, Formula]]] = {None: []}

    def _discover(self, node: Node) -> list[Node]:
        """Makes the template of a node, and gives its parts. A node seen before gives none."""
        if id(node) in self._templates:
            return []
        if isinstance(node, Type):
            template = type_template(node, self._expand)
        elif isinstance(node, Datum):
            template = self._terms.datum(node.value, node.type)
        else:
            template = self._terms.term(node)
        self._templates[id(node)] = template
        return self._parts(node)

    def _parts(self, node: Node) -> list[Node]:
        return [hole.node for hole in self._templates[id(node)].holes]

    def abbreviated(self, root: Term | Type) -> Formula:
        self._shared = shared(self._nodes, self._parts)
        return self._with_abbreviations(None, self.spelled_out(root))

    def spelled_out(self, root: Term | Type) -> Formula:
        """The formula of `root`. Its parts are shared, so it may be far too wide to write out."""
        if id(root) not in self._formulas:
            for variable in scope.members(root._free):
                self.names.choose_unique(variable)
            trampoline(self._fill(root))
        return self._formulas[id(root)]

    def _fill(self, node: Node) -> Recursion[None]:
        template, names = self._templates[id(node)], self.names
        for hole in template.holes:
            if hole.binds is not None:
                names.choose(hole.binds, hole.node._free)
        parts: list[Formula | Break] = []
        for part in template.parts:
            if not isinstance(part, Hole):
                parts.append(names[part] if isinstance(part, (Variable, Global)) else part)
                continue
            inner, level, variable = part
            if variable is not None:
                names.enter(variable)
                self._waiting[variable] = []
            if id(inner) not in self._formulas:
                yield self._fill(inner)
            filled = self._formulas[id(inner)]
            if variable is not None:
                names.leave(variable)
                filled = self._with_abbreviations(variable, filled)
            parts.append(operand(filled, level))
        result: Formula = Phrase(*parts, level=template.level, chained=template.chained)
        if id(node) in self._shared and (width(result) > _LONG or _does_work(template)):
            result = self._abbreviate(node, result)
        self._formulas[id(node)] = result

    def _abbreviate(self, node: Node, definition: Formula) -> Token:
        """Gives a shared node a name.

        The definition goes under the binder of the node's newest variable, which encloses every
        use.
        """
        word, hint = ("type", "T") if isinstance(node, Type) else ("def", "t")
        name = Token(TokenStyle.VARIABLE, self.names.fresh(hint))
        place = self._waiting.get(scope.newest(node._free), self._waiting[None])
        place.append((keyword(word), name, definition))
        return name

    def _with_abbreviations(self, variable: Variable | None, body: Formula) -> Formula:
        for word, name, definition in reversed(self._waiting.pop(variable)):
            body = Phrase(
                *(word, " ", name, " =", Break(2, soft=True), definition, " "),
                *(keyword("in"), Break(), body),
                level=Level.BINDER,
                chained=True,
            )
        return body


def _does_work(template: Template) -> bool:
    """Whether a shared node deserves a name. The likes of `!1`, `-x` and `f[A]` do not."""
    subterms = [hole for hole in template.holes if isinstance(hole.node, Term)]
    return len(subterms) > 1 or any(hole.binds for hole in subterms)
