"""asyncio's own tasks, which inherit the handlers and the monad of the code that made them."""

import asyncio
import inspect
from collections.abc import Coroutine

import pytest

from pe_dsl import ModelError, explain, interpret, operation, program, run
from pe_dsl.concurrent import gather, race, sleep
from pe_dsl.effects import Error, State
from pe_dsl.handlers import attempt, handle, on, provide, with_state
from pe_dsl.monads import AsyncMonad, Ok, Raised, StateMonad, UncaughtError

down, count = Error("down"), State(int)


@pytest.fixture(params=[run, interpret])
def finish(request):
    return lambda term, **meanings: asyncio.run(request.param(term, AsyncMonad(**meanings))())


@operation
async def price(item: str) -> int: ...


@program
async def double(item: str) -> int:
    return 2 * await price(item)


async def ordinary(item):
    return 2 * await price(item)


def start(function, tasks):
    tasks.append(asyncio.create_task(function("tea")))


@program
async def starts(function, tasks) -> int:
    """It awaits nothing that is unknown, so only the call keeps it from being compiled."""
    start(function, tasks)
    while not tasks[0].done():
        await sleep(0)
    return tasks[0].result()


class TestOutsideAnyRun:
    def test_asyncio_runs_a_call_of_a_program(self):
        assert asyncio.run(provide(double("tea"), price, len)) == 6

    def test_a_task_of_a_call_has_a_repr(self):
        async def main():
            task = asyncio.create_task(provide(double("tea"), price, len))
            return repr(task), await task

        description, result = asyncio.run(main())
        assert (description.startswith("<Task pending"), result) == (True, 6)

    def test_each_call_with_no_arguments_is_a_task_of_its_own(self):
        ticks = []

        @program
        async def tick() -> int:
            ticks.append(None)
            await sleep(0)
            return len(ticks)

        async def main():
            return await asyncio.gather(tick(), tick(), asyncio.wait_for(tick(), 5))

        assert len(asyncio.run(main())) == len(ticks) == 3
        assert asyncio.run(tick()) == 4

    def test_one_term_may_be_two_tasks_at_once(self):
        async def main():
            term = gather(sleep(0.001), provide(price("tea"), price, len))
            return await asyncio.gather(asyncio.create_task(term), asyncio.create_task(term))

        assert asyncio.run(main()) == [(None, 3), (None, 3)]

    def test_a_program_is_no_coroutine_but_its_call_is(self):
        assert isinstance(double("tea"), Coroutine) and not isinstance(double, Coroutine)

    def test_an_error_that_nothing_catches_is_an_exception(self):
        async def main():
            await down.raise_

        with pytest.raises(UncaughtError):
            asyncio.run(main())

    def test_a_finished_run_leaves_no_handler_behind(self):
        async def main():
            assert await provide(starts(double, []), price, len) == 6
            await price("tea")

        with pytest.raises(ModelError, match="no meaning"):
            asyncio.run(main())


@pytest.mark.parametrize("function", [double, ordinary])
class TestATaskInherits:
    def test_the_monad(self, finish, function):
        assert finish(starts(function, []), price=len) == 6

    def test_a_handler(self, finish, function):
        assert finish(provide(starts(function, []), price, len), price=ord) == 6

    def test_a_handler_whose_clause_goes_on_after_resume(self, finish, function):
        @program
        async def adding(item, resume):
            return 100 + await resume(len(item))

        assert finish(handle(starts(function, []), on(price, adding))) == 106

    def test_not_the_handler_of_the_clause_that_made_it(self, finish, function):
        @program
        async def fake(item: str) -> int:
            return await starts(function, [])

        assert finish(provide(price("cake"), price, fake), price=len) == 6

    def test_no_handler_that_has_ended(self, finish, function):
        @program
        async def leaves(tasks):
            start(function, tasks)

        @program
        async def main():
            tasks = []
            await provide(leaves(tasks), price, len)
            return await tasks[0]

        with pytest.raises(ModelError, match=r"`price`.*has ended"):
            finish(main, price=len)

    def test_an_abort_that_leaves_through_a_task_group(self, finish, function):
        log = []

        @program
        async def stop(item, resume):
            return "stopped"

        async def main():
            try:
                async with asyncio.TaskGroup() as group:
                    group.create_task(function("tea"))
                    await asyncio.sleep(60)
            finally:
                log.append("left")

        assert finish(handle(main, on(price, stop))) == "stopped" and log == ["left"]


