"""Programs with state that is easily overlooked give, under every fork, what fresh runs give."""

import array
import collections
import contextlib
import datetime
import decimal
import functools
import hmac
import io
import itertools
import queue
import random
import sys
import threading
import types
import weakref
import zlib
from dataclasses import dataclass

import pytest

from pe_dsl import ModelError, program, run
from pe_dsl.monads import ListMonad, sample
from tests.machine.replay.kinds import KINDS, MERGING, by_chance, by_choice

UNMERGED = [kind for kind in KINDS if kind not in MERGING]


def fresh_runs(function, arguments):
    """The result of each path, from CPython."""

    @types.coroutine
    def pick(options):
        return options[(yield len(options))]

    results, pending = [], [()]
    while pending:
        given, running = pending.pop(), function(pick, *arguments())
        try:
            width = running.send(None)
            for answer in given:
                width = running.send(answer)
        except StopIteration as done:
            results.append(done.value)
        else:
            pending += [(*given, answer) for answer in range(width)]
            running.close()
    return results


def assert_as_fresh_runs(function, arguments=tuple, kinds=KINDS):
    wanted = fresh_runs(function, arguments)
    for kind in kinds:
        pick, results_of = KINDS[kind]
        found = results_of(run, program(function)(pick, *arguments()))
        tally = set if kind in MERGING else collections.Counter
        assert tally(found) == tally(wanted), kind


class Box:
    def __init__(self, item):
        self.item = item


@dataclass(unsafe_hash=True)
class Point:
    x: int


async def grows_a_set(pick):
    items = set()
    for item in 1, 17, 33, 20, 9:
        items.add(item)
    items.add(await pick([40, 50]))
    return (*items,)


async def shrinks_a_set(pick):
    box = Box(set(range(40)))
    for item in range(1, 38):
        box.item.remove(item)
    box.item.add(await pick([8, 16, 100]))
    return (*box.item,)


async def pops_from_a_set(pick):
    items = {1, 2, 3}
    items.pop()
    items.add(0)
    return await pick([1, 2]), items.pop()


async def goes_through_a_set_of_objects(pick):
    boxes = [Box(0) for _ in range(3)]
    for box in set(boxes):
        box.item += await pick([1, 2])
    return (*sorted([box.item for box in boxes]),)


async def changes_a_key(pick):
    point = Point(1)
    holders = [{point: 1}, {point}, collections.Counter([point])]
    point.x = 2
    choice = await pick([1, 2])
    point.x = 1
    return choice, *[point in each for each in holders]


@pytest.mark.parametrize(
    "function",
    [grows_a_set, shrinks_a_set, pops_from_a_set, goes_through_a_set_of_objects, changes_a_key],
)
def test_a_hash_table_is_as_in_a_fresh_run(function):
    assert_as_fresh_runs(function)


def test_a_frozenset_of_objects_keeps_its_order():
    async def main(pick):
        points = frozenset({Point(x) for x in range(6)}) - {Point(1)} | {Point(9), Point(11)}
        return await pick([1, 2]), *[point.x for point in points]

    assert_as_fresh_runs(main, kinds=UNMERGED)


def test_an_iterator_that_points_beyond_its_list_keeps_its_place():
    async def main(pick):
        backwards = reversed(items := [1, 2, 3])
        items.pop()
        items.append(await pick([8, 9]))
        return (*backwards,)

    assert_as_fresh_runs(main)


class Zone(datetime.tzinfo):
    hours = 0

    def utcoffset(self, _):
        return datetime.timedelta(hours=self.hours)


def test_the_zone_of_a_datetime_is_each_paths_own():
    async def main(pick):
        moment = datetime.datetime(2020, 1, 1, tzinfo=(zone := Zone()))
        zone.hours += await pick([1, 2])
        zone.hours += await pick([1, 2])
        return moment.utcoffset()

    assert_as_fresh_runs(main)


class Open:
    pass


class Closed:
    pass


