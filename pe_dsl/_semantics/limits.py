"""The two limits on a run: Python's stack, and the budget of steps."""

from __future__ import annotations

import sys
import threading

from pe_dsl._errors import BudgetError, PETypeError, describe

_lock = threading.RLock()


def move_recursion_limit(frames: int) -> None:
    """Lend frames, or with a negative number give them back. Loans to several threads add up."""
    with _lock:
        sys.setrecursionlimit(sys.getrecursionlimit() + frames)


def require_count(value: object, name: str) -> int:
    if type(value) is not int or value < 0:
        raise PETypeError._at(f"`{name}` must be a whole number, but got {describe(value)}")
    return value


class Budget:
    """How many more times a `fix` may unfold."""

    def __init__(self, steps: int) -> None:
        self.steps = self.left = require_count(steps, "steps")

    def spend(self) -> None:
        if not self.left:
            raise BudgetError._at(
                f"the program has not finished after {self.steps:,} steps",
                "A step is one call of a recursive function. It may never finish.",
                "Raise `steps=` to let it go on for longer.",
            )
        self.left -= 1
