"""Objects and exceptions as values in a table: what merges, what stays itself, and what leaves."""

import bisect
import ctypes
import functools
import itertools
import logging
import random
import traceback
import warnings
import weakref
from array import array
from collections import Counter, OrderedDict, namedtuple
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction

import pytest

from pe_dsl import INT, BudgetError, explain, let, lit, program, run
from pe_dsl._compiler.linking.link import Link
from pe_dsl._compiler.runtime.tables.freezer import Freezer
from pe_dsl.effects import State, Writer, choose, condition, flip, uniform, weighted
from pe_dsl.handlers import with_state
from pe_dsl.monads import DistMonad, SetMonad, WriterMonad
from tests.inference import problems
from tests.programs import oracle

HALF = Fraction(1, 2)
coin = flip(0.5)


@pytest.fixture
def in_tables(monkeypatch):
    monkeypatch.delattr(Link, "on_machine")


def exactly(term, **options):
    return run(term, DistMonad(**options))


@dataclass
class Player:
    place: float = 0
    alive: bool = True
    bag: list = field(default_factory=list)

    def move(self, by):
        self.place += by


class Cell:
    def __init__(self, value=None):
        self.value = value


class Colour:
    def __init__(self, name):
        self.name = name


Colour.RED, Colour.ROSE = Colour("red"), Colour("red")


def same(first, second):
    return first is second


@functools.cache
def palette(name):
    return [name]


@pytest.mark.usefixtures("in_tables")
class TestPathsMerge:
    """Each of these has far too many paths to follow, and a limit that only merged ones fit in."""

    def test_when_a_method_changes_self(self):
        @program
        async def walk():
            player = Player(0.0)
            for _ in range(60):
                player.move(await uniform([-0.5, 0.5]))
            return player.place

        assert exactly(walk, limit=10_000)[30.0] == HALF**60

    def test_when_a_function_changes_a_list(self):
        @program
        async def best():
            kept = []
            for _ in range(40):
                bisect.insort(kept, await uniform(range(3)))
                del kept[:-2]
            return sum(kept)

        assert exactly(best, limit=10_000)[0] == Fraction(1, 3**40)

    def test_when_an_argument_changes(self):
        @program
        async def walk(player):
            for _ in range(60):
                player.move(await uniform([0, 1]))
            return player.place

        assert exactly(walk(player := Player()), limit=10_000)[60] == HALF**60
        assert player == Player()

    def test_when_objects_form_a_cycle(self):
        @program
        async def walk():
            first = Cell()
            first.value = second = Cell({first: 0})
            for _ in range(60):
                first.value.value[first] += await uniform([0, 1])
            return second.value[first]

        assert exactly(walk, limit=10_000)[60] == HALF**60

    def test_when_each_round_makes_a_new_object(self):
        @dataclass(frozen=True)
        class Place:
            at: int

        @program
        async def walk():
            place, marks = Place(0), OrderedDict(last=0)
            for _ in range(40):
                place = Place(place.at + await uniform([0, 1]))
                marks = OrderedDict(marks, last=place.at)
            return place, marks["last"]

        assert exactly(walk, limit=10_000)[Place(40), 40] == HALF**40

    def test_in_a_handlers_state(self):
        state = State(object)

        @program
        async def walk():
            for _ in range(60):
                (await state.get).move(await uniform([0, 1]))
            return (await state.get).place

        @program
        async def main():
            place, _ = await with_state(walk(), state, Player())
            return place

        assert exactly(main, limit=10_000)[60] == HALF**60

    def test_with_a_log(self):
        log = Writer(INT)

        @program
        async def walk():
            player = Player()
            for _ in range(30):
                player.move(await uniform([0, 1]))
            await log.tell(player.place % 2)

        assert run(walk, WriterMonad(log, over=DistMonad(limit=10_000)))[None, (1,)] == HALF

    def test_in_a_loop_that_comes_back_to_a_state(self):
        @program
        async def ruin():
            player = Player(2)
            while 0 < player.place < 5:
                player.move(1 if await coin else -1)
            return player.place

        assert exactly(ruin) == {0: Fraction(3, 5), 5: Fraction(2, 5)}

    def test_in_a_recursion_that_comes_back_to_a_state(self):
        @program
        async def toggle(cell):
            if await coin:
                return 0
            cell.value = not cell.value
            return 1 - await toggle(cell)

        @program
        async def main():
            cell = Cell(False)
            return await toggle(cell), cell.value

        assert exactly(main) == {(0, False): Fraction(2, 3), (1, True): Fraction(1, 3)}

    @pytest.mark.parametrize("is_given", [False, True])
    def test_beside_an_array_that_is_only_read(self, is_given):
        @program
        async def wander(steps):
            steps, cell = steps or array("i", [1, 2]), Cell(0)
            while await coin:
                cell.value = (cell.value + steps[0]) % 3
            return cell.value

        assert exactly(wander(array("i", [1]) if is_given else None))[0] == Fraction(4, 7)

    def test_within_a_for_over_an_iterator_that_cannot_be_copied(self):
        @program
        async def wander():
            cell = Cell(0)
            for step in itertools.chain([1], [2]):
                while await coin:
                    cell.value = (cell.value + step) % 3
            return cell.value

        assert exactly(wander)[0] == Fraction(3, 7)

    def test_through_exceptions(self):
        @program
        async def attempt():
            if await coin:
                raise ConnectionError

        @program
        async def client():
            failures = 0
            for _ in range(60):
                try:
                    await attempt()
                except ConnectionError:
                    failures += 1
            return failures

        assert exactly(client, limit=10_000)[60] == HALF**60
        assert "no slower way" in explain(client, DistMonad())

    def test_in_a_loop_that_retries_for_ever(self):
        @program
        async def retry():
            while True:
                try:
                    return 6 // await uniform([0, 0, 1, 2])
                except ZeroDivisionError:
                    continue

        assert exactly(retry) == {6: HALF, 3: HALF}