def test_an_argument_has_the_class_that_it_had_at_the_fork():
    async def main(pick, door):
        if await pick([True, False]):
            door.__class__ = Closed
        return await pick([1, 2]), type(door)

    assert_as_fresh_runs(main, lambda: (Open(),))


def test_each_path_prints_into_its_own_redirection():
    async def main(pick):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            print(await pick([1, 2]))
            print(await pick([3, 4]))
        return output.getvalue()

    before = sys.stdout
    assert_as_fresh_runs(main)
    assert sys.stdout is before


POOL, DONE = [], []


class Stock:
    shelves = {}  # noqa: RUF012


def filled():
    POOL[:], DONE[:] = [[0], [5]], []
    Stock.shelves.update(a=Box(0), b=Box(threading.Lock()))
    Stock.shelves["b"].count = 0
    return ()


async def pops_a_list(pick):
    job = POOL.pop(0)
    job.append(await pick([1, 2]))
    job.append(await pick([1, 2]))
    return (*job,)


async def pops_from_a_class(pick):
    pair = Stock.shelves.pop("a"), 1
    pair[0].item += await pick([1, 2])
    return pair[0].item


async def pops_what_holds_a_lock(pick):
    box = Stock.shelves.pop("b")
    box.count += await pick([1, 2])
    box.count += await pick([1, 2])
    return box.count, box.item.locked()


async def moves_to_another_global(pick):
    DONE.append(job := POOL.pop())
    return await pick([1, 2]), job is DONE[0]


@pytest.mark.parametrize(
    "function", [pops_a_list, pops_from_a_class, pops_what_holds_a_lock, moves_to_another_global]
)
def test_an_object_is_shared_only_while_a_global_has_it(function):
    assert_as_fresh_runs(function, filled, UNMERGED)


def test_a_popped_object_is_not_held_by_an_earlier_run():
    filled()
    first, second = program(pops_a_list)(by_choice), program(pops_a_list)(by_choice)
    assert run(first, ListMonad())[-1] == (0, 2, 2)
    assert run(second, ListMonad())[-1] == (5, 2, 2)


class Finalised(Box):
    def __del__(self):
        pass


class Dice(random.Random):
    def __init__(self):
        super().__init__(0)
        self.rolls = []


class Numbers(array.array):
    pass


async def uses_twice(pick, value, use):
    return use(value, await pick([1, 2])), use(value, await pick([1, 2]))


def appended(box, n):
    box.item.append(n)
    return (*box.item,)


def rolled(dice, n):
    dice.rolls.append(dice.random() + n)
    return (*dice.rolls,)


def over_a_deque():
    return iter(items := collections.deque([1, 2, 3])), items


def replaced(pair, n):
    pair[1][-1] += n
    return next(pair[0]), *pair[1]


@pytest.mark.parametrize(
    ("make", "use"),
    [
        (lambda: Finalised([]), appended),
        (lambda: Finalised(Finalised([])), lambda it, n: appended(it.item, n)),
        (Dice, rolled),
        (
            lambda: hmac.new(b"key", digestmod="sha256"),
            lambda it, n: it.update(bytes(n)) or it.digest(),
        ),
        (zlib.compressobj, lambda it, n: it.compress(bytes(n)) + it.flush(zlib.Z_SYNC_FLUSH)),
        (lambda: array.array("i").extend, lambda it, n: it([n]) or (*it.__self__,)),
        (over_a_deque, replaced),
        (lambda: reversed({1: 1, 2: 2}), lambda it, n: next(it) + n),
    ],
)
def test_an_argument_that_is_not_on_the_list_is_as_it_was_at_the_fork(make, use):
    assert_as_fresh_runs(uses_twice, lambda: (make(), use))


def test_an_item_of_an_opaque_argument_may_be_an_option():
    async def main(pick, rows):
        await pick([1, 2])
        numbers, left, right = (n for n in range(9)), next(rows), next(rows)
        (await pick([left, right])).append(next(numbers))
        (await pick([left, right])).append(next(numbers))
        return len(left), len(right)

    assert_as_fresh_runs(main, lambda: (iter(collections.deque([[], []])),))


