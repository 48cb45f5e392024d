"""The base class of whatever shows itself in a terminal and in Jupyter."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pe_dsl._printing.formulas import Formula
    from pe_dsl._printing.notations import Notation


class Displayed:
    """A subclass defines `_formula`, and can then be shown in all four notations.

    The notations are imported on first use, so that importing `pe_dsl` stays quick.
    """

    __slots__ = ()

    def _formula(self) -> Formula:
        raise NotImplementedError

    def _written(self, notation: Notation) -> str:
        return notation.write(self._formula())

    def __repr__(self) -> str:
        from pe_dsl._printing.notations import for_terminal

        return for_terminal(self._written)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Without this, Hypothesis would show a dataclass field by field."""
        for number, line in enumerate(repr(self).split("\n")):
            if number:
                printer.break_()
            printer.text(line)

    def _repr_html_(self) -> str:
        from pe_dsl._printing.notations import HTML

        return self._written(HTML)

    def _repr_latex_(self) -> str:
        from pe_dsl._printing.notations import LATEX

        return rf"$\displaystyle {self._written(LATEX)}$"
