"""A short request, called again and again with new arguments, as a service would."""

import asyncio

from pe_dsl import INT, do, operation, program, run
from pe_dsl.concurrent import gather
from pe_dsl.effects import State
from pe_dsl.handlers import handle, on, provide, with_state
from pe_dsl.monads import AsyncMonad, IOMonad
from tests.benchmarks.timing import ratio, report

balance, price = operation("balance", INT, returns=INT), operation("price", INT, returns=INT)


def balance_of(user):
    return user % 100


def price_of(item):
    return item % 70


@do(INT, INT)
def can_buy(user, item):
    return (yield from balance(user)) >= (yield from price(item))


def plain_can_buy(user, item):
    return balance_of(user) >= price_of(item)


SHOP = IOMonad(balance=balance_of, price=price_of)


def plain(n):
    return sum([plain_can_buy(i, i + 1) for i in range(n)])


def through_a_function(n):
    check = run(can_buy, SHOP)
    return sum([check(i, i + 1)() for i in range(n)])


def as_a_new_term(n):
    return sum([run(can_buy(i, i + 1), SHOP)() for i in range(n)])


@operation
async def get(key: str) -> int: ...


@program
async def job(key: str) -> int:
    return await get(key)


@program
async def again(key: str) -> int:
    try:
        return await get(key)
    except ConnectionError:
        return await get(key)


@program
async def job_with_its_handler(key: str) -> int:
    return await provide(job(key), get, again)


@program
async def two_jobs(key: str) -> tuple[int, int]:
    return await gather(job(key), job("other"))


class Store:
    def __init__(self, size):
        self.size = size

    def get(self, key):
        return self.size


count = State(INT)
STORE, ASYNC_STORE = IOMonad(get=len), AsyncMonad(get=len)

HANDLED = {
    "a program": lambda key: provide(job(key), get, again),
    "a new lambda": lambda key: provide(job(key), get, lambda _: len(key)),
    "a new method": lambda key: provide(job(key), get, Store(len(key)).get),
    "a new dict": lambda key: provide(job(key), get, {key: len(key)}.get),
    "handle": lambda key: handle(job(key), on(get, lambda _, resume: resume(len(key)))),
    "with_state": lambda key: with_state(job(key), count, len(key)),
}


def total(results):
    return sum([result[0] if type(result) is tuple else result for result in results])


def each_run(make):
    return lambda n: total([run(make(str(i)), STORE)() for i in range(n)])


def each_awaited(make, monad=STORE):
    async def serve(n):
        return total([await make(str(i)) for i in range(n)])

    if monad is STORE:
        return lambda n: run(serve(n), monad)()
    return lambda n: asyncio.run(run(serve(n), monad)())


def main():
    print("A short request, over plain Python")
    report("run(f, monad)(x) (at most 10)", ratio(through_a_function, plain, 100_000), 10)
    report("run(f(x), monad) (at most 100)", ratio(as_a_new_term, plain, 20_000), 100)
    for title, serving in ("given to `run`", each_run), ("awaited in a coroutine", each_awaited):
        print(f"A handler built for each request and {title}, over one in a program (at most 10)")
        for name, make in HANDLED.items():
            report(name, ratio(serving(make), serving(job_with_its_handler), 1_000), 10)
    built = each_awaited(lambda key: gather(job(key), job("other")), ASYNC_STORE)
    report("gather", ratio(built, each_awaited(two_jobs, ASYNC_STORE), 500), 10)


if __name__ == "__main__":
    main()
