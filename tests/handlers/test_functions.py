"""Python functions as fakes and clauses: how each is called, and where its arguments land."""

import re
from functools import partial
from unittest.mock import AsyncMock, Mock

import pytest

from pe_dsl import PETypeError, for_each, if_, interpret, let, operation, program, ret, run
from pe_dsl.effects import Error, State
from pe_dsl.handlers import attempt, handle, on, provide, with_state
from pe_dsl.handlers._functions import Calling, way_to_call
from pe_dsl.monads import IOMonad, Raised

down, count = Error("down"), State(int)


@pytest.fixture(params=[run, interpret])
def engine(request):
    return request.param


@operation
async def price(item: str) -> int: ...


@program
async def basket() -> list[int]:
    return [await price("tea"), await price("cake")]


async def length(item):
    return len(item)


def one_more(item):
    return let(price(item), lambda cost: ret(cost + 1))


class TestAFakeIsCalledAtEachOperation:
    def test_if_it_only_mentions_an_operation(self, engine):
        answers, calls = iter([1, 2]), []

        def fake(item):
            calls.append((price.__name__, item))
            return next(answers)

        assert engine(provide(basket, price, fake)) == [1, 2]
        assert calls == [("price", "tea"), ("price", "cake")]

    def test_if_it_gives_a_term_but_has_an_effect(self, engine):
        answers = iter([1, 2])
        assert engine(provide(basket, price, lambda _: ret(next(answers)))) == [1, 2]

    def test_if_it_reads_what_may_change(self, engine):
        stock = {"tea": 1}
        term = provide(basket, price, lambda _: ret(stock["tea"]))
        stock["tea"] = 2
        assert engine(term) == [2, 2]

    @pytest.mark.parametrize(
        "fake",
        [
            lambda item: ret(3) if item == "tea" else ret(4),
            lambda item: ret(len(item) if isinstance(item, str) else 0),
            lambda item: ret(len(item.upper())),
            lambda item: 3 if item == "tea" else ret(4),
            lambda item: length(item),
            length,
            partial(length),
            AsyncMock(side_effect=len),
            Mock(side_effect=len),
        ],
    )
    def test_if_it_needs_the_values(self, engine, fake):
        assert engine(provide(basket, price, fake)) == [3, 4]

    def test_and_may_raise_an_error_for_some_values(self, engine):
        fake = lambda item: down.raise_ if item.startswith("c") else 1  # noqa: E731
        assert engine(attempt(provide(basket, price, fake), down)) == Raised(down, None)


@pytest.mark.parametrize(
    "fake",
    [
        lambda item: ret(1),
        lambda item: if_(item == "tea", count.get, price(item + "s")),
        lambda item: one_more(item),
        partial(one_more),
    ],
)
def test_a_function_that_only_builds_a_term_is_called_on_terms(fake):
    assert way_to_call(fake) is Calling.ON_TERMS


def test_a_mistake_in_a_function_on_terms_is_found_when_the_handler_is_built():
    with pytest.raises(PETypeError):
        provide(basket, price, lambda item: ret(item + 1))


class TestAnAsyncFunction:
    def test_as_a_fake_may_perform_operations(self, engine):
        async def discounted(item):
            return await price(item) - 1

        assert engine(provide(basket, price, discounted), IOMonad(price=len))() == [2, 3]

    def test_as_a_clause_may_go_on_after_resume(self, engine):
        async def clause(item, resume):
            return [0, *await resume(len(item))]

        assert engine(handle(basket, on(price, clause))) == [0, 0, 3, 4]

    def test_as_a_clause_that_does_not_resume_runs_the_clean_ups(self, engine):
        log = []

        async def body():
            try:
                return await price("tea")
            finally:
                log.append("closed")

        async def clause(item, resume):
            return item

        assert engine(handle(body, on(price, clause))) == "tea" and log == ["closed"]

    def test_as_the_last_step_of_a_handler(self, engine):
        assert engine(handle(ret("tea"), on_return=length)) == 3

    def test_as_the_body_of_a_loop(self, engine):
        async def add(n):
            await count.put(await count.get + n)

        assert engine(with_state(for_each([1, 2, 3], add), count, 0)) == (None, 6)

    def test_is_not_called_on_a_variable(self):
        with pytest.raises(PETypeError, match="give the function itself"):
            let(ret("tea"), lambda item: length(item))


