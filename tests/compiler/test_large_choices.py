from itertools import islice

import pytest

from pe_dsl import INT, BudgetError, SeqOf, interpret, lam, let, lit, program, range_, ret, run
from pe_dsl.effects import choose, condition, uniform
from pe_dsl.handlers import handle, on
from pe_dsl.monads import DistMonad, ListMonad, SearchMonad, SetMonad, sample

VAST = range(10**12)


@program
async def chosen_in_place(n: int) -> int:
    return await choose(range(n))


@program
async def chosen_from_a_variable(n: int) -> int:
    numbers, seen = range(0, n, 1), []
    seen.append(await choose(numbers))
    return seen[0]


@program
async def chosen_from_a_global(_: int) -> int:
    return await choose(VAST)


@program
async def chosen_in_a_try(n: int) -> int:
    try:
        return await choose(range(n))
    except ValueError:
        return -1


@program
async def drawn_in_place(n: int) -> int:
    return await uniform(range(n))


@program
async def drawn_from_a_variable(n: int) -> int:
    numbers = range(n)
    return await uniform(numbers)


def spellings(form):
    return [
        lambda n: form(range(n)),
        lambda n: form(range_(n)),
        lambda n: let(ret(range_(n)), form),
        lambda n: form(lit(range(n))),
        lambda n: lam(SeqOf(INT), form)(range(n)),
    ]


CHOICES = [*spellings(choose), chosen_in_place, chosen_from_a_variable, chosen_in_a_try]
DRAWS = [*spellings(uniform), drawn_in_place, drawn_from_a_variable]


@pytest.mark.parametrize("engine", [run, interpret])
@pytest.mark.parametrize("fair", [False, True])
@pytest.mark.parametrize("choice", [*CHOICES, chosen_from_a_global])
def test_a_lazy_search_does_not_list_a_range(engine, fair, choice):
    for n in 10**12, 10**30:
        assert [*islice(engine(choice(n), SearchMonad(fair=fair)), 3)] == [0, 1, 2]


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize("n", [2**32, 2**100])
def test_a_sample_does_not_list_a_range_and_draws_all_its_bits(draw, n):
    drawn = sample(draw(n), 200, seed=0)
    assert all(0 <= x < n for x in drawn)
    assert {x % 4 for x in drawn} == {4 * x // n for x in drawn} == {0, 1, 2, 3}


@pytest.mark.parametrize("engine", [run, interpret])
@pytest.mark.parametrize(
    ("monad", "makers"), [(ListMonad, CHOICES), (SetMonad, CHOICES), (DistMonad, DRAWS)]
)
def test_a_monad_that_tries_every_option_refuses_at_once_with_its_limit(engine, monad, makers):
    for make in makers:
        for n in 10**12, 10**30:
            with pytest.raises(BudgetError, match=f"1,234 options.*limit of {monad.__name__}"):
                engine(let(make(n), lambda x: condition(x < 0)), monad(limit=1234))


@pytest.mark.parametrize(
    ("monad", "form"), [(ListMonad, choose), (SetMonad, choose), (DistMonad, uniform)]
)
def test_a_range_that_is_not_listed_still_gives_every_option(monad, form):
    for make in spellings(form)[:2]:
        term = let(make(10_002), lambda x: let(condition(x > 9_999), lambda _: ret(x)))
        assert sorted(run(term, monad())) == [10_000, 10_001]


@pytest.mark.parametrize("engine", [run, interpret])
def test_a_clause_may_index_a_vast_range(engine):
    assert engine(handle(choose(VAST), on(choose, lambda xs, k: k(xs[5:][-1])))) == 10**12 - 1


def test_a_vast_range_prints_as_a_range():
    assert "range(0, 1000000000000)" in str(choose(VAST))
