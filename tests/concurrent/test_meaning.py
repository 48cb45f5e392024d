"""What holds both under asyncio and in every simulated schedule, in both engines."""

import math
import pickle
from fractions import Fraction

import pytest

from pe_dsl import (
    FLOAT,
    INT,
    STR,
    UNIT,
    Bang,
    SeqOf,
    TupleOf,
    do,
    for_each,
    if_,
    lam,
    let,
    lit,
    map_,
    operation,
    range_,
    rec,
    ret,
)
from pe_dsl.concurrent import Lock, gather, now, race, sleep, timeout
from pe_dsl.concurrent._groups import gather_each, race_each
from pe_dsl.effects import Reader, State, Writer, bracket
from pe_dsl.handlers import attempt, collect, handle, on, provide, with_reader, with_state
from pe_dsl.monads import Raised
from tests.concurrent.kit import ANY, after, held, oops, say, then, throwing, tried

cell, width, log = State(INT), Reader(INT), Writer(INT)
ask, emit = operation("ask", returns=INT), operation("emit", INT, returns=UNIT)


def timed(body):
    return let(body, lambda result: let(now, lambda time: ret((result, time))))


def at(seconds, *steps):
    return then(sleep(seconds), *steps)


def given(value, body, ty=None):
    """`body` of a value that is known only when the term runs."""
    return let(ret(value if ty is None else lit(value, ty)), body)


def test_gather_gives_its_results_in_the_order_of_its_arguments(outcome):
    term = gather(after(3, 1), after(1, "a"), after(2, (True,)))
    assert term.type == Bang(TupleOf(INT, STR, TupleOf(lit(True).type)))
    assert outcome(timed(term)) == (((1, "a", (True,)), 3.0), ())


def test_gather_of_nothing_gives_nothing(outcome):
    assert outcome(gather()) == outcome(gather_each(lit([], SeqOf(Bang(INT))))) == ((), ())


def test_a_result_may_be_a_computation(outcome):
    assert outcome(let(gather(ret(say("a")), ret(1)), lambda pair: pair[0])) == (None, ("a",))


@pytest.mark.parametrize(("limit", "ends"), [(1, (2, 7, 11)), (2, (2, 5, 6)), (9, (2, 5, 4))])
def test_a_task_starts_as_soon_as_the_limit_allows(outcome, limit, ends):
    tasks = [at(seconds, now) for seconds in (2, 5, 4)]
    assert outcome(gather(*tasks, limit=limit)) == (ends, ())
    assert outcome(given(limit, lambda n: gather(*tasks, limit=n))) == (ends, ())


def test_a_task_that_is_still_beyond_the_limit_never_starts_after_a_failure(outcome):
    term = gather(at(1, throwing(KeyError)), sleep(2), say("third"), limit=2)
    assert outcome(tried(term)) == ("KeyError", ())


def test_the_number_of_tasks_may_be_known_only_at_run_time(outcome):
    def tasks(n):
        return map_(range_(n), lambda i: after(10 - i, i))

    assert outcome(given(3, lambda n: gather_each(tasks(n)))) == ((0, 1, 2), ())
    assert outcome(given(3, lambda n: race_each(tasks(n)))) == (2, ())


def test_many_calls_of_one_function_keep_their_own_arguments(outcome):
    job = do(INT, STR)(lambda n, name: (yield from after(100 - n, name)))
    jobs = [job(n, f"job {n}") for n in range(40)]
    assert outcome(gather(*jobs)) == (tuple(f"job {n}" for n in range(40)), ())
    assert outcome(race(*jobs)) == ("job 39", ())
    assert outcome(gather(*jobs, ret(1)))[0][-2:] == ("job 39", 1)


def test_race_gives_the_first_result_once_the_losers_have_cleaned_up(outcome):
    term = race(held("a", after(9, 1), [sleep(2)]), after(1, 2))
    assert outcome(timed(term)) == ((2, 3.0), ("+a", "-a"))


def test_race_gives_the_first_error_too(outcome):
    assert outcome(attempt(race(oops.raise_("x"), after(1, 2)), oops)) == (Raised(oops, "x"), ())


