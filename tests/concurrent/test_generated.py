"""On random programs, asyncio does one of the things that `simulate` says it may."""

import asyncio
from collections import Counter
from random import Random

import pytest

from pe_dsl import BudgetError, interpret, run
from pe_dsl.handlers import provide
from pe_dsl.monads import AsyncMonad, ExceptionMonad, ListMonad
from tests.concurrent.kit import awaited, say, simulated
from tests.concurrent.programs import post, program


def really(engine, term, seed):
    heard, random = [], Random(seed)

    async def slowly(words):
        for _ in range(random.randrange(4)):
            await asyncio.sleep(0)
        heard.append(words)

    return awaited(engine(term, AsyncMonad(say=heard.append, post=slowly))), tuple(heard)


def schedules(engine, term, most):
    monad = ExceptionMonad(over=ListMonad(limit=most))
    return [ok.value for ok in engine(simulated(provide(term, post, say)), monad)]


def check(seed, size, most):
    """Whether there were few enough schedules to check."""
    term = program(seed, size)
    try:
        possible = schedules(run, term, most)
    except BudgetError:
        return False
    assert really(run, term, seed) == really(interpret, term, seed) in possible, seed
    assert schedules(interpret, term, most) == possible, seed
    for _, heard in possible:
        opened, closed = (Counter(w[1:] for w in heard if w[0] == sign) for sign in "+-")
        assert opened == closed, seed
    return True


@pytest.mark.slow
def test_the_outcome_under_asyncio_is_among_the_simulated_in_both_engines():
    assert sum(check(seed, 3 + seed % 3, 40) for seed in range(30)) >= 15
