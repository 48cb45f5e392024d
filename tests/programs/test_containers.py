"""Containers and iterators that a program holds at a fork."""

import csv
import re
from collections import OrderedDict
from dataclasses import dataclass
from itertools import pairwise

import pytest

from pe_dsl import program
from pe_dsl.effects import choose
from pe_dsl.monads import ListMonad, SetMonad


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
