"""The arguments that `run` and `interpret` share."""

from __future__ import annotations

from pe_dsl._errors import PETypeError
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Quantified
from pe_dsl._semantics.limits import Budget
from pe_dsl._semantics.model import as_algebra, as_closed, as_monad
from pe_dsl._semantics.protocols import Monad


def checked_request(
    entry: str, term: object, monad: object, at: object, steps: int | None
) -> tuple[Term, Monad, Budget | None]:
    closed = as_closed(term, entry)
    if at is not None:
        as_algebra(at)
        ty = closed.type
        while isinstance(ty, Quantified) and not ty.computation:
            ty = ty.body
        if not isinstance(ty, Quantified):
            raise PETypeError._at(
                f"`at=` needs a term of type `∀X̲. B`, such as `!B`, but got `{closed.type}`",
                "The algebra stands for X̲. Give the term its arguments first, or leave `at=` out.",
            )
    return closed, as_monad(monad), None if steps is None else Budget(steps)
