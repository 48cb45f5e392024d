"""Hypothesis strategies for types, for Python values, and for well-typed terms."""

try:
    import hypothesis as _hypothesis  # noqa: F401
except ImportError as _missing:
    raise ImportError(
        "pe_dsl.strategies, pe_dsl.laws and pe_dsl.parametricity need Hypothesis.\n"
        "  Install it with: pip install hypothesis",
        name="hypothesis",
    ) from _missing

from pe_dsl.strategies._operations import operations_of
from pe_dsl.strategies._public import terms, types, values

__all__ = ["operations_of", "terms", "types", "values"]
