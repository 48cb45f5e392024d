"""Values and lengths that are worth drawing, because the code under test mentions them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pe_dsl._kernel.types import Type


@dataclass(frozen=True, slots=True)
class Hints:
    """A value that is listed several times is drawn more often. `sizes` are in rising order."""

    constants: Mapping[Type, Sequence[object]] = field(default_factory=dict)
    neighbours: Mapping[Type, Sequence[object]] = field(default_factory=dict)
    sizes: Sequence[int] = ()
    trials: int = 0  # how many more trials each example needs to try them


NO_HINTS = Hints()
