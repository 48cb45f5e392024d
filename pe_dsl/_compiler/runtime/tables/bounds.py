"""How much one run may hold and do, and how much weight it may give up."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NoReturn

from pe_dsl._models.faults import too_many_results
from pe_dsl._support.errors import BudgetError
from pe_dsl.monads._merging import PATIENCE, endless


class Bounds:
    """`allowance` is the tolerance of each single loop, which is less than the monad's."""

    def __init__(self, monad: Any, weighs: bool, allowance: Fraction) -> None:
        self.monad = monad
        self.weighs = weighs
        self.limit: int = monad._limit
        self.allowance = allowance

    def overflow(self) -> NoReturn:
        raise too_many_results(type(self.monad).__name__, self.limit, "paths that do not merge")


class Meter:
    """The work of one loop, or of one cycle of calls."""

    __slots__ = ("bounds", "spent")

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self.spent = 0

    def spend(self, effort: int) -> None:
        self.spent += effort
        if self.spent > PATIENCE * self.bounds.limit:
            raise self.exhausted()

    def exhausted(self) -> BudgetError:
        return endless(self.bounds.monad, self.bounds.limit)
