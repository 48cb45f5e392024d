"""Right uses of asyncio's primitives. Each checks a result that no schedule can change."""

import asyncio
import contextvars
from contextlib import aclosing, asynccontextmanager, suppress

from pe_dsl import concurrent

USES = []


def use(test):
    USES.append(test)
    return test


def now():
    return asyncio.get_running_loop().time()


async def after(seconds, value=None):
    await asyncio.sleep(seconds)
    return value


async def cancelled(task):
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


@use
async def a_pool_empties_a_queue():
    queue, done = asyncio.Queue(1), []

    async def work():
        while True:
            item = await queue.get()
            await asyncio.sleep(0)
            done.append(item)
            queue.task_done()

    workers = [asyncio.create_task(work()) for _ in range(2)]
    for item in range(3):
        await queue.put(item)
    await queue.join()
    for worker in workers:
        await cancelled(worker)
    assert sorted(done) == [0, 1, 2]


@use
async def a_cancelled_getter_loses_no_item():
    queue = asyncio.PriorityQueue()
    first, second = [asyncio.create_task(queue.get()) for _ in range(2)]
    await asyncio.sleep(0)
    queue.put_nowait(1)
    await cancelled(first)
    assert await second == 1


@use
async def a_lock_survives_a_cancelled_waiter():
    lock, inside = asyncio.Lock(), []

    async def visit():
        async with lock:
            assert not inside
            inside.append(1)
            try:
                await asyncio.sleep(0)
            finally:
                inside.pop()

    first, second, third = [asyncio.create_task(visit()) for _ in range(3)]
    await asyncio.sleep(0)
    await cancelled(second)
    await asyncio.gather(first, third)
    assert not lock.locked()


@use
async def a_semaphore_limits_and_survives_a_cancellation():
    semaphore, inside = asyncio.BoundedSemaphore(2), set()

    async def visit(name):
        async with semaphore:
            inside.add(name)
            try:
                assert len(inside) <= 2
                await asyncio.sleep(0)
            finally:
                inside.remove(name)

    tasks = [asyncio.create_task(visit(name)) for name in range(4)]
    await asyncio.sleep(0)
    await cancelled(tasks.pop(2))
    await asyncio.gather(*tasks)


@use
async def an_event_wakes_all_its_waiters_together():
    event, woken = asyncio.Event(), []

    async def wait():
        await event.wait()
        woken.append(1)

    async def watch():
        await asyncio.sleep(0)
        assert len(woken) != 1

    async with asyncio.TaskGroup() as group:
        for coroutine in wait(), wait(), watch():
            group.create_task(coroutine)
        await asyncio.sleep(0)
        event.set()


@use
async def a_condition_survives_a_cancelled_waiter():
    condition, items = asyncio.Condition(), []

    async def take():
        async with condition:
            await condition.wait_for(lambda: items)
            return items.pop()

    first, second = [asyncio.create_task(take()) for _ in range(2)]
    await asyncio.sleep(0)
    async with condition:
        items.append(1)
        first.cancel()
        condition.notify_all()
    assert await second == 1


@use
async def a_barrier_holds_all_until_the_last():
    barrier, start = asyncio.Barrier(3), now()

    async def arrive(seconds):
        await asyncio.sleep(seconds)
        await barrier.wait()
        return now() - start

    assert await asyncio.gather(*map(arrive, [0, 5, 5])) == [5, 5, 5]


@use
async def time_limits_nest():
    start = now()
    with suppress(TimeoutError):
        async with asyncio.timeout(10):
            with suppress(TimeoutError):
                await asyncio.wait_for(asyncio.sleep(60), 3)
            assert now() - start == 3
            assert await asyncio.wait_for(after(1, "ok"), 3) == "ok"
            await asyncio.Event().wait()
    assert now() - start == 10
    assert not asyncio.current_task().cancelling()


@use
async def a_task_group_cancels_the_rest_at_a_failure():
    closed = []

    async def linger(name):
        try:
            await asyncio.sleep(60)
        finally:
            await asyncio.sleep(1)
            closed.append(name)

    async def fail():
        await asyncio.sleep(1)
        raise KeyError

    try:
        async with asyncio.TaskGroup() as group:
            for coroutine in linger("a"), linger("b"), fail():
                group.create_task(coroutine)
    except* KeyError:
        closed.append("caught")
    assert sorted(closed) == ["a", "b", "caught"]


