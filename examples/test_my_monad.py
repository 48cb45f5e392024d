"""Test your own monad under pytest: `pytest examples/test_my_monad.py`. It needs Hypothesis.

Both monads keep the worst warning level of a run. No PE program is needed, only the signature
of their one operation.
"""

from collections.abc import Callable
from typing import TypeVar

from pe_dsl import operation
from pe_dsl.laws import LawViolation, check_monad

A = TypeVar("A")
B = TypeVar("B")

warn = operation("warn", int, returns=None)


class Worst:
    """A result, and the highest level of any warning so far."""

    commutative = True  # a claim, which `check_monad` tests too

    def unit(self, value: A) -> tuple[A, int]:
        return value, 0

    def bind(self, first: tuple[A, int], rest: Callable[[A], tuple[B, int]]) -> tuple[B, int]:
        value, level = rest(first[0])
        return value, max(first[1], level)

    def warn(self, level: int) -> tuple[None, int]:
        return None, max(level, 0)


class Unclamped(Worst):
    """The same, but a level may be negative. That looks harmless."""

    def warn(self, level: int) -> tuple[None, int]:
        return None, level


def test_worst_is_a_commutative_monad() -> None:
    check_monad(Worst(), operations=[warn])


def main() -> None:
    print(check_monad(Worst(), operations=[warn], seed=0))
    try:
        check_monad(Unclamped(), operations=[warn], seed=0)
    except LawViolation as violation:
        print(violation)


if __name__ == "__main__":
    main()
