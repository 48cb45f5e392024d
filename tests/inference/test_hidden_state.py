"""State that tables could overlook: what is unset, what an iterator changes, and addresses."""

import itertools
import sys
from fractions import Fraction

import pytest

from pe_dsl import program, run
from pe_dsl.effects import flip
from pe_dsl.monads import DistMonad

HALF, QUARTER = Fraction(1, 2), Fraction(1, 4)
coin = flip(0.5)


class Slotted:
    __slots__ = ("one", "other")


class Counting:
    def __init__(self):
        self.count = 0

    def __iter__(self):
        while self.count < 3:
            self.count += 1
            yield self.count


def test_a_slot_that_is_not_set_stays_so():
    @program
    async def model() -> bool:
        it = Slotted()
        if await coin:
            it.one = None
        await coin
        return hasattr(it, "one")

    assert run(model, DistMonad()) == {True: HALF, False: HALF}


def test_a_variable_that_is_not_bound_stays_so():
    @program
    async def model() -> bool:
        if await coin:
            items = []
        await coin
        try:
            return items is not None
        except UnboundLocalError:
            return False

    assert run(model, DistMonad()) == {True: HALF, False: HALF}


@program
async def counted_by_an_object() -> int:
    counting = Counting()
    for _ in counting:
        if await coin:
            break
    return counting.count


@program
async def logged_by_a_map() -> int:
    log = []
    for _ in map(log.append, range(3)):
        if await coin:
            break
    return len(log)


@program
async def left_in_an_iterator() -> int:
    items = iter([1, 2, 3])
    for _ in enumerate(items):
        if await coin:
            break
    return 3 - len([*items])


@pytest.mark.parametrize("model", [counted_by_an_object, logged_by_a_map, left_in_an_iterator])
def test_a_path_that_leaves_a_loop_sees_only_the_items_that_it_has_taken(model):
    assert run(model, DistMonad()) == {1: HALF, 2: QUARTER, 3: QUARTER}


def id_in_a_tuple(value):
    return id(value), 0


def id_in_a_set_of_tuples(value):
    return {(id(value), 0.5)}


@pytest.mark.parametrize("address", [hash, id_in_a_tuple, id_in_a_set_of_tuples])
def test_an_object_keeps_the_address_that_a_path_has_noted(address):
    @program
    async def model() -> bool:
        it = Counting()
        noted = address(it)
        it.count += await coin
        await coin
        return address(it) == noted

    assert run(model, DistMonad()) == {True: 1}


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="a cycle does not say how to rebuild it")
def test_a_loop_that_takes_turns_from_a_cycle_is_solved():
    @program
    async def model() -> str:
        turns = itertools.cycle("ab")
        while await coin:
            next(turns)
        return next(turns)

    assert run(model, DistMonad(limit=1000)) == {"a": Fraction(2, 3), "b": Fraction(1, 3)}
