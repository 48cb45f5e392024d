"""A program as a term, and the names that it relies on."""

import copy
import pickle
from unittest import mock

import pytest

from pe_dsl import (
    Term,
    generated_source,
    program,
    run,
)
from pe_dsl.equality import provably_equal
from pe_dsl.handlers import solutions
from pe_dsl.laws import check_equal
from pe_dsl.monads import (
    StateMonad,
)
from tests.programs.test_mixing import add, count, untyped


class TestAsATerm:
    def test_it_is_one(self):
        assert isinstance(add, Term) and add.operations == {"get", "put"}
        assert copy.deepcopy(add) is add and {add: 1}[add] == 1

    def test_it_prints(self):
        assert " ".join(repr(add).split()) == (
            "λa:Int. λb:Int. let t = count.get in let t = count.put(t + 1) in !(a + b)"
        )
        assert repr(add(1)) == "add(1)(10)"
        assert repr(untyped) == "λx:Object. let t = ‹x * 2›(x) in !t"

    def test_it_pickles_by_name(self):
        assert pickle.loads(pickle.dumps(add)) is add
        assert run(pickle.loads(pickle.dumps(solutions(untyped(2))))) == (4,)

    def test_a_local_one_pickles_with_what_it_has_captured(self):
        base = [3]

        @program
        async def down(n: int) -> int:
            return base[0] if n == 0 else 1 + await down(n - 1)

        assert run(pickle.loads(pickle.dumps(down))(2)) == 5

    def test_its_laws_are_checked(self):
        @program
        async def other(a: int, b: int) -> int:
            before = await count.get
            await count.put(before + 1)
            return a + b

        @program
        async def wrong(a: int, b: int) -> int:
            return a + b + 0 * await add(a, b) * (a != 42) + (a == 42)

        assert provably_equal(add, other)
        check_equal(add, other, StateMonad(count))
        with pytest.raises(AssertionError):
            check_equal(add, wrong, StateMonad(count))

    def test_each_side_of_a_law_has_its_own_arguments(self):
        @program
        async def in_place(xs: list[int], extra: int | None) -> list[int]:
            xs.append(extra or 0)
            xs.sort()
            return xs

        @program
        async def copying(xs: list[int], extra: int | None) -> list[int]:
            return sorted([*xs, extra or 0])

        @program
        async def unsorted(xs: list[int], extra: int | None) -> list[int]:
            return [*xs, extra or 0]

        check_equal(in_place, copying)
        with pytest.raises(AssertionError):
            check_equal(in_place, unsorted)

    def test_a_step_is_never_dropped(self):
        @program
        async def parses(text: str) -> int:
            int(text)
            return 1

        @program
        async def ignores(text: str) -> int:
            return 1

        assert not provably_equal(parses, ignores)


@program
async def early(n: int) -> int:
    return await late(n) + helper()


@program
async def late(n: int) -> int:
    return n and await early(n - 1)


def helper():
    return 1


class TestNames:
    def test_they_may_be_defined_later(self, engine):
        assert engine(early(3)) == 4

    def test_one_that_is_defined_later_is_still_compiled_in_place(self):
        @program
        async def main(n: int) -> int:  # `early` may have kept code for the machine
            return await early(n)

        assert "context" not in generated_source(main)

    def test_a_recursion_is_compiled_in_place_when_it_is_defined_again(self):
        for _ in range(2):

            @program
            async def depth(n: int) -> int:
                return n and 1 + await depth(n - 1)

            assert run(depth(3)) == 3 and "context" not in generated_source(depth)

    def test_they_may_be_patched(self, engine):
        with mock.patch(f"{__name__}.late", untyped), mock.patch(f"{__name__}.helper", lambda: 5):
            assert engine(early(3)) == engine(early)(3) == 11
        assert engine(early(3)) == 4

    def test_a_global_may_be_assigned_during_a_run(self, engine):
        @program
        async def main():
            global chosen
            results = []
            for chosen in (untyped, late):  # noqa: B007
                results.append(await through())
            return results

        @program
        async def through():
            return await chosen(3)

        assert engine(main()) == [6, 3]

    def test_an_instance_may_hide_a_method(self):
        class Shop:
            @program
            async def total(self):
                return await self.rate(2)

            @program
            async def rate(self, n):
                return n

        shop = Shop()
        assert run(shop.total()) == run(shop.total) == 2
        assert "context" not in generated_source(shop.total())
        vars(shop)["rate"] = untyped
        assert run(shop.total()) == 4


def test_deep_recursion_needs_no_stack():
    assert run(early(100_000)) == 100_001
