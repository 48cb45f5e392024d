"""The everyday way to run a term."""

from __future__ import annotations

from typing import Any

from pe_dsl._errors import public
from pe_dsl._kernel.terms import Term
from pe_dsl._semantics.entry import checked_request
from pe_dsl._semantics.interpreter import interpret
from pe_dsl._semantics.protocols import Algebra, Monad


@public
def run(
    term: Term,
    monad: Monad | None = None,
    *,
    at: Algebra | None = None,
    steps: int | None = None,
) -> Any:
    """The meaning of a closed term in `monad`, as a Python value.

    >>> from pe_dsl import ret
    >>> run(ret(1))
    1
    """
    checked_request("run", term, monad, at, steps)
    return interpret(term, monad, at=at, steps=steps)
