"""Runs a loop in any monad, whether or not the monad has a `loop` method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pe_dsl._models.protocols import Again, Monad


def loop(monad: Monad, step: Callable[[Any], Any], seed: object) -> Any:
    """Repeats `step` while its result is an `Again`, using the monad's own `loop` if it has one.

    Otherwise the steps are bound in balanced batches of 1, 2, 4, … steps. So n steps nest only log
    n calls of `bind`, where binding them one after another would nest n.
    """
    if callable(own := getattr(monad, "loop", None)):
        return own(step, seed)
    unit, bind = monad.unit, monad.bind

    def steps(seed: object, level: int) -> Any:
        if not level:
            return step(seed)
        return bind(
            steps(seed, level - 1),
            lambda r: steps(r.seed, level - 1) if type(r) is Again else unit(r),
        )

    def doubling(seed: object, level: int) -> Any:
        return bind(
            steps(seed, level),
            lambda r: doubling(r.seed, level + 1) if type(r) is Again else unit(r),
        )

    return doubling(seed, 0)
