"""Ordinary coroutines between a handler and its operations."""

import asyncio
import contextlib
import sys
from collections.abc import AsyncIterator
from dataclasses import dataclass

import pytest

from pe_dsl import ModelError, PETypeError, interpret, operation, program, ret, run
from pe_dsl.effects import Error, State, choose, weighted
from pe_dsl.handlers import attempt, handle, on, provide, solutions
from pe_dsl.monads import AsyncMonad, DistMonad, IOMonad, ListMonad, StateMonad, UncaughtError

engines = pytest.mark.parametrize("engine", [run, interpret])
down = Error("down")


@operation
async def price(item: str) -> int: ...


@program
async def through(function, *arguments):
    return await function(*arguments)


async def total(*items):
    return sum([await price(item) for item in items])


@engines
def test_a_coroutine_performs_an_operation_of_the_monad(engine):
    assert engine(total("tea", "cake"), IOMonad(price=len))() == 7


@engines
def test_a_coroutine_performs_an_operation_of_a_handler(engine):
    assert engine(provide(through(total, "tea", "cake"), price, len)) == 7


@engines
def test_a_clause_goes_on_after_the_coroutine_that_it_resumed(engine):
    @program
    async def doubling(item, resume):
        return 2 * await resume(len(item))

    assert engine(handle(through(total, "tea", "cake"), on(price, doubling))) == 28


@engines
def test_a_coroutine_sees_the_layers_of_the_monad(engine):
    count = State(int)

    async def tick():
        await count.put(await count.get + 1)
        return "ticked"

    assert engine(tick, StateMonad(count))(4) == ("ticked", 5)


@engines
def test_an_async_function_with_parameters_runs_as_a_function(engine):
    async def cost(item, *, times):
        return times * await price(item)

    assert engine(cost, IOMonad(price=len))("tea", times=2)() == 6


@engines
def test_an_abort_passes_except_and_runs_a_finally_that_awaits(engine):
    log = []

    @contextlib.asynccontextmanager
    async def opened():
        try:
            yield
        except Exception:
            log.append("caught")
        finally:
            log.append(await price("closed"))

    async def body():
        async with opened():
            await down.raise_

    engine(provide(attempt(through(body), down), price, len))
    with pytest.raises(UncaughtError):
        engine(body, IOMonad(price=len))()
    assert log == [6, 6]


@engines
def test_a_coroutine_cannot_swallow_an_abort(engine):
    async def stubborn():
        with contextlib.suppress(BaseException):
            await price("tea")
        return "went on"

    @program
    async def stop(item, resume):
        return "stopped"

    assert engine(handle(through(stubborn), on(price, stop))) == "stopped"


@engines
def test_an_exception_of_a_fake_is_raised_at_the_await(engine):
    async def careful():
        try:
            return await price("tea")
        except KeyError:
            return 0

    assert engine(provide(through(careful), price, {}.__getitem__)) == 0


@engines
def test_a_coroutine_really_waits_under_asyncio(engine):
    async def slow():
        await asyncio.sleep(0)
        await asyncio.sleep(0.001)
        return await price("tea")

    assert asyncio.run(engine(provide(through(slow), price, len), AsyncMonad())()) == 3


@engines
def test_a_cancellation_runs_a_finally_that_awaits(engine):
    log = []

    async def slow():
        try:
            await asyncio.sleep(60)
        finally:
            await asyncio.sleep(0)
            log.append(await price("tea"))

    with pytest.raises(TimeoutError):
        asyncio.run(asyncio.wait_for(engine(slow, AsyncMonad(price=len))(), 0.01))
    assert log == [3]


@engines
@pytest.mark.parametrize(
    "wait", [lambda: asyncio.sleep(0), lambda: asyncio.sleep(1), lambda: asyncio.Queue().get()]
)
def test_to_really_wait_with_no_event_loop_is_an_error_that_names_the_line(engine, wait):
    async def slow():
        with contextlib.suppress(ModelError):
            await wait()

    with pytest.raises(ModelError, match=r"(?s)no event loop.*await wait\(\).*AsyncMonad"):
        engine(slow, ListMonad())


def test_recursion_through_coroutines_does_not_use_pythons_stack():
    async def depth(n):
        return 0 if n == 0 else 1 + await through(depth, n - 1)

    assert run(depth(5 * sys.getrecursionlimit())) == 5 * sys.getrecursionlimit()


@engines
def test_a_coroutine_object_runs_once_and_a_function_each_time(engine):
    async def once():
        return await price("tea")

    start = engine(once, IOMonad(price=len))
    assert (start(), start()) == (3, 3)
    start = engine(once(), IOMonad(price=len))
    assert start() == 3
    with pytest.raises(ModelError, match=r"(?s)second time.*@program"):
        start()


@engines
def test_any_object_with_the_protocol_is_awaited(engine):
    class Priced:
        def __await__(self):
            return price("tea").__await__()

    assert engine(Priced(), IOMonad(price=len))() == 3
    with pytest.raises(PETypeError, match="`await` needs a computation, but got 3"):
        engine(through(len, "tea"))


def test_outside_any_run_a_term_is_awaited_under_asyncio():
    async def main():
        return await provide(through(total, "tea"), price, len)

    assert asyncio.run(main()) == 3


