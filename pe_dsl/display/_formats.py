"""The public functions that write a type, a term or a display in one chosen notation."""

from __future__ import annotations

from dataclasses import dataclass

from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._printing.displayed import Displayed
from pe_dsl._printing.formulas import Formula
from pe_dsl._printing.layout import formula
from pe_dsl._printing.notations import ASCII, HTML, LATEX, UNICODE, Notation
from pe_dsl._support.errors import PETypeError, describe, public


def _write(value: object, notation: Notation, form: str) -> str:
    if isinstance(value, Displayed):
        return value._written(notation)
    raise PETypeError._at(
        f"`{form}` needs a type, a term or another of pe_dsl's displays, but got {describe(value)}",
        "Wrap the result of `DistMonad` in `distribution`, and any other Python value in `lit`.",
    )


@public
def to_text(value: object) -> str:
    """The paper's notation in Unicode, whatever the terminal can show.

    >>> from pe_dsl import INT, lam, ret
    >>> to_text(lam(INT, lambda n: ret(n + 1)))
    'λn:Int. !(n + 1)'
    """
    return _write(value, UNICODE, "to_text")


@public
def to_ascii(value: object) -> str:
    """The same in ASCII alone.

    >>> from pe_dsl import CForall, Lin
    >>> print(to_ascii(CForall(lambda X: Lin(X, X))))
    forall 'X. 'X -o 'X
    """
    return _write(value, ASCII, "to_ascii")


@public
def to_latex(value: object) -> str:
    r"""LaTeX for math mode, without the dollar signs. It needs `amsmath` and `amssymb`.

    >>> from pe_dsl import INT, Bang
    >>> print(to_latex(Bang(INT)))
    {!}\textsf{Int}
    """
    return _write(value, LATEX, "to_latex")


@public
def to_html(value: object) -> str:
    """A fragment of HTML that needs no script and no style sheet.

    >>> from pe_dsl import lit
    >>> "&lt;b&gt;" in to_html(lit("<b>"))
    True
    """
    return _write(value, HTML, "to_html")


@dataclass(frozen=True, eq=False, repr=False)
class _Expanded(Displayed):
    syntax: Term | Type

    def _formula(self) -> Formula:
        return formula(self.syntax, expand=True)


@public
def expanded(syntax: Term | Type) -> object:
    """A display of a type or a term with `!`, `let` and the encoded types spelled out.

    >>> from pe_dsl import INT, Bang, ret
    >>> expanded(Bang(INT))
    ∀X̲. (Int → X̲) → X̲
    >>> expanded(ret(1))
    ΛX̲. λp:Int → X̲. p(1)
    """
    if not isinstance(syntax, Term | Type):
        raise PETypeError._at(f"`expanded` needs a type or a term, but got {describe(syntax)}")
    return _Expanded(syntax)
