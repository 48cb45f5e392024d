"""Relational parametricity: free theorems, and tests of them. The tests need Hypothesis."""

import pe_dsl.strategies  # noqa: F401  (says what to install, if Hypothesis is missing)
from pe_dsl.parametricity._checks import check_parametric, check_related
from pe_dsl.parametricity._relations import Relation, closure, graph, lift
from pe_dsl.parametricity._theorems import FreeTheorem, free_theorem

__all__ = [
    "FreeTheorem",
    "Relation",
    "check_parametric",
    "check_related",
    "closure",
    "free_theorem",
    "graph",
    "lift",
]
