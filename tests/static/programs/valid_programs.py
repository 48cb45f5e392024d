"""The bodies of programs, where the library's forms take and give plain Python values."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import TypeVar, assert_type

from pe_dsl import operation, program, run, traverse
from pe_dsl.concurrent import Lock, gather, now, race, simulate, sleep, timeout
from pe_dsl.effects import (
    Error,
    Reader,
    State,
    Writer,
    choose,
    condition,
    fail,
    flip,
    score,
    uniform,
    weighted,
)
from pe_dsl.handlers import attempt, collect, handle, on, provide, with_reader, with_state
from pe_dsl.monads import DistMonad, ListMonad, Ok, Raised

A = TypeVar("A")


@dataclass(frozen=True)
class Point:
    x: int


stack, user, log = State(list[int]), Reader(Point), Writer(str)
latest, invalid = State(int | None), Error("invalid", str)
find = operation("find", str, returns=Point | None)


@operation
async def price(sku: str) -> int:
    raise NotImplementedError


@program
async def size(text: str) -> int:
    return len(text)


@program
async def moved(point: Point) -> int:
    return point.x + 1


@program
async def upto(n: int) -> AsyncIterator[int]:
    for i in range(n):
        yield i


@program
async def first(options: list[A]) -> A:
    return options[0]


def choices_are_among_python_values() -> None:
    @program
    async def body(points: list[Point]) -> None:
        assert_type(await choose([1, 2]), int)
        assert_type(await choose("ab"), str)
        assert_type(await choose(range(3)), int)
        assert_type(await choose(points), Point)
        assert_type(await choose([(point, 1) for point in points]), tuple[Point, int])
        assert_type(await first(points), Point)

    assert run(body([Point(1)]), ListMonad()) == [None] * 12


def and_so_are_chances() -> None:
    @program
    async def body(points: list[Point]) -> None:
        assert_type(await uniform(points), Point)
        assert_type(await weighted({"a": 0.5, "b": 0.5}), str)
        assert_type(await weighted(dict.fromkeys(points, 1)), Point)
        await condition(assert_type(await flip(0.5), bool))
        await score(0.5)

    assert run(body([Point(1)]), DistMonad()) == {None: 0.25}


def effects_hold_python_values() -> None:
    @program
    async def body() -> int:
        await stack.put([*assert_type(await stack.get, list[int]), 1])
        await log.tell("x")
        await latest.put(None)
        await latest.put(1)
        return await user.local(Point(2), moved(await user.ask))

    inner = with_state(with_state(body(), stack, [0]), latest, None)
    assert run(collect(with_reader(inner, user, Point(0)), log)) == (((1, [0, 1]), 1), ("x",))


def a_union_may_be_declared() -> None:
    @program
    async def nowhere(name: str) -> Point | None:
        return None

    @program
    async def body() -> bool:
        return await find("x") is None

    assert run(provide(body(), find, nowhere))


def what_never_returns_fits_any_result() -> None:
    @program
    async def body(n: int) -> int:
        if n < 0:
            return await fail
        return n if n else await invalid.raise_("zero")

    assert run(attempt(body(1), invalid), ListMonad()) == [Ok(1)]


def a_parameter_or_an_inner_function_is_given_to_a_form() -> None:
    @program
    async def body(m: Awaitable[int], answer: Callable[[str], Awaitable[int]]) -> int:
        async def both(sku: str, resume: Callable[[int], Awaitable[int]]) -> int:
            return await resume(1) + await resume(2)

        async def three(sku: str) -> int:
            return 3

        assert_type(await provide(m, price, answer), int)
        assert_type(await provide(m, price, three), int)
        assert_type(await invalid.catch(three("a"), three), int)
        assert_type(await attempt(three("a"), invalid), Ok[int] | Raised)
        assert_type(await traverse([Point(1)], moved), tuple[int, ...])
        return assert_type(await handle(m, on(price, both)), int)

    assert run(attempt(body(price("tea"), size), invalid)) == Ok(3)


def tasks_are_spread_from_a_list() -> None:
    lock = Lock()

    @program
    async def body(m: Awaitable[str]) -> None:
        assert_type(await gather(*[size(text) for text in "ab"], limit=1), tuple[int, ...])
        assert_type(await gather(size("a"), m), tuple[int, str])
        assert_type(await timeout(1, race(m, m)), str)
        async with lock:
            await sleep(assert_type(await now, float))

    assert set(run(simulate(body(first(["a"]))), ListMonad())) == {None}


def a_stream_is_an_async_iterator() -> None:
    @program
    async def body() -> list[int]:
        assert_type(await anext(upto(1)), int)
        return [assert_type(item, int) async for item in upto(2)]

    assert run(body()) == [0, 1]
