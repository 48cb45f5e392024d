"""An argument that one path has returned is not changed by a later path."""

import pytest

from pe_dsl import program, run
from pe_dsl.effects import choose, condition
from pe_dsl.handlers import solutions
from pe_dsl.monads import FreeMonad, ListMonad, SearchMonad, SetMonad


class Seat:
    def __init__(self):
        self.bookings = []


def counts(results):
    return sorted([tuple([len(seat.bookings) for seat in seats]) for seats in results])


@program
async def book_one(seats):
    seats[await choose([0, 1, 2])].bookings.append("me")
    return tuple(seats)


@program
async def book_any(seats):
    for seat in seats:
        if await choose([False, True]):
            seat.bookings.append("me")
    return tuple(seats)


@program
async def by_replay(seats):
    places = (place for place in range(3))
    for place in places:
        if await choose([False, True]):
            seats[place].bookings.append("me")
    return tuple(seats)


def leaves(tree):
    node = tree.step()
    if not hasattr(node, "resume"):
        return [node.value]
    return [leaf for option in node.arguments[0] for leaf in leaves(node.resume(option))]


SEARCHES = {
    "list": lambda engine, term: engine(term, ListMonad()),
    "search": lambda engine, term: list(engine(term, SearchMonad())),
    "fair search": lambda engine, term: list(engine(term, SearchMonad(fair=True))),
    "set": lambda engine, term: engine(term, SetMonad()),
    "tree": lambda engine, term: leaves(engine(term, FreeMonad())),
    "solutions": lambda engine, term: engine(solutions(term)),
}


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
class TestEachResultHasItsOwnPathsChanges:
    def test_after_one_choice(self, engine, search):
        found = search(engine, book_one([Seat(), Seat(), Seat()]))
        assert counts(found) == [(0, 0, 1), (0, 1, 0), (1, 0, 0)]

    @pytest.mark.parametrize("booking", [book_any, by_replay], ids=["copied", "replayed"])
    def test_after_several(self, engine, search, booking):
        found = search(engine, booking([Seat(), Seat(), Seat()]))
        assert counts(found) == [(a, b, c) for a in (0, 1) for b in (0, 1) for c in (0, 1)]


def test_a_path_that_fails_leaves_no_change_in_a_result():
    @program
    async def main(seat):
        if await choose([False, True, False, True]):
            seat.bookings.append("me")
            await condition(False)
        return seat

    seat = Seat()
    assert run(main(seat), ListMonad()) == [seat, seat] and seat.bookings == []


def test_a_change_that_the_caller_makes_between_two_results_stays():
    @program
    async def main(seat):
        if await choose([False, False]):
            seat.bookings.append("me")
        return seat

    for found in run(main(seat := Seat()), SearchMonad()):
        found.bookings.append("caller")
    assert seat.bookings == ["caller"]
