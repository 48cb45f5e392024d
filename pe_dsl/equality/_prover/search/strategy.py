"""The order of attempts: the weakest theory and the shallowest search come first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pe_dsl.equality._prover.rules.theory import Theory
from pe_dsl.equality._prover.search.hints import Adviser

_LONG, _SHORT = 1_000_000, 300_000


class Attempt(NamedTuple):
    """The settings of one attempt at a proof.

    It has a budget of `steps`. It may use the monad's laws if `in_monad`, nest so many `hints`, and
    unfold every `fix` if it `unfolds`.
    """

    steps: int
    in_monad: bool
    hints: int = 0
    unfolds: bool = False


MAIN = Attempt(_LONG, in_monad=True, hints=1)
"""The goal at which this one sticks is the one to show."""


def attempts(theory: Theory, adviser: Adviser) -> Iterator[Attempt]:
    if theory.stack is not None:
        yield Attempt(_SHORT, in_monad=False)
    yield MAIN
    if adviser.has_fix:
        yield Attempt(_LONG, in_monad=True, unfolds=True)
    if theory.inside is not theory:  # which leaves no room for induction
        yield Attempt(_SHORT, in_monad=False, hints=1)
    if adviser.has_suggested:
        yield Attempt(_SHORT, in_monad=True, hints=2)
        yield Attempt(_SHORT, in_monad=True, hints=3)
