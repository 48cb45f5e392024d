"""`SetMonad` and `DistMonad` against plain enumeration, on generated models.

`python -m tests.inference.enumeration [COUNT [FIRST SEED]]` is the long version of the tests.
"""

import random
import sys
from collections import Counter
from fractions import Fraction
from unittest import mock

import pytest

from pe_dsl import (
    INT,
    STR,
    Base,
    SeqOf,
    TupleOf,
    do,
    fold,
    if_,
    lam,
    let,
    lit,
    prim,
    range_,
    rec,
    ret,
    run,
    traverse,
)
from pe_dsl._compiler import pipeline
from pe_dsl.effects import State, choose, condition, flip, score, uniform, weighted
from pe_dsl.monads import DistMonad, SetMonad, StateMonad
from tests.compiler.cramping import cramp
from tests.compiler.verifying import verified

Anything, cell = Base(object), State(INT)
LOOKALIKES = [0, 0.0, -0.0, False, 1, True, 1.0, (1,), (True,), Fraction(1), [1], {1: 1}]


class TooMany(Exception):
    pass


class Paths:
    """Every path with its weight. Nothing is merged, reordered or remembered."""

    def __init__(self, most=3000):
        self.left = most

    def unit(self, x):
        return [(x, Fraction(1))]

    def bind(self, m, f):
        self.left -= max(len(m) - 1, 0)
        if self.left < 0:
            raise TooMany
        return [(y, p * q) for x, p in m for y, q in f(x)]

    def weighted(self, options):
        total = sum(weight for _, weight in options)
        return [(x, weight / total) for x, weight in options if weight]

    def uniform(self, options):
        return self.weighted([(x, Fraction(1)) for x in options])

    def flip(self, p):
        return self.weighted([(True, p), (False, 1 - p)])

    def score(self, weight):
        return [(None, weight)] if weight else []

    def fail(self):
        return []

    choose = uniform


