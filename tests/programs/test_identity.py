"""A function or an awaitable that goes through a program is still the object that it was."""

import asyncio
import enum
import inspect
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable

from pe_dsl import operation, program, run
from pe_dsl.handlers import provide
from pe_dsl.monads import AsyncMonad, ListMonad

Listener = Callable[[int], Awaitable[int]]


@program
async def double(x: int) -> int:
    return 2 * x


async def triple(x):
    return 3 * x


@program
async def subscribe(listeners: list, listener: Listener) -> None:
    if listener not in listeners:
        listeners.append(listener)


@program
async def subscribe_twice(listeners, listener):
    await subscribe(listeners, listener)
    await subscribe(listeners, listener=listener)


def test_a_program_that_is_stored_is_itself(engine):
    @program
    async def main():
        listeners = []
        await subscribe_twice(listeners, double)
        await subscribe(listeners, double)
        return listeners, await listeners[0](x=2)

    assert engine(main) == ([double], 4)


def test_so_is_one_that_is_given_to_an_operation(engine):
    @operation
    async def schedule(job) -> None:
        raise NotImplementedError

    @program
    async def again():
        await schedule(double)
        await schedule(again)

    jobs = []
    engine(provide(again(), schedule, jobs.append))
    assert jobs == [double, again]


def test_so_is_a_method(engine):
    class View:
        @program
        async def refresh(self, x: int) -> int:
            return x

    @program
    async def main(listeners):
        view = View()
        await subscribe_twice(listeners, view.refresh)
        return listeners == [view.refresh]

    assert engine(main([]))
    listeners, view = [], View()
    engine(subscribe_twice(listeners, view.refresh))
    assert listeners == [view.refresh]


def test_so_is_an_inner_function(engine):
    @program
    async def main():
        async def echo(x):
            return x

        listeners = []
        await subscribe_twice(listeners, echo)
        return [each.__name__ for each in listeners], await listeners[0](x=1)

    assert engine(main) == (["echo"], 1)


def test_a_stream_that_python_has_begun_to_read_goes_on_from_there():
    @program
    async def numbers() -> AsyncIterator[int]:
        yield 1
        yield 2

    @program
    async def rest(stream: AsyncIterator[int]) -> list:
        return [each async for each in stream]

    async def main():
        stream = numbers()
        return await anext(stream), await rest(stream), await rest(stream)

    assert asyncio.run(main()) == (1, [2], [])


@program
async def pick(is_plain: bool) -> Listener:
    return triple if is_plain else double


def test_a_function_that_is_returned_is_itself(engine):
    @program
    async def main():
        first = await pick(True)
        return first is triple, await first(x=1), [await pick(False)]

    assert engine(main) == (True, 3, [double])


def test_a_result_that_is_only_awaited_stays_a_term():
    @program
    async def doubling() -> Listener:
        return double

    assert str(doubling.type) == "!(Int → !Int)"

    @program
    async def main() -> int:
        listener = await doubling()
        return await listener(4)

    assert run(main) == 8
    assert repr(main) == "let listener = doubling in listener(4)"


@program
async def spawn(x: int) -> Awaitable[int]:
    return asyncio.ensure_future(double(x))


@program
async def spawn_one() -> Awaitable[int]:
    return await spawn(1)


def test_a_task_that_is_returned_is_itself():
    @program
    async def main():
        task = await spawn_one()
        return task.done(), await task, task.result()

    async def start():
        return await run(main, AsyncMonad())

    async def outside_any_run():
        task = await spawn_one()
        return task.done(), await task, task.result()

    assert asyncio.run(start()) == asyncio.run(outside_any_run()) == (False, 2, 2)


def test_the_truth_of_an_int_or_a_str_is_its_own(engine):
    class Status(enum.IntEnum):
        OK, FAILED = 0, 1

        def __bool__(self):
            return self is Status.OK

    class Blank(str):
        def __bool__(self):
            return bool(self.strip())

    @program
    async def truths(status: int, text: str):
        return "yes" if status else "no", not text

    assert engine(truths(Status.OK, Blank(" "))) == ("yes", True)
    assert engine(truths(Status.FAILED, Blank("a"))) == ("no", False)


def test_an_inner_function_that_is_passed_on_keeps_its_defaults_and_stars(engine):
    @program
    async def with_one(function):
        return await function(1)

    @program
    async def main():
        async def less(a, b=5):
            return a - b

        async def count(*items):
            return len(items)

        return await with_one(less), await with_one(count)

    assert engine(main) == (-4, 1)
    assert engine(main, ListMonad()) == [(-4, 1)]


def test_a_function_that_is_passed_on_may_be_called_with_keywords(engine):
    @program
    async def by_name(function):
        return await function(b=1, a=3), await function(a=5, b=1)

    @program
    async def less(a: int, b: int) -> int:
        return a - b

    @program
    async def main():
        async def over(a, b):
            return a / b

        return await by_name(less), await by_name(over)

    assert engine(main) == ((2, 4), (3.0, 5.0))
    assert engine(main, ListMonad()) == [((2, 4), (3.0, 5.0))]


def test_a_program_or_a_method_that_is_passed_on_keeps_its_defaults(engine):
    class Till:
        @program
        async def add(self, a: int, b: int = 20) -> int:
            return a + b

    @program
    async def add(a: int, b: int = 10) -> int:
        return a + b

    @program
    async def with_one(function=add):
        return await function(1)

    @program
    async def main():
        till = Till()
        return await with_one(), await with_one(add), await with_one(till.add)

    assert engine(main) == (11, 11, 21)
    assert engine(with_one(Till().add)) == 21


def test_an_object_of_a_known_class_may_be_an_awaitable_or_a_stream():
    class Pages:
        async def __aiter__(self):
            yield 1
            yield 2

    @program
    async def total(numbers: AsyncIterable[int], extra: Awaitable[int]) -> int:
        return sum([each async for each in numbers]) + await extra

    @program
    async def with_a_task(task: asyncio.Future) -> int:
        return await total(Pages(), task)

    async def main():
        return await with_a_task(asyncio.ensure_future(double(5)))

    assert asyncio.run(main()) == 13


def test_a_call_that_a_program_makes_is_a_coroutine_to_inspect(engine):
    @program
    async def main(hooks):
        results = [hook(2) for hook in hooks]
        return [await each if inspect.iscoroutine(each) else each for each in results]

    assert engine(main([double, triple, abs])) == [4, 6, 2]
