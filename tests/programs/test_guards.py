"""A name that another task rebinds while a program waits counts as soon as it does in CPython."""

import asyncio
import sys
from collections.abc import AsyncIterator
from itertools import product
from unittest import mock

import pytest

from pe_dsl import explain, interpret, operation, program, run
from pe_dsl.concurrent import gather
from pe_dsl.handlers import provide
from pe_dsl.monads import AsyncMonad, IOMonad

THIS = sys.modules[__name__]


@program
async def price(job: int) -> int:
    return job


@program
async def total(job: int) -> int:
    return await price(job)


@program
async def prices(job: int) -> AsyncIterator[int]:
    yield await price(job)


@program
async def receive(jobs):
    return await jobs.get()


@operation
async def unused() -> int:
    raise NotImplementedError


@program
async def directly(jobs, done):
    while True:
        job = await jobs.get()
        done.put_nowait(await price(job))


@program
async def through_callees(jobs, done):
    while True:
        job = await receive(jobs)
        done.put_nowait(await total(job))


@program
async def by_recursion(jobs, done):
    done.put_nowait(await total(await jobs.get()))
    return await by_recursion(jobs, done)


@program
async def in_a_clean_up(jobs, done):
    while True:
        job = await jobs.get()
        try:
            continue
        finally:
            done.put_nowait(await total(job))


@program
async def in_a_stream(jobs, done):
    while True:
        job = await jobs.get()
        async for each in prices(job):
            done.put_nowait(each)


@program
async def in_a_form(jobs, done):
    while True:
        job = await jobs.get()
        done.put_nowait(await provide(total(job), unused, lambda: 0))


@program
async def in_a_task(jobs, done):
    while True:
        job = await jobs.get()
        done.put_nowait(sum(await gather(total(job), total(0))))


@program
async def stored_first(jobs, done):
    while True:
        job = await jobs.get()
        pending = total(job)
        done.put_nowait(await pending)


@program
async def in_an_inner_function(jobs, done):
    async def one(job):
        return await total(job)

    while True:
        done.put_nowait(await one(await jobs.get()))


@program
async def refund(job: int) -> int:
    return -job


async def three_jobs(start, patch):
    """What a worker makes of three jobs, of which the second comes while a patch is in place."""
    jobs, done = asyncio.Queue(), asyncio.Queue()
    worker = asyncio.ensure_future(start(jobs, done))

    async def answer(job):
        jobs.put_nowait(job)
        waiting = asyncio.ensure_future(done.get())
        await asyncio.wait([worker, waiting], return_when=asyncio.FIRST_COMPLETED)
        return worker.result() if worker.done() else waiting.result()

    first = await answer(1)
    with patch:
        second = await answer(2)
    third = await answer(3)
    worker.cancel()
    return first, second, third


WORKERS = [
    *(directly, through_callees, by_recursion, in_a_clean_up, in_a_stream),
    *(in_a_task, stored_first, in_an_inner_function),
]


@pytest.mark.parametrize(
    ("worker", "engine"),
    [*product(WORKERS, [run, interpret]), (in_a_form, run)],
    ids=lambda it: it.__name__,
)
def test_a_running_worker_sees_a_patch_come_and_go(worker, engine):
    async def start(jobs, done):
        await engine(worker(jobs, done), AsyncMonad())

    assert "no slower way" in explain(total(1)), "`price` must be compiled in place at first"
    assert asyncio.run(three_jobs(start, mock.patch.object(THIS, "price", refund))) == (1, -2, 3)


@pytest.mark.parametrize("on_the_class", [True, False])
def test_so_does_a_method_and_the_fake_may_give_any_value(on_the_class):
    class Shop:
        @program
        async def price(self, job: int) -> int:
            return job

        @program
        async def total(self, job):
            return await self.price(job)

        @program
        async def serve(self, jobs, done):
            while True:
                job = await jobs.get()
                done.put_nowait(await self.total(job))

    shop, fake = Shop(), mock.AsyncMock(return_value="free")
    patch = mock.patch.object(Shop if on_the_class else shop, "price", fake)
    assert asyncio.run(three_jobs(shop.serve, patch)) == (1, "free", 3)


async def nothing():
    pass


@program
async def count_down(n: int) -> int:
    await nothing()
    if n == 0:
        return 0
    return await count_down(n - 1)


def test_a_guarded_tail_call_is_still_a_tail_call():
    assert run(count_down(5000), IOMonad(), max_depth=100)() == 0


def test_explain_tells_a_guard_from_a_look_up():
    report = explain(directly, AsyncMonad())
    assert "await price(job))\n  Another task may rebind" in report
    assert "Another task" not in explain(total, AsyncMonad())
