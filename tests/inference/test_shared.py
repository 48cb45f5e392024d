"""The one warning for a shared object that changes while paths are merged or sampled."""

import sys
import types
import warnings
from array import array
from functools import cache, cached_property

import pytest

from pe_dsl import program, run
from pe_dsl.effects import choose, flip
from pe_dsl.monads import DistMonad, ListMonad, SetMonad, sample


class Player:
    made = 0

    def __init__(self):
        self.place = 0

    def move(self):
        self.place += 1

    @cached_property
    def name(self):
        return ["anyone"]


class Counted:
    def __init__(self):
        Counted.made += 1

    made = 0


player, stack, total, counts = Player(), [], 0, array("i", [0])
settings = types.ModuleType("settings")
settings.seen = []


@program
async def assigns():
    player.place += await flip(0.5)


@program
async def calls_a_method():
    await flip(0.5)
    return player.move()


@program
async def through_an_alias():
    mine = player
    await flip(0.5)
    mine.place += 1


@program
async def rebinds():
    global total
    total += await flip(0.5)


@program
async def undoes_it():
    stack.append(0)
    await flip(1)
    stack.pop()


@program
async def in_an_array():
    counts[0] += 1 + await flip(1)


@program
async def counts_instances():
    await flip(0.5)
    Counted()


@program
async def in_a_module():
    await flip(0.5)
    return settings.seen.append(0)


@program
async def awaits_an_unknown():
    return await [assigns][0]()


CHANGING = {
    "player": [assigns, calls_a_method, through_an_alias, awaits_an_unknown],
    "total": [rebinds],
    "counts": [in_an_array],
    "stack": [undoes_it],
    "Counted": [counts_instances],
    "settings.seen": [in_a_module],
}
WAYS = {
    "DistMonad": lambda term: run(term, DistMonad()),
    "`sample`": lambda term: sample(term, 20, seed=0),
}


@pytest.fixture(autouse=True)
def settings_is_a_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "settings", settings)


def warned(action):
    with warnings.catch_warnings(record=True, action="always") as seen:
        action()
    return seen


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("name", "term"), [(n, t) for n, ts in CHANGING.items() for t in ts])
def test_a_change_gives_one_warning_with_the_name_and_the_cure(way, name, term):
    [warning] = warned(lambda: WAYS[way](term))
    assert warning.category is RuntimeWarning and warning.filename == __file__
    assert f"`{name}` is shared by all paths, and has changed under {way}" in str(warning.message)
    assert "pass it in as an argument" in str(warning.message)


def test_it_is_given_on_the_machine_too(on_the_machine):
    @program
    async def main():
        player.place += await choose([1, 2])

    [warning] = warned(lambda: run(main, SetMonad()))
    assert "`player`" in str(warning.message) and "SetMonad" in str(warning.message)


def test_a_change_to_what_a_function_hands_out_is_noticed():
    @cache
    def registry():
        return []

    @program
    async def main():
        entries = registry()
        entries.append(await flip(0.5))
        return await flip(0.5)

    [warning] = warned(lambda: run(main, DistMonad()))
    assert "`list`" in str(warning.message)


def test_an_argument_that_a_helper_reaches_by_name_is_shared():
    def peek():
        return player.place

    @program
    async def main(given):
        given.place += await choose([1, 2])
        await choose([1, 2])
        return peek()

    [warning] = warned(lambda: run(main(player), SetMonad()))
    assert "`Player`" in str(warning.message)


def test_an_argument_that_only_the_caller_names_is_each_paths_own():
    @program
    async def main(given):
        given.place = await choose([1, 2])
        await choose([1, 2])
        return Player().place + given.place

    assert not warned(lambda: run(main(player), SetMonad()))


def test_reading_and_caching_are_no_change():
    @cache
    def double(n):
        return 2 * n

    @program
    async def main():
        own = Player()
        own.place += double(await flip(0.5))
        if own.place > 2:
            stack.append(own)
        return own.place, len(player.name), len(stack)

    assert not warned(lambda: run(main, DistMonad()))


def test_a_monad_that_keeps_its_paths_in_order_does_not_warn():
    @program
    async def main():
        player.place += await choose([1, 2])

    assert not warned(lambda: run(main, ListMonad()))


def test_the_closure_of_a_program_that_a_path_defines_is_not_shared():
    def tally():
        seen = []

        @program
        async def toss():
            seen.append(await flip(0.5))
            return len(seen)

        return toss

    @program
    async def main():
        toss = tally()
        await toss()
        return await toss()

    with warnings.catch_warnings(action="error"):
        assert run(main, DistMonad()) == {2: 1}
