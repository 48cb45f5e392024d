"""Paths merge if, and only if, no program can tell their values apart."""

import enum
import pickle
from collections import OrderedDict, namedtuple
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from pathlib import PureWindowsPath

import pytest

from pe_dsl import (
    FLOAT,
    INT,
    STR,
    Base,
    SeqOf,
    do,
    fold,
    interpret,
    lam,
    let,
    lit,
    prim,
    range_,
    rec,
    ret,
    run,
    to_str,
)
from pe_dsl._heap.keys import key
from pe_dsl.algebras import Expectation, Semilattice
from pe_dsl.effects import State, Writer, choose, uniform
from pe_dsl.monads import DistMonad, SetMonad, StateMonad, WriterMonad, posterior

Anything = Base(object)
shown = prim(repr, Anything, returns=STR)
Point = namedtuple("Point", "x y")


@dataclass(frozen=True)
class Tagged:
    value: object
    tag: object = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Slotted:
    value: object
    tag: object = field(default=None, compare=False)


class Folded(str):
    """It hides both its text and an attribute from `==`."""

    def __new__(cls, text, note=""):
        made = super().__new__(cls, text)
        made.note = note
        return made

    def __eq__(self, other):
        return self.lower() == other.lower()

    def __hash__(self):
        return hash(self.lower())

    def __repr__(self):
        return f"{self!s} {self.note}"


class Level(enum.IntEnum):
    LOW = 1


class Listed(SetMonad):
    """A subclass, which is run by its own `bind`."""


class Weighed(DistMonad):
    pass


NOON = datetime(2020, 1, 1, 12, tzinfo=UTC)
EQUAL = [
    (0.0, -0.0),
    (1, True),
    (1, 1.0),
    (1, Level.LOW),
    (0j, -0j),
    (Fraction(1, 2), 0.5),
    (Decimal("1.0"), Decimal("1.00")),
    (NOON, NOON.astimezone(timezone(timedelta(hours=2)))),
    (NOON, NOON.replace(fold=1)),
    (range(0), range(3, 3)),
    ((1, ("a", 0)), (1, ("a", False))),
    ((1, 2), Point(1, 2)),
    (frozenset([1]), frozenset([True])),
    (frozenset([0, 8]), frozenset([8, 0])),
    (Tagged(1, "a"), Tagged(1, "b")),
    (Tagged(1, [1]), Tagged(1, [2])),
    (Tagged(1, OrderedDict(a=1)), Tagged(1, OrderedDict(a=2))),
    (Tagged(0.0), Tagged(-0.0)),
    (Slotted(1, "a"), Slotted(1, "b")),
    (Folded("a"), Folded("A")),
    (Folded("a", "x"), Folded("a", "y")),
    (PureWindowsPath("a"), PureWindowsPath("A")),
]
BOTH = pytest.mark.parametrize(
    ("pick", "monad"), [(choose, SetMonad()), (uniform, DistMonad())], ids=["set", "dist"]
)


def halves(monad, *results):
    return set(results) if isinstance(monad, SetMonad) else dict.fromkeys(results, Fraction(1, 2))


@BOTH
def test_equal_values_that_can_be_told_apart_are_kept_apart(pick, monad):
    @rec(Anything, INT, returns=Anything)
    def waiting(self, x, n):
        return fold(
            range_(n),
            x,
            lambda y, _: let(self(y, 0), lambda z: let(pick([0, 1]), lambda _: ret(z))),
        )

    def kept(pair):
        return let(
            let(pick(pair), lambda x: waiting(x, 2)),
            lambda x: let(pick([0, 1]), lambda _: ret(shown(x))),
        )

    term = lam(SeqOf(Anything), kept)
    subclass = Listed() if pick is choose else Weighed()
    for pair in EQUAL:
        assert pair[0] == pair[1]
        for engine, model in (run, monad), (interpret, monad), (run, subclass):
            assert engine(term, model)(pair) == halves(monad, *map(repr, pair))


