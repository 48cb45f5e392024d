"""Types and terms in the paper's notation.

syntax → `templates` (`types`, `terms`, `sugar`) → `layout` (`names`) → `formulas` → `notations`
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pe_dsl._errors import PEError
from pe_dsl._extension import extends
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._printing.displayed import Displayed

if TYPE_CHECKING:
    from pe_dsl._printing.formulas import Formula


class _Syntax:
    def _formula(self: Any) -> Formula:
        from pe_dsl._printing.layout import formula

        return formula(self)


for _target in Term, Type:
    extends(_target)(Displayed)
    extends(_target)(_Syntax)


@extends(PEError)
class _Message:
    def __str__(self: Any) -> str:
        """A message uses the symbols too, and `print(error)` must not fail on them."""
        from pe_dsl._printing.notations import for_terminal

        return for_terminal(lambda notation: notation.symbols(Exception.__str__(self)))
