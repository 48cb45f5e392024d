"""The compiled check for generators says what the walk says, whichever root it was written for."""

import random

from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.opaque import WayOut
from pe_dsl._heap.suspended import check_for, holds_nothing_suspended


class Box:
    def __init__(self, *items):
        self.items = items


HOLDERS = [
    list,
    tuple,
    tuple,
    lambda items: dict(enumerate(items)),
    lambda items: Box(*items),
    lambda items: enumerate(items),
    lambda items: lambda: items,
    lambda items: (*items, *items),
    lambda items: (*range(20), *items),
]


def random_root(shape, leaves, depth=3):
    if not depth or shape.random() < 0.2:
        return leaves.choice([*[1, "a", (1, 2.0), len, Box] * 4, (n for n in ()), WayOut(print)])
    items = [random_root(shape, leaves, depth - 1) for _ in range(shape.randrange(3))]
    return shape.choice(HOLDERS)(items)


def test_a_check_agrees_with_the_walk():
    leaves, walker, answers = random.Random(0), Walker(), set()
    for seed in range(150):
        check = check_for(random_root(random.Random(seed), leaves), walker)
        for shape in [seed] * 5 + [seed + 1]:
            root = random_root(random.Random(shape), leaves)
            answers.add(answer := holds_nothing_suspended(root, Walker()))
            assert check(root, walker) == answer
    assert answers == {True, False}
