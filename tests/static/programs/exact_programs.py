"""What every checker infers for programs, from outside. `valid_programs.py` looks inside them."""

from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Generator, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar, assert_type

from pe_dsl import (
    INT,
    Bang,
    Do,
    Fn,
    Term,
    do,
    for_each,
    lam,
    let,
    lit,
    operation,
    prim,
    program,
    rec,
    ret,
    run,
    traverse,
)
from pe_dsl.concurrent import gather, simulate, timeout
from pe_dsl.effects import Error, Reader, State, Writer, bracket, choose, score
from pe_dsl.equality import Proof, provably_equal, prove
from pe_dsl.handlers import handle, on, provide
from pe_dsl.laws import check_equal
from pe_dsl.monads import (
    IO,
    AsyncMonad,
    DistMonad,
    IOMonad,
    ListMonad,
    SearchMonad,
    StateMonad,
    sample,
)

A = TypeVar("A")
cell, invalid = State(int), Error("invalid", str)


@operation
async def price(sku: str) -> int:
    raise NotImplementedError


@program
async def add(a: int, b: int = 10) -> int:
    return a + b


@program
async def size(text: str) -> int:
    return len(text)


@program
async def greeting() -> str:
    return "hello"


@program
async def twice(m: Awaitable[A]) -> tuple[A, A]:
    return await m, await m


@program
async def same(x: A) -> A:
    return x


@program
async def upto(n: int) -> AsyncIterator[int]:
    for i in range(n):
        yield i


@program
async def doubled(source: AsyncIterator[A]) -> AsyncIterator[A]:
    async for item in source:
        yield item
        yield item


@dataclass
class Box(Generic[A]):
    content: A

    @program
    async def opened(self, times: int = 1) -> list[A]:
        return [self.content] * times


class Shop:
    @program
    async def total(self, count: int, *, rate: int = 2) -> int:
        return count * rate

    @program
    async def wrapped(self, item: A) -> list[A]:
        return [item]

    @classmethod
    @program
    async def named(cls, name: str) -> str:
        return f"{name} {cls.__name__}"

    @staticmethod
    @program
    async def motto(loudly: bool) -> str:
        return "TEA" if loudly else "tea"


def a_call_keeps_keywords_and_defaults() -> None:
    assert_type(run(add(1)), int)
    assert_type(run(add(b=1, a=2)), int)
    assert_type(timeout(1, price(sku="tea")), Term[Bang[int]])


def a_generic_program_stays_generic() -> None:
    assert_type(run(same("a")), str)
    assert_type(run(twice(choose(["a"])), ListMonad()), list[tuple[str, str]])
    assert_type(run(twice(add(1))), tuple[int, int])


def a_method_is_bound() -> None:
    assert_type(run(Shop().total(1, rate=3)), int)
    assert_type(run(Shop.total(Shop(), 1)), int)
    assert_type(run(Shop.motto(True)), str)
    assert_type(run(Shop.named("tea")), str)
    assert_type(run(Shop().wrapped("a")), list[str])
    assert_type(run(Box("a").opened(times=2)), list[str])
    assert_type(run(Shop().total)(1, rate=3), int)


def run_gives_a_function_with_the_same_parameters() -> None:
    assert_type(run(add)(1, b=2), int)
    assert_type(run(add, ListMonad())(a=1), list[int])
    assert_type(run(add, StateMonad(cell))(1)(0), tuple[int, int])
    assert_type(run(add, IOMonad())(1), IO[int])


def or_the_result_if_there_are_none() -> None:
    @program
    async def padded(width: int = 1) -> str:
        return " " * width

    assert_type(run(padded)(), str)
    assert_type(run(greeting), str)
    assert_type(run(greeting, DistMonad()), dict[str, Fraction])


def a_stream_is_what_its_monad_makes_of_it() -> None:
    assert_type(run(upto(2)), Generator[int, None, None])
    assert_type(run(upto)(2), Generator[int, None, None])
    assert_type(run(doubled(upto(2)), IOMonad()), IO[Generator[int, None, None]])
    assert_type(run(upto(2), AsyncMonad()), AsyncGenerator[int, None])
    assert_type(run(upto(2), ListMonad()), list[tuple[int, ...]])


