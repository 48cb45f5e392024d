"""Refactorings of programs that `prove` accepts."""

from collections.abc import Awaitable

import pytest

from pe_dsl import PETypeError, lam, let, program, ret
from pe_dsl.concurrent import gather, sleep
from pe_dsl.effects import choose, flip, score
from pe_dsl.equality import normalize, provably_equal, prove
from pe_dsl.monads import AsyncMonad, DistMonad, SetMonad, StateMonad
from tests.equality.program_pairs import cell, charge, pairs_in, price, shown


@program
async def doubled(sku: str) -> int:
    return 2 * await price(sku)


@program
async def untyped(x):
    return x


class AFunctionIsExtracted:
    @program
    async def left(sku: str) -> None:
        cost = await price(sku)
        await charge(cost + cost)

    @program
    async def right(item: str) -> None:
        await charge(await doubled(item))


class AnEarlyReturnReplacesAnElse:
    @program
    async def left(n: int) -> int:
        if n > 0:
            await charge(n)
            result = n
        else:
            result = 0
        return result

    @program
    async def right(n: int) -> int:
        if n <= 0:
            return 0
        await charge(n)
        return n


class AStepMovesIntoAFunction:
    @program
    async def left(sku: str) -> str:
        cost = 2 * await price(sku.strip())
        return f"{cost}"

    @program
    async def right(sku: str) -> str:
        return await shown(await doubled(sku.strip()))


class AListIsChangedInTheSameOrder:
    @program
    async def left(costs: list[int], sku: str) -> int:
        cost = await doubled(sku)
        costs.append(cost)
        return len(costs)

    @program
    async def right(found: list[int], sku: str) -> int:
        cost = await price(sku)
        cost += cost
        found.append(cost)
        return len(found)


class ALoopHasAnEqualBody:
    @program
    async def left(skus: list[str]) -> int:
        total = 0
        for sku in skus:
            total += 2 * await price(sku)
        return total

    @program
    async def right(skus: list[str]) -> int:
        total = 0
        for sku in skus:
            total = await doubled(sku) + total
        return total


class ATryHasAnEqualBody:
    @program
    async def left(sku: str) -> int:
        try:
            return 2 * await price(sku)
        except KeyError:
            return 0

    @program
    async def right(sku: str) -> int:
        try:
            return await doubled(sku)
        except KeyError:
            return 0


class AValueOfAnyTypeIsChecked:
    @program
    async def left(order) -> None:
        await charge(order.total)

    @program
    async def right(order) -> None:
        await charge(await untyped(order.total))


class AChoiceIsAmongAList:
    @program
    async def left(options: list[int]) -> str:
        return f"{await choose(options)}"

    @program
    async def right(options: list[int]) -> str:
        chosen = await choose(options)
        return f"{await untyped(chosen)}"


class AnArgumentIsAwaited:
    @program
    async def left(m: Awaitable[int]) -> int:
        return await m + 1

    @program
    async def right(m: Awaitable[int]) -> int:
        result = await m
        return 1 + result


class ANumberInAStateOutlastsAStep:
    monad = StateMonad(cell)

    @program
    async def left(text: str) -> int:
        await cell.put(1)
        n = int(text)
        return n + await cell.get

    @program
    async def right(text: str) -> int:
        await cell.put(1)
        n = int(text)
        return n + 1


class ChoicesCommuteInSets:
    monad = SetMonad()

    @program
    async def left() -> int:
        return await choose([1, 2]) + await choose([10, 20])

    @program
    async def right() -> int:
        return await choose([20, 10]) + await choose([1, 2])


class EvidenceCommutesWithAChoice:
    monad = DistMonad()

    @program
    async def left(weight: float) -> bool:
        await score(weight)
        return await flip(0.5)

    @program
    async def right(weight: float) -> bool:
        heads = await flip(0.5)
        await score(weight)
        return heads


class TasksAreEqual:
    @program
    async def left(n: int) -> tuple[None, None]:
        return await gather(charge(n + n), sleep(1))

    @program
    async def right(n: int) -> tuple[None, None]:
        return await gather(charge(2 * n), sleep(1))


class AStateLawHoldsBeforeASleep:
    monad = StateMonad(cell, over=AsyncMonad())

    @program
    async def left() -> None:
        await cell.put(1)
        await cell.put(2)
        await sleep(1)

    @program
    async def right() -> None:
        await cell.put(2)
        await sleep(1)


@pytest.mark.parametrize("pair", pairs_in(globals()))
def test_a_refactoring_is_proved(pair):
    proof = prove(pair.left, pair.right, getattr(pair, "monad", None))
    assert proof, proof


def test_a_program_equals_its_combinators():
    assert provably_equal(doubled, lam(str, lambda sku: let(price(sku), lambda n: ret(2 * n))))
    assert provably_equal(normalize(doubled), doubled)


def test_a_method_is_taken_with_its_object():
    class Shop:
        @program
        async def cost(self, sku: str) -> int:
            return 2 * await price(sku)

    assert prove(Shop().cost, doubled) and provably_equal(Shop().cost, doubled)


def test_a_function_that_is_defined_later_is_seen_through():
    @program
    async def early(sku: str) -> int:
        return await late(sku)

    @program
    async def late(sku: str) -> int:
        return 2 * await price(sku)

    assert prove(early, doubled) and provably_equal(early, doubled)


def test_a_function_without_the_decorator_is_told_of_it():
    with pytest.raises(PETypeError, match="`@program`"):
        prove(doubled.__wrapped__, doubled)
