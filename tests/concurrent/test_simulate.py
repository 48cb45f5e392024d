"""Which schedules `simulate` makes, and under which makers of choices."""

import math
from itertools import permutations

import pytest

from pe_dsl import (
    INT,
    UNIT,
    Bang,
    Fn,
    ModelError,
    do,
    for_each,
    let,
    operation,
    range_,
    ret,
    run,
)
from pe_dsl.concurrent import DeadlockError, Lock, gather, now, race, simulate, sleep, timeout
from pe_dsl.effects import State, Writer, choose, condition, scoped_operation, uniform
from pe_dsl.handlers import collect, handle, on, provide, solutions, with_state
from pe_dsl.monads import DistMonad, IOMonad, ListMonad, SetMonad, StateMonad, WriterMonad
from tests.concurrent.kit import after, held, in_every_schedule, say, simulated, then, tried

cell, log = State(INT), Writer(INT)
step, pause = operation("step", INT, returns=UNIT), operation("pause", returns=UNIT)
FIRST = on(choose, lambda options, resume: resume(options[0]))


def increment(between):
    return let(cell.get, lambda n: then(between, cell.put(n + 1)))


def orders(engine, term):
    return [order for _, order in engine(term, WriterMonad(log, over=ListMonad()))]


class Stepping(ListMonad):
    def step(self, n):
        return [None]


def test_each_interleaving_is_run_exactly_once(engine):
    workers = [for_each([task, task], step) for task in range(3)]
    found = orders(engine, simulate(provide(gather(*workers), step, log.tell)))
    assert sorted(found) == sorted(set(permutations([0, 0, 1, 1, 2, 2])))


@pytest.mark.parametrize("where", ["in the task", "between", "outside", "the monad"])
def test_an_operation_is_a_switch_wherever_it_is_handled(engine, where):
    def under(place, body):
        return provide(body, step, lambda _: ret(None)) if place == where else body

    task = under("in the task", increment(step(0)))
    term = under("outside", simulate(under("between", gather(task, task))))
    monad = Stepping() if where == "the monad" else ListMonad()
    assert {last for _, last in engine(term, StateMonad(cell, over=monad))(0)} == {1, 2}


@pytest.mark.parametrize(
    ("between", "counts"),
    [(sleep(0), {1, 2}), (Lock().holding(ret(None)), {1, 2}), (log.tell(0), {2}), (now, {2})],
    ids=["sleep", "lock", "tell", "now"],
)
def test_a_task_is_switched_at_a_sleep_and_a_lock_and_no_other_effect(engine, between, counts):
    body = collect(with_state(gather(increment(between), increment(between)), cell, 0), log)
    assert {last for (_, last), _ in engine(simulate(body), SetMonad())} == counts


def test_a_lock_removes_a_lost_update(engine):
    task = Lock().holding(increment(sleep(0)))
    term = simulate(with_state(then(gather(task, task, task), ret(None)), cell, 0))
    assert engine(term, SetMonad()) == {(None, 3)}


def test_tasks_of_nested_groups_interleave_freely(engine):
    term = simulate(gather(gather(log.tell(0), timeout(1, log.tell(1))), log.tell(2)))
    assert set(orders(engine, term)) == set(permutations(range(3)))


def test_a_tie_goes_either_way(engine):
    assert engine(simulate(race(ret(1), ret(2))), SetMonad()) == {1, 2}
    term = tried(timeout(0.3, then(sleep(0.1), after(0.2, 1))))
    assert engine(simulate(term), SetMonad()) == {"1", "TimeoutError"}


def test_a_program_with_no_tie_has_one_schedule():
    retries = for_each(range_(100), lambda _: tried(timeout(3600, then(say("try"), sleep(9e9)))))
    sleepers = gather(*[sleep(n + 0.5) for n in range(300)])
    term = simulated(then(gather(retries, sleepers), now))
    assert run(term, ListMonad()) == [(360_000.0, ("try",) * 100)]


def test_the_losers_of_a_race_do_not_multiply_the_schedules(engine):
    mirrors = [timeout(99, gather(after(n, n), sleep(n + 0.5))) for n in range(1, 13)]
    assert engine(simulate(race(*mirrors)), ListMonad()) == [(1, None)]


def test_the_clean_ups_of_the_losers_come_in_any_order(engine):
    term = race(held("a", sleep(9)), then(sleep(1), timeout(9, held("b", sleep(8)))), sleep(2))
    assert {heard[2:] for _, heard in in_every_schedule(engine, term)} == {
        *permutations(["-a", "-b"])
    }


