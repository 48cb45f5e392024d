"""The interface by which the parts of the partial evaluator call back into it.

The parts and the evaluator are mutually recursive, and this protocol keeps their imports acyclic.
"""

from __future__ import annotations

from typing import Protocol

from pe_dsl._compiler.analysis.survey import Survey
from pe_dsl._compiler.evaluation.static import Arguments, End, StaticEnvironment, StaticValue
from pe_dsl._compiler.evaluation.writer import UnitWriter
from pe_dsl._compiler.plan import Plan
from pe_dsl._kernel.terms import Term
from pe_dsl._support.traversal import Recursion


class Engine(Protocol):
    survey: Survey
    plan: Plan
    writer: UnitWriter
    glue: StaticEnvironment
    """The empty environment, for the compiler's own terms."""

    def evaluate(
        self, term: Term, env: StaticEnvironment, arguments: Arguments, end: End
    ) -> Recursion[StaticValue]:
        """⟦term⟧ applied to `arguments`, and carried out at `end` if that is a computation."""

    def apply(self, value: StaticValue, arguments: Arguments, end: End) -> Recursion[StaticValue]:
        """As `evaluate`, for a value."""

    def affords(self, term: Term, env: StaticEnvironment) -> bool:
        """Whether to write the code of `term` here, though it may be written elsewhere too."""
