"""A monad's `loop`, from `bind` alone if it has none."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pe_dsl._models.protocols import Again, Monad


def loop(monad: Monad, step: Callable[[Any], Any], seed: Any) -> Any:
    """Without the method, it takes 1, 2, 4, … steps at a time, so n steps nest only log n deep."""
    if callable(own := getattr(monad, "loop", None)):
        return own(step, seed)
    unit, bind = monad.unit, monad.bind

    def steps(seed: Any, level: int) -> Any:
        if not level:
            return step(seed)
        return bind(
            steps(seed, level - 1),
            lambda r: steps(r.seed, level - 1) if type(r) is Again else unit(r),
        )

    def doubling(seed: Any, level: int) -> Any:
        return bind(
            steps(seed, level),
            lambda r: doubling(r.seed, level + 1) if type(r) is Again else unit(r),
        )

    return doubling(seed, 0)
