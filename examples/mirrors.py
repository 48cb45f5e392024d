"""Under asyncio: try each mirror with a time limit, and always close the connection."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from pe_dsl import (
    FLOAT,
    STR,
    UNIT,
    Bang,
    Fn,
    SeqOf,
    Term,
    if_,
    length,
    operation,
    rec,
    ret,
    run,
)
from pe_dsl.effects import Error, bracket, scoped_operation
from pe_dsl.monads import AsyncMonad

A = TypeVar("A")

connect = operation("connect", STR, returns=STR)
receive = operation("receive", STR, returns=STR)
close = operation("close", STR, returns=UNIT)
within = scoped_operation("within", lambda X: Fn(FLOAT, Bang(X), Bang(X)))
late = Error("late")


@rec(SeqOf(STR), returns=STR)
def download(
    self: Term[Fn[tuple[str, ...], Bang[str]]], mirrors: Term[tuple[str, ...]]
) -> Term[Bang[str]]:
    attempt = bracket(connect(mirrors[0]), lambda link: receive(link), lambda link: close(link))
    first = late.catch(within[STR](0.01, attempt), lambda _: self(mirrors[1:]))
    return if_(length(mirrors) == 0, ret("no mirror answered"), first)


# A simulated network, on which only one mirror ever answers.


async def open_link(mirror: str) -> str:
    print("connect", mirror)
    return mirror


async def read_link(link: str) -> str:
    if link != "oslo":
        await asyncio.Event().wait()
    return f"the file, from {link}"


def close_link(link: str) -> None:
    print("close", link)


async def time_limit(seconds: float, body: Callable[[], Awaitable[A]]) -> A:
    async with asyncio.timeout(seconds):
        return await body()


network = AsyncMonad(
    connect=open_link,
    receive=read_link,
    close=close_link,
    within=time_limit,
    errors={TimeoutError: late},
)


async def session() -> None:
    print(await run(download(["lima", "oslo", "pune"]), network))

    task = asyncio.create_task(run(download(["pune"]), network)())
    await asyncio.sleep(0)
    task.cancel()
    await asyncio.wait([task])
    print("cancelled:", task.cancelled())


def main() -> None:
    asyncio.run(session())


if __name__ == "__main__":
    main()