def test_timeout_gives_a_result_that_comes_in_time_and_waits_no_longer(outcome):
    assert outcome(timed(timeout(0.5, after(0.25, 1)))) == ((1, 0.25), ())
    assert outcome(timeout(math.inf, after(7, 1))) == (1, ())


def test_timeout_raises_pythons_error_and_the_task_sees_a_cancellation(outcome):
    body = let(tried(sleep(math.inf)), lambda name: at(1, say(name)))
    assert outcome(timed(tried(timeout(2, body)))) == (("TimeoutError", 3.0), ("CancelledError",))


def test_an_outer_timeout_is_not_taken_for_an_inner_one(outcome):
    inner = let(tried(timeout(5, held("a", sleep(9)))), say)
    assert outcome(tried(timeout(1, inner))) == ("TimeoutError", ("+a", "-a", "CancelledError"))


def test_the_first_error_comes_out_as_itself(outcome):
    second = bracket(ret(0), lambda _: sleep(9), lambda _: throwing(ValueError))
    assert outcome(tried(gather(second, at(1, throwing(KeyError))))) == ("KeyError", ())


def test_an_interrupt_is_never_dropped(outcome):
    second = bracket(ret(0), lambda _: sleep(9), lambda _: throwing(KeyboardInterrupt))
    assert outcome(tried(gather(second, at(1, throwing(KeyError))))) == ("KeyboardInterrupt", ())


def test_a_clean_up_that_fails_replaces_a_win_or_a_timeout(outcome):
    loser = bracket(ret(0), lambda _: sleep(9), lambda _: throwing(ValueError))
    for term in race(loser, sleep(1)), timeout(1, loser):
        assert outcome(tried(term)) == ("ValueError", ())


def test_a_cancellation_is_not_lost_to_an_error_that_is_caught(outcome):
    failing = gather(held("a", sleep(9), [sleep(5)]), at(1, oops.raise_("x")[Bang(UNIT)]))
    body = then(attempt(failing, oops), say("went on"))
    assert outcome(timed(tried(timeout(2, body)))) == (("TimeoutError", 6.0), ("+a", "-a"))


@pytest.mark.parametrize("ending", [ret(None), throwing(KeyError)], ids=["normal", "failure"])
def test_a_cancellation_waits_for_a_release_that_has_begun(outcome, ending):
    body = then(held("a", ending, [sleep(5)]), say("went on"))
    for term in timeout(1, body), pickle.loads(pickle.dumps(timeout(1, body))):
        assert outcome(timed(tried(term))) == (("TimeoutError", 5.0), ("+a", "-a"))


def test_a_cancellation_waits_for_a_clause_that_a_release_waits_for(outcome):
    closing = bracket(ret(0), lambda _: ret(None), lambda _: then(emit(5), say("closed")))
    term = timeout(1, then(provide(closing, emit, lambda n: sleep(n)), say("went on")))
    assert outcome(tried(term)) == ("TimeoutError", ("closed",))


def test_a_cancellation_outlasts_the_failure_of_the_release_that_it_waited_for(outcome):
    closing = bracket(ret(0), lambda _: ret(None), lambda _: at(2, throwing(KeyError)))
    term = timeout(1, then(tried(closing), sleep(9)))
    assert outcome(timed(tried(term))) == (("TimeoutError", 2.0), ())


def test_a_release_may_have_a_time_limit_of_its_own(outcome):
    term = timeout(1, held("a", sleep(9), [tried(timeout(2, sleep(9)))]))
    assert outcome(timed(tried(term))) == (("TimeoutError", 3.0), ("+a", "-a"))


def test_states_logs_and_environments_outside_are_shared(outcome):
    def add(n):
        return at(n, let(cell.get, lambda x: cell.put(10 * x + n)), let(width.ask, log.tell))

    body = gather(add(2), width.local(7, add(1)), with_state(add(3), cell, 0))
    term = collect(with_state(with_reader(body, width, 5), cell, 0), log)
    assert outcome(term) == ((((None, None, (None, 3)), 12), (7, 5, 5)), ())


