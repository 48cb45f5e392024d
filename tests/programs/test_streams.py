"""An `async def` with `yield`."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator

import pytest

from pe_dsl import INT, Bang, Fn, ModelError, generated_source, operation, program
from pe_dsl.concurrent import gather, sleep
from pe_dsl.effects import Error, State, choose, scoped_operation
from pe_dsl.handlers import provide
from pe_dsl.monads import AsyncMonad, IOMonad, ListMonad, StateMonad, UncaughtError

count, oops = State(int, "count"), Error("oops")


@operation
async def note(what) -> None: ...


@program
async def naturals() -> AsyncIterator[int]:
    for n in itertools.count():
        yield n


@program
async def noted(n: int) -> AsyncIterator[int]:
    await note("open")
    try:
        for i in range(n):
            try:
                yield i
            except Exception:
                await note("never")
    finally:
        await note("close")


@program
async def take(source: AsyncIterator[int], n: int) -> AsyncIterator[int]:
    async for item in source:
        yield item
        n -= 1
        if not n:
            return


@program
async def total(source: AsyncIterator[int]) -> int:
    found = 0
    async for item in source:
        found += item
    return found


def test_with_no_effects_it_is_an_iterator(engine):
    assert list(itertools.islice(engine(naturals()), 3)) == [0, 1, 2]
    assert list(engine(take)(naturals(), n=2)) == [0, 1]
    assert engine(total(take(naturals(), 5))) == 10


def test_stages_are_compiled_into_one_loop():
    assert generated_source(total(take(take(naturals(), 9), 5))).count("for ") == 1


def test_under_io_it_is_lazy_and_can_be_closed(engine):
    notes = []
    action = engine(take(noted(5), 4), IOMonad(note=notes.append))
    items = action()
    assert notes == [] and next(items) == 0 and notes == ["open"]
    items.close()
    assert notes == ["open", "close"]
    assert list(action()) == [0, 1, 2, 3] and notes == ["open", "close"] * 2


def test_under_async_it_is_an_async_iterator(engine):
    notes = []

    async def slowly(what):
        await asyncio.sleep(0)
        notes.append(what)

    async def main():
        items = engine(noted(5), AsyncMonad(note=slowly))
        first = await anext(items), await anext(items)
        await items.aclose()
        return first, [item async for item in engine(noted(2), AsyncMonad(note=slowly))]

    assert asyncio.run(main()) == ((0, 1), [0, 1]) and notes == ["open", "close"] * 2


def test_under_another_monad_it_gives_all_its_items(engine):
    @program
    async def chosen():
        for _ in range(2):
            await count.put(await count.get + 1)
            yield await choose("ab")

    results = engine(chosen(), StateMonad(count, over=ListMonad()))(0)
    assert results == [(pair, 2) for pair in itertools.product("ab", repeat=2)]


@pytest.mark.parametrize("way", ["break", "return", "raise", "error"])
def test_a_consumer_that_leaves_runs_the_clean_ups(engine, way):
    @program
    async def leaving():
        async for item in noted(3):
            await note(item)
            if way == "break":
                break
            if way == "return":
                return
            if way == "raise":
                raise KeyError
            await oops.raise_

    notes = []
    with contextlib.suppress(KeyError, UncaughtError):
        engine(leaving(), IOMonad(note=notes.append))()
        assert way in ("break", "return")
    assert notes == ["open", 0, "close"]


def test_an_exception_of_the_stream_reaches_python(engine):
    @program
    async def broken():
        yield 1
        raise KeyError("broken")

    items = engine(broken())
    assert next(items) == 1
    with pytest.raises(KeyError, match="broken"):
        next(items)


def test_two_streams_are_pulled_in_turn(engine):
    @program
    async def zipped(left: AsyncIterator[int], right: AsyncIterator[int]):
        async for a in left:
            try:
                yield a, await anext(right)
            except StopAsyncIteration:
                return

    assert list(engine(zipped(naturals(), take(naturals(), 2)))) == [(0, 0), (1, 1)]


def test_a_stream_of_a_method_that_is_found_at_run_time(engine):
    class Source:
        @program
        async def items(self, n):
            async for item in noted(n):
                yield item

    @program
    async def main(sources):
        for source in sources:
            async for item in source.items(3):
                await note(item)
                break

    notes = []
    engine(main([Source()]), IOMonad(note=notes.append))()
    assert notes == ["open", 0, "close"]


def test_its_operations_may_be_handled_or_scoped(engine):
    logged = scoped_operation("logged", lambda X: Fn(Bang(X), Bang(X)))

    @program
    async def nothing(_) -> None:
        pass

    @program
    async def sums():
        yield await logged[INT](provide(total(noted(4)), note, nothing))

    assert list(engine(sums(), IOMonad(logged=lambda body: body()))()) == [6]
    with pytest.raises(ModelError, match=r"IdentityMonad.*`note`"):
        engine(noted(1))


def test_a_stream_that_is_running_cannot_be_entered(engine):
    @program
    async def main():
        async def jobs():
            await sleep(0.001)
            yield 1

        async def worker():
            return [job async for job in stream]

        stream = jobs()
        return await gather(worker(), worker())

    with pytest.raises(RuntimeError, match="already running"):
        asyncio.run(engine(main, AsyncMonad())())


def test_a_value_may_be_sent_into_a_stream_that_uses_it(engine):
    @program
    async def totals():
        total = 0
        while True:
            total += yield total

    @program
    async def main():
        stream = totals()
        return await anext(stream), await stream.asend(2), await stream.asend(3)

    assert engine(main) == (0, 2, 5)
