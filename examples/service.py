"""A billing service on asyncio and SQLite, whose logic is tested with fakes.

The queue, the task group, the transaction and the retries are ordinary Python. The two operations
pass through them all, to the real functions or to the fakes.
"""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, closing
from functools import wraps
from typing import ParamSpec, TypeVar

from pe_dsl import operation, program, run
from pe_dsl.handlers import provide
from pe_dsl.monads import AsyncMonad

P = ParamSpec("P")
R = TypeVar("R")


class Declined(Exception):
    pass


@operation
async def charge(customer: str, cents: int) -> str:
    """Take a payment and give its receipt. It may raise `Declined` or `ConnectionError`."""
    raise NotImplementedError


@operation
async def pause(seconds: float) -> None:
    raise NotImplementedError


def retrying(function: Callable[P, Awaitable[R]]) -> Callable[P, Coroutine[None, None, R]]:
    """Try three times, and wait longer after each failure to connect."""

    @wraps(function)
    async def retried(*arguments: P.args, **named: P.kwargs) -> R:
        for delay in 0.001, 0.002:
            try:
                return await function(*arguments, **named)
            except ConnectionError:
                await pause(delay)
        return await function(*arguments, **named)

    return retried


class Books:
    def __init__(self, invoices: dict[str, int]) -> None:
        self.connection = sqlite3.connect(":memory:", isolation_level=None)
        self.connection.execute("create table invoices (customer, cents, state)")
        self.connection.executemany("insert into invoices values (?, ?, 'due')", invoices.items())
        self.lock = asyncio.Lock()  # the tasks share one connection

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[sqlite3.Connection]:
        async with self.lock:
            self.connection.execute("begin")
            with self.connection:  # which commits, or rolls back at an exception
                yield self.connection

    def due(self) -> list[tuple[str, int]]:
        query = "select customer, cents from invoices where state = 'due'"
        return self.connection.execute(query).fetchall()

    def states(self) -> dict[str, str]:
        return dict(self.connection.execute("select customer, state from invoices"))

    def close(self) -> None:
        self.connection.close()


@retrying
@program
async def settle(books: Books, customer: str, cents: int) -> None:
    update = "update invoices set state = ? where customer = ?"
    async with books.transaction() as connection:
        connection.execute(update, ("charging", customer))
        connection.execute(update, (await charge(customer, cents), customer))


@program
async def worker(books: Books, jobs: asyncio.Queue[tuple[str, int]], unpaid: list[str]) -> None:
    while True:
        customer, cents = await jobs.get()
        try:
            await settle(books, customer, cents)
        except (Declined, ConnectionError):
            unpaid.append(customer)
        jobs.task_done()


@program
async def bill(books: Books) -> list[str]:
    """Settle each invoice that is due, and give the customers who have not paid."""
    jobs = asyncio.Queue[tuple[str, int]](maxsize=2)
    unpaid: list[str] = []
    async with asyncio.TaskGroup() as group:
        workers = [group.create_task(worker(books, jobs, unpaid)) for _ in range(2)]
        for job in books.due():
            await jobs.put(job)
        await jobs.join()
        for task in workers:
            task.cancel()
    return sorted(unpaid)


def test_a_failure_to_connect_is_retried_and_rolled_back() -> None:
    def unreachable(customer: str, cents: int) -> str:
        raise ConnectionError

    pauses: list[float] = []
    with closing(Books({"ada": 700})) as books:
        faked = provide(provide(bill(books), charge, unreachable), pause, pauses.append)
        assert asyncio.run(run(faked, AsyncMonad())()) == ["ada"]
        assert (pauses, books.states()) == ([0.001, 0.002], {"ada": "due"})


def test_each_customer_is_charged_once() -> None:
    charged: list[str] = []

    async def accepting(customer: str, cents: int) -> str:
        charged.append(customer)
        return "paid"

    with closing(Books({"ada": 700, "bob": 300, "cy": 100})) as books:
        for _ in range(2):
            assert asyncio.run(run(provide(bill(books), charge, accepting), AsyncMonad())()) == []
    assert charged == ["ada", "bob", "cy"]


class Gateway:
    """It stands for a payment provider that is slow, and that drops its first call."""

    def __init__(self) -> None:
        self.calls = 0

    async def charge(self, customer: str, cents: int) -> str:
        await asyncio.sleep(0.001)
        self.calls += 1
        if self.calls == 1:
            raise ConnectionError
        if cents > 1000:
            raise Declined
        return f"paid {cents}"


async def main() -> None:
    world = AsyncMonad(charge=Gateway().charge, pause=asyncio.sleep)
    with closing(Books({"ada": 700, "bob": 5000, "cy": 100})) as books:
        print("unpaid:", await run(bill(books), world))
        print(books.states())


if __name__ == "__main__":
    asyncio.run(main())
    test_a_failure_to_connect_is_retried_and_rolled_back()
    test_each_customer_is_charged_once()
    print("the tests with fakes pass")
