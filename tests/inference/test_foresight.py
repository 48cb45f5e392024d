"""A model that awaits calls which are known only at run time stays on tables."""

import gc
import warnings
from dataclasses import dataclass
from fractions import Fraction

import pytest

from pe_dsl import INT, explain, program, run
from pe_dsl._compiler.linking import link
from pe_dsl._machine.worlds.resuming_often import MonadicWorld
from pe_dsl.effects import State, choose, flip, uniform
from pe_dsl.handlers import with_state
from pe_dsl.monads import DistMonad, SetMonad, StateMonad
from tests.inference import test_generated_objects as generated

HALF = Fraction(1, 2)
counter = State(INT)


@pytest.fixture
def in_tables(monkeypatch):
    monkeypatch.delattr(MonadicWorld, "_drive")


@dataclass
class Walker:
    place: int = 0

    @program
    async def move(self):
        self.place += await flip(0.5)

    def stride(self):
        return uniform([0, 1])


class Runner(Walker):
    @program
    async def move(self):
        self.place += 2
        if await flip(0.5):
            raise KeyError(self.place)


class Tallier(Walker):
    @program
    async def move(self):
        await counter.put(await counter.get + await choose([0, 1]))


class Native(Walker):
    async def move(self):
        self.place += await flip(0.5)


@program
async def race(players, rounds):
    for turn in range(rounds):
        try:
            await players[turn % len(players)].move()
        except BaseException:
            players[0].place += 100
    return sum([player.place for player in players])


def test_each_class_has_its_own_method_and_an_argument_is_put_back(in_tables):
    found = run(race([Walker(), Runner()], 40), DistMonad())
    assert found[40] == found[2060] == HALF**40 and sum(found.values()) == 1


def test_a_later_run_does_not_compile_again(in_tables, monkeypatch):
    monad = DistMonad()
    first = run(race([Walker(), Runner()], 4), monad)
    monkeypatch.delattr(link, "closed")
    assert run(race([Walker(), Runner()], 4), monad) == first


def test_a_method_that_is_replaced_between_runs_is_noticed(in_tables, monkeypatch):
    monad = DistMonad()
    assert run(race([Walker()], 1), monad) == {0: HALF, 1: HALF}
    monkeypatch.setattr(Walker, "move", vars(Runner)["move"])
    assert run(race([Walker()], 1), monad) == {2: HALF, 102: HALF}


def test_a_plain_method_may_give_a_term(in_tables):
    @program
    async def main(players):
        return sum([await players[0].stride() for _ in range(8)])

    assert run(main([Walker()]), DistMonad())[8] == HALF**8


def test_a_recursion_through_such_calls_is_solved(in_tables):
    class Server:
        @program
        async def play(self, players):
            return (
                self is players[0]
                if await flip(0.5)
                else await players[self is players[0]].play(players)
            )

    @program
    async def main():
        players = [Server(), Server()]
        return await players[0].play(players)

    assert run(main, DistMonad())[True] == Fraction(2, 3)


def test_a_handler_or_a_layer_takes_the_callees_operations(in_tables):
    @program
    async def main():
        for player in [Tallier()] * 3:
            await player.move()
        return await counter.get

    assert {pair[0] for pair in run(main, StateMonad(counter, over=SetMonad()))(1)} == {1, 2, 3, 4}
    assert len(run(with_state(main, counter, 1), SetMonad())) == 4


def test_an_ordinary_coroutine_goes_to_the_machine_with_no_warning():
    with warnings.catch_warnings(action="error"):
        found = run(race([Walker(), Native()], 2), DistMonad())
        gc.collect()
    assert found == {0: HALF**2, 1: HALF, 2: HALF**2}


def test_too_many_callees_go_to_the_machine(monkeypatch):
    monkeypatch.setattr(link, "MOST_CALLEES", 1)
    assert run(race([Walker(), Runner()], 2), DistMonad())[2] == HALF**2


def test_no_finally_is_skipped():
    notes = []

    def note(word):
        notes.append(word)

    class Idler:
        @program
        async def move(self):
            pass

    @program
    async def main(players):
        note("enter")
        try:
            await players[0].move()
        finally:
            note("leave")

    run(main([Idler()]), DistMonad())
    assert notes == ["enter", "leave"]


def test_explain_says_that_tables_are_tried():
    assert "first tries tables" in explain(race, DistMonad())


def test_generated_programs_agree_with_replay(monkeypatch):
    calls = ["ys = await [node][0].step()", "xs = await same(extend)({l}, {l})"]
    calls += ["b = await [chain][0]({o}, 2)", "k = await [fresh, token][{n} % 2]()"]
    monkeypatch.setattr(generated, "READING", generated.READING + calls * 6)
    assert generated.verdicts(range(15))["frozen"] > 5
