"""Calls of operations are made once and used many times, and none is used up."""

from collections import Counter

from hypothesis import settings

from pe_dsl import INT, let, prim, ret
from pe_dsl.effects import Reader
from pe_dsl.laws import check_monad
from pe_dsl.laws._calls import maker
from pe_dsl.monads import ReaderMonad
from tests.laws.gallery import CHOICE, Lazy, Logs, tell


def test_a_scope_and_a_continuation_are_interpreted_once_for_each_argument():
    seen, setting = [], Reader(INT)
    noted = prim(lambda n: seen.append(n) or n, INT, returns=INT)
    inner = let(setting.ask, lambda n: ret(noted(n)))
    term = let(setting.ask, lambda n: setting.local(n + 1, inner))
    make = maker(term, INT, ReaderMonad(setting))
    assert [make()(n) for n in (1, 2, 1, 2)] == [2, 3, 2, 3]
    assert seen == [2, 3]


def test_a_computation_that_is_used_up_is_made_again():
    make = maker(let(CHOICE[0], lambda n: ret(n + 1)), INT, Lazy())
    assert list(make()) == list(make()) == [1, 2]


def test_reusing_calls_still_tries_every_small_argument():
    told = Counter()

    class Counting(Logs):
        def tell(self, entry):
            told[entry] += 1
            return None, entry

    check_monad(Counting(lambda a, b: a + b), [tell], settings=settings(max_examples=30), seed=0)
    assert set(told) >= {-2, -1, 0, 1, 2, 3, 5, 7}
