"""What `explore` finds, how it shrinks and reports that, and what it leaves behind."""

import asyncio
import gc
import inspect
import re
import sqlite3
from dataclasses import dataclass
from statistics import median
from unittest import mock

import pytest

from pe_dsl import BudgetError, ModelError, operation, program
from pe_dsl.concurrent import DeadlockError, Lock, gather, now, race, sleep
from pe_dsl.effects import Error, State, choose, condition, flip, uniform, weighted
from pe_dsl.handlers import handle, on, provide, solutions, with_state
from pe_dsl.monads import UncaughtError
from pe_dsl.testing import explore
from tests.testing.problems import PROBLEMS, reorder, twostage

# The connections that tests of replay drop may be collected while these tests run.
pytestmark = pytest.mark.filterwarnings("error", "ignore:unclosed database:ResourceWarning")


def failure(test, cls=AssertionError, **options):
    with pytest.raises(cls) as caught:
        explore(test, **options)
    return caught.value


def note(error):
    return error.__notes__[-1]


def token(error):
    return re.fullmatch(r'Repeat this run with `replay="(\w+)"`\.', note(error).splitlines()[-1])[1]


def rows(error):
    """The lines of the path, with each line number replaced by `N`, and single spaces."""
    lines = note(error).splitlines()[1:-1]
    return [" ".join(re.sub(r"test_explore.py:\d+", "N", line).split()) for line in lines]


@operation
async def read(key: str) -> int:
    raise NotImplementedError


@operation
async def write(key: str, value: int) -> None:
    raise NotImplementedError


@program
async def book() -> bool:
    free = await read("free")
    if free:
        await write("free", free - 1)
    return free > 0


def with_store(body, store):
    return provide(provide(body, read, store.get), write, store.__setitem__)


first_lock, second_lock = Lock(), Lock()


@program
async def write_in_stages() -> None:
    async with first_lock:
        await write("a", 1)
    async with second_lock:
        await write("b", await read("a") + 1)


@program
async def read_in_stages() -> None:
    async with first_lock:
        a = await read("a")
    async with second_lock:
        assert not a or await read("b") == a + 1


async def two_stages_of_operations():
    tasks = gather(*[write_in_stages() for _ in range(9)], read_in_stages())
    await with_store(tasks, {"a": 0, "b": 0})


