"""A fault at one value, or beyond one length, is found from the constants that the code has."""

from functools import partial

import pytest
from hypothesis import settings

from pe_dsl import (
    INT,
    Bang,
    SeqOf,
    fold,
    if_,
    lam,
    let,
    operation,
    range_,
    rec,
    ret,
)
from pe_dsl.laws import (
    InconclusiveError,
    LawViolation,
    check_equal,
    check_equation,
    check_monad,
)
from tests.laws.gallery import RARE, Lists
from tests.laws.quick import UNSHRUNK

SOME = settings(max_examples=10)


@pytest.mark.parametrize("name", RARE)
def test_a_rare_fault_is_refuted_on_every_seed(name):
    for seed in range(5):
        with pytest.raises(LawViolation):
            RARE[name](settings=UNSHRUNK, seed=seed)


def test_a_long_counterexample_shrinks_to_the_first_length_that_fails():
    with pytest.raises(LawViolation, match=r"t\(\[0, 0, 0, 0, 0\]\)"):
        RARE["the first four elements"](seed=0)


def sum_below(n):
    return fold(range_(n), 0, lambda total, i: (total + i) % 10**12)


@rec(INT, returns=INT)
def down(self, n):
    return if_(n <= 0, ret(10**12), self(n - 1))


class Dice(Lists):
    def roll(self, sides):
        assert sides < 10
        return list(range(sides))[:1000]


roll = operation("roll", INT, returns=INT)


def test_a_large_constant_is_not_made_the_length_of_a_loop():
    for term in lam(INT, sum_below), lam(INT, lambda n: 2 ** abs(n) + 10**12), down:
        assert check_equal(term, term, settings=SOME).examples == 10


def test_a_large_constant_is_not_given_to_a_users_operation():
    term = lam(Bang(INT), lambda m: let(m, lambda n: ret(n + 1000)))
    assert check_equal(term, term, Dice(), operations=[roll], settings=SOME).examples
    assert check_monad(Dice(), [roll], settings=SOME).examples


seldom = lam(INT, lambda n: 1 // if_(n * n == 25, 1, 0) // if_(n > 0, 1, 0) * n)
rarely = lam(INT, lambda m: lam(INT, lambda n: seldom(m) + 1 // if_(n == 0, 1, 0)))


@pytest.mark.parametrize(
    "check",
    [
        partial(check_equal, rarely, rarely),
        partial(check_equation, lambda m, n: (rarely(m, n), rarely(m, n)), [INT, INT]),
    ],
)
def test_a_check_with_few_examples_is_inconclusive_and_says_what_to_supply(check):
    with pytest.raises(InconclusiveError, match=r"(?s)only \d of 100 .*`operations=`.*ZeroDiv"):
        check(seed=1)


def test_one_input_that_the_constants_lead_to_is_one_example():
    term = lam(INT, lambda n: 1 // if_(n == 404, 1, 0))
    with pytest.raises(InconclusiveError, match="only 1 of 100"):
        check_equal(term, term, seed=0)


def test_many_inputs_that_the_constants_lead_to_are_many_examples():
    term = lam(SeqOf(INT), lambda xs: xs[7] > 0)
    assert check_equal(term, term, settings=SOME).examples >= 5


def test_enough_examples_are_evidence_however_many_were_lost():
    evidence = check_equal(seldom, seldom, settings=settings(max_examples=180), seed=0)
    assert 20 <= evidence.examples < 36
