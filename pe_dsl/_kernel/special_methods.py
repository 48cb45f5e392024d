"""Python's special methods for terms and types: printing, pickling and operators.

Python looks these methods up on the class, so they must be declared here, in the kernel. But their
work belongs to layers that are built on the kernel. Each method therefore only passes the call up.
This is the one module of the kernel that imports from above, and the import contract in
`pyproject.toml` lists each such import. No typing rule depends on these methods.

The upper layers could instead attach the methods when they are imported. A reader of `Term` would
then not find them, and neither mypy nor the import contract would see the dependency.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

from pe_dsl._errors import public
from pe_dsl._printing.displayed import Displayed

if TYPE_CHECKING:
    from pe_dsl._printing.formulas import Formula


class SyntaxNode(Displayed):
    """The base of `Term` and `Type`, which are printed, pickled and copied in the same way."""

    __slots__ = ()

    def _formula(self: Any) -> Formula:
        from pe_dsl._printing.layout import formula

        return formula(self)

    @public
    def __reduce__(self: Any) -> tuple[Callable[..., object], tuple[object, ...]]:
        from pe_dsl._pickling import reduced

        return reduced(self)

    # Nothing in a term or a type can change, so each is its own copy, as a function is.
    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self