class TestSearch:
    @pytest.mark.parametrize("problem", PROBLEMS)
    def test_finds_each_known_bug_within_fifty_runs(self, problem):
        notes = [
            note(failure(problem(), (AssertionError, DeadlockError), seed=n)) for n in range(5)
        ]
        assert median([int(re.search(r"on run (\d+)", each)[1]) for each in notes]) <= 50

    @pytest.mark.parametrize("problem", PROBLEMS)
    def test_passes_each_mended_problem(self, problem):
        assert explore(problem(is_mended=True), runs=60, seed=0).outcomes == [None]

    def test_finds_a_race_between_programs(self):
        async def no_seat_is_sold_twice():
            sold = await with_store(gather(*[book() for _ in range(5)]), {"free": 3})
            assert sum(sold) <= 3

        assert "read('free') → 3" in note(failure(no_seat_is_sold_twice))

    def test_tries_each_path_of_a_small_space_once(self):
        async def test():
            return await choose("ab"), await flip(0.001), await uniform([1, 2, 3])

        report = explore(test, runs=12)
        assert (report.runs, report.exhausted, len(report.outcomes)) == (12, True, 12)
        assert report.outcomes[0] == ("a", False, 1)
        assert (
            str(report)
            == "Every path was tried: 12 paths, with no failure and 12 distinct outcomes."
        )

    def test_says_that_a_large_space_was_only_sampled(self):
        report = explore(reorder(is_mended=True), runs=5)
        assert (report.runs, report.exhausted) == (5, False)
        assert str(report).startswith("Not every path was tried")

    def test_never_gives_an_impossible_answer(self):
        async def test():
            return await weighted({"rare": 1, "never": 0, "usual": 9}), await flip(0)

        assert explore(test).outcomes == [("usual", False), ("rare", False)]

    def test_a_failed_condition_drops_the_path_in_any_task_and_cannot_be_caught(self):
        async def odd():
            number = await choose(range(4))
            try:
                await condition(number % 2 == 1)
            except Exception:
                return "caught"
            return number

        async def test():
            return await asyncio.create_task(odd())

        assert sorted(explore(test).outcomes) == sorted(explore(odd).outcomes) == [1, 3]
        assert "nothing was tested" in str(explore(condition(False)))

    def test_a_seed_repeats_the_search(self):
        assert note(failure(twostage(), seed=3)) == note(failure(twostage(), seed=3))

    def test_outcomes_need_not_be_hashable(self):
        async def test():
            return [await choose([1, 2, 1])]

        assert sorted(explore(test).outcomes) == [[1], [2]]

    def test_a_test_may_be_a_program_and_hold_anything(self):
        @program
        async def test():
            database, fake = sqlite3.connect(":memory:"), mock.Mock()
            try:
                fake(await choose([1, 2]))
                fake.assert_called_once()
                await sleep(3600)
                return database.execute("select 1").fetchone(), await now
            finally:
                database.close()

        assert explore(test).outcomes == [((1,), 3600)]

    def test_a_handler_in_the_test_keeps_its_own_choices(self):
        async def test():
            return await solutions(choose([1, 2]))

        assert explore(test).outcomes == [(1, 2)]

    def test_has_every_outcome_that_simulate_has(self):
        async def test():
            return await race(choose([1]), choose([2]), sleep_then(3))

        async def sleep_then(value):
            await sleep(0)
            return value

        assert sorted(explore(test).outcomes) == [1, 2, 3]

    def test_works_inside_a_running_event_loop(self):
        async def outer():
            task, report = asyncio.current_task(), explore(reorder(is_mended=True), runs=3)
            await asyncio.sleep(0)
            return report.runs, asyncio.current_task() is task

        assert asyncio.run(outer()) == (3, True)

    def test_lets_time_pass_for_a_task_that_polls(self):
        async def test():
            task = asyncio.create_task(asyncio.sleep(5))
            while not task.done():
                await asyncio.sleep(0)

        report = explore(test, runs=5, steps=500)
        assert (report.outcomes, report.exhausted) == ([None], False)

    def test_does_not_starve_the_task_that_a_loop_of_operations_waits_for(self):
        async def poll():
            while not await read("done"):
                pass

        async def test():
            await with_store(gather(poll(), write("done", 1)), {"done": 0})

        assert explore(test, runs=5, steps=500).outcomes == [None]

    def test_many_coroutines_in_one_group_each_give_their_own_result(self):
        async def test():
            return await gather(*[asyncio.sleep(0, number) for number in range(40)])

        assert explore(test, runs=3).outcomes == [tuple(range(40))]

    def test_does_not_starve_the_task_that_a_loop_waits_for(self):
        async def test():
            task = asyncio.create_task(asyncio.sleep(0))
            while not task.done():
                await asyncio.sleep(0)

        assert explore(test, runs=50, seed=0).outcomes == [None]


class TestInheritedHandlers:
    def test_a_task_shares_the_state_of_a_handler_that_its_maker_resumes(self):
        count = State(int)

        @program
        async def wrapping(key, resume):
            result, total = await resume(1)
            return result, -total

        async def increment():
            await count.put(await count.get + 1)

        async def body():
            task = asyncio.create_task(increment())
            await read("a")
            await increment()
            await task
            await increment()

        async def test():
            return await handle(with_state(body, count, 0), on(read, wrapping))

        assert explore(test).outcomes == [(None, -3)]

    def test_a_task_that_a_clause_starts_is_outside_that_handler(self):
        async def doubled(key):
            return 2 * await asyncio.create_task(read(key))

        async def test():
            return await provide(provide(read("a"), read, doubled), read, {"a": 4}.get)

        assert explore(test).outcomes == [8]

    def test_a_task_that_a_callback_starts_has_the_handlers_of_who_registered_it(self):
        async def body():
            tasks, loop = [], asyncio.get_running_loop()
            loop.call_later(1, lambda: tasks.append(loop.create_task(read("a"))))
            await asyncio.sleep(2)
            return await tasks[0]

        assert explore(with_store(body, {"a": 4})).outcomes == [4]

    def test_an_operation_whose_handler_has_ended_is_refused(self):
        async def start():
            return [asyncio.create_task(book())]

        async def test():
            [task] = await with_store(start, {"free": 1})
            await task

        assert re.search(r"has ended\n.*await read", str(failure(test, ModelError)))

    def test_a_clause_that_does_not_resume_ends_the_task_and_whoever_awaits_it(self):
        @program
        async def refuse(key, resume):
            return "refused"

        async def body():
            async with asyncio.TaskGroup() as group:
                group.create_task(book())

        assert explore(handle(body, on(read, refuse))).outcomes == ["refused"]

    def test_an_error_that_nothing_catches_is_a_failure(self):
        missing = Error("missing")

        async def test():
            if await flip(0.5):
                await missing.raise_

        assert "flip(0.5) → True" in note(failure(test, UncaughtError))


