"""Programs among ordinary coroutines: each is accepted where the other is."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import Protocol, assert_type

from pe_dsl import operation, program, run, traverse
from pe_dsl.concurrent import gather, race, sleep, timeout
from pe_dsl.handlers import handle, on, provide
from pe_dsl.monads import IO, IOMonad


@operation
async def price(sku: str) -> int:
    raise NotImplementedError


class Priced(Protocol):
    async def cost(self, sku: str, *, times: int = 1) -> int: ...


class Catalogue(ABC):
    @abstractmethod
    async def cost(self, sku: str, *, times: int = 1) -> int: ...


class Shop(Catalogue):
    @program
    async def cost(self, sku: str, *, times: int = 1) -> int:
        return times * len(sku)


def a_program_satisfies_a_protocol_and_an_abstract_class() -> None:
    async def total(first: Priced, second: Catalogue) -> int:
        return await first.cost("tea") + await second.cost("cake", times=2)

    assert_type(run(total(Shop(), Shop())), int)


def a_call_of_a_program_is_a_coroutine() -> None:
    async def main() -> int:
        return await asyncio.create_task(Shop().cost("tea"))

    assert_type(asyncio.run(main()), int)
    assert_type(asyncio.run(Shop().cost("tea")), int)


def run_takes_an_awaitable_or_an_async_function() -> None:
    async def tea() -> int:
        return await price("tea")

    async def twice(sku: str) -> int:
        return 2 * await price(sku)

    world = IOMonad(price=len)
    awaitable: Awaitable[int] = tea()
    assert_type(run(awaitable, world), IO[int])()
    assert_type(run(tea, world)(), int)
    assert_type(run(twice, world)("tea")(), int)


def the_forms_take_ordinary_coroutines() -> None:
    async def tea() -> int:
        return await price("tea")

    async def fake(sku: str) -> int:
        return len(sku)

    async def clause(sku: str, resume: Callable[[int], Awaitable[int]]) -> int:
        return 1 + await resume(len(sku))

    async def main() -> None:
        assert_type(await provide(tea(), price, fake), int)
        assert_type(await provide(tea, price, fake), int)
        assert_type(await handle(tea, on(price, clause)), int)
        assert_type(await timeout(5, fake("tea")), int)
        assert_type(await gather(fake("tea"), asyncio.sleep(0, "a")), tuple[int, str])
        assert_type(await race(Shop().cost("tea"), sleep(5)), int | None)

    asyncio.run(main())


class Till:
    @program
    async def opening(self) -> int:
        return 0

    @program
    async def cost(self, sku: str) -> int:
        return len(sku)

    @program
    async def clause(self, sku: str, resume: Callable[[int], Awaitable[int]]) -> int:
        return await resume(len(sku))


class DearTill(Till):
    @program
    async def cost(self, sku: str) -> int:
        return 1 + await super().cost(sku)


def a_method_is_given_to_the_forms() -> None:
    till = DearTill()
    assert_type(run(till.opening), int)
    assert_type(run(till.cost)("tea"), int)
    assert_type(run(provide(price("tea"), price, till.cost)), int)
    assert_type(run(provide(till.opening, price, till.cost)), int)
    assert_type(run(handle(price("tea"), on(price, till.clause))), int)
    assert_type(run(traverse(["tea"], till.cost)), tuple[int, ...])
