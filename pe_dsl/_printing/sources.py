"""Shows a program as its author wrote it, for reports in which its term would be unreadable."""

from __future__ import annotations

from types import FunctionType

from pe_dsl._kernel.terms import Program


def function_of(term: object) -> FunctionType | None:
    """The `async def` that a program or an operation was made from; `None` for any other term."""
    function = vars(term).get("__wrapped__") if type(term) is Program else None
    return function if isinstance(function, FunctionType) else None