class TestReport:
    def test_lists_the_task_the_line_the_operation_and_the_answer(self):
        async def test():
            sold = await with_store(gather(book(), book()), {"free": 1})
            await asyncio.sleep(await choose([1, 2]))
            assert sum(sold) < 2 or await now < 2

        error = failure(test, seed=0)
        assert "2 departures from the default order" in note(error)
        assert rows(error) == [
            "Task-2 starts",
            "Task-2 N read('free') → 1",
            "* Task-3 starts",
            "Task-3 N read('free') → 1",
            "Task-3 N write('free', 0)",
            "Task-2 N write('free', 0)",
            'main N goes on at `sold = await with_store(gather(book(), book()), {"free": 1})`',
            "* main N choose((1, 2)) → 2",
            "(the time is 2 s)",
            "main N goes on at `await asyncio.sleep(await choose([1, 2]))`",
        ]
        first = test.__code__.co_firstlineno
        assert f"test_explore.py:{first + 2}  choose" in note(error)

    def test_the_traceback_has_only_the_users_lines(self):
        traceback, files = failure(twostage(), seed=0).__traceback__, []
        while traceback:
            files.append(traceback.tb_frame.f_code.co_filename)
            traceback = traceback.tb_next
        assert files[-2:] == [inspect.getfile(twostage)] * 2
        assert not [file for file in files if "_machine" in file]

    @pytest.mark.parametrize("seed", range(5))
    def test_ten_tasks_shrink_to_three_departures_at_most(self, seed):
        assert 1 <= note(failure(twostage(), seed=seed)).count("\n  * ") <= 3

    @pytest.mark.parametrize("seed", range(3))
    def test_ten_programs_with_operations_shrink_to_three_departures_at_most(self, seed):
        assert 1 <= note(failure(two_stages_of_operations, seed=seed)).count("\n  * ") <= 3

    def test_answers_shrink_to_the_first_that_fails(self):
        async def test():
            numbers = [await choose(range(1000)) for _ in range(3)]
            assert numbers[1] < 10

        assert [row.split()[-1] for row in rows(failure(test, seed=0))] == ["0", "10", "0"]

    def test_shrinking_keeps_to_the_failure_that_was_found(self):
        async def test():
            number = await choose(range(1000))
            if number == 1:
                raise KeyError
            assert number == 0

        assert rows(failure(test, seed=0))[-1].endswith("→ 2")

    def test_a_long_path_is_cut_down_to_its_departures_and_its_end(self):
        async def test():
            fault = await flip(0.1)
            for _ in range(500):
                await asyncio.sleep(0)
            assert not fault

        assert rows(failure(test))[:2] == ["* main N flip(0.1) → True", "… 485 more"]

    def test_the_token_repeats_the_path_in_one_run(self):
        test = twostage()
        found = failure(test, seed=1)
        again = failure(test, replay=token(found))
        assert (rows(again), token(again)) == (rows(found), token(found))

    def test_the_token_passes_when_the_fault_is_mended(self):
        async def test():
            number = await choose([1, 2])
            assert number <= limit
            return number

        limit = 1
        error, limit = failure(test), 2
        report = explore(test, replay=token(error))
        assert (report.runs, report.exhausted, report.outcomes) == (1, False, [2])

    def test_pytests_own_failure_is_reported_too(self):
        async def test():
            if await flip(0.5):
                pytest.fail("heads")

        assert token(failure(test, pytest.fail.Exception))

    def test_a_deadlock_names_each_wait_and_a_task_that_has_died(self):
        async def test():
            queue, lock = asyncio.Queue(), Lock("door")

            async def feed():
                raise KeyError("no food")

            async def eat():
                async with lock:
                    await queue.get()

            feeder = asyncio.create_task(feed(), name="feeder")
            await asyncio.gather(eat(), eat())
            return feeder

        text = str(failure(test, DeadlockError))
        assert "await queue.get()\n    waits in `Queue.get`" in text
        assert "async with lock:\n    waits for Lock('door')" in text
        assert "feeder has ended with KeyError('no food')" in text

    def test_an_assertion_that_nobody_awaits_is_a_failure(self):
        def check():
            raise AssertionError("unseen")

        async def checking():
            check()

        async def test(start):
            start()
            await asyncio.sleep(1)

        for start in (
            lambda: asyncio.get_running_loop().call_soon(check),
            lambda: asyncio.create_task(checking()),
        ):
            assert str(failure(lambda: test(start))) == "unseen"

    def test_a_frozen_exception_gets_its_note(self):
        @dataclass(frozen=True)
        class Frozen(Exception):
            pass

        async def test():
            raise Frozen

        assert token(failure(test, Frozen))

    def test_an_exception_that_nobody_retrieves_is_logged_once(self, caplog):
        async def fail():
            raise KeyError

        async def test():
            asyncio.create_task(fail())  # noqa: RUF006
            await asyncio.sleep(await choose([1, 2, 3]))

        explore(test)
        assert ["never retrieved" in record.message for record in caplog.records] == [True]