class Model:
    """A program on small integers. Each `prim` records its arguments in `calls`."""

    def __init__(self, seed, weighs):
        self.random, self.weighs, self.calls, self.prims = random.Random(seed), weighs, set(), 0
        self.is_wide, self.has_state = self.random.random() < 0.4, self.random.random() < 0.2
        size = self.random.randint(8, 14) if self.is_wide else self.random.randint(3, 7)
        self.term = lam(INT, lambda n: self.block([n], size, 2))

    def call(self, function, arguments, returns=INT):
        self.prims += 1

        def recorded(*values, name=self.prims):
            self.calls.add((name, repr(values)))
            return function(random.Random(f"{name} {values}"), *values)

        return ret(prim(recorded, *[x.type for x in arguments], returns=returns)(*arguments))

    def some(self, scope):
        recent = scope if self.is_wide or self.random.random() < 0.3 else scope[-3:]
        return self.random.sample(recent, self.random.randint(1, min(2, len(recent))))

    def block(self, scope, size, depth):
        def statements():
            own = list(scope)
            for place in range(size):
                if depth and not self.is_wide and self.random.random() < 0.08:
                    early = self.block(own, 1, depth - 1)
                    rest = self.block(own, size - place - 1, depth - 1)
                    return (yield from if_(self.test(own), early, rest))
                own.append((yield from self.statement(own, depth)))
            total = own[-1]
            for x in self.random.sample(own, len(own) if self.is_wide else min(len(own), 2)):
                total = yield from self.call(lambda r, *_: r.randrange(3), [total, x])
            return total

        return do(statements)

    def test(self, scope):
        return sum(self.some(scope)) % 3 != self.random.randrange(3)

    def statement(self, scope, depth):
        kinds = [self.choice] * (8 if self.is_wide else 3) + [self.pure, self.evidence, self.boxed]
        kinds += [self.stateful] * self.has_state
        nested = [self.branch, self.loop, self.gathering, self.recursion, self.thunk]
        kind = self.random.choice(kinds + (self.random.sample(nested, 2) if depth else []))
        return kind(scope, depth - 1)

    def choice(self, scope, _):
        given, how = self.some(scope), self.random.randrange(4)
        pick = uniform if self.weighs else choose
        if how == 0:
            return pick(self.random.choices(range(3), k=2))
        if how == 1:
            return pick(range_(1 + given[0] % 2))
        if not self.weighs:
            return let(self.call(lambda r, *_: r.sample(range(3), 2), given, SeqOf(INT)), choose)
        if how == 2:
            return let(flip(sum(given) % 4 / 3), lambda b: ret(if_(b, 1, 0)))
        row = self.call(_row, given, SeqOf(TupleOf(INT, INT)))
        return let(row, weighted)

    def pure(self, scope, _):
        if self.random.random() < 0.5:
            return ret(sum(self.some(scope)) % 3)
        return self.call(lambda r, *_: r.randrange(3), self.some(scope))

    def evidence(self, scope, _):
        is_soft = self.weighs and self.random.random() < 0.4
        seen = score(sum(self.some(scope)) % 4 / 2) if is_soft else condition(self.test(scope))
        return let(seen, lambda _: ret(scope[-1]))

    def boxed(self, scope, depth):
        """A value that equals others, or has no hash, is kept across a choice."""
        box = self.call(lambda r, *_: r.choice(LOOKALIKES), self.some(scope), Anything)

        def opened(x, y):
            return let(self.call(lambda _, x: repr(x), [x], STR), lambda s: hashed(s, y))

        def hashed(text, y):
            return self.call(lambda r, *_: r.randrange(3), [text, y])

        return let(box, lambda x: let(self.choice(scope, depth), lambda y: opened(x, y)))

    def stateful(self, scope, _):
        return let(cell.get, lambda s: let(cell.put((s + scope[-1]) % 3), lambda _: ret(s)))

    def branch(self, scope, depth):
        return if_(self.test(scope), *[self.small(scope, depth) for _ in range(2)])

    def small(self, scope, depth):
        return self.block(scope[-2:], self.random.randint(0, 2), depth)

    def loop(self, scope, depth):
        times = range_(1 + self.some(scope)[0] % 2)
        return fold(times, scope[-1], lambda t, i: self.small([*scope, i, t], depth))

    def gathering(self, scope, depth):
        items = traverse(lit([0, 1]), lambda i: self.small([*scope, i], depth))
        return let(items, lambda xs: self.call(lambda r, _: r.randrange(3), [xs]))

    def recursion(self, scope, depth):
        is_tail = self.random.random() < 0.5

        @rec(INT, INT, returns=INT)
        def go(again, n, t):
            def rest(x):
                deeper = again(n - 1 - x % 2 * self.random.randrange(2), x)
                return deeper if is_tail else let(deeper, lambda y: self.pure([x, y], depth))

            return if_(n <= 0, ret(t), let(self.small([*scope, t], depth), rest))

        return go(2, scope[-1])

    def thunk(self, scope, depth):
        """Binds that are nested at run time, and so are closures."""
        first = self.small(scope, depth)
        return fold(range_(2), first, lambda m, i: let(m, lambda x: self.choice([i, x], depth)))


def _row(r, *_):
    return [(r.randrange(3), r.randint(1, 5)), (r.randrange(3), r.choice([0, 1, 7]))]


def check(seed):
    """Say whether the model had few enough paths to be checked."""
    model = Model(seed, weighs=seed % 3 > 0)

    def under(monad):
        if model.has_state:
            return run(model.term, StateMonad(cell, monad))(seed % 2)(1)
        return run(model.term, monad)(seed % 2)

    try:
        paths = under(Paths())
    except TooMany:
        return False
    expected, reached, model.calls = Counter(), model.calls, set()
    for outcome, weight in paths:
        expected[outcome] += weight
    found = under(DistMonad() if model.weighs else SetMonad())
    assert found == (dict(expected) if model.weighs else set(expected)), f"on seed {seed}"
    assert model.calls == reached, f"on seed {seed}"
    return True


def main(count=2000, first=0):
    checked = 0
    for seed in range(first, first + count):
        with pytest.MonkeyPatch.context() as patch, mock.patch.object(pipeline, "after", verified):
            if seed % 4 == 3:
                cramp(patch)
            try:
                checked += check(seed)
            except BaseException:
                print(f"seed {seed}")
                raise
    print(f"{checked:,} models agree, and {count - checked:,} had too many paths")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
