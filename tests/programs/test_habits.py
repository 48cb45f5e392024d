"""What ordinary Python code relies on without saying so."""

import asyncio
import csv
import re
import tempfile
import weakref
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from unittest import mock

import pytest

from pe_dsl import program, ret
from pe_dsl.concurrent import gather, simulate, sleep
from pe_dsl.effects import choose
from pe_dsl.monads import AsyncMonad, ListMonad, SetMonad


@program
async def one() -> int:
    return 1


@program
async def two() -> int:
    return 2


def test_an_object_that_is_held_for_its_own_sake_stays_alive(engine):
    class Guard:
        def __init__(self):
            alive.add(self)

    @program
    async def main():
        guard = Guard()  # noqa: F841
        folder = tempfile.TemporaryDirectory()
        path = Path(folder.name)
        await sleep(1)
        return len(alive), path.exists()

    alive = weakref.WeakSet()
    assert engine(simulate(main), ListMonad()) == [(1, True)]


def test_a_run_may_replace_a_method_or_patch_a_program(engine):
    class Client:
        @program
        async def primary(self):
            return 1

        def fail_over(self):
            self.primary = two

        @program
        async def get(self):
            self.fail_over()
            return await self.primary()

    @program
    async def patching():
        with mock.patch(f"{__name__}.one", two):
            return await one()

    assert engine(Client().get()) == engine(patching) == 2


@pytest.mark.parametrize("answer", [9, ret(9)], ids=["a value", "a term"])
def test_the_mock_that_patch_makes_may_be_awaited(engine, answer):
    @program
    async def main():
        return await one()

    with mock.patch(f"{__name__}.one", return_value=answer):
        assert engine(main) == 9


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


def test_an_inner_program_keeps_its_defaults_in_a_loop_or_a_comprehension(engine):
    @program
    async def main():
        async def scaled(n, by=2):
            return n * by

        later = []
        for n in range(2):

            async def own(n=n):
                return n

            later.append(own)
        return await gather(*[scaled(n) for n in range(2)]), [await each() for each in later]

    assert engine(simulate(main), ListMonad())[0] == ((0, 2), [0, 1])


def test_a_callable_may_be_an_object_or_have_defaults(engine):
    class Doubler:
        def __call__(self, n):
            return 2 * n

    @program
    async def plus(n: int, more: int = 1) -> int:
        return n + more

    @program
    async def both(f: Callable[[int], int], g: Callable[[int], Awaitable[int]]) -> int:
        return await g(f(3))

    @program
    async def main():
        return await both(Doubler(), plus)

    assert engine(main) == 7


@pytest.mark.parametrize(
    "make", [lambda: re.finditer(".", "ab"), lambda: csv.reader("ab"), lambda: pairwise("abc")]
)
def test_a_for_may_fork_over_an_iterator_with_no_copy(engine, make):
    @program
    async def main():
        text = ""
        for item in make():
            text += await choose([item[0], "_"])
        return text

    assert engine(main, ListMonad()) == ["ab", "a_", "_b", "__"]


def test_a_view_of_an_ordered_dict_is_copied_and_its_iterator_replayed(engine):
    @program
    async def viewing():
        values = (table := OrderedDict(a=1)).values()
        table["a"] += await choose([10, 20])
        return sum(values)

    @program
    async def iterating():
        for _, value in (table := OrderedDict(a=1, b=2)).items():
            table["b"] = value + await choose([10, 20])
        return table["b"]

    assert engine(viewing, ListMonad()) == [11, 21]
    assert engine(iterating, ListMonad()) == [21, 31, 31, 41]


def test_results_do_not_share_a_list_that_the_program_never_touches(engine):
    @program
    async def main():
        hand = [7]
        return hand, await choose([0, 1])

    (first, _), (second, _) = engine(main, ListMonad())
    assert first == second and first is not second


@dataclass
class Player:
    health: int


def test_a_set_may_choose_among_objects_that_then_change(engine):
    @program
    async def main():
        players = [Player(2), Player(2)]
        (await choose(players)).health -= 1
        return players[0].health

    assert engine(main, SetMonad()) == {1, 2}
