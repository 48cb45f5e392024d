"""What every checker infers for `pe_dsl.concurrent`."""

from fractions import Fraction
from typing import assert_type

from pe_dsl import INT, Bang, Do, Term, do, lit, ret, run
from pe_dsl.concurrent import Lock, gather, now, race, simulate, sleep, timeout
from pe_dsl.effects import fail
from pe_dsl.monads import SetMonad

number, word = ret(1), ret("a")


def gather_keeps_the_type_of_each_place() -> None:
    assert_type(gather(number), Term[Bang[tuple[int]]])
    assert_type(gather(number, word, limit=1), Term[Bang[tuple[int, str]]])
    six = gather(number, word, now, number, word, now, limit=lit(2))
    assert_type(six, Term[Bang[tuple[int, str, float, int, str, float]]])


def the_other_forms_keep_the_type_of_their_body() -> None:
    assert_type(race(number, number), Term[Bang[int]])
    assert_type(race(fail, word), Term[Bang[str]])
    assert_type(race(*[word, word]), Term[Bang[str]])
    assert_type(timeout(0.5, word), Term[Bang[str]])
    assert_type(Lock().holding(number), Term[Bang[int]])
    assert_type(run(simulate(word), SetMonad()), frozenset[str])


def a_time_is_any_number() -> None:
    for time in (1, 0.5, Fraction(1, 2), lit(1), lit(0.5)):
        assert_type(sleep(time), Term[Bang[None]])


def a_block_takes_the_results_apart() -> None:
    @do(INT)
    def total(n: Term[int]) -> Do[Term[int]]:
        pair = yield from gather(number, word, limit=n)
        assert_type(pair[1], Term[str])
        many = yield from gather(*[ret(n + i) for i in range(9)])
        return pair[0] + many[8]

    assert_type(total(1), Term[Bang[int]])
