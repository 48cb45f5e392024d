"""Algebras to pass to `run` as `at=`, and the conversions of Theorem 7.1."""

from pe_dsl.algebras._constructions import FreeAlgebra, PowerAlgebra, ProductAlgebra
from pe_dsl.algebras._effects import ExceptionAlgebra, Expectation, Semilattice
from pe_dsl.algebras._operations import to_algebraic, to_generic, to_term

__all__ = [
    "ExceptionAlgebra",
    "Expectation",
    "FreeAlgebra",
    "PowerAlgebra",
    "ProductAlgebra",
    "Semilattice",
    "to_algebraic",
    "to_generic",
    "to_term",
]