class TestCleanUps:
    @pytest.mark.parametrize("ending", ["passes", "raises", "deadlocks", "spins", "is dropped"])
    def test_all_have_run_and_nothing_is_left_on_the_loop(self, ending, caplog):
        opened, closed, loops = [], [], []

        async def hold(wait):
            opened.append(1)
            try:
                await wait()
            finally:
                await asyncio.sleep(1)
                closed.append(1)

        async def items():
            opened.append(1)
            try:
                yield
            finally:
                await asyncio.sleep(1)
                closed.append(1)

        async def end():
            await asyncio.sleep(1)
            assert ending != "raises"
            await condition(ending != "is dropped")
            while ending == "spins":
                await asyncio.sleep(0)
            if ending == "deadlocks":
                await asyncio.Future()

        async def test():
            loops.append(asyncio.get_running_loop())
            await anext(generator := items())
            background = asyncio.create_task(hold(asyncio.Event().wait))
            async with asyncio.TaskGroup() as group:
                await race(group.create_task(hold(end)), hold(asyncio.Queue().get))
            return generator is background

        expected = {"raises": ExceptionGroup, "deadlocks": DeadlockError, "spins": BudgetError}
        if ending in expected:
            failure(test, expected[ending], steps=200)
        else:
            explore(test, runs=5)
        gc.collect()
        assert len(opened) == len(closed) == 4 * len(loops)
        assert all(loop.is_closed() and not asyncio.all_tasks(loop) for loop in loops)
        assert (asyncio._get_running_loop(), caplog.records) == (None, [])

    def test_a_task_that_ignores_its_cancellation_is_a_deadlock(self):
        async def stubborn():
            while True:
                try:
                    await asyncio.Future()
                except asyncio.CancelledError:
                    continue

        async def test():
            asyncio.create_task(stubborn())  # noqa: RUF006
            await asyncio.sleep(0)

        assert "await asyncio.Future()" in str(failure(test, DeadlockError))

    def test_an_interrupt_ends_the_search_at_once(self):
        calls = []

        async def interrupt():
            raise KeyboardInterrupt

        async def test():
            calls.append(asyncio.create_task(interrupt()))
            await asyncio.sleep(await choose([1, 2]))

        failure(test, KeyboardInterrupt)
        assert len(calls) == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_moment_at_which_a_cycle_is_collected_is_no_kept_state(seed):
    closed = []

    async def items():
        try:
            yield 1
        finally:
            await asyncio.sleep(0)
            closed.append(True)

    async def drops_a_generator_in_a_cycle():
        cycle = [items()]
        cycle.append(cycle)
        await anext(cycle[0])
        del cycle
        kept = []
        for _ in range(30):
            kept.append([[] for _ in range(17)])
            await asyncio.sleep(0)
        return await choose([1, 2, 3]) * await choose([1, 10])

    report = explore(drops_a_generator_in_a_cycle, seed=seed)
    assert sorted(report.outcomes) == [1, 2, 3, 10, 20, 30]
    assert len(closed) == report.runs + 1  # one path is run twice
    assert gc.isenabled()