async def tick():
    await count.put(await count.get + 1)


def test_tasks_share_the_layers_of_the_monad():
    async def main():
        await asyncio.gather(tick(), tick(), tick())

    assert asyncio.run(run(main, StateMonad(count, over=AsyncMonad()))(0)()) == (None, 3)


def test_a_task_follows_a_state_that_is_cut_off_and_put_back(finish):
    async def ticking():
        for _ in range(6):
            await tick()
            await asyncio.sleep(0)

    async def main():
        task = asyncio.create_task(ticking())
        for _ in range(3):
            await price("tea")
            await tick()
        await task

    @program
    async def slowly(item, resume):
        await sleep(0)
        return (*await resume(1),)

    assert finish(handle(with_state(main, count, 0), on(price, slowly))) == (None, 9)


def test_an_error_in_a_task_goes_to_the_handler_around_its_maker(finish):
    async def fails():
        await down.raise_

    async def main():
        return await asyncio.wait_for(fails(), 5)

    async def succeeds():
        return await asyncio.wait_for(ordinary("tea"), 5)

    assert finish(attempt(main, down)) == Raised(down, None)
    assert finish(attempt(succeeds, down), price=len) == Ok(6)


def test_a_function_of_the_monad_sees_no_handler(finish):
    @operation
    async def quote() -> int: ...

    assert finish(provide(quote, price, ord), quote=lambda: ordinary("tea"), price=len) == 6


def test_a_task_that_a_property_starts_is_not_given_the_wrong_meaning():
    class Eager:
        @property
        def task(self):
            return asyncio.create_task(ordinary("tea"))

    @program
    async def main(eager):
        return eager.task, await price("cake"), await sleep(0.001)

    async def outer():
        task, *_ = await run(handle(main(Eager()), on(price, lambda _, k: k(1))), monad)
        return await task

    monad = AsyncMonad(price=len)
    with pytest.raises(ModelError, match="cannot inherit"):
        asyncio.run(outer())


def test_the_consumer_of_a_stream_keeps_its_own_handlers():
    @program
    async def prices():
        yield await price("tea")
        yield await price("cake")

    async def consume():
        return [(it, await price("x")) async for it in run(prices(), AsyncMonad(price=len))]

    async def main():
        return await asyncio.create_task(consume())

    assert asyncio.run(provide(main, price, ord)) == [(3, 120), (4, 120)]


def test_explain_says_why_such_a_run_is_on_the_machine():
    assert "may start a task" in explain(provide(starts(double, []), price, len), AsyncMonad())


class TestTheFormsTakeAnyAwaitable:
    def test_gather(self, finish):
        async def main():
            future = asyncio.get_running_loop().create_future()
            future.set_result(1)
            return await gather(ordinary("tea"), future, asyncio.sleep(0, "slept"), double("cake"))

        assert finish(main, price=len) == (6, 1, "slept", 8)

    def test_race_of_different_types_cancels_the_loser(self, finish):
        slow = asyncio.sleep(60)
        assert finish(race(gather(sleep(9), sleep(9)), slow, double("tea")), price=len) == 6
        assert inspect.getcoroutinestate(slow) == inspect.CORO_CLOSED


def test_any_two_types_may_race_in_a_program(finish):
    @program
    async def main():
        return await race(sleep(60), gather(sleep(0), sleep(0)))

    assert finish(main) == (None, None)


class TestCancellation:
    def test_a_failing_clean_up_does_not_replace_the_callers(self):
        @program
        async def bad() -> None:
            try:
                await sleep(60)
            finally:
                raise KeyError

        @program
        async def survives() -> str:
            try:
                await gather(bad, bad)
            except KeyError:
                return "survived"
            return "finished"

        with pytest.raises(TimeoutError) as caught:
            asyncio.run(asyncio.wait_for(survives(), 0.01))
        assert type(caught.value.__cause__) is asyncio.CancelledError

    @pytest.mark.parametrize("form", [gather, race])
    def test_a_group_ends_if_its_tasks_are_cancelled_before_their_first_step(self, form):
        async def main():
            task = asyncio.create_task(form(sleep(60), sleep(60)))
            await asyncio.sleep(0)
            for child in asyncio.all_tasks() - {task, asyncio.current_task()}:
                child.cancel()
            await asyncio.wait([task], timeout=5)
            return task.cancelled()

        assert asyncio.run(main())
