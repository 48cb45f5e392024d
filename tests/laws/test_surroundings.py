"""A check works inside another property test, and leaves the process as it found it."""

import random
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import INT, Fn, Forall, lam, ret
from pe_dsl.laws import LawViolation, check_equal, check_monad
from pe_dsl.parametricity import check_parametric
from tests.laws.gallery import Backwards, Lists
from tests.laws.quick import FEW

STRICT = settings(max_examples=2, suppress_health_check=[])
LISTS = st.lists(st.integers(0, 9), min_size=2, max_size=3)


@STRICT
@given(st.data())
def test_a_check_works_inside_given_which_can_draw_again_afterwards(data):
    n = data.draw(st.integers(0, 9))
    assert check_equal(ret(n), ret(n), settings=FEW).examples == 3
    assert check_monad(Lists(), computations=LISTS, settings=FEW).examples == 3
    assert check_parametric(lambda x: x, Forall(lambda X: Fn(X, X)), settings=FEW).examples == 3
    with pytest.raises(LawViolation, match=r"m = \[0, 1\]"):
        check_monad(Backwards(), computations=LISTS, seed=0)
    data.draw(st.booleans())


@STRICT
@given(st.none())
def test_a_check_inside_given_takes_the_profile_and_not_the_settings_of_that_test(_):
    term = lam(INT, lambda n: n)
    assert check_equal(term, term).examples == 100


def test_a_check_leaves_the_random_state_the_settings_and_the_recursion_limit_alone():
    def state():
        return random.getstate(), repr(settings()), sys.getrecursionlimit()

    before = state()
    check_monad(Lists(), computations=LISTS, settings=settings(FEW, derandomize=False))
    with pytest.raises(LawViolation):
        check_monad(Backwards(), computations=LISTS)
    assert state() == before
