"""Inject faults before and after an operation's effect, and find the retry that charges twice."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import ParamSpec, TypeVar

from pe_dsl import operation
from pe_dsl.effects import choose
from pe_dsl.handlers import provide
from pe_dsl.testing import explore

P = ParamSpec("P")
A = TypeVar("A")


@operation
async def charge(key: str, cents: int) -> None:
    """The bank charges once for each key."""
    raise NotImplementedError


async def pay(order: str, cents: int, reuses_key: bool) -> bool:
    for attempt in range(3):
        try:
            async with asyncio.timeout(10):
                await charge(order if reuses_key else f"{order}/{attempt}", cents)
            return True
        except (ConnectionError, TimeoutError):
            await asyncio.sleep(2**attempt)
    return False


def unreliable(effect: Callable[P, A]) -> Callable[P, Awaitable[A]]:
    """A fake across a network, which may lose the request, or else the reply."""

    async def call(*arguments: P.args, **named: P.kwargs) -> A:
        fault = await choose(["none", "request lost", "reply lost"])
        if fault == "request lost":  # before the effect
            raise ConnectionError
        result = effect(*arguments, **named)
        if fault == "reply lost":  # after it
            await asyncio.Event().wait()
        return result

    return call


async def pay_once(reuses_key: bool) -> bool:
    ledger: dict[str, int] = {}

    def bank(key: str, cents: int) -> None:
        ledger.setdefault(key, cents)

    is_paid = await provide(pay("A17", 500, reuses_key), charge, unreliable(bank))
    assert len(ledger) <= 1, f"charged {len(ledger)} times"
    assert ledger or not is_paid
    return is_paid


if __name__ == "__main__":
    try:
        explore(lambda: pay_once(reuses_key=False), seed=0)
    except AssertionError as failure:
        print(failure, *failure.__notes__, sep="\n")
    print(explore(lambda: pay_once(reuses_key=True)))
