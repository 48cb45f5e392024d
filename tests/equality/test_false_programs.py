"""Changes to programs that look harmless and are not. A run on `arguments` shows it of each."""

import asyncio
import copy
from collections.abc import Awaitable

import pytest

from pe_dsl import lam, let, operation, program, ret, run
from pe_dsl.concurrent import gather, simulate, sleep
from pe_dsl.effects import fail, flip, score
from pe_dsl.equality import provably_equal, prove
from pe_dsl.equality._prover import verdict
from pe_dsl.monads import AsyncMonad, DistMonad, IdentityMonad, SetMonad, StateMonad
from tests.equality.program_pairs import cell, pairs_in, shown, stack


@program
async def grown(xs: list[int]) -> int:
    xs.append(0)
    return len(xs)


@program
async def are_one(xs: list[int], ys: list[int]) -> bool:
    return xs is ys


class AStepThatFailsIsDropped:
    monad, arguments = SetMonad(), ["x"]

    @program
    async def left(text: str) -> int:
        int(text)
        return await fail

    @program
    async def right(text: str) -> int:
        return await fail


class StepsAreSwappedWhereEffectsCommute:
    monad, arguments = SetMonad(), [[1, 2]]

    @program
    async def left(xs: list[int]) -> int:
        a = int(xs.pop())
        b = len(xs)
        return a + b

    @program
    async def right(xs: list[int]) -> int:
        b = len(xs)
        a = int(xs.pop())
        return a + b


class AStepIsCopied:
    monad, arguments = IdentityMonad(), [[]]

    @program
    async def left(xs: list[int]) -> int:
        return 2 * await grown(xs)

    @program
    async def right(xs: list[int]) -> int:
        return await grown(xs) + await grown(xs)


class AnArgumentIsAwaitedAgain:
    monad, arguments = IdentityMonad(), [grown([])]

    @program
    async def left(m: Awaitable[int]) -> int:
        return 2 * await m

    @program
    async def right(m: Awaitable[int]) -> int:
        return await m + await m


class UntypedOperandsAreSwapped:
    arguments = "a", "b"

    @program
    async def left(a, b):
        return a + b

    @program
    async def right(a, b):
        return b + a


class AStepGivesAnotherOfItsVariables:
    arguments = ([1, 2],)

    @program
    async def left(rows):
        a, b = [row + 1 for row in rows]  # noqa: RUF059
        return a

    @program
    async def right(rows):
        a, b = [row + 1 for row in rows]  # noqa: RUF059
        return b


class ATruthValueIsTakenForItsNumber:
    left, right, arguments = shown(True), shown(1), []


class ZeroIsAddedToATruthValue:
    left, arguments = shown, [True]

    @program
    async def right(n: int) -> str:
        return await shown(n + 0)


class ATruthValueIsReplacedByAnEqualNumber:
    left, arguments = shown, [True]

    @program
    async def right(n: int) -> str:
        return await shown(1 if n == 1 else n)


class EqualListsAreTakenForOne:
    left, right, arguments = are_one(*[[1]] * 2), are_one([1], [1]), []


class ANewListIsMadeTwice:
    arguments = (1,)

    @program
    async def with_itself(xs: list[int]) -> bool:
        return await are_one(xs, xs)

    left = lam(int, lambda n, f=with_itself: f([n]))
    right = lam(int, lambda n: are_one([n], [n]))


class AListInAStateIsReadOnce:
    monad, arguments, state = StateMonad(stack), [], []

    @program
    async def left() -> int:
        size = len(await stack.get)
        await grown(await stack.get)
        return size

    @program
    async def right() -> int:
        await grown(await stack.get)
        return len(await stack.get)


class WhatIsFoundAtRunTimeLeavesTheState:
    monad, arguments, state = StateMonad(cell), [[cell.put(2)]], 0

    @program
    async def left(actions) -> int:
        await cell.put(1)
        await actions[0]
        return await cell.get

    @program
    async def right(actions) -> int:
        await cell.put(1)
        await actions[0]
        return 1


class EvidenceIsDropped:
    monad, arguments = DistMonad(), [0.5]

    @program
    async def left(weight: float) -> None:
        await score(weight)

    @program
    async def right(weight: float) -> None:
        pass


class EvidenceIsCopied:
    monad, arguments, left = DistMonad(), [0.5], EvidenceIsDropped.left

    @program
    async def right(weight: float) -> None:
        await score(weight)
        await score(weight)


class EvidenceMovesToTheOtherBranch:
    monad, arguments = DistMonad(), [0.5]

    @program
    async def left(weight: float) -> bool:
        if heads := await flip(0.5):
            await score(weight)
        return heads

    @program
    async def right(weight: float) -> bool:
        if not (heads := await flip(0.5)):
            await score(weight)
        return heads


def outcome(side, pair):
    try:
        monad, arguments = getattr(pair, "monad", None), copy.deepcopy(pair.arguments)
        result = run(side, monad)(*arguments) if arguments else run(side, monad)
        return result(copy.deepcopy(pair.state)) if hasattr(pair, "state") else result
    except ValueError as error:
        return type(error)


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(verdict, "BUDGET", 60_000)


@pytest.mark.parametrize("pair", pairs_in(globals()))
def test_a_change_of_meaning_is_not_proved(pair):
    assert outcome(pair.left, pair) != outcome(pair.right, pair)
    assert not prove(pair.left, pair.right, getattr(pair, "monad", None))
    assert not prove(pair.left, pair.right) and not provably_equal(pair.left, pair.right)


def after_a_pause(pause, last):
    return let(cell.put(1), lambda _: let(pause, lambda _: last))


def test_no_state_law_crosses_a_sleep():
    sides = [after_a_pause(sleep(0), last) for last in (cell.get, ret(1))]
    assert not prove(*sides, StateMonad(cell, over=AsyncMonad()))


@pytest.mark.parametrize("around", [lambda term: term, simulate], ids=["asyncio", "simulate"])
def test_no_state_law_holds_inside_a_task(around):
    is_real = around is not simulate
    world = AsyncMonad(pause=lambda: asyncio.sleep(0)) if is_real else SetMonad()
    pause, monad = (
        operation("pause", returns=None) if is_real else sleep(0),
        StateMonad(cell, world),
    )
    sides = [around(gather(after_a_pause(pause, m), cell.put(2))) for m in (cell.get, ret(1))]
    results = [run(side, monad)(0) for side in sides]
    first, second = [asyncio.run(each()) if is_real else each for each in results]
    assert first != second and not prove(*sides, monad)


def test_no_state_law_crosses_a_real_wait_once_python_may_have_started_a_task():
    pause = operation("pause", returns=None)
    monad = StateMonad(cell, AsyncMonad(pause=lambda: asyncio.sleep(0)))
    sides = [after_a_pause(pause, last) for last in (cell.get, ret(1))]
    assert prove(*sides, monad)
    assert not prove(*[let(shown(1), lambda _, side=side: side) for side in sides], monad)