def test_a_helper_may_put_a_handler_around_a_computation(engine):
    def faked(m):
        return provide(m, price, len)

    @program
    async def main(m):
        return await faked(m)

    assert engine(main(price("tea"))) == 3


@pytest.mark.parametrize("nesting", [1, 2])
def test_a_clause_that_aborts_past_its_handler_runs_the_waiting_clean_ups(engine, nesting):
    log = []

    @program
    async def body() -> int:
        try:
            return await price("tea")
        finally:
            log.append("closed")

    @program
    async def passing(item, resume):
        return 1 + await resume(await price(item))

    term = body
    for _ in range(nesting):
        term = handle(term, on(price, passing))
    term = attempt(provide(term, price, lambda _: down.raise_), down)
    assert engine(term) == Raised(down, None) and log == ["closed"]


@operation
async def label(text: str, *, left: str, right: str) -> str: ...


labelled = label("x", right=">", left="<")


@program
async def swapped(text, right, left):
    return left + text + right


class Labeller:
    @program
    async def label(self, text, *, left, right):
        return left + text + right


async def awaited(text, unused=None, *, right, left):
    return left + text + right


class TestAKeywordReachesTheParameterOfItsName:
    def test_in_a_function_of_the_monad(self, engine):
        @operation
        async def sub(pattern: str, new: str, text: str, *, flags: int) -> str: ...

        assert engine(sub("a", "-", "aAaA", flags=re.I), IOMonad(sub=re.sub))() == "----"

    @pytest.mark.parametrize(
        "fake",
        [
            lambda text, right, left: left + text + right,
            lambda text, right, left: ret(left + text + right),
            lambda text, *, right, left: ret(left + text + right),
            lambda text, **named: named["left"] + text + named["right"],
            lambda a, b, c: b + a + c,
            swapped,
            Labeller().label,
            awaited,
        ],
    )
    def test_in_a_fake(self, engine, fake):
        assert engine(provide(labelled, label, fake)) == "<x>"

    @pytest.mark.parametrize(
        "clause",
        [
            lambda text, left, right, resume: resume(left + text + right),
            lambda text, right, left, resume: resume(left + text + right),
            lambda text, resume, *, right, left: resume(left + text + right),
            lambda *given: given[3](given[1] + given[0] + given[2]),
        ],
    )
    def test_in_a_clause(self, engine, clause):
        assert engine(handle(labelled, on(label, clause))) == "<x>"

    def test_in_a_clause_that_is_a_program(self, engine):
        @program
        async def clause(text, resume, *, right, left):
            return await resume(left + text + right)

        assert engine(handle(labelled, on(label, clause))) == "<x>"

    def test_and_never_another_optional_parameter(self):
        with pytest.raises(PETypeError, match="unexpected keyword argument 'left'"):
            provide(labelled, label, lambda text, width=0, fill=" ": text)


@pytest.mark.parametrize("fake", [lambda *parts: len(parts), lambda *parts: ret(len(parts))])
def test_the_items_of_a_star_are_spread(engine, fake):
    @operation
    async def count_of(*parts: str) -> int: ...

    assert engine(provide(count_of("a", "b", "c"), count_of, fake)) == 3


region = "eu"


class TestAFunctionThatBuildsATerm:
    def test_reads_an_attribute_at_each_operation(self, engine):
        class Clock:
            now = 1

        clock = Clock()

        @program
        async def main():
            before = await price("tea")
            clock.now += 5
            return before, await price("tea")

        assert engine(provide(main(), price, lambda item: ret(clock.now))) == (1, 6)

    def test_reads_a_variable_that_is_assigned_at_each_operation(self, engine):
        extra = 0

        @program
        async def main():
            global region
            nonlocal extra
            region = "eu"
            before = await price("tea")
            region, extra = "usa", 10
            return before, await price("tea")

        assert engine(provide(main(), price, lambda item: ret(len(region)))) == (2, 3)
        extra = 0
        assert engine(provide(main(), price, lambda item: ret(extra))) == (0, 10)

    def test_may_use_an_operator_that_only_pythons_value_has(self, engine):
        @operation
        async def first(items: list[int], name: str | None) -> object: ...

        @program
        async def main():
            return await first([7, 8], None)

        assert engine(provide(main(), first, lambda items, name: ret(items[0]))) == 7
        assert engine(provide(main(), first, lambda items, name: ret(name == "a"))) is False