@pytest.mark.usefixtures("in_tables")
class TestIdentityIsKept:
    def test_among_equal_lists(self):
        @program
        async def main():
            first, second = [0], [0]
            chosen = await uniform([first, second])
            await coin
            return same(chosen, first)

        assert exactly(main) == {True: HALF, False: HALF}

    @pytest.mark.parametrize("changes", [False, True])
    def test_of_what_a_class_or_a_cache_holds(self, changes):
        def constants():
            return Colour.RED, Colour.ROSE, palette("red")

        @program
        async def main():
            seen = []
            chosen = await uniform([*constants(), Colour("red"), ["red"]])
            await coin
            if changes:
                seen.append(chosen)
            await coin
            return tuple([same(chosen, each) for each in constants()]), len(seen)

        found = exactly(main)
        assert found[(False,) * 3, changes] == Fraction(2, 5) and len(found) == 4

    def test_of_members_of_an_enum(self):
        Side = Enum("Side", "LEFT RIGHT")

        @program
        async def main():
            cell = Cell()
            for _ in range(2):
                cell.value = await choose(list(Side))
            return cell.value

        assert run(main, SetMonad()) == set(Side)

    def test_of_an_object_that_a_weak_cache_holds(self):
        table = weakref.WeakValueDictionary()

        def interned():
            return table.setdefault(0, Cell())

        @program
        async def main():
            cell = Cell(interned())
            await coin
            cell.value = [cell.value]
            await coin
            return cell.value[0] is interned()

        assert exactly(main) == {True: 1}

    def test_of_the_results_of_a_remembered_call(self):
        @program
        async def fresh(n: int):
            return [] if n == 0 or await coin else await fresh(n - 1)

        @program
        async def main():
            return await fresh(2) is await fresh(2)

        assert exactly(main) == {False: 1}

    def test_of_an_argument(self):
        @program
        async def main(cell):
            step = await uniform([1, 2])
            cell.value += step
            await coin
            cell.value -= step
            return cell, step

        assert exactly(main(cell := Cell(0))) == {(cell, 1): HALF, (cell, 2): HALF}

    def test_of_an_object_in_the_term(self):
        first, second = Cell(0), Cell(0)
        either = uniform([lit(first), lit(second)])

        @program
        async def bump(cell):
            cell.value += 1
            return cell.value

        term = let(either, lambda a: let(bump(a), lambda _: let(either, bump)))
        assert exactly(term) == {1: HALF, 2: HALF}


