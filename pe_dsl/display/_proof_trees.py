"""A tree of judgements: an outline in text, and premises over a line in LaTeX and HTML."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from pe_dsl._kernel import scope
from pe_dsl._kernel.terms import Term, TermVariable
from pe_dsl._kernel.types import Type
from pe_dsl._printing.formulas import Formula, Phrase, Token, TokenStyle, abridged, joined
from pe_dsl._printing.layout import FormulaLayout
from pe_dsl._printing.notations import HTML, LATEX, Notation
from pe_dsl._printing.outlines import Pruned, drawn
from pe_dsl._printing.sugar import Sugar

# Every judgement repeats its subterm and its context, so each is cut to these sizes.
_ROOM = 72
_VARIABLES = 6


class Judgement(NamedTuple):
    context: Sequence[TermVariable]
    term: Term
    rule: str

    def shown_context(self) -> Sequence[TermVariable]:
        """All of a short context; of a long one, the last variables that the term uses."""
        if len(self.context) <= _VARIABLES:
            return self.context
        return [v for v in self.context if scope.contains(self.term._free, v)][-_VARIABLES:]


class _TreeLine(NamedTuple):
    judgement: Formula
    rule: Formula


def proof_tree(tree: Pruned[Judgement], sugar: Sugar, notation: Notation) -> str:
    layout = _layout([node.value for node in tree.walk()], sugar)
    lines = tree.map(lambda judgement: _line(judgement, layout))
    if notation is LATEX:
        return _latex(lines)
    if notation is HTML:
        wide = f'<div style="width:max-content">{_html(lines)}</div>'
        return f'<div style="overflow-x:auto">{wide}</div>'
    outline = drawn(lines, lambda line: Phrase(line.judgement, "   (", line.rule, ")"))
    return notation.write(outline, page=None)


def _layout(judgements: list[Judgement], sugar: Sugar) -> FormulaLayout:
    roots: list[Term | Type] = []
    variables: list[scope.Variable] = []
    for judgement in judgements:
        declared = [*judgement.shown_context(), *judgement.term._stoup]
        roots += [judgement.term, judgement.term.type, *(v.type for v in declared)]
        variables += declared
    layout = FormulaLayout(roots, sugar)
    # No variable of a context may shadow another, so these are named before any binder is.
    variables += [variable for root in roots for variable in scope.members(root._free)]
    for variable in sorted(set(variables), key=lambda variable: variable.serial):
        layout.names.choose_unique(variable)
    return layout


def _line(judgement: Judgement, layout: FormulaLayout) -> _TreeLine:
    def short(syntax: Term | Type) -> Formula:
        return abridged(layout.spelled_out(syntax), _ROOM)

    def declared(variables: Sequence[TermVariable], cut: bool = False) -> Formula:
        entries: list[Formula] = [Phrase(layout.names[v], ":", short(v.type)) for v in variables]
        return joined(", ", ["…", *entries] if cut else entries or ["–"])

    term, context = judgement.term, judgement.shown_context()
    gamma = declared(context, cut=len(context) < len(judgement.context))
    symbol, word = re.split("(?=[A-Za-z])", judgement.rule, maxsplit=1)
    return _TreeLine(
        Phrase(gamma, " | ", declared(term._stoup), " ⊢ ", short(term), " : ", short(term.type)),
        Phrase(symbol, Token(TokenStyle.PROSE, word)),
    )


def _latex(node: Pruned[_TreeLine]) -> str:
    premises = r" \qquad ".join([*map(_latex, node.children), *[r"\vdots"] * node.cut])
    judgement, rule = (LATEX.write(part, page=None) for part in node.value)
    return f"\\dfrac{{{premises}}}\n{{{judgement}}}\\,{{\\scriptstyle {rule}}}"


def _html(node: Pruned[_TreeLine]) -> str:
    premises = "".join([*map(_html, node.children), *["<div>⋮</div>"] * node.cut])
    judgement, rule = (HTML.write(part, page=None) for part in node.value)
    return (
        '<div style="display:flex;align-items:flex-end;margin:0 0.6em"><div>'
        f'<div style="display:flex;align-items:flex-end;justify-content:center">{premises}</div>'
        f'<div style="border-top:1px solid;padding:2px 0;text-align:center">{judgement}</div>'
        f'</div><div style="font-size:75%;margin:0 0 1.3em 0.3em">{rule}</div></div>'
    )
