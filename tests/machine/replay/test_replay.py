"""What a replay repeats, what it is given, and what is refused."""

import array
import decimal
import functools
import itertools
import logging
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from unittest.mock import MagicMock

import pytest

from pe_dsl import ModelError, operation, program, run
from pe_dsl.concurrent import gather, simulate, sleep
from pe_dsl.effects import Error, State, choose, condition, flip
from pe_dsl.handlers import handle, on, provide, solutions, with_state
from pe_dsl.monads import DistMonad, FreeMonad, IOMonad, ListMonad, SearchMonad
from tests.machine.replay.kinds import KINDS, Choices, among, twice

CALLS = []


@pytest.fixture(autouse=True)
def no_calls_yet():
    CALLS.clear()


def uncopyable():
    yield from range(10)


class Box:
    def __init__(self):
        self.items = []


class TestPlainCalls:
    def test_are_made_once_if_all_can_be_copied(self):
        @program
        async def main():
            CALLS.append("start")
            box, calls = Box(), CALLS
            box.items.append(await choose("ab"))
            calls.append(box.items)

        run(main, ListMonad())
        assert CALLS == ["start", ["a"], ["b"]]

    def test_are_repeated_since_the_last_fork_that_could_be_copied(self):
        @program
        async def main():
            CALLS.append("start")
            first = await choose("a")
            CALLS.append(first)
            numbers = uncopyable()
            CALLS.append((await choose("xy"), next(numbers)))

        run(main, ListMonad())
        assert CALLS == ["start", "a", ("x", 0), "a", ("y", 0)]

    def test_are_repeated_once_to_learn_that_an_object_is_shared(self, replays):
        @functools.cache
        def settings():
            return {}

        @program
        async def main():
            mine = (lambda: settings())()
            return await choose("ab") + await choose("xyz"), mine is settings()

        assert run(main, ListMonad()) == [(a + b, True) for a in "ab" for b in "xyz"]
        assert len(replays) <= 3

    def test_a_replay_is_logged_with_its_line_and_its_reason(self, caplog):
        @program
        async def main():
            numbers = uncopyable()
            return await choose("ab"), next(numbers)

        with caplog.at_level(logging.INFO, "pe_dsl"):
            run(main, ListMonad())
        [message] = caplog.messages
        assert 'await choose("ab")' in message and "`generator`, which cannot be copied" in message


def test_each_path_enters_and_leaves_its_own_with(engine):
    @program
    async def main():
        with decimal.localcontext(prec=3):
            divisor = await choose([3, 5, 7])
            await condition(divisor != 5)
            return str(decimal.Decimal(1) / divisor)

    assert engine(main, ListMonad()) == ["0.333", "0.143"]
    assert decimal.getcontext().prec == 28


def test_each_path_has_its_own_mock(engine):
    @program
    async def main():
        len(mock := MagicMock())
        await choose("ab")
        len(mock)
        return mock.__len__.call_count

    assert engine(main, ListMonad()) == [2, 2]


@operation
async def charge(cents: int) -> None: ...


@pytest.mark.parametrize("kind", KINDS)
def test_a_fake_that_the_run_has_made_is_each_paths_own(engine, kind):
    pick, results_of = KINDS[kind]

    @program
    async def pay():
        await charge(1)
        await charge(await pick((2, 3)))

    def with_a_hidden_counter():
        count = itertools.count()
        return provide(pay(), charge, lambda _: CALLS.append(next(count)))

    @program
    async def main():
        seen = []
        await provide(pay(), charge, seen.append)
        return tuple(seen)

    assert sorted(results_of(engine, main())) == [(1, 2), (1, 3)]
    if kind == "list":
        engine(program(lambda_awaiting(with_a_hidden_counter)), ListMonad())
        assert CALLS == [0, 1, 0, 1]


def lambda_awaiting(make):
    async def awaiting():
        return await make()

    return awaiting


def test_a_fake_that_was_made_before_the_run_is_shared():
    @program
    async def pay():
        await charge(0)
        await charge(await choose([1, 2]))

    for _ in range(3):  # the later runs share their compiled code
        seen = []
        run(provide(pay(), charge, seen.append), ListMonad())
        assert seen == [0, 1, 2]


@operation
async def fetch() -> list: ...


@operation
async def fill(buffer: object) -> None: ...