@pytest.mark.usefixtures("in_tables")
class TestAnException:
    def test_that_nothing_catches_has_the_users_lines(self):
        @program
        async def inner():
            return 1 // await uniform([0, 1])

        @program
        async def outer():
            try:
                return await inner()
            except KeyError:
                return await inner()

        with pytest.raises(ZeroDivisionError) as caught:
            exactly(outer)
        lines = [frame.line for frame in traceback.extract_tb(caught.value.__traceback__)]
        assert lines[-2:] == ["return await inner()", "return 1 // await uniform([0, 1])"]

    def test_sees_what_was_changed_before_it(self):
        @program
        async def spend(player):
            player.bag.append(await coin)
            if player.bag[-1]:
                raise LookupError(player)

        @program
        async def main():
            player = Player()
            try:
                await spend(player)
            except LookupError as error:
                await coin
                return error.args[0] is player, *player.bag
            return None

        assert exactly(main) == {(True, True): HALF, None: HALF}

    def test_does_not_hide_a_change_where_the_try_has_no_choice(self):
        def grow_and_fail(row):
            row.append(0)
            raise LookupError

        @program
        async def attempt(row):
            return grow_and_fail(row)

        @program
        async def main():
            row = []
            heads = await coin
            try:
                await attempt(row)
            except LookupError:
                return heads, len(row)

        assert exactly(main) == {(True, 1): HALF, (False, 1): HALF}

    def test_lets_a_dropped_path_run_its_finally(self):
        @program
        async def main():
            n = await uniform([0, 1])
            try:
                await condition(n == 1)
            finally:
                1 // n

        with pytest.raises(ZeroDivisionError):
            exactly(main)


class TestTheMachineTakesOver:
    def test_from_an_object_that_cannot_be_copied_and_says_where(self, caplog):
        @program
        async def main():
            numbers, seen = (n for n in range(5)), []
            await flip(0.5)
            seen.append(next(numbers))
            if await coin:
                seen.append(next(numbers))
            return tuple(seen)

        with caplog.at_level(logging.INFO, "pe_dsl"):
            assert exactly(main) == {(0,): HALF, (0, 1): HALF}
        assert "await flip(0.5)" in caplog.messages[0] and "`generator`" in caplog.messages[0]

    def test_from_an_open_with_before_it_is_entered(self):
        depth = [0]

        @contextmanager
        def deeper():
            depth[0] += 1
            yield depth[0]
            depth[0] -= 1

        @program
        async def main():
            with deeper() as level:
                return level, await coin

        assert "A `with` may be open" in explain(main, DistMonad())
        assert exactly(main) == {(1, True): HALF, (1, False): HALF}

    def test_from_an_array_that_changes(self):
        @program
        async def main():
            counts = array("i", [0])
            for _ in range(2):
                counts[0] += await coin
            return counts[0]

        assert exactly(main) == {0: HALF**2, 1: HALF, 2: HALF**2}

    def test_from_a_generator_that_reaches_the_paths_objects(self):
        def draining(row):
            while row:
                yield row.pop()

        @program
        async def main():
            row, count = [0, 0], 0
            for _ in draining(row):
                count += 1
                if await coin:
                    row.clear()
            return count

        assert exactly(main) == {1: HALF, 2: HALF}

    def test_from_a_class_that_the_program_defines_and_changes_back(self):
        @program
        async def main():
            class Local:
                count = 0

            instance = Local()
            step = await uniform([1, 2])
            type(instance).count += step
            seen = await coin, instance.count
            type(instance).count -= step
            return seen[1]

        assert exactly(main) == {1: HALF, 2: HALF}

    def test_from_a_noted_id(self):
        @program
        async def main():
            row = []
            noted = id(row)
            row.append(await coin)
            return noted == id(row)

        assert exactly(main) == {True: 1}

    def test_from_an_operations_error_in_a_try(self):
        @program
        async def main():
            try:
                return await weighted(Counter(a=await uniform([0, 1])))
            except ValueError:
                return "none"

        assert exactly(main) == {"a": HALF, "none": HALF}


@pytest.mark.usefixtures("in_tables")
class TestLargeData:
    def test_that_is_only_read_is_not_copied(self):
        boards = {}

        def cost(board, place):
            boards[id(board)] = board
            return board[place % 10][0].value

        @program
        async def walk():
            game = Cell([Player(), [[Cell(n) for _ in range(10)] for n in range(10)]])
            for _ in range(3):
                game.value[0].move(await uniform([1, 2]))
            return cost(game.value[1], game.value[0].place)

        assert exactly(walk)[6] == HALF**3 and len(boards) == 1

    def test_that_is_changed_and_changed_back_is_each_paths_own(self):
        @program
        async def walk(board):
            row = await uniform([0, 0, 9])
            board[row][0] += 1
            seen = await coin, sum(map(sum, board))
            board[row][0] -= 1
            return seen[1]

        assert exactly(walk([[0] * 10 for _ in range(10)])) == {1: 1}


