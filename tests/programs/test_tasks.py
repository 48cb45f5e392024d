"""Programs with `pe_dsl.concurrent`."""

import asyncio
from dataclasses import dataclass, field

import pytest

from pe_dsl import PETypeError, interpret, operation, program, run
from pe_dsl.concurrent import Lock, gather, now, race, simulate, sleep, timeout
from pe_dsl.handlers import provide, solutions
from pe_dsl.monads import AsyncMonad, ListMonad, SearchMonad, SetMonad

pytestmark = pytest.mark.parametrize("engine", [run, interpret])

lock = Lock()


@operation
async def fetch(url: str) -> int: ...


@program
async def slowly(url: str) -> int:
    await sleep(len(url) / 1000)
    return len(url)


@program
async def spread(urls: list[str], limit: int | None = None):
    return await gather(*[slowly(url) for url in urls], limit=limit)


@program
async def spread_operations():
    return sum(await gather(*(fetch(url) for url in ["a", "bb"]), fetch("ccc")))


@program
async def kept_in_variables():
    tasks = {url: slowly(url) for url in ("a", "bb")}
    first, second = await gather(tasks["a"], tasks["bb"])
    return first, second, await race(*tasks.values(), slowly("c" * 5000)) < 3


@program
async def with_a_time_limit():
    said = []

    async def stuck():
        try:
            await sleep(60)
        finally:
            said.append("cleaned")

    try:
        await timeout(0.001, stuck())
    except TimeoutError:
        said.append("late")
    return tuple(said)


@program
async def first_error():
    async def failing(n):
        await sleep(n * n / 1000)
        raise KeyError(n)

    try:
        await gather(*map(failing, [100, 1]))
    except KeyError as error:
        return error.args


@dataclass
class Account:
    balance: int = 0
    history: list[int] = field(default_factory=list)

    @program
    async def deposit(self, amount: int) -> None:
        before = self.balance
        await sleep(0)
        self.balance = before + amount
        self.history.append(amount)

    @program
    async def safely(self, amount: int) -> None:
        async with lock:
            await self.deposit(amount)


@program
async def racing():
    account = Account()
    await gather(account.deposit(1), account.deposit(2))
    return account.balance, *account.history


@program
async def locked():
    account = Account()
    await gather(*[account.safely(n) for n in (1, 2)])
    return account.balance, *account.history


@program
async def counting():
    total = 0

    async def add(n):
        nonlocal total
        seen = total
        await sleep(0)
        total = seen + n

    await gather(add(1), add(2))
    return total


@program
async def own_lists():
    async def task(name):
        steps = []
        for step in range(2):
            await sleep(0)
            steps.append(f"{name}{step}")
        return "".join(steps)

    return await gather(task("a"), task("b"))


OUTCOMES = [
    (spread(["a", "ccc", "bb"]), {(1, 3, 2)}),
    (spread(["a", "ccc", "bb"], limit=2), {(1, 3, 2)}),
    (spread([]), {()}),
    (provide(spread_operations(), fetch, len), {6}),
    (kept_in_variables(), {(1, 2, True)}),
    (with_a_time_limit(), {("cleaned", "late")}),
    (first_error(), {(1,)}),
    (racing(), {(3, 1, 2), (3, 2, 1), (2, 1, 2), (1, 2, 1)}),
    (locked(), {(3, 1, 2), (3, 2, 1)}),
    (counting(), {1, 2, 3}),
    (own_lists(), {("a0a1", "b0b1")}),
]


@pytest.mark.parametrize(("term", "outcomes"), OUTCOMES)
def test_each_schedule_has_its_own_objects(engine, term, outcomes):
    assert engine(simulate(term), SetMonad()) == outcomes
    assert set(engine(simulate(term), ListMonad())) == outcomes
    assert set(engine(simulate(term), SearchMonad(fair=True))) == outcomes
    assert set(engine(solutions(simulate(term)))) == outcomes


@pytest.mark.parametrize(("term", "outcomes"), OUTCOMES)
def test_asyncio_gives_one_of_the_outcomes(engine, term, outcomes):
    assert asyncio.run(engine(term, AsyncMonad())()) in outcomes


def test_a_limit_is_kept_in_virtual_time(engine):
    @program
    async def timed():
        await spread(["a" * 1000] * 4, limit=1)
        return await now

    assert engine(simulate(timed()), SetMonad()) == {4.0}


@pytest.mark.parametrize(
    ("tasks", "message"), [([], "no computation"), ([3], "needs a computation")]
)
def test_a_bad_race_is_refused(engine, tasks, message):
    @program
    async def racing(tasks):
        return await race(*tasks)

    with pytest.raises(PETypeError, match=message):
        engine(simulate(racing(tasks)), ListMonad())
