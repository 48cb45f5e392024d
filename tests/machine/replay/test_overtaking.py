"""A path that waits inside a `with` does not leave its context in force for the other paths."""

import decimal
import threading
from contextlib import asynccontextmanager, contextmanager

import pytest

from pe_dsl import program, run
from pe_dsl.effects import choose, score, uniform
from pe_dsl.monads import DistMonad, ListMonad, SearchMonad, SetMonad, sample


def digits():
    return decimal.getcontext().prec


@pytest.fixture(autouse=True)
def nine_digits():
    with decimal.localcontext(prec=9):
        yield
        assert digits() == 9


@program
async def nested(pick):
    with decimal.localcontext() as outer:
        outer.prec -= await pick
        with decimal.localcontext() as inner:
            await pick
            inner.prec -= 2
            await pick
            first = digits()
        await pick
        second = digits()
    return first, second, digits()


async def by_cpython(pick):
    with decimal.localcontext() as context:
        context.prec -= await pick
        await pick
        return digits() - 2, digits()


@program
async def in_a_coroutine(pick):
    first, second = await by_cpython(pick)
    return first, second, digits()


@asynccontextmanager
async def fewer(count):
    with decimal.localcontext() as context:
        context.prec -= count
        yield


@program
async def in_an_async_with(pick):
    async with fewer(await pick):
        await pick
        await pick
        found = digits()
    return found - 2, found, digits()


@pytest.mark.parametrize("body", [nested, in_a_coroutine, in_an_async_with])
@pytest.mark.parametrize(
    ("monad", "among"),
    [
        (DistMonad(), uniform),
        (SetMonad(), choose),
        (ListMonad(), choose),
        (SearchMonad(fair=True), choose),
    ],
    ids=["dist", "set", "list", "fair"],
)
def test_each_path_sees_only_its_own_context(body, monad, among):
    assert set(run(body(among([0, 1])), monad)) == {(7, 9, 9), (6, 8, 9)}


LOCK = threading.Lock()


@contextmanager
def trying_to_lock():
    is_held = LOCK.acquire(blocking=False)
    try:
        yield is_held
    finally:
        if is_held:
            LOCK.release()


def test_a_particle_does_not_keep_a_lock_while_it_waits_for_the_others():
    @program
    async def locking() -> bool:
        with trying_to_lock() as is_held:
            await score(await uniform([0.5, 1]))
            await score(0.5)
        return is_held

    assert set(sample(locking, 10, seed=0)) == {True}
    assert not LOCK.locked()


def holding_the_lock():
    with trying_to_lock() as is_held:
        yield is_held


async def doing_nothing():
    pass


@pytest.mark.parametrize("depth", [0, 6])
def test_a_particle_does_not_keep_a_lock_in_a_generator(depth):
    @program
    async def locking() -> bool:
        held = holding_the_lock()
        is_held = next(held)
        for _ in range(depth):
            held = [held]
        await score(await uniform([0.5, 1]))
        await score(0.5)
        return is_held and held is not None

    @program
    async def on_the_machine() -> bool:
        await doing_nothing()
        await score(0.5)
        return await locking()

    for model in locking, on_the_machine:
        assert set(sample(model, 10, seed=0)) == {True}
        assert not LOCK.locked()