@BOTH
def test_the_two_zeros_are_kept_apart_in_a_local_a_log_and_a_state(pick, monad, engine):
    log, cell = Writer(FLOAT), State(FLOAT)

    def after_zero(use, finish):
        return let(
            pick([1, -1]),
            lambda s: let(use(s * 0.0), lambda z: let(pick([0, 1]), lambda _: finish(z))),
        )

    assert engine(after_zero(ret, lambda z: ret(to_str(z))), monad) == halves(monad, "0.0", "-0.0")
    stored = after_zero(cell.put, lambda _: let(cell.get, lambda z: ret(to_str(z))))
    assert engine(stored, StateMonad(cell, monad))(1.0) == halves(monad, ("0.0", 0), ("-0.0", 0))
    logged = engine(after_zero(log.tell, ret), WriterMonad(log, monad))
    assert monad.bind(logged, lambda x: monad.unit(repr(x[1]))) == halves(
        monad, "(0.0,)", "(-0.0,)"
    )


@BOTH
def test_an_argument_of_a_subclass_is_kept_apart_from_an_integer(pick, monad):
    @do(INT, INT)
    def either(a, b):
        x = yield from pick([a, b])
        yield from pick([0, 1])
        return prim(repr, INT, returns=STR)(x)

    assert run(either, monad)(1, Level.LOW) == halves(monad, "1", repr(Level.LOW))


@BOTH
@pytest.mark.parametrize(
    "make",
    [Tagged, Slotted, Decimal, float, lambda n: Tagged((n, 0.5), [n]), lambda n: Point(n, True)],
)
def test_equal_copies_still_merge(pick, monad, make):
    def number(x):
        while not isinstance(x, int | float | Decimal):
            x = x[0] if isinstance(x, tuple) else x.value
        return int(x)

    add = prim(lambda t, x: make(number(t) + x), Anything, INT, returns=Anything)
    total = fold(
        range_(30), lit(make(0), Anything), lambda t, _: let(pick([0, 1]), lambda x: ret(add(t, x)))
    )
    assert set(run(total, type(monad)(limit=100))) == set(map(make, range(31)))


@BOTH
def test_a_value_with_no_hash_merges_with_itself(pick, monad):
    rows = [{"next": [0, 1]}, {"next": [1, 0]}]
    move = prim(lambda row, i: rows[row["next"][i]], Anything, INT, returns=Anything)
    walk = lam(
        Anything,
        lambda first: let(
            fold(range_(50), first, lambda row, _: let(pick([0, 1]), lambda i: ret(move(row, i)))),
            lambda row: ret(shown(row)),
        ),
    )
    assert run(walk, type(monad)(limit=100))(rows[0]) == halves(monad, *map(repr, rows))


def test_a_value_that_is_too_large_to_look_through_goes_by_its_identity():
    ring, deep = Tagged(1, []), ()
    ring.tag.extend([ring, ring])
    for _ in range(5000):
        deep = (0.5, deep)
    for value in ring, deep:
        assert key(value) == key(value) != key(Tagged(1, []))


def test_a_result_that_has_merged_what_is_equal_is_an_ordinary_value():
    zeros = run(choose([0.0, -0.0]), SetMonad()), run(uniform([0.0, -0.0]), DistMonad())
    assert zeros == pickle.loads(pickle.dumps(zeros)) == ({0.0}, {0.0: 1})
    assert repr(zeros) == "(frozenset({0.0}), {0.0: Fraction(1, 1)})"


def test_what_is_done_with_such_a_result_sees_both():
    ones = lit([1, True], SeqOf(Anything))
    dist = run(uniform(ones), DistMonad())
    assert Expectation().extend(posterior(dist), lambda x: x is True) == Fraction(1, 2)
    assert run(choose(ones), SetMonad(), at=Semilattice(max))(lambda x: x is True)
    dist[2] = dist.pop(1)
    assert DistMonad().bind(dist, DistMonad().unit) == {2: 1}
