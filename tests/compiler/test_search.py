"""Lists keep their order. Sets and distributions merge, or these tests would never end."""

from fractions import Fraction

import pytest

from pe_dsl import (
    INT,
    Bang,
    Base,
    do,
    fold,
    for_each,
    if_,
    interpret,
    let,
    lit,
    prim,
    range_,
    rec,
    ret,
    run,
)
from pe_dsl.effects import Writer, choose, condition, fail, or_, uniform
from pe_dsl.encodings import value
from pe_dsl.monads import DistMonad, ExceptionMonad, ListMonad, SetMonad, StateMonad, WriterMonad
from tests.compiler.models import bad, cell, log

DICE = 40


def left_fold(die):
    m = ret(0)
    for _ in range(DICE):
        m = let(m, lambda total: let(die, lambda x: ret(total + x)))
    return m


def left_fold_at_run_time(die):
    return fold(range_(DICE), ret(0), lambda m, _: let(m, lambda t: let(die, lambda x: ret(t + x))))


def running_total(die):
    @do
    def block():
        total = 0
        for _ in range(DICE):
            x = yield from die
            yield from condition(x > 0)
            total = if_(x > 0, total + x, total)
        return total

    return block


def sum_at_the_end(die):
    @do
    def block():
        throws = []
        for _ in range(DICE):
            throws.append((yield from die))
        return sum(throws)

    return block


def accumulator(die):
    @rec(INT, INT, returns=INT)
    def loop(self, n, total):
        return if_(n == 0, ret(total), let(die, lambda x: self(n - 1, total + x)))

    return loop(DICE, 0)


def recursion_first(die):
    @rec(INT, returns=INT)
    def total(self, n):
        return if_(n == 0, ret(0), let(self(n - 1), lambda t: let(die, lambda x: ret(t + x))))

    return total(DICE)


def in_a_state(die):
    def throw(_):
        x = yield from die
        yield from cell.put((yield from cell.get) + x)

    return let(for_each(range_(DICE), throw), lambda _: cell.get)


FORMS = [
    left_fold,
    left_fold_at_run_time,
    running_total,
    sum_at_the_end,
    accumulator,
    recursion_first,
    in_a_state,
]


@pytest.mark.parametrize("form", FORMS)
def test_the_sums_of_many_dice_are_merged(form):
    sums = run(form(choose(range(1, 7))), StateMonad(cell, SetMonad()))(0)
    assert {total for total, _ in sums} == set(range(DICE, 6 * DICE + 1))


@pytest.mark.parametrize("form", FORMS)
def test_the_distribution_of_many_coins_is_binomial(form):
    outcomes = run(form(uniform([1, 2])), StateMonad(cell, DistMonad()))(0)
    [p] = [p for (total, _), p in outcomes.items() if total == DICE + 2]
    assert (p, sum(outcomes.values())) == (Fraction(DICE * (DICE - 1) // 2, 2**DICE), 1)


def test_paths_with_equal_logs_are_merged():
    term = for_each(range_(DICE), lambda i: let(choose([1, 2]), lambda _: log.tell(i)))
    assert run(term, WriterMonad(log, SetMonad())) == {(None, tuple(range(DICE)))}


@pytest.mark.parametrize(("pick", "monad"), [(choose, SetMonad()), (uniform, DistMonad())])
def test_a_live_value_need_not_be_hashable(pick, monad):
    box = prim(lambda n: [n], INT, returns=Base(list))
    total = prim(lambda xs, n: xs[0] + n, Base(list), INT, returns=INT)

    @do
    def block():
        boxed = yield from ret(box((yield from pick([1, 2]))))
        return total(boxed, (yield from pick([10, 11])))

    assert run(block, monad) == interpret(block, monad)


def test_the_absent_side_of_a_sum_is_never_computed_with():
    @do
    def block():
        x = yield from choose([0, 1])
        side = yield from ret(if_(x == 0, value.inl(None, INT), value.inr(lit(None).type, x)))
        y = yield from choose([10, 20])
        n = yield from value.case(side, lambda _: fail[Bang(INT)], lambda n: ret(n))
        return (n + 1) * 100 + y

    assert run(block, ListMonad()) == [210, 220]


@pytest.mark.parametrize("monad", [ExceptionMonad(ListMonad()), ExceptionMonad(SetMonad())])
def test_a_loop_that_forks_gives_its_results_in_order(monad):
    either = or_[Bang(INT)]

    @rec(INT, INT, returns=INT)
    def walk(self, n, path):
        def step(x):
            deeper = self(n - 1, path * 10 + x)
            ways = either(either(deeper, ret(-path)), either(bad.raise_(x)[Bang(INT)], deeper))
            return if_(x == 2, ret(path), if_(x == 3, ways, deeper))

        return if_(n == 0, ret(path), let(choose([1, 2, 3, 4]), step))

    assert run(walk(3, 0), monad) == interpret(walk(3, 0), monad)


def test_a_choice_inside_many_branches_is_followed_by_the_rest():
    def branches(n):
        m = choose([100, 200])
        for i in range(8):
            m = if_(n == i, choose([i, -i]), m)
        return let(m, lambda x: ret(x + 1))

    term = let(choose([1, 7, 9]), branches)
    assert run(term, ListMonad()) == [2, 0, 8, -6, 101, 201]


@pytest.mark.parametrize("monad", [ListMonad(), SetMonad()])
def test_a_long_block_may_keep_every_result_to_the_end(monad):
    @do
    def block():
        items = []
        for i in range(150):
            items.append((yield from choose([i, -1] if i == 3 else [i])))
        return items

    expected = tuple(range(150))
    assert set(run(block, monad)) == {expected, (0, 1, 2, -1, *expected[4:])}


def test_an_unhashable_entry_on_a_path_that_fails_is_no_error():
    boxes = Writer(Base(list))
    doomed = let(boxes.tell(lit([], Base(list))), lambda _: fail[Bang(INT)])
    assert run(or_[Bang(INT)](doomed, ret(1)), WriterMonad(boxes, SetMonad())) == {(1, ())}
