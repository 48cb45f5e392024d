"""A handler gives an operation its meaning for one call: it may answer, pass it on, or stop."""

from collections.abc import Awaitable, Callable
from itertools import pairwise

from pe_dsl import operation, program, run
from pe_dsl.handlers import handle, on, provide
from pe_dsl.monads import IOMonad


@operation
async def lookup(city: str) -> int:
    raise NotImplementedError


@program
async def climb(route: list[str]) -> int:
    """The metres gained along a route."""
    gained = 0
    for start, end in pairwise(route):
        gained += max(await lookup(end) - await lookup(start), 0)
    return gained


@program
async def cached(body: Awaitable[int]) -> int:
    known: dict[str, int] = {}

    @program
    async def remember(city: str) -> int:
        if city not in known:
            known[city] = await lookup(city)  # this goes to the next handler out
        return known[city]

    return await provide(body, lookup, remember)


@program
async def rationed(body: Awaitable[int], calls: int) -> int:
    @program
    async def spend(city: str, resume: Callable[[int], Awaitable[int]]) -> int:
        nonlocal calls
        calls -= 1
        return await resume(await lookup(city)) if calls >= 0 else -1

    return await handle(body, on(lookup, spend))


def height(city: str) -> int:
    print(" ", city, end="")
    return {"Lima": 150, "Cusco": 3400, "Puno": 3800}[city]


def main() -> None:
    trip = climb(["Lima", "Cusco", "Puno", "Cusco"])
    for name, term in [
        ("plain", trip),
        ("cached", cached(trip)),
        ("rationed", rationed(trip, 3)),
        ("both", rationed(cached(trip), 3)),
    ]:
        print(f"{name:8}", end="")
        print("  =>", run(term, IOMonad(lookup=height))())


if __name__ == "__main__":
    main()