class TestAnOuterOperation:
    def test_gives_a_replay_its_answer_as_it_first_was(self, engine):
        @program
        async def main():
            numbers, rows = uncopyable(), await fetch()
            rows.append(next(numbers))
            rows.append(await among("ab"))
            return rows, next(numbers)

        world = IOMonad(fetch=lambda: CALLS.append("fetch") or ["row"])
        assert engine(twice(main), world)() == [(["row", 0, "a"], 1), (["row", 0, "b"], 1)]
        assert CALLS == ["fetch"]

    def test_changes_the_argument_of_a_replay_as_it_did_the_first(self, engine):
        @program
        async def main():
            numbers = uncopyable()
            await fill(buffer := [])
            return buffer, await among("ab"), next(numbers)

        world = IOMonad(fill=lambda buffer: buffer.append(len(CALLS)) or CALLS.append("fill"))
        assert engine(twice(main), world)() == [([0], "a", 0), ([0], "b", 0)]

    def test_gives_back_the_replays_own_object(self, engine):
        cell = State(object)

        @program
        async def main():
            numbers = uncopyable()
            await cell.put(mine := [])
            (await cell.get).append(1)
            return mine, await among("ab"), next(numbers)

        assert engine(with_state(twice(main), cell, None))[0] == [([1], "a", 0), ([1], "b", 0)]

    def test_raises_again_what_it_first_raised(self, engine):
        @program
        async def main():
            numbers = uncopyable()
            try:
                await fetch()
            except OSError as error:
                text = str(error)
            return text, await among("ab"), next(numbers)

        def failing():
            CALLS.append("fetch")
            raise OSError("down")

        assert engine(twice(main), IOMonad(fetch=failing))() == [("down", "a", 0), ("down", "b", 0)]
        assert CALLS == ["fetch"]

    def test_that_has_used_up_an_argument_cannot_be_replayed(self, engine):
        @program
        async def main():
            await fill(numbers := uncopyable())
            return await among("ab"), next(numbers)

        with pytest.raises(ModelError, match="has used its `generator`"):
            engine(twice(main), IOMonad(fill=lambda it: (next(it) and None) or None))()


def test_a_clause_changes_the_argument_of_every_replay(engine):
    @program
    async def main():
        numbers = uncopyable()
        await fill(box := [])
        box.append(next(numbers))
        return [box]

    @program
    async def filling(box, resume):
        box.append("x")
        return await resume(None) + await resume(None)

    assert engine(handle(main, on(fill, filling))) == [["x", 0], ["x", 0]]


def test_a_replay_chooses_among_its_own_sentinels(engine):
    @program
    async def main():
        numbers, left, right = uncopyable(), object(), object()
        side = await choose([left, right])
        return side is left, side is right, await choose("a"), next(numbers)

    assert engine(main, ListMonad()) == [(True, False, "a", 0), (False, True, "a", 0)]


def test_an_outer_fork_may_come_in_the_middle_of_an_inner_one(engine):
    @program
    async def inner():
        numbers, seen = uncopyable(), []
        seen.append(await among("ab"))
        seen.append(await choose("xy") if seen == ["a"] else "")
        seen.append(await among("cd"))
        return "".join(seen) + str(next(numbers))

    assert engine(twice(inner), ListMonad()) == [
        ["axc0", "axd0", "bc0", "bd0"],
        ["ayc0", "ayd0", "bc0", "bd0"],
    ]


def test_a_handler_that_forks_inside_a_task_adds_no_schedule(engine):
    @program
    async def body(has_a_generator):
        numbers = uncopyable() if has_a_generator else [0]
        await charge(1)
        return await among("ab"), next(iter(numbers))

    @program
    async def plain():
        await charge(1)
        await among("a")

    def schedules(task):
        both = provide(gather(task, sleep(0)), charge, lambda _: None)
        return engine(simulate(both), ListMonad())

    count = len(schedules(provide(plain, among, lambda _: "a")))
    for has_a_generator in False, True:
        assert schedules(twice(body(has_a_generator))) == [([("a", 0), ("b", 0)], None)] * count


class TestAReplayThatDoesNotRepeatItself:
    @pytest.mark.parametrize("kind", ["list", "fair", "free", "user's", "twice"])
    @pytest.mark.parametrize("change", ["arguments", "ends"])
    def test_is_refused_with_a_cure(self, engine, kind, change):
        pick, results_of = KINDS[kind]

        @program
        async def main():
            numbers = uncopyable()
            CALLS.append(None)
            if len(CALLS) > 1 and change == "ends":
                return None
            return await pick((0, len(CALLS))), next(numbers)

        with pytest.raises(ModelError, match=r"(?s)does not repeat itself.*\.py:\d+.*@operation"):
            results_of(engine, main())


