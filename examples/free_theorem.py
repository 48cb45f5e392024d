"""A free theorem finds a bug in an ordinary Python function. It needs Hypothesis.

The function's type says that it cannot look at its items. No expected output is written down.
"""

from collections.abc import Sequence
from itertools import zip_longest
from typing import TypeVar

from pe_dsl import Fn, Forall, SeqOf
from pe_dsl.laws import LawViolation
from pe_dsl.parametricity import check_parametric, free_theorem

T = TypeVar("T")

MERGE = Forall(lambda X: Fn(SeqOf(X), SeqOf(X), SeqOf(X)))


def interleave(xs: Sequence[T], ys: Sequence[T]) -> list[T]:
    """Take from each in turn. It drops the padding, and with it any real `None`."""
    return [item for pair in zip_longest(xs, ys) for item in pair if item is not None]


def interleave_fixed(xs: Sequence[T], ys: Sequence[T]) -> list[T]:
    places = range(max(len(xs), len(ys)))
    return [items[place] for place in places for items in (xs, ys) if place < len(items)]


def main() -> None:
    print(free_theorem(MERGE).equational)
    try:
        check_parametric(interleave, MERGE, seed=0)
    except LawViolation as violation:
        print(violation)
    print(check_parametric(interleave_fixed, MERGE, seed=0))


if __name__ == "__main__":
    main()
