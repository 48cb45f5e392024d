"""Objects that a clause, a stream or a fork has a share in."""

import asyncio
import functools
import queue
import weakref
from collections import deque
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations

import pytest

from pe_dsl import ModelError, PETypeError, operation, program, run
from pe_dsl.concurrent import gather, sleep
from pe_dsl.effects import choose, flip, uniform
from pe_dsl.equality import prove
from pe_dsl.handlers import handle, on, provide
from pe_dsl.monads import AsyncMonad, DistMonad, IOMonad, ListMonad

HALF = Fraction(1, 2)


@operation
async def pick(options: list) -> int: ...


class TestAClause:
    def test_reads_its_argument_as_it_was_given(self, engine):
        @program
        async def orders():
            left, taken = [1, 2, 3], []
            while left:
                taken.append(await pick(left))
                left.remove(taken[-1])
            return [tuple(taken)]

        @program
        async def each(options, resume):
            return [order for option in options for order in await resume(option)]

        assert engine(handle(orders, on(pick, each))) == [*permutations([1, 2, 3])]

    def test_changes_an_object_for_every_resumption(self, engine):
        @program
        async def body():
            await pick(box := [])
            return [tuple(box)]

        @program
        async def filling(box, resume):
            box.append("x")
            return await resume(1) + await resume(2)

        assert engine(handle(body, on(pick, filling))) == [("x",), ("x",)]

    def test_may_not_change_the_bodys_variable_between_two(self, engine):
        @program
        async def main():
            n = 0

            async def body():
                await pick([])
                return [n]

            async def counting(_, resume):
                nonlocal n
                first = await resume(1)
                n += 1
                return first + await resume(2)

            return await handle(body(), on(pick, counting))

        with pytest.raises(ModelError, match="used outside"):
            engine(main)

    def test_must_await_its_resume(self):
        @program
        async def forgetful(options, resume):
            resume(1)
            return 0

        with pytest.raises(PETypeError, match=r"Write `await resume\(1\)`"):
            handle(pick([]), on(pick, forgetful))

    def test_may_be_made_when_the_program_runs(self, engine):
        @program
        async def main():
            async def body():
                return await pick([4, 5])

            return await provide(body(), pick, max)

        assert engine(main) == 5


@program
async def numbers():
    for n in range(3):
        yield n


class TestAStream:
    def test_is_shared_by_the_tasks_that_capture_it(self, engine):
        @program
        async def main():
            jobs = numbers()
            done = []

            async def worker():
                async for job in jobs:
                    done.append(job)
                    await sleep(0)

            await gather(worker(), worker())
            return done

        assert asyncio.run(engine(main, AsyncMonad())()) == [0, 1, 2]

    def test_is_used_up_though_plain_python_has_made_it(self, engine):
        def make():
            return numbers()

        @program
        async def main():
            stream = make()
            return [n async for n in stream], [n async for n in stream], await anext(stream, "end")

        assert engine(main) == ([0, 1, 2], [], "end")


class Thing:
    size = 0


@program
async def by_a_default():
    row = []
    add = lambda x, row=row: row.append(x)  # noqa: E731
    add(await choose([1, 2]))
    return sum(row)


@program
async def by_a_weak_reference():
    reference = weakref.ref(thing := Thing())
    thing.size = await choose([1, 2])
    return reference().size


@program
async def in_an_exception():
    try:
        raise KeyError
    except KeyError as error:
        error.add_note(await choose("ab"))
        return error.__notes__


@program
async def behind_a_cache():
    calls = []
    note = functools.cache(lambda x: calls.append(x))
    note(await choose([1, 2]))
    return calls


@program
async def in_a_queue():
    waiting = queue.SimpleQueue()
    waiting.put(await choose([1, 2]))
    return waiting.qsize()


@program
async def through_a_view():
    view = memoryview(data := bytearray(1))
    view[0] = await choose([1, 2])
    return data[0]


@pytest.mark.parametrize("term", [by_a_default, by_a_weak_reference])
def test_what_is_reached_indirectly_is_copied(engine, term):
    assert engine(term, ListMonad()) == [1, 2]


@pytest.mark.parametrize(
    ("term", "results"),
    [
        (in_an_exception, [["a"], ["b"]]),
        (behind_a_cache, [[1], [2]]),
        (in_a_queue, [1, 1]),
        (through_a_view, [1, 2]),
    ],
)
def test_what_has_hidden_state_is_each_resumptions_own(engine, term, results):
    assert engine(term, ListMonad()) == results


@dataclass(frozen=True)
class Card:
    rank: int


@program
async def window():
    last = deque(maxlen=await uniform([1, 2]))
    for _ in range(3):
        last.append(await uniform([0, 1]))
    return len(last) == 1


@program
async def same_card():
    first = Card(1)
    second = first if await flip(0.5) else Card(1)
    await flip(0.5)
    return first is second


@program
async def first_set_in_the_loop():
    done = False
    while not done:
        face = await uniform(range(1, 7))
        done = face > 4
    return face == 5


@program
async def retried():
    while True:
        try:
            return 2 // await uniform([0, 1, 2]) == 1
        except ZeroDivisionError:
            continue


@program
async def with_a_purse():
    purse = Thing()
    while abs(purse.size) < 3:
        purse.size += await uniform([-1, 1])
    return purse.size > 0


@pytest.mark.parametrize("term", [window, same_card, first_set_in_the_loop, retried, with_a_purse])
def test_an_even_chance(term):
    assert run(term, DistMonad(limit=500)) == {True: HALF, False: HALF}


@operation
async def query(text: str, *values: object, limit: int = 1, **hints: str) -> object: ...


def test_an_operation_is_answered_with_its_own_stars_and_keywords(engine):
    def plain(text, *values, limit=0, **hints):
        return text, values, limit, hints

    @program
    async def fake(text: str, *values: object, limit: int = 1, **hints: str) -> object:
        return text, values, limit, hints

    asking, expected = query("q", 1, 2, index="i"), ("q", (1, 2), 1, {"index": "i"})
    assert engine(asking, IOMonad(query=plain))() == expected
    assert engine(asking, IOMonad(query=lambda a, b, c, d: (a, b, c, d)))() == expected
    assert engine(provide(asking, query, plain)) == engine(provide(asking, query, fake)) == expected


def test_a_guard_may_be_turned_round():
    @program
    async def one(item):
        if item.is_sold:
            return await pick([])
        return 0

    @program
    async def other(item):
        if not item.is_sold:
            return 0
        return await pick([])

    assert prove(one, other)