class TestAnArgument:
    def test_is_given_to_a_replay_as_it_first_was(self, engine):
        @program
        async def main(rows, box):
            numbers = uncopyable()
            rows.append(next(numbers))
            box.items.append(await choose("ab"))
            return rows, box.items, next(numbers)

        for monad in ListMonad(), SearchMonad(fair=True), Choices():
            assert [*engine(main([], Box()), monad)] == [([0], ["a"], 1), ([0], ["b"], 1)]

    @pytest.mark.parametrize(
        ("make", "use"),
        [
            (uncopyable, next),
            (lambda: itertools.chain(uncopyable()), next),
            (lambda: sqlite3.connect(":memory:"), lambda it: it.execute("begin")),
        ],
    )
    def test_that_has_changed_and_cannot_be_put_back_is_refused(self, engine, make, use):
        @program
        async def main(thing):
            await choose("ab")
            use(thing)

        with pytest.raises(ModelError, match=r"(?s)cannot be copied.*await choose.*inside"):
            engine(main(make()), ListMonad())

    def test_that_cannot_be_copied_may_be_held_unchanged(self, engine):
        @program
        async def main(db):
            return db.execute("select ?", [await choose([1, 2])]).fetchone()

        assert engine(main(sqlite3.connect(":memory:")), ListMonad()) == [(1,), (2,)]

    def test_may_be_a_generator_that_a_for_goes_through(self):
        @program
        async def main(letters):
            return "".join([await choose([letter, "_"]) for letter in letters])

        assert run(main(letter for letter in "ab"), ListMonad()) == ["ab", "a_", "_b", "__"]

    def test_may_be_an_array(self, engine):
        @program
        async def main(numbers):
            for _ in range(2):
                numbers[0] += await choose([1, 10])
            return numbers[0]

        assert engine(main(array.array("i", [0])), ListMonad()) == [2, 11, 11, 20]

    def test_of_a_handler_that_the_program_has_made_is_copied(self, engine):
        @program
        async def maybe_fill(box):
            if await choose([False, True]):
                box.items.append(1)
            return box

        @program
        async def main():
            return [box.items for box in await solutions(maybe_fill(Box()))]

        assert engine(main) == [[], [1]]


def test_a_loop_ends_though_each_path_is_replayed():
    class Timer:
        def __enter__(self):
            pass

        def __exit__(self, *_):
            pass

    @program
    async def in_a_with():
        with Timer():
            while True:
                if (first := await flip(Fraction(1, 3))) != await flip(Fraction(1, 3)):
                    return first

    async def undecorated():
        while await flip(0.5):
            pass
        return True

    half = Fraction(1, 2)
    assert run(in_a_with, DistMonad(limit=200)) == {True: half, False: half}
    assert run(undecorated, DistMonad(limit=200)) == {True: 1}


def test_a_scope_of_a_users_monad_may_fork(engine):
    oops = Error("oops")

    class Catching(Choices):
        def raise_(self, *_):
            return []

        def catch(self, body, handler):
            return body() or handler(None)

    @program
    async def main():
        seen = []
        seen.append(await oops.catch(choose("ab"), lambda _: choose("c")))
        seen.append(await choose("xy"))
        return "".join(seen)

    assert engine(main, Catching()) == ["ax", "ay", "bx", "by"]


def test_a_long_run_keeps_no_record_once_it_can_be_copied_again():
    @program
    async def main():
        numbers = uncopyable()
        await choose([next(numbers)])
        next(numbers)
        while True:
            await choose([0])

    node = run(main, FreeMonad()).step()
    for _ in range(5):
        node = node.resume(0).step()
    assert node.fork.trail.path[0] is None


def test_two_runs_share_nothing():
    @program
    async def inner(box):
        await choose([0, 1])
        return box

    @program
    async def main(box):
        return [each is box for each in await solutions(inner(box))]

    world, interval = IOMonad(), sys.getswitchinterval()
    actions = [run(main(Box()), world) for _ in range(800)]
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert [*pool.map(lambda action: action(), actions)] == [[True, True]] * 800
    finally:
        sys.setswitchinterval(interval)
