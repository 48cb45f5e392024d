"""The eleven programs of `tests/workloads.py`, in plain Python. Each takes the size n."""

from collections.abc import Awaitable
from typing import Never

from pe_dsl import operation, program, ret
from pe_dsl.effects import State
from pe_dsl.handlers import handle, on, provide, with_state
from tests.workloads import MODULUS, linked, tree

cell, total = State(int), State(int)
suspended = State(Awaitable[int])


@operation
async def emit(value: int) -> None: ...


@operation
async def stop(answer: int) -> Never: ...


@operation
async def pick(n: int) -> int: ...


@operation
async def flip() -> bool: ...


@operation
async def read() -> str: ...


@operation
async def is_prime(n: int) -> bool: ...


@program
async def mix(x: int, y: int) -> int:
    return abs(x - 503 * y + 37) % 1009


@program
async def stopped(answer: int, resume) -> int:
    return answer


@program
async def summing(body: Awaitable[None]) -> int:
    async def add(value: int) -> None:
        await total.put(await total.get + value)

    _, found = await with_state(provide(body, emit, add), total, 0)
    return found


@program
async def countdown(n: int) -> int:
    async def loop() -> int:
        while True:
            i = await cell.get
            if i == 0:
                return i
            await cell.put(i - 1)

    result, _ = await with_state(loop(), cell, n)
    return result


@program
async def fibonacci(n: int) -> int:
    return n if n < 2 else await fibonacci(n - 1) + await fibonacci(n - 2)


@program
async def product_early(n: int) -> int:
    async def product(xs) -> int:
        x, rest = xs
        if x == 0:
            await stop(0)
        return x * await product(rest)

    xs, found = linked(range(1000, -1, -1)), 0
    for _ in range(n):
        found += await handle(product(xs), on(stop, stopped))
    return found


@program
async def iterator(n: int) -> int:
    async def count() -> None:
        for i in range(n + 1):
            await emit(i)

    return await summing(count())


@program
async def nqueens(n: int) -> int:
    async def place() -> int:
        rows = rising = falling = ()
        for column in range(n):
            row = await pick(n)
            up, down = row + column, row - column
            if row in rows or up in rising or down in falling:
                await stop(0)
            rows, rising, falling = (*rows, row), (*rising, up), (*falling, down)
        return 1

    async def each_row(n: int, resume) -> int:
        found = 0
        for row in range(n):
            found += await resume(row)
        return found

    return await handle(place(), on(pick, each_row), on(stop, stopped))


@program
async def generator(n: int) -> int:
    async def walk(node) -> int:
        if node:
            left, value, right = node
            await walk(left)
            await emit(value)
            await walk(right)
        return 0

    async def pause(value: int, resume) -> int:
        await suspended.put(resume(None))
        return value

    async def consume() -> int:
        found = 0
        while value := await (await suspended.get):
            found += value
        return found

    found, _ = await with_state(consume(), suspended, handle(walk(tree(n)), on(emit, pause)))
    return found


@program
async def tree_explore(n: int) -> int:
    async def explore(height: int) -> int:
        if height == 0:
            return await cell.get
        side = height - 1 if await flip() else height - 1  # noqa: RUF034
        await cell.put(await mix(await cell.get, height))
        return await mix(height, await explore(side))

    async def both(resume) -> tuple:
        return await resume(True) + await resume(False)

    async def leaf(result: int) -> tuple:
        return (result,)

    async def rounds() -> None:
        for _ in range(10):
            await cell.put(max(await handle(explore(n), on(flip, both), on_return=leaf)))

    _, last = await with_state(rounds(), cell, 0)
    return last


@program
async def triples(n: int) -> int:
    async def at_most(n: int) -> int:
        if n < 1:
            await stop(0)
        return n if await flip() else await at_most(n - 1)

    async def triple() -> int:
        i = await at_most(n)
        j = await at_most(i - 1)
        k = await at_most(j - 1)
        if i + j + k != n:
            await stop(0)
        return (53 * i + 2809 * j + 148877 * k) % MODULUS

    async def both(resume) -> int:
        return (await resume(True) + await resume(False)) % 1_000_000_007

    return await handle(triple(), on(flip, both), on(stop, stopped))


line_number, left = State(int), State(int)


@program
async def parsing_dollars(n: int) -> int:
    async def parse() -> int:
        dollars = 0
        while True:
            if await read() == "$":
                dollars += 1
            else:
                await emit(dollars)
                dollars = 0

    async def feed() -> str:
        line, more = await line_number.get, await left.get
        if line > n:
            await stop(0)
        if more:
            await left.put(more - 1)
            return "$"
        await line_number.put(line + 1)
        await left.put(line + 1)
        return "\n"

    async def whole() -> None:
        fed = with_state(with_state(provide(parse(), read, feed), left, 1), line_number, 1)
        await handle(fed, on(stop, stopped), on_return=lambda _: ret(0))

    return await summing(whole())


@program
async def resume_nontail(n: int) -> int:
    async def loop(s: int) -> int:
        for i in range(n, 0, -1):
            await emit(i)
        return s

    async def mixing(i: int, resume) -> int:
        return await mix(i, await resume(None))

    s = 0
    for _ in range(1000):
        s = await handle(loop(s), on(emit, mixing))
    return s


@program
async def handler_sieve(n: int) -> int:
    async def primes(i: int, found: int) -> int:
        async def without_multiples(m: int) -> bool:
            return m % i != 0 and await is_prime(m)

        if i >= n:
            return found
        if await is_prime(i):
            return await provide(primes(i + 1, found + i), is_prime, without_multiples)
        return await primes(i + 1, found)

    return await provide(primes(2, 0), is_prime, lambda _: ret(True))
