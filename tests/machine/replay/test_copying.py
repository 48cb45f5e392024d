"""What is copied where a computation is resumed again, what is shared, and what is refused."""

import io
from dataclasses import dataclass

import pytest

from pe_dsl import ModelError, let, program
from pe_dsl.effects import State, choose, fail
from pe_dsl.handlers import solutions
from pe_dsl.monads import ListMonad, StateMonad

SEEN = []
basket = State(list, "basket")


class Town:
    def __init__(self, name):
        self.name, self.roads = name, []


@dataclass
class Account:
    balance: int


@program
async def push(xs: list[int]) -> int:
    xs.append(await choose([1, 2]))
    return len(xs)


def test_results_share_no_list(engine):
    @program
    async def main():
        xs, account = [], Account(0)
        if await choose([False, True, False]):
            xs.append(1)
            account.balance += 1
        return xs, account

    results = engine(main(), ListMonad())
    assert results == [([], Account(0)), ([1], Account(1)), ([], Account(0))]
    assert results[0][0] is not results[2][0]


def test_an_argument_is_each_resumptions_own(engine):
    assert engine(push([0]), ListMonad()) == [2, 2]
    assert engine(solutions(push([0]))) == (2, 2)
    mine = []
    assert engine(let(choose([0, 0]), lambda _: push(mine)), ListMonad()) == [1, 1, 1, 1]


def test_an_option_is_the_resumptions_own_object(engine):
    @program
    async def main():
        left, right = [], []
        (await choose([left, right])).append(1)
        return left, right

    assert engine(main(), ListMonad()) == [([1], []), ([], [1])]


def test_an_object_in_the_state_goes_with_its_aliases(engine):
    @program
    async def main():
        await push(await basket.get)

    results = engine(main(), StateMonad(basket, over=ListMonad()))([0])
    assert results == [(None, [0, 1]), (None, [0, 2])]


def test_a_global_is_shared(engine):
    @program
    async def main():
        seen = SEEN
        seen.append(await choose([1, 2]))
        return seen is SEEN

    SEEN.clear()
    assert engine(main(), ListMonad()) == [True, True] and SEEN == [1, 2]


def test_an_object_that_was_passed_in_keeps_its_identity(engine):
    a, b, c = towns = [Town(name) for name in "abc"]
    a.roads, b.roads = [b, c], [c, a]

    @program
    async def routes(start, goal):
        path = [start]
        while path[-1] is not goal:
            town = await choose(path[-1].roads)
            if town in path:
                await fail
            path.append(town)
        return path

    assert engine(routes(a, c), ListMonad()) == [towns, [a, c]]


def test_an_object_that_was_passed_in_is_copied_once_it_has_changed(engine):
    @program
    async def rename(town):
        town.name += await choose("xy")
        town.name += await choose("xy")
        return town.name

    assert engine(rename(Town("a")), ListMonad()) == ["axx", "axy", "ayx", "ayy"]


async def drains_a_generator():
    numbers = (n for n in range(3))
    await choose([1, 2])
    return sum(numbers)


async def reads_a_file():
    with open(__file__, "rb") as file:
        await choose([1, 2])
        return file.read(1)


async def changes_its_own_class():
    class Tally:
        total = 0

    Tally.total += await choose([1, 2])
    return Tally.total


async def gathers_from_a_search():
    found = []
    await solutions(push(found))
    return found


async def hides_the_refusal():
    try:
        return await solutions(program(gathers_from_a_search)())
    except Exception:
        return None


@pytest.mark.parametrize(
    ("function", "results"),
    [(drains_a_generator, [3, 3]), (reads_a_file, [b'"', b'"']), (changes_its_own_class, [1, 2])],
)
def test_what_cannot_be_copied_is_replayed(engine, function, results):
    assert engine(program(function)(), ListMonad()) == results


@pytest.mark.parametrize("function", [gathers_from_a_search, hides_the_refusal])
def test_what_cannot_be_right_is_refused_with_its_line(engine, function):
    with pytest.raises(ModelError, match="used outside") as caught:
        engine(program(function)(), ListMonad())
    assert "await" in str(caught.value).splitlines()[1]


def test_an_object_that_is_only_read_may_be_lent(engine):
    @program
    async def member(xs):
        return await choose(xs), io.StringIO()

    @program
    async def main():
        xs = [1, 2]
        return [x for x, _ in await solutions(member(xs))], xs

    assert engine(main()) == ([1, 2], [1, 2])


def test_replacing_a_key_of_the_dict_that_a_for_goes_through_is_refused(engine):
    @program
    async def main():
        table, seen = dict.fromkeys("abc"), []
        for key in table:
            seen.append(await choose([key, "_"]))
            if key == "a":
                del table["b"]
                table["d"] = None
        return seen

    with pytest.raises(ModelError, match="has replaced a key"):
        engine(main, ListMonad())
