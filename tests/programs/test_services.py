"""A long-lived process frees what each request has made, and may serve from several threads."""

import gc
import sys
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from pe_dsl import operation, program, run
from pe_dsl.effects import State, choose
from pe_dsl.handlers import provide, with_state
from pe_dsl.monads import IOMonad, ListMonad


class Request:
    size = 3


@operation
async def price(size: int) -> int: ...


WORLD = IOMonad(price=abs)


@program
async def lasting(size: int) -> int:
    return await price(size)


def with_its_own_program(request):
    @program
    async def serve(n: int) -> int:
        return n and await price(request.size) + await serve(n - 1)

    return run(serve(1), WORLD)()


def with_its_own_monad(request):
    return run(lasting(1), IOMonad(price=lambda size: request.size))()


def with_its_own_state_and_handler(request):
    total = State(int)

    @program
    async def serve() -> int:
        await total.put(await lasting(1))
        return await total.get

    faked = provide(serve, price, lambda size: request.size)
    return run(with_state(faked, total, 0), WORLD)()[0]


@pytest.mark.parametrize(
    "serve", [with_its_own_program, with_its_own_monad, with_its_own_state_and_handler]
)
def test_what_a_request_has_made_is_freed(serve):
    alive = weakref.WeakSet()
    for _ in range(20):
        alive.add(request := Request())
        assert serve(request) == 3
    del request
    gc.collect()
    assert len(alive) <= 1  # the first may be older than the lasting program or monad


def test_eight_threads_define_compile_and_run_at_once():
    @program
    async def shared(n: int) -> list:
        rows = []
        for i in range(n):
            try:
                rows.append(1 // await choose([0, 1]))
            except ZeroDivisionError:
                rows += [i for _ in "a"]
        return rows

    def work(k):
        @program
        async def own(n: int):
            return [k + row for row in await shared(n)]

        return [run(own(2), ListMonad()) for _ in range(3)], with_its_own_program(Request())

    filters, interval = [*warnings.filters], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            found = [*pool.map(work, range(16))]
    finally:
        sys.setswitchinterval(interval)
    for k, answers in enumerate(found):
        assert answers == ([[[k, k + 1], [k, k + 1], [k + 1, k + 1], [k + 1, k + 1]]] * 3, 3)
    assert warnings.filters == filters
