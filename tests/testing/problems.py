"""Five concurrency bugs from SCTBench and the textbooks, in plain asyncio, and their cures.

A task may be switched between any two accesses of shared data. Each function gives a test.
"""

import asyncio
from contextlib import nullcontext


def lost_update(is_mended=False, tasks=6):
    async def test():
        counter, lock = [0], asyncio.Lock() if is_mended else nullcontext()

        async def increment():
            async with lock:
                seen = counter[0]
                await asyncio.sleep(0)
                counter[0] = seen + 1

        await asyncio.gather(*[increment() for _ in range(tasks)])
        assert counter[0] == tasks

    return test


def philosophers(is_mended=False, tasks=7):
    async def test():
        forks = [asyncio.Lock() for _ in range(tasks)]

        async def dine(seat):
            hands = [seat, (seat + 1) % tasks]
            first, second = sorted(hands) if is_mended else hands
            async with forks[first]:
                await asyncio.sleep(0)
                async with forks[second]:
                    await asyncio.sleep(0)

        await asyncio.gather(*[dine(seat) for seat in range(tasks)])

    return test


def small_buffer(is_mended=False, items=2):
    async def test():
        buffer, changed = [], asyncio.Condition()

        async def produce():
            for item in range(items):
                await asyncio.sleep(0)
                async with changed:
                    while buffer:
                        await changed.wait()
                        if not is_mended:
                            break
                    buffer.append(item)
                    assert len(buffer) == 1
                    changed.notify_all()

        async def consume():
            for _ in range(2 * items):
                await asyncio.sleep(0)
                async with changed:
                    await changed.wait_for(lambda: buffer)
                    buffer.pop()
                    changed.notify_all()

        await asyncio.gather(produce(), consume(), produce())

    return test


def reorder(is_mended=False, tasks=10):
    async def test():
        shared = {"x": 0, "y": 0}

        async def write():
            for name in "yx" if is_mended else "xy":
                await asyncio.sleep(0)
                shared[name] = 1

        async def check():
            await asyncio.sleep(0)
            x = shared["x"]
            await asyncio.sleep(0)
            assert shared["y"] or not x

        await asyncio.gather(*[write() for _ in range(tasks - 1)], check())

    return test


def twostage(is_mended=False, tasks=10):
    async def test():
        shared, first, second = {"a": 0, "b": 0}, asyncio.Lock(), asyncio.Lock()
        both = asyncio.Lock() if is_mended else nullcontext()

        async def write():
            await asyncio.sleep(0)
            async with both:
                async with first:
                    shared["a"] = 1
                await asyncio.sleep(0)
                async with second:
                    shared["b"] = shared["a"] + 1

        async def read():
            await asyncio.sleep(0)
            async with both:
                async with first:
                    a = shared["a"]
                await asyncio.sleep(0)
                async with second:
                    assert not a or shared["b"] == a + 1

        await asyncio.gather(*[write() for _ in range(tasks - 1)], read())

    return test


PROBLEMS = [lost_update, philosophers, small_buffer, reorder, twostage]
