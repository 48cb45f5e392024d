"""Bad input is refused when the term is built if that is possible, and else when it runs."""

import math

import pytest

from pe_dsl import (
    INT,
    UNIT,
    Bang,
    ModelError,
    PETypeError,
    SeqOf,
    StoupError,
    let,
    lit,
    llam,
    operation,
    ret,
)
from pe_dsl.concurrent import Lock, gather, now, race, simulate, sleep, timeout
from pe_dsl.concurrent._groups import gather_each, race_each
from pe_dsl.effects import State, call_cc, choose, fail
from pe_dsl.handlers import handle, on, solutions
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    FreeMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    SetMonad,
    StateMonad,
)
from tests.concurrent.kit import ANY, awaited, then

one = ret(1)
BAD_TIMES = [-1, -0.001, math.nan, True, "1", None]
BAD_LIMITS = [0, -1, 1.5, True, "2"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: race(), "`race` is given no computation"),
        (lambda: race(one, ret("a")), "like the first, must have type `!Int`"),
        (lambda: gather([one, one]), r"`gather\(\*computations\)`"),
        (lambda: race(m for m in [one]), r"`race\(\*computations\)`"),
        (lambda: gather(one, 2), "what `gather` runs must have a type `!B`"),
        (lambda: race(3), "what `race` runs must have a type `!B`"),
        (lambda: gather_each(lit([1])), "what `gather` runs must have a type `!B`"),
        (lambda: timeout(one, 1), "time given to `timeout` .* has type `!Int`"),
        (lambda: sleep(lit(-1)), "0 or more, but is -1"),
        (lambda: let(ret("a"), lambda s: sleep(s)), "has type `Str`"),
        (lambda: let(ret(1.0), lambda x: gather(limit=x)), "`limit` .* has type `Float`"),
        (lambda: simulate(1), "what `simulate` runs"),
        (lambda: Lock(1), "the name of a `Lock` is a string"),
        (lambda: Lock().holding(lambda: one), "what `holding` runs"),
    ],
)
def test_a_bad_argument_is_refused_when_the_term_is_built(build, message):
    with pytest.raises(PETypeError, match=message):
        build()


@pytest.mark.parametrize("form", [gather, race, simulate, Lock().holding, lambda m: timeout(1, m)])
def test_no_form_is_linear(form):
    with pytest.raises(StoupError):
        llam(Bang(INT), lambda m: form(m))


def test_a_computation_that_never_returns_may_race_any_other():
    assert race(fail, one).type == race(one, fail).type == Bang(INT)


@pytest.mark.parametrize(
    ("form", "value"),
    [
        *[(lambda t: sleep(t), time) for time in BAD_TIMES],
        *[(lambda t: timeout(t, one), time) for time in BAD_TIMES[:1]],
        *[(lambda n: gather(one, limit=n), limit) for limit in BAD_LIMITS],
    ],
)
def test_a_bad_value_gets_the_same_error_from_a_term_as_from_python(outcome, form, value):
    with pytest.raises(PETypeError) as early:
        form(value)
    with pytest.raises(PETypeError) as late:
        outcome(let(ret(lit(value, ANY)), form))
    assert str(late.value) == str(early.value)
    assert "test_errors.py" in str(late.value)


def test_a_race_that_turns_out_to_be_empty_is_refused(outcome):
    with pytest.raises(PETypeError, match=r"is given no computation.*\n.*race_each"):
        outcome(let(ret(lit([], SeqOf(Bang(INT)))), lambda none: race_each(none)))


class Sleepy(ListMonad):
    """Its methods have the right names, and no more."""

    sleep = now = gather = acquire = release = ListMonad.unit


@pytest.mark.parametrize("term", [sleep(1), now, gather(one), Lock().holding(one)], ids=str)
@pytest.mark.parametrize(
    "monad", [IdentityMonad(), IOMonad(sleep=print), FreeMonad(), StateMonad(State(INT)), Sleepy()]
)
def test_any_other_model_is_refused_with_both_cures(engine, term, monad):
    with pytest.raises(ModelError, match=r"(?s)pe_dsl.concurrent.*AsyncMonad.*simulate"):
        engine(term, monad)


def test_so_is_an_operation_outside_the_simulation(engine):
    with pytest.raises(ModelError, match=r"(?s)`sleep` of `pe_dsl.concurrent`.*simulate"):
        engine(then(simulate(one), sleep(1)), SetMonad())


def test_so_are_tasks_under_an_async_monad_that_has_been_changed(engine):
    class Changed(AsyncMonad):
        def bind(self, computation, rest):
            return super().bind(computation, rest)

    assert awaited(engine(then(sleep(1), now), Changed())) == 1
    with pytest.raises(ModelError, match="overridden"):
        awaited(engine(gather(one), Changed()))


def test_simulate_needs_choose_and_nothing_else(engine):
    term = simulate(Lock().holding(timeout(1, gather(sleep(1), now))))
    assert term.operations == {"choose"}
    with pytest.raises(ModelError, match="gives no meaning to `choose`"):
        engine(term)


def test_a_simulation_inside_another_is_refused(engine):
    with pytest.raises(ModelError, match="inside another `simulate`"):
        engine(simulate(gather(simulate(one))), SetMonad())


def test_a_jump_is_refused_in_a_simulation(engine):
    jumping = call_cc(INT, lambda leave: race(leave(1), one))
    with pytest.raises(ModelError, match="`call_cc` or `control` together with `simulate`"):
        engine(solutions(simulate(jumping)), ContMonad())


def test_a_clause_cannot_resume_twice_into_a_task(outcome):
    with pytest.raises(ModelError, match="resumes into a scoped operation or a task"):
        outcome(solutions(gather(choose([1, 2]))))


def test_a_lock_cannot_be_released_twice(outcome):
    again = operation("again", returns=UNIT)
    twice = on(again, lambda resume: then(resume(None), resume(None)))
    with pytest.raises(ModelError, match=r"Lock\('door'\) is released, but nothing holds it"):
        outcome(handle(Lock("door").holding(again), twice))