def a_block_gives_terms_to_a_program() -> None:
    @do(int)
    def block(n: Term[int]) -> Do[Term[int]]:
        first = yield from add(n)
        second = yield from add(first, 1)
        return (yield from add(2, second))

    assert_type(block(1), Term[Bang[int]])
    assert_type(lam(str, lambda sku: price(sku)), Term[Fn[str, Bang[int]]])


def a_program_stands_for_a_function_term() -> None:
    @program
    async def close(text: str) -> None:
        pass

    assert_type(let(greeting(), size), Term[Bang[int]])
    assert_type(traverse(["a"], size), Term[Bang[tuple[int, ...]]])
    assert_type(for_each(["a"], price), Term[Bang[None]])
    assert_type(invalid.catch(add(1), size), Term[Bang[int]])
    assert_type(bracket(greeting(), size, close), Term[Bang[int]])


def a_program_answers_an_operation() -> None:
    @program
    async def both(sku: str, resume: Callable[[int], Awaitable[int]]) -> int:
        return await resume(1) + await resume(len(sku))

    @program
    async def last(options: tuple[A, ...], resume: Callable[[A], Awaitable[int]]) -> int:
        return await resume(options[-1])

    @program
    async def free(sku: str, resume: Callable[[int], Awaitable[A]]) -> A:
        return await resume(0)

    assert run(handle(price("tea"), on(price, free))) == 0
    assert_type(provide(greeting(), price, size), Term[Bang[str]])
    assert_type(provide(greeting(), price, lambda _: 3), Term[Bang[str]])
    assert_type(handle(price("tea"), on(price, both)), Term[Bang[int]])
    assert_type(handle(price("tea"), on(price, lambda _, resume: resume(1))), Term[Bang[int]])
    assert_type(handle(greeting(), on(price, both), on_return=size), Term[Bang[int]])
    assert run(handle(choose([1, 2]), on(choose, last))) == 2


def and_so_does_plain_python() -> None:
    assert_type(run(provide(price("tea"), price, {"tea": 3}.get)), int)
    assert_type(run(provide(price("tea"), price, len)), int)


def calls_are_tasks() -> None:
    assert_type(run(simulate(gather(add(1), greeting())), ListMonad()), list[tuple[int, str]])
    assert_type(timeout(1, greeting()), Term[Bang[str]])


def programs_are_compared() -> None:
    assert_type(prove(size, size), Proof)
    assert_type(provably_equal(add(1), add(2)), bool)
    check_equal(greeting, greeting)


def search_and_sampling() -> None:
    results: Iterator[int] = run(add(1), SearchMonad())
    assert_type(next(results), int)
    assert_type(sample(greeting(), 3, seed=0), dict[str, float])
    assert_type(score(0.5), Term[Bang[None]])


def declarations_take_annotations() -> None:
    assert_type(operation("store", str, int, returns=bool), Term[Fn[str, Fn[int, Bang[bool]]]])
    assert_type(operation("log", str, returns=None), Term[Fn[str, Bang[None]]])
    assert_type(operation("names", INT, returns=list[str]), Term[Fn[int, Bang[list[str]]]])
    assert_type(prim(str.upper, str, returns=str)("a"), Term[str])
    assert_type(lam(int, lambda n: n > 0), Term[Fn[int, bool]])
    assert_type(lit(1, int), Term[int])
    assert_type(Fn(int, Bang(str)), Fn[int, Bang[str]])
    assert_type(Fn(int, None), Fn[int, None])
    assert_type(Bang(None), Bang[None])
    assert_type(State(list[int]).get, Term[Bang[list[int]]])
    assert_type(Reader(Shop).ask, Term[Bang[Shop]])
    assert_type(Writer(tuple[int, str]).tell, Term[Fn[tuple[int, str], Bang[None]]])

    @rec(int, returns=None)
    def down(self: Term[Fn[int, Bang[None]]], n: Term[int]) -> Term[Bang[None]]:
        return let(ret(n - 1), self)

    assert_type(down, Term[Fn[int, Bang[None]]])