def test_variables_are_eliminated_beside_a_paths_own_objects(in_tables):
    nodes = problems.random_network(random.Random(1), 40, 2)
    lines = [
        f"    {name} = await weighted(ROWS[{name!r}][({''.join(f'{p}, ' for p in parents)})])"
        for name, (parents, _) in nodes.items()
    ]
    start = "@program\nasync def model():\n    notes = []\n    notes.append(await flip(1))"
    source = "\n".join([start, *lines, "    notes.append(n39)", "    return notes[1]"])
    rows = {name: rows for name, (_, rows) in nodes.items()}
    names = oracle.load(source, "", {"program": program, "weighted": weighted, "flip": flip})
    names["ROWS"] = rows
    assert exactly(names["model"], limit=500) == exactly(problems.network(nodes, {}, "n39"))


def test_a_seeded_generator_is_part_of_the_state(in_tables):
    @program
    async def main():
        draws = random.Random(0)
        if await coin:
            draws.random()
        return draws.random()

    draws = random.Random(0)
    assert exactly(main) == {draws.random(): HALF, draws.random(): HALF}


def test_objects_that_keep_their_history_reach_the_limit_and_say_so():
    @program
    async def network(names):
        value = {}
        for name in names:
            value[name] = await coin
        return value[names[-1]]

    with pytest.raises(BudgetError, match="variable of its own"):
        exactly(network([*range(20)]), limit=2_000)


def test_paths_merge_within_a_suppress(in_tables):
    @program
    async def main():
        total = 0
        for _ in range(60):
            with suppress(ZeroDivisionError):
                total += 1 // await uniform([0, 1])
                total += 1
        return total

    assert run(main, DistMonad(limit=10_000))[120] == Fraction(1, 2**60)