def test_an_event_loop_inside_a_driven_coroutine_takes_no_request_of_the_run():
    async def inner():
        return await provide(price("tea"), price, len)

    async def outer():
        return asyncio.run(inner()) + await price("cake")

    assert run(outer, IOMonad(price=len))() == 7


@engines
@pytest.mark.parametrize("item", [3, None])
def test_an_operation_checks_its_argument_in_a_coroutine(engine, item):
    with pytest.raises(PETypeError, match=r"(?s)`str`.*await price\(item\)"):
        engine(total("tea", item), IOMonad(price=len))()


@engines
@pytest.mark.parametrize("is_provided", [False, True])
def test_an_operation_that_is_performed_directly_does_what_its_term_does(engine, is_provided):
    def declared():
        @operation
        async def price(item: str) -> int: ...

        return price

    async def at_once(callee, item):
        return await callee(item)

    async def as_a_term(callee, item):
        term = callee(item)
        return await term

    async def outcomes(way):
        found = []
        for callee in price, declared(), price:  # equal operations, which are not one object
            for item in "tea", "cake", "missing", "wrong", 3:
                try:
                    raise OSError
                except OSError:
                    try:
                        found.append(await way(callee, item))
                    except (KeyError, PETypeError) as error:
                        found.append(type(error))
        return found

    async def each(way):
        return await (provide(outcomes(way), price, fake) if is_provided else outcomes(way))

    fake = {"tea": 3, "cake": 4, "wrong": "no int"}.__getitem__
    start = engine(each, IOMonad(price=len if is_provided else fake))
    expected = [3, 4, KeyError, PETypeError, PETypeError] * 3
    assert start(at_once)() == start(as_a_term)() == expected


@engines
def test_an_operation_with_no_meaning_is_reported_at_its_await(engine):
    with pytest.raises(ModelError, match=r"(?s)no handler.*await price\(item\)"):
        engine(total("tea"))


@engines
def test_a_coroutine_object_that_a_fork_must_replay_is_refused(engine):
    async def pick():
        return await choose([1, 2])

    @program
    async def inside():
        return await solutions(pick())

    assert engine(pick, ListMonad()) == [1, 2] and engine(solutions(pick)) == (1, 2)
    for second_time in lambda: engine(pick(), ListMonad()), lambda: engine(inside):
        with pytest.raises(ModelError, match=r"(?s)second time.*@program"):
            second_time()


@program
async def prices(*items: str):
    for item in items:
        yield await price(item)


class TestAStream:
    @engines
    def test_of_a_program_is_read_by_an_ordinary_coroutine(self, engine):
        async def main():
            stream = prices("tea", "cake", "scone")
            return await anext(stream), [cost async for cost in stream]

        assert engine(main, IOMonad(price=len))() == (3, [4, 5])

    def test_of_a_program_is_read_outside_any_run(self):
        @program
        async def upto(n: int):
            for i in range(n):
                yield i

        async def main():
            return [i async for i in upto(3)]

        assert asyncio.run(main()) == [0, 1, 2]

    @engines
    @pytest.mark.parametrize("decorator", [program, lambda function: function])
    def test_of_a_program_may_be_a_context_manager(self, engine, decorator):
        log = []

        @contextlib.asynccontextmanager
        @program
        async def transaction(name: str, *, cost: int = 0):
            try:
                yield await price(name) + cost
            except KeyError:
                log.append("rolled back")

        @decorator
        async def main():
            async with transaction("tea", cost=1) as cost:
                raise KeyError
            return cost

        assert engine(main, IOMonad(price=len))() == 4 and log == ["rolled back"]

    @engines
    def test_may_be_an_ordinary_async_generator(self, engine):
        async def ordinary():
            yield await price("tea")
            yield await price("cake")

        @program
        async def added(costs: AsyncIterator[int]) -> int:
            return sum([cost async for cost in costs])

        assert engine(added(ordinary()), IOMonad(price=len))() == 7
        assert list(engine(ordinary(), IOMonad(price=len))()) == [3, 4]


@dataclass(frozen=True)
class Point:
    x: int


async def among(options):
    return await choose(options)


async def returning(value):
    return await ret(value)


async def weighing(options):
    return await weighted(dict.fromkeys(options, 1))


@engines
class TestAFormTakesACoroutinesValuesAsTheyAre:
    @pytest.mark.parametrize(
        "options", [[], [1, 2.5], [[1], [2]], [True, 1, (1, 2)], [Point(1), None], ({"a": 1},)]
    )
    def test_choose(self, engine, options):
        assert repr(engine(among, ListMonad())(options)) == repr([*options])

    @pytest.mark.parametrize("value", [[1], {}, Point(1), (1, [2]), len])
    def test_ret(self, engine, value):
        assert repr(engine(returning)(value)) == repr(value)

    def test_and_so_does_one_that_a_program_calls_at_run_time(self, engine):
        @program
        async def main(options):
            return await choose(*options)

        assert engine(main([[[1], Point(2)]]), ListMonad()) == [[1], Point(2)]

    def test_weighted(self, engine):
        outcomes = engine(weighing, DistMonad())([1, 2.5, Point(1)])
        assert sorted(map(repr, outcomes)) == ["1", "2.5", "Point(x=1)"]
