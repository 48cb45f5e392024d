"""asyncio's own primitives under `simulate` and `explore`, with asyncio itself as the oracle."""

import asyncio
import contextvars

import pytest

from pe_dsl import operation, program, run
from pe_dsl.concurrent import gather, simulate, sleep
from pe_dsl.effects import choose
from pe_dsl.handlers import handle, on, provide, solutions
from pe_dsl.monads import AsyncMonad, IOMonad, ListMonad, SearchMonad, SetMonad
from pe_dsl.testing import explore
from tests.concurrent.kit import awaited
from tests.concurrent.primitives import USES, a_pool_empties_a_queue

LAST = on(choose, lambda options, resume: resume(options[-1]))

# The connections that tests of replay drop may be collected while these tests run.
pytestmark = pytest.mark.filterwarnings("error", "ignore:unclosed database:ResourceWarning")


@pytest.mark.parametrize("use", USES)
def test_a_use_is_right_under_asyncio_itself(use):
    awaited(use)


@pytest.mark.parametrize("use", USES)
def test_a_right_use_raises_no_alarm_under_explore(use, caplog):
    assert explore(use, runs=60, seed=0).outcomes == [None]
    assert not caplog.records


@pytest.mark.parametrize("use", USES)
def test_a_right_use_works_under_simulate(use, engine):
    assert engine(handle(simulate(use), LAST)) is None


@pytest.mark.parametrize(
    "schedules",
    [
        lambda term: run(term, ListMonad()),
        lambda term: run(solutions(term)),
        lambda term: [*run(term, SearchMonad(fair=True))],
    ],
    ids=["ListMonad", "solutions", "a fair search"],
)
def test_simulate_and_explore_have_the_same_number_of_schedules(schedules):
    report = explore(a_pool_empties_a_queue)
    assert report.exhausted
    assert len(schedules(simulate(a_pool_empties_a_queue))) == report.runs > 1


def test_a_choice_in_an_asyncio_task_reaches_the_monad(engine):
    async def guess():
        return await choose([1, 2])

    async def both():
        return tuple(await asyncio.gather(guess(), guess()))

    assert engine(simulate(both), SetMonad()) == {(1, 1), (1, 2), (2, 1), (2, 2)}


@operation
async def look() -> object:
    raise NotImplementedError


def test_the_monad_sees_the_real_loop_and_the_tasks_see_the_virtual_one(engine):
    async def really():
        await asyncio.sleep(0)
        return asyncio.get_running_loop()

    async def inside():
        before = asyncio.get_running_loop()
        real = await look()
        await asyncio.sleep(3600)
        return real is not before is asyncio.get_running_loop()

    assert awaited(engine(handle(simulate(inside), LAST), AsyncMonad(look=really)))
    assert engine(handle(simulate(inside), LAST), IOMonad(look=asyncio._get_running_loop))()
    assert asyncio._get_running_loop() is None


name = contextvars.ContextVar("name", default="nobody")


@program
async def named(mine: str) -> tuple[str, str]:
    inherited = name.get()
    name.set(mine)
    await sleep(0)
    return inherited, name.get()


def test_simulated_tasks_have_their_own_context_variables(engine):
    @program
    async def main():
        name.set("main")
        return await gather(named("a"), named("b"), named("c"), limit=2), name.get()

    assert engine(simulate(main), SetMonad()) == {
        ((("main", "a"), ("main", "b"), ("main", "c")), "main")
    }
    assert name.get() == "nobody"


def test_a_program_that_never_uses_asyncio_is_not_run_again_for_each_schedule(capsys):
    @program
    async def add(items: list[int], item: int) -> None:
        await sleep(0)
        items.append(item)

    @program
    async def main():
        print("once")
        items = []
        await gather(add(items, 1), add(items, 2))
        return tuple(items)

    assert run(simulate(main), SetMonad()) == {(1, 2), (2, 1)}
    assert capsys.readouterr().out == "once\n"


def test_a_program_may_start_a_task_and_never_await_it(engine):
    @program
    async def note(seen: list[object]) -> None:
        seen.append(await look())

    @program
    async def main():
        seen = []
        asyncio.create_task(note(seen))  # noqa: RUF006
        await sleep(1)
        return tuple(seen)

    assert engine(provide(simulate(main), look, lambda: 7), ListMonad()) == [(7,)]