def test_a_suppress_lets_other_exceptions_pass(in_tables):
    @program
    async def main():
        seen = []
        try:
            with suppress(KeyError):
                seen.append(await uniform([0, 1, 2]))
                seen.append(1 // {0: 0, 1: 1}[seen[0]])
        except ZeroDivisionError:
            seen.append("caught")
        return tuple(seen)

    assert run(main, DistMonad()) == dict.fromkeys([(0, "caught"), (1, 1), (2,)], Fraction(1, 3))


Card = namedtuple("Card", "ranks")
ACE = Card((1,))


def plain_tuple(items):
    return (*items, 0)


@pytest.mark.parametrize("make", [Card, frozenset, plain_tuple])
class TestIsTellsEqualRecordsApart:
    def test_that_are_made_before_the_first_choice(self, make):
        @program
        async def main():
            first, second = make((0,)), make((0,))
            chosen = await uniform([first, second])
            await coin
            return chosen is first

        assert exactly(main) == {True: HALF, False: HALF}

    def test_that_are_made_later_and_paths_still_merge(self, make):
        @program
        async def main():
            first = last = make((0,))
            for _ in range(40):
                first = last
                if await coin:
                    last = make((0,))
            return first is last

        assert exactly(main, limit=1_000) == {True: HALF, False: HALF}


def test_paths_that_hold_new_tuples_merge_in_a_program_that_applies_is(in_tables):
    @program
    async def main():
        players = [Player((0, 0)), Player((0, 0))]
        for _ in range(30):
            if (mover := await uniform(players)) is players[0]:
                mover.place = mover.place[0] + 1, 0
        return players[0].place

    assert exactly(main, limit=1_000)[30, 0] == HALF**30


def test_is_tells_equal_tuples_apart_in_a_program_with_no_other_object():
    @program
    async def main():
        number = await uniform([1, 2])
        first = number, 1
        second = first if await coin else (number, 1)
        await coin
        return first is second

    assert exactly(main) == {True: HALF, False: HALF}


def test_is_tells_a_global_record_from_its_copy(in_tables):
    @program
    async def main():
        card = ACE if await coin else Card((1,))
        await coin
        return card is ACE

    assert exactly(main) == {True: HALF, False: HALF}


def test_is_with_none_or_a_member_of_an_enum_copies_no_record(monkeypatch, in_tables):
    monkeypatch.delattr(Freezer, "thaw")
    Side = Enum("Side", "LEFT RIGHT")

    @program
    async def main():
        card, side = Card(await coin), await uniform(list(Side))
        await coin
        return card is None, side is Side.LEFT, card.ranks

    assert exactly(main)[False, True, True] == HALF**2


def test_a_name_that_stood_for_suppress_may_stand_for_another_manager():
    depth = [0]

    @contextmanager
    def deeper(_):
        depth[0] += 1
        try:
            yield
        finally:
            depth[0] -= 1

    def level():
        return depth[0]

    def within(manager):
        @program
        async def main():
            with manager(KeyError):
                return await coin, level()

        def rebind(other):
            nonlocal manager
            manager = other

        return main, rebind

    main, rebind = within(suppress)
    assert exactly(main) == {(True, 0): HALF, (False, 0): HALF}
    assert exactly(within(deeper)[0]) == {(True, 1): HALF, (False, 1): HALF}
    rebind(deeper)
    assert exactly(main) == {(True, 1): HALF, (False, 1): HALF}
    assert depth == [0]


class Dial:
    def __init__(self):
        self.value = 0


def test_a_cache_knows_a_paths_own_object_after_a_choice():
    @functools.cache
    def first_value(dial):
        return dial.value

    @program
    async def main():
        dial = Dial()
        dial.value += await uniform([1, 2])
        before = first_value(dial)
        dial.value += await uniform([10, 20])
        return before, first_value(dial)

    assert exactly(main) == {(1, 1): HALF, (2, 2): HALF}


def test_an_object_that_a_cache_holds_and_no_path_changes_stays_on_tables(in_tables):
    @functools.cache
    def stride(dial, pips):
        return dial.value + pips

    @program
    async def main():
        dial, player = Dial(), Player()
        for _ in range(30):
            player.place += stride(dial, await uniform([0, 1]))
        return player.place

    assert exactly(main)[30] == HALF**30 and stride.cache_info().currsize < 5


@dataclass(frozen=True)
class Hand:
    total: int


def test_a_cache_may_hold_a_paths_object_that_has_a_hash_of_its_own(in_tables):
    @functools.cache
    def points(hand):
        return hand.total

    @program
    async def main():
        hand, total = Hand(await uniform([0, 1])), [0]
        for _ in range(20):
            total[0] += await coin and points(hand)
        return total[0]

    assert exactly(main)[20] == HALF**21


def test_an_except_clause_runs_once_for_each_state_and_not_in_each_round(in_tables):
    handled = itertools.count()

    def note():
        next(handled)

    @program
    async def main():
        total = 0
        for _ in range(20):
            try:
                total += 1 // await uniform([0, 1])
            except ZeroDivisionError:
                note()
                if total == 19:
                    break
        return total

    with warnings.catch_warnings(action="ignore"):
        assert exactly(main)[20] == HALF**20
    assert next(handled) == 20


@program
async def heads_until_an_error(rounds, fails):
    def numbers():
        yield from range(rounds)
        if fails:
            raise KeyError

    heads = 0
    try:
        for _ in numbers():
            heads += await coin
    except KeyError:
        return -heads
    return heads


def test_paths_share_a_generator_within_a_try(in_tables):
    assert exactly(heads_until_an_error(30, False))[30] == HALF**30


def test_each_path_catches_what_such_a_generator_raises():
    assert exactly(heads_until_an_error(2, True)) == {0: HALF**2, -1: HALF, -2: HALF**2}


@dataclass(unsafe_hash=True)
class Score:
    points: int


class Team:
    def __init__(self):
        self.score, self.coach = Score(0), Score(7)


def test_each_path_returns_an_argument_as_that_path_has_changed_it(in_tables):
    @program
    async def scored(score):
        score.points += await uniform([0, 1, 2])
        return score

    @program
    async def played(team):
        team.score.points += 10
        team.score.points -= await uniform([0, 10])
        return team, team.score

    third = Fraction(1, 3)
    assert run(scored(Score(5)), DistMonad()) == {Score(5): third, Score(6): third, Score(7): third}
    team = Team()
    results = run(played(team), DistMonad())
    assert sorted([score.points for _, score in results]) == [0, 10]
    assert all(own.score is score and own.coach is team.coach for own, score in results)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_each_path_has_a_buffer_that_was_passed_in_as_it_was():
    @program
    async def main(count):
        count.value += await uniform([0, 1])
        count.value += await uniform([0, 1])
        return count.value

    assert run(main(ctypes.c_int(0)), DistMonad()) == {0: HALF**2, 1: HALF, 2: HALF**2}
