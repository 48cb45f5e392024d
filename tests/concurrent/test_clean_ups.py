"""However a run is cut short, and wherever, each clean-up runs once and nothing is left behind.

`awaited` checks that no task is left, and that asyncio's debug mode has nothing to say.
"""

import asyncio
from collections import Counter

import pytest

from pe_dsl import FLOAT, INT, UNIT, Bang, lam, let, operation, ret, run, when
from pe_dsl.concurrent import Lock, gather, race, sleep, timeout
from pe_dsl.handlers import attempt, handle, on
from pe_dsl.monads import AsyncMonad, UncaughtError, _asyncio
from tests.concurrent.kit import awaited, held, in_every_schedule, oops, then, throwing, tried

work, leave = operation("work", returns=UNIT), operation("leave", returns=UNIT)
point = operation("point", returns=INT)
lock = Lock()


def busy(work):
    """Each kind of group, with clean-ups that wait, inside and outside a lock."""

    def job(name, *steps):
        return held(name, then(work, *steps, work), [sleep(0.5)])

    racing = race(job("a", sleep(1)), job("b", timeout(9, job("c", sleep(3)))))
    locked = [job(name, lock.holding(job(name.upper(), sleep(1)))) for name in "de"]
    return timeout(99, job("g", gather(racing, *locked, limit=2)))


def assert_balanced(heard):
    opened, closed = (Counter(w[1:] for w in heard if w[0] == sign) for sign in "+-")
    assert opened == closed and set(opened.values()) <= {1}


def disturbed(engine, term, cut_short):
    """Run it with a disturbance at its first point, its second, …, until it ends before that."""
    heard, passed, endings = [], [0], []

    async def arrive():
        await asyncio.sleep(0)
        passed[0] += 1
        return int(passed[0] == len(endings) + 1)

    action = engine(term, AsyncMonad(say=heard.append, point=arrive, work=lambda: asyncio.sleep(0)))
    while not endings or endings[-1] is not None:
        heard.clear()
        passed[0] = 0
        try:
            endings.append(awaited(lambda: cut_short(action, len(endings)), debug=engine is run))
        except (KeyError, UncaughtError, TimeoutError, asyncio.CancelledError) as error:
            endings.append(type(error))
        assert_balanced(heard)
        assert not _asyncio._in_use
    return Counter(endings[:-1])


FAILURES = {
    KeyError: throwing(KeyError),
    UncaughtError: oops.raise_("x")[Bang(UNIT)],
    "left": leave,
}


@pytest.mark.parametrize("ending", FAILURES, ids=str)
def test_a_failure_at_each_point_in_turn(engine, ending):
    body = busy(let(point, lambda n: when(n == 1, FAILURES[ending])))
    term = handle(body, on(leave, lambda _: ret(True)), on_return=lambda _: ret(False))

    async def plainly(action, _):
        return "left" if await action else None

    assert disturbed(engine, term, plainly) == {ending: 14}


def test_an_outside_cancellation_at_each_turn_of_the_loop(engine):
    async def cancelling(action, turns):
        task, loop = asyncio.ensure_future(action), asyncio.get_running_loop()
        select = loop._selector.select

        def counting(timeout):
            nonlocal turns
            turns -= 1
            if turns in (-1, -3):  # the second comes during the clean-ups
                task.cancel()
                timeout = 0
            return select(timeout)

        loop._selector.select = counting
        return await task

    [(ending, count)] = disturbed(engine, busy(work), cancelling).items()
    assert (ending, count > 30) == (asyncio.CancelledError, True)


def test_a_time_limit_at_each_moment_in_turn(engine):
    async def hurried(action, halves):
        async with asyncio.timeout(halves / 2):
            return await action

    assert disturbed(engine, busy(work), hurried)[TimeoutError] > 8
    heard, endings = [], set()
    limited = lam(FLOAT, lambda t: tried(timeout(t, busy(sleep(0)))))
    function = engine(limited, AsyncMonad(say=heard.append))
    for halves in range(16):
        heard.clear()
        endings.add(awaited(function(halves / 2), debug=engine is run))
        assert_balanced(heard)
    assert endings == {"TimeoutError", "None"}


@pytest.mark.parametrize(
    "ending", [*FAILURES.values(), ret(None)], ids=[*map(str, FAILURES), "win"]
)
def test_in_every_schedule_of_a_simulation(engine, ending):
    victim = held("a", lock.holding(timeout(0, held("b", ret(None)))))
    body = handle(race(victim, ending), on(leave, lambda _: ret(None)))
    outcomes = in_every_schedule(engine, tried(attempt(body, oops)))
    assert {heard for _, heard in outcomes} == {(), ("+a", "-a"), ("+a", "+b", "-b", "-a")}