@use
async def a_shield_keeps_its_task_alive():
    inner = asyncio.create_task(after(5, "kept"))
    with suppress(TimeoutError):
        await asyncio.wait_for(asyncio.shield(inner), 1)
    assert await inner == "kept"


@use
async def wait_and_as_completed_give_the_first_first():
    tasks = [asyncio.create_task(after(n, n)) for n in (3, 1, 2)]
    done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    assert (done, len(pending)) == ({tasks[1]}, 2)
    await asyncio.wait(pending)
    for given in [after(n, n) for n in (3, 1, 4, 2)], map(after, (3, 1, 4, 2), (3, 1, 4, 2)):
        assert [await each for each in asyncio.as_completed(given)] == [1, 2, 3, 4]


@use
async def callbacks_and_new_tasks_keep_their_order():
    loop, order = asyncio.get_running_loop(), []

    async def note(item):
        order.append(item)

    loop.call_later(0, order.append, 4)
    loop.call_soon(order.append, 1)
    task = asyncio.create_task(note(2))
    loop.call_soon(order.append, 3)
    loop.call_soon(order.append, "never").cancel()
    loop.call_later(1, order.append, "never").cancel()
    loop.call_at(now() + 1, order.append, 5)
    await asyncio.sleep(0)
    assert task.done()
    await asyncio.sleep(2)
    assert order == [1, 2, 3, 4, 5]


@use
async def a_cancellation_arrives_before_the_next_turn():
    for seconds in 0, 60:
        task = asyncio.create_task(after(seconds))
        await asyncio.sleep(0)
        was_running = task.cancel("why")
        await asyncio.sleep(0)
        assert task.cancelled() == was_running
    unstarted = asyncio.create_task(after(0))
    await cancelled(unstarted)
    assert unstarted.cancelled()


@use
async def a_future_carries_a_result_or_an_error():
    loop = asyncio.get_running_loop()
    good, bad = loop.create_future(), asyncio.Future()
    loop.call_later(1, good.set_result, 1)
    loop.call_later(2, bad.set_exception, KeyError())
    results = await asyncio.gather(good, bad, return_exceptions=True)
    assert [*map(type, results)] == [int, KeyError]


@use
async def a_task_knows_itself():
    async def itself():
        return asyncio.current_task()

    task = asyncio.create_task(itself(), name="mine")
    assert isinstance(task, asyncio.Task)
    assert asyncio.all_tasks() == {task, asyncio.current_task()}
    assert (await task).get_name() == "mine"


request = contextvars.ContextVar("request", default="none")


@use
async def each_task_has_its_own_context_variables():
    async def serve(name):
        assert request.get() == "outer"
        token = request.set(name)
        await asyncio.sleep(0)
        assert request.get() == name
        request.reset(token)

    request.set("outer")
    await asyncio.gather(serve("a"), serve("b"))
    await concurrent.gather(serve("c"), serve("d"))
    assert request.get() == "outer"


@use
async def an_async_generator_that_is_dropped_is_closed():
    lock = asyncio.Lock()

    async def numbers():
        async with lock:
            try:
                yield 1
                yield 2
            finally:
                await asyncio.sleep(1)

    async for _ in numbers():
        break
    async with aclosing(numbers()) as each:
        assert await anext(each) == 1
    assert not lock.locked()


@use
async def our_groups_cancel_what_waits_in_asyncio():
    closed = []

    @asynccontextmanager
    async def held():
        try:
            yield
        finally:
            await asyncio.sleep(1)
            closed.append(now() - start)

    async def stuck():
        async with held(), asyncio.timeout(60), asyncio.TaskGroup() as group:
            group.create_task(asyncio.Queue().get())

    start = now()
    assert await concurrent.race(stuck(), after(2, "won")) == "won"
    with suppress(TimeoutError):
        await concurrent.timeout(2, stuck())
    assert closed == [3, 6]


@use
async def asyncio_cancels_what_waits_in_our_forms():
    lock, start = concurrent.Lock(), now()

    async def hold():
        async with lock:
            await concurrent.sleep(60)

    with suppress(TimeoutError):
        async with asyncio.timeout(2):
            await concurrent.gather(hold(), hold())
    async with lock:
        assert now() - start == 2
