"""What the tests of effects, monads and algebras share."""

import pytest
from hypothesis import settings

from pe_dsl import interpret, let, run

both_engines = pytest.mark.parametrize("engine", [run, interpret])
QUICK = settings(max_examples=8)


def then(*computations):
    """Each computation in turn; the result is the last one's."""
    first, *rest = computations
    return let(first, lambda _: then(*rest)) if rest else first