def test_the_clause_of_an_outer_handler_runs_in_the_task(outcome):
    slow = on(emit, lambda n, resume: then(held("a", sleep(n)), resume(None)))
    term = handle(gather(tried(timeout(1, emit(60))), at(2, emit(3))), slow)
    assert outcome(timed(term)) == ((("TimeoutError", None), 5.0), ("+a", "-a", "+a", "-a"))


def test_a_clause_may_go_on_after_the_whole_body_has_ended(outcome):
    listing = on(emit, lambda n, resume: let(resume(None), lambda rest: ret(10 * rest + n)))
    body = gather(at(1, emit(1), sleep(2), emit(3)), at(2, emit(2)))
    assert outcome(handle(body, listing, on_return=lambda _: ret(0))) == (321, ())


def test_a_clause_that_does_not_resume_cancels_the_other_tasks(outcome):
    body = then(gather(held("a", sleep(9), [sleep(1)]), at(1, held("b", ask))), ret(0))
    term = handle(body, on(ask, lambda _: ret(7)))
    assert outcome(timed(term)) == ((7, 2.0), ("+a", "+b", "-b", "-a"))


def test_an_error_of_a_clause_passes_a_catch_that_is_inside_its_handler(outcome):
    body = oops.catch(timeout(1, ask), lambda _: ret(0))
    term = attempt(provide(body, ask, oops.raise_("x")[Bang(INT)]), oops)
    assert outcome(term) == (Raised(oops, "x"), ())


def test_a_clause_that_waits_resumes_with_the_state_that_it_was_given(outcome):
    clauses = (
        on(ask, lambda resume: lambda s: at(2, resume(s, s))),
        on(emit, lambda n, resume: lambda _: resume(None, n)),
    )
    term = handle(gather(ask, at(1, emit(5))), *clauses, on_return=lambda _: lam(INT, ret))
    assert outcome(term(0)) == (0, ())


def test_a_clause_may_resume_in_tasks_of_its_own(outcome):
    both = on(ask, lambda resume: race(resume(3), resume(1)))
    assert outcome(handle(let(ask, lambda n: after(n, n)), both)) == (1, ())


def test_groups_nest_to_any_depth(outcome):
    @rec(INT, returns=INT)
    def nested(self, n):
        return if_(n == 0, after(9, 0), timeout(2000 - n, self(n - 1)))

    assert outcome(nested(1100)) == (0, ())


def test_a_lock_goes_to_tasks_in_the_order_in_which_they_asked(outcome):
    lock = Lock()
    visits = [at(asks, lock.holding(at(10, now))) for asks in (3, 1, 2)]
    assert outcome(gather(*visits)) == ((31.0, 11.0, 21.0), ())


def test_a_lock_is_released_by_a_failure_and_passes_over_a_cancelled_task(outcome):
    lock = Lock()
    failing = tried(lock.holding(at(5, throwing(KeyError))))
    impatient = at(1, tried(timeout(2, lock.holding(say("never")))))
    term = gather(failing, impatient, at(2, lock.holding(now)))
    assert outcome(term) == (("KeyError", "TimeoutError", 5.0), ())


def test_two_locks_of_one_name_are_two_locks(outcome):
    assert outcome(Lock("a").holding(Lock("a").holding(ret(1)))) == (1, ())


def test_a_program_may_enter_and_leave_a_lock(outcome):
    lock = Lock()
    first = then(lock.__aenter__(), sleep(5), lock.__aexit__(None, None, None))
    assert outcome(gather(first, at(1, lock.holding(now)))) == ((None, 5.0), ())


@pytest.mark.parametrize(("value", "ty"), [(2, INT), (2.0, FLOAT), (Fraction(2), None), (2, ANY)])
def test_a_time_is_any_real_number_or_a_term_that_gives_one(outcome, value, ty):
    assert outcome(at(value, now)) == (2.0, ())
    assert (
        outcome(given(value, lambda t: then(tried(timeout(t, sleep(9))), at(t, now)), ty))[0] == 4
    )


def test_a_handler_may_stand_in_for_the_clock(outcome):
    body = then(for_each([1, 2], lambda n: sleep(n)), now)
    assert outcome(provide(provide(body, sleep, lambda _: say("z")), now, ret(9.0))) == (
        9,
        ("z",) * 2,
    )