class Frame:
    """Its cells lie behind something that is opaque."""

    def __init__(self, cells):
        self.cells, self.total = cells, functools.cache(lambda count: sum(cells[:count]))

    def __deepcopy__(self, _):
        return Frame([*self.cells])

    def added(self, n):
        self.cells.append(n)
        return self.total(len(self.cells))


def test_an_argument_with_an_opaque_part_may_say_how_it_is_copied():
    assert_as_fresh_runs(uses_twice, lambda: (Frame([]), Frame.added))


def test_an_opaque_argument_that_is_only_read_stays_itself():
    class Money(decimal.Decimal):
        pass

    money = Money(1)
    found = sample(program(uses_twice)(by_chance, money, lambda it, _: it is money), 5, seed=0)
    assert found == {(True, True): 1}


def test_a_finaliser_does_not_run_for_an_argument_that_is_only_read():
    class Counted:
        def __del__(self):
            finalised.append(self)

    finalised, value = [], Counted()
    found = run(program(uses_twice)(by_choice, value, lambda it, _: id(it)), ListMonad())
    assert (found, finalised) == ([(id(value), id(value))] * 4, [])


def with_an_attribute():
    (value := Numbers("i")).item = []
    return value


def behind_a_cache():
    seen = []
    return functools.cache(lambda n: seen.append(n))


def with_an_item():
    (waiting := queue.SimpleQueue()).put(0)
    return waiting


def with_a_class_attribute():
    class Local:
        digits = array.array("i")

    return Local


def with_a_weak_table():
    return (box := Box([])), weakref.WeakValueDictionary({0: box})


def with_a_proxy():
    return (box := Box([])), weakref.proxy(box)


@pytest.mark.parametrize(
    ("make", "use"),
    [
        (lambda: Finalised([threading.Lock()]), appended),
        (with_an_attribute, appended),
        (behind_a_cache, lambda it, n: it(n)),
        (with_an_item, lambda it, n: (it.get(), it.put(n))),
        (with_a_class_attribute, lambda it, n: it.digits.append(n)),
        (with_a_weak_table, lambda it, n: appended(it[1][0], n)),
        (with_a_proxy, lambda it, n: appended(it[1], n)),
    ],
)
def test_a_change_to_an_argument_whose_copy_would_differ_is_refused(make, use):
    with pytest.raises(ModelError, match="cannot be copied"):
        run(program(uses_twice)(by_choice, make(), use), ListMonad())


class TestNumpy:
    @pytest.fixture
    def numpy(self):
        return pytest.importorskip("numpy")

    @staticmethod
    def added(arrays, n):
        arrays[0] += n
        return (*itertools.chain(*arrays),)

    @pytest.mark.parametrize("name", ["default_rng", "RandomState"])
    def test_a_generator_that_was_passed_in_is_as_it_was_at_the_fork(self, numpy, name):
        make = getattr(numpy.random, name)
        assert_as_fresh_runs(uses_twice, lambda: (make(0), lambda it, n: it.random() + n))

    def test_a_generator_may_be_an_option(self, numpy):
        async def main(pick, generators):
            return (*[(await pick(generators)).random() for _ in range(3)],)

        assert_as_fresh_runs(main, lambda: ([*map(numpy.random.default_rng, (0, 1))],))

    def test_arrays_that_were_passed_in_are_copied(self, numpy):
        def arguments():
            return [numpy.zeros(2), numpy.ones(4)[::-2]], self.added

        assert_as_fresh_runs(uses_twice, arguments, UNMERGED)

    @pytest.mark.parametrize("part", [slice(1, None), slice(None, None, 2)])
    def test_a_change_to_an_array_with_a_view_is_refused(self, numpy, part):
        arrays = [whole := numpy.zeros(3), whole[part]]
        with pytest.raises(ModelError, match="cannot be copied"):
            run(program(uses_twice)(by_choice, arrays, self.added), ListMonad())
