"""Property tests of the laws of monads, algebras, operations and terms. They need Hypothesis."""

import pe_dsl.strategies  # noqa: F401  (says what to install, if Hypothesis is missing)
from pe_dsl.laws._algebras import check_algebra, check_homomorphism
from pe_dsl.laws._equations import check_equal, check_equation
from pe_dsl.laws._monads import check_commutative, check_monad
from pe_dsl.laws._observation import observe
from pe_dsl.laws._operations import check_algebraic, check_linear, check_natural
from pe_dsl.laws._verdicts import Evidence, InconclusiveError, LawViolation

__all__ = [
    "Evidence",
    "InconclusiveError",
    "LawViolation",
    "check_algebra",
    "check_algebraic",
    "check_commutative",
    "check_equal",
    "check_equation",
    "check_homomorphism",
    "check_linear",
    "check_monad",
    "check_natural",
    "observe",
]
