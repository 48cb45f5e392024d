"""Functions as values in a program: those that it defines, and those that it is given."""

import functools
import inspect
from collections.abc import Awaitable, Callable
from typing import ParamSpec, TypeVar

import pytest

from pe_dsl import explain, program, ret, run
from pe_dsl.concurrent import gather, simulate
from pe_dsl.effects import choose
from pe_dsl.monads import ListMonad
from tests.programs import workloads

P, R = ParamSpec("P"), TypeVar("R")


@program
async def base(n: int) -> int:
    """Adds one."""
    return n + 1


def test_an_inner_program_keeps_its_defaults_in_a_loop_or_a_comprehension(engine):
    @program
    async def main():
        async def scaled(n, by=2):
            return n * by

        later = []
        for n in range(2):

            async def own(n=n):
                return n

            later.append(own)
        return await gather(*[scaled(n) for n in range(2)]), [await each() for each in later]

    assert engine(simulate(main), ListMonad())[0] == ((0, 2), [0, 1])


def test_a_callable_may_be_an_object_or_have_defaults(engine):
    class Doubler:
        def __call__(self, n):
            return 2 * n

    @program
    async def plus(n: int, more: int = 1) -> int:
        return n + more

    @program
    async def both(f: Callable[[int], int], g: Callable[[int], Awaitable[int]]) -> int:
        return await g(f(3))

    @program
    async def main():
        return await both(Doubler(), plus)

    assert engine(main) == 7


@pytest.mark.parametrize("monad", [None, ListMonad()])
def test_an_inner_function_has_a_functions_attributes(engine, monad):
    @program
    async def main():
        async def start(n: object = 1):
            """Starts."""
            return n

        @functools.wraps(base)
        async def doubled(n):
            return 2 * await base(n)

        class Machine:
            run = start

        start.tag = "tag"
        seen = start.__name__, start.__doc__, start.tag, str(inspect.signature(start))
        is_bound = isinstance(await Machine().run(), Machine)
        is_async = inspect.iscoroutinefunction(start)
        return *seen, is_async, is_bound, doubled.__doc__, await doubled(3)

    expected = "start", "Starts.", "tag", "(n: object = 1)", True, True, "Adds one.", 8
    assert engine(main, monad) == (expected if monad is None else [expected])


def test_an_inner_function_that_is_not_just_awaited_is_cpythons_own(engine):
    @program
    async def main():
        async def inner():
            return 1

        coroutine = inner()
        state = inspect.getcoroutinestate(coroutine)
        return inspect.isfunction(inner), state, await coroutine

    assert engine(main) == (True, "CORO_CREATED", 1)


def test_a_coroutine_that_is_driven_by_hand_may_await_other_inner_functions(engine):
    @program
    async def main():
        async def items():
            yield 1

        async def listed():
            return [item async for item in items()]

        try:
            listed().send(None)
        except StopIteration as done:
            return done.value

    assert engine(main) == [1]


def test_an_inner_function_that_is_only_awaited_is_compiled_in_place():
    @program
    async def main():
        async def down(n):
            return n and 1 + await down(n - 1)

        return await down(5000)

    assert run(main) == 5000 and "It takes no slower way" in explain(main)


def test_inner_functions_that_call_each_other_through_a_table_need_no_stack():
    @program
    async def main():
        async def down(n):
            return n and 1 + await table["down"](n - 1)

        table = {"down": down}
        return await down(3000)

    assert run(main) == 3000


def test_an_inner_function_that_escapes_is_copied_at_a_fork(engine):
    @program
    async def main():
        calls.append("start")
        total = 0

        async def add():
            nonlocal total
            total += await choose([1, 2])

        for each in [add, add]:
            await each()
        return total

    calls = []
    assert engine(main, ListMonad()) == [2, 3, 3, 4] and calls == ["start"]


def test_an_async_def_may_stand_under_a_plain_def(engine):
    @program
    async def main():
        def twice(f):
            async def wrapper(n):
                return await f(await f(n))

            return wrapper

        @twice
        async def step(n):
            return n + 1

        return await step(3)

    assert engine(main) == 5


def test_a_program_that_is_passed_to_another_keeps_its_attributes(engine):
    @program
    async def named(f):
        return f.__name__, await f(1)

    @program
    async def main():
        async def inner(n):
            return n

        return await named(base), await named(inner)

    assert engine(main) == (("base", 2), ("inner", 1))


def test_a_computation_may_be_stored_for_the_outer_program_to_await(engine):
    @program
    async def main():
        async def store():
            nonlocal later
            later = ret(2)

        later = ret(1)
        await store()
        return await later

    assert engine(main) == 2


def test_a_type_variable_may_belong_to_the_decorator_around_a_program(engine):
    def logged(f: Callable[P, Awaitable[R]]) -> Callable[P, Awaitable[R]]:
        @program
        async def wrapper(*arguments: P.args, **named: P.kwargs) -> R:
            return await f(*arguments, **named)

        return wrapper

    assert engine(logged(base)(1)) == 2


@pytest.mark.parametrize("name", ["countdown", "iterator", "nqueens", "parsing_dollars", "triples"])
def test_a_handler_of_inner_functions_is_compiled_away(name):
    """Also if the term that it is in is kept in a variable before it is awaited."""
    assert "machine" not in explain(getattr(workloads, name))