def test_the_first_option_gives_each_task_its_turn(engine):
    workers = [for_each([task] * 2, step) for task in range(3)]
    heard = []
    engine(handle(simulate(gather(*workers)), FIRST), IOMonad(step=heard.append))()
    assert heard == [0, 1, 2, 0, 1, 2]


def test_solutions_finds_what_the_list_monad_does(engine):
    def fake(n, resume):
        yield from sleep(0)
        yield from log.tell(n)
        return (yield from resume(None))

    lock = Lock()
    guessing = let(choose([1, 2, 3]), lambda n: then(condition(n != 2), lock.holding(step(n))))
    own = with_state(then(increment(step(7)), cell.get), cell, 5)
    body = handle(gather(guessing, timeout(1, own)), on(step, fake))
    term = simulate(collect(body, log))
    expected = engine(term, ListMonad())
    assert list(engine(solutions(term))) == expected
    assert {order for _, order in expected} == {(1, 7), (7, 1), (3, 7), (7, 3)}
    assert {result for result, _ in expected} == {(None, (6, 6))}


def test_solutions_never_runs_the_release_of_a_waiting_task_twice(engine):
    heard = []
    term = simulate(gather(held("a", sleep(2)), then(sleep(1), choose([1, 2]))))
    with pytest.raises(ModelError, match="resumes into a `bracket`"):
        engine(solutions(term), IOMonad(say=heard.append))()
    assert heard == ["+a", "-a"]


def test_a_schedule_may_be_drawn_at_random(engine):
    fair = on(choose, lambda options, resume: let(uniform(options), resume))
    term = handle(simulate(race(ret(1), ret(2))), fair)
    assert engine(term, DistMonad()) == {1: 0.5, 2: 0.5}


def test_the_clean_ups_run_if_the_handler_of_choices_gives_up(engine):
    heard = []
    tasks = held("a", then(sleep(2), say("x")), [sleep(1)]), then(sleep(1), held("b", sleep(1)))
    term = handle(then(simulate(gather(*tasks)), ret(0)), on(choose, lambda *_: ret(-1)))
    assert engine(tried(term), IOMonad(say=heard.append))() == "-1"
    assert heard == ["+a", "+b", "-b", "-a"]


class TestDeadlock:
    left, right = Lock("left"), Lock("right")

    def crossing(self):
        @do
        def east():
            yield from sleep(1)
            yield from self.right.holding(ret(None))

        @do
        def west():
            yield from sleep(1)
            yield from self.left.holding(ret(None))

        first = self.left.holding(east)
        second = self.right.holding(west)
        return first, second

    def test_names_the_line_of_each_task_and_of_the_holder(self, engine):
        with pytest.raises(DeadlockError) as caught:
            engine(simulate(gather(*self.crossing())), SetMonad())
        line = self.crossing.__code__.co_firstlineno
        assert str(caught.value).splitlines()[1:5] == [
            f"  test_simulate.py:{line + 4}    yield from self.right.holding(ret(None))",
            f"    waits for Lock('right'), taken at test_simulate.py:{line + 12}",
            f"  test_simulate.py:{line + 9}    yield from self.left.holding(ret(None))",
            f"    waits for Lock('left'), taken at test_simulate.py:{line + 11}",
        ]

    def test_runs_the_clean_ups_and_cannot_be_caught_inside(self, engine):
        heard, (first, second) = [], self.crossing()
        term = simulate(tried(gather(held("a", first), held("b", second))))
        with pytest.raises(DeadlockError):
            engine(handle(term, FIRST), IOMonad(say=heard.append))()
        assert sorted(heard) == ["+a", "+b", "-a", "-b"]

    def test_is_none_while_a_time_limit_may_end_it(self, engine):
        term = tried(timeout(60, gather(*self.crossing())))
        assert in_every_schedule(engine, term) == {("TimeoutError", ())}

    def test_includes_a_sleep_with_no_end(self, engine):
        with pytest.raises(DeadlockError, match=r"sleep\(math.inf\).*\n +sleeps for ever"):
            engine(simulate(sleep(math.inf)), SetMonad())


class TestAScopeOfTheMonads:
    framed = scoped_operation("framed", lambda X: Fn(Bang(X), Bang(X)))

    class Framing(ListMonad):
        def framed(self, scope):
            return scope()

    def test_may_be_around_the_tasks(self, engine):
        term = simulate(self.framed[INT](race(after(1, 1), after(1, 2))))
        assert set(engine(term, self.Framing())) == {1, 2}

    def test_is_refused_where_a_task_would_be_switched_inside_it(self, engine):
        term = simulate(race(self.framed[INT](after(1, 1)), after(2, 2)))
        with pytest.raises(ModelError, match="inside a scoped operation"):
            engine(term, self.Framing())
