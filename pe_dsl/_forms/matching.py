"""Lines a type that has variables up with another type, to see what the variables stand for."""

from __future__ import annotations

from collections.abc import Iterator

from pe_dsl._kernel.types import Quantified, Type


def aligned(pattern: Type, actual: Type) -> Iterator[tuple[Type, Type, int]]:
    """Walks two types together, from left to right, and yields the pairs at which the walk stops.

    It stops at a variable of `pattern`, at a part with no variable in it, and where the two types
    are built differently. With each pair comes the number of quantifiers above it. The caller
    decides which variables are unknowns, and what to make of a pair that differs.
    """
    pending = [(pattern, actual, 0)]
    while pending:
        part, other, depth = pending.pop()
        has_variables = part._free is not None or part._loose > depth
        if has_variables and part._parts and type(part) is type(other) and part._tag == other._tag:
            depth += isinstance(part, Quantified)
            pairs = zip(part._parts[::-1], other._parts[::-1], strict=True)
            pending += [(left, right, depth) for left, right in pairs]
        else:
            yield part, other, depth
