"""A complete search, against asyncio and against a brute force over asyncio's own loop."""

import asyncio
from functools import partial
from random import Random

import pytest

from pe_dsl import UNIT, operation, ret, run
from pe_dsl.concurrent import simulate
from pe_dsl.handlers import provide
from pe_dsl.monads import SetMonad
from pe_dsl.testing import explore
from tests.concurrent.kit import HurriedLoop, say
from tests.concurrent.programs import post, program
from tests.concurrent.test_generated import really, schedules

tick = operation("tick", returns=UNIT)
KINDS = ["sleep"] * 3 + ["tick"] * 2 + ["set", "wait", "put", "get", "locked", "cancel", "callback"]


def generated(seed):
    random = Random(seed)
    sizes = random.choice([(3, 3), (2, 2, 2), (3, 2, 1), (1, 1, 2, 2)])
    return [[random.choice(KINDS) for _ in range(size)] for size in sizes]


def start(scripts, sleep, perform):
    """Start a task for each script, and give the list in which they note each step."""
    log, event, queue, lock = [], asyncio.Event(), asyncio.Queue(1), asyncio.Lock()

    async def locked():
        async with lock:
            await sleep()

    async def follow(task, script):
        waits = {"sleep": sleep, "tick": perform, "locked": locked, "wait": event.wait}
        waits |= {"put": partial(queue.put, task), "get": queue.get}
        try:
            for place, kind in enumerate(script):
                if kind == "set":
                    event.set()
                elif kind == "cancel":
                    tasks[task - 1].cancel()
                elif kind == "callback":
                    asyncio.get_running_loop().call_soon(log.append, (task, "callback"))
                else:
                    await waits[kind]()
                log.append((task, place))
        except asyncio.CancelledError:
            log.append((task, "cancelled"))

    tasks = [asyncio.create_task(follow(*each)) for each in enumerate(scripts)]
    return log, tasks


async def whole(scripts, perform):
    log, _ = start(scripts, partial(asyncio.sleep, 0), perform)
    await asyncio.sleep(1)
    return tuple(log)


def by_brute_force(scripts):
    """Each pause awaits a future, which may be completed between any two of asyncio's callbacks."""
    found, pending = set(), [()]
    while pending:
        found.add(one_order(scripts, pending.pop(), pending))
    return found


def one_order(scripts, decided, pending):
    loop, gates, made = asyncio.BaseEventLoop(), [], []

    def decide(count):
        if len(made) >= len(decided):
            pending.extend([(*made, other) for other in range(1, count)])
        made.append(decided[len(made)] if len(made) < len(decided) else 0)
        return made[-1]

    async def sleep():
        gates.append(loop.create_future())
        await gates[-1]

    async def perform():
        if decide(2):
            await sleep()

    asyncio._set_running_loop(loop)
    try:
        log, tasks = start(scripts, sleep, perform)
        while options := [None] * bool(loop._ready) + [g for g in gates if not g.done()]:
            gate = options[decide(len(options))]
            loop._ready.popleft()._run() if gate is None else gate.set_result(None)
        outcome = tuple(log)
        while unfinished := [task for task in tasks if task.cancel()]:
            while loop._ready:
                loop._ready.popleft()._run()
        assert not unfinished
        return outcome
    finally:
        asyncio._set_running_loop(None)
        loop.close()


def with_ticks(scripts):
    return provide(partial(whole, scripts, lambda: tick), tick, lambda: ret(None))


@pytest.mark.parametrize(
    "seed", [*range(24), *range(28, 44)]
)  # the others are too large to be quick
def test_a_complete_search_gives_the_outcomes_of_a_brute_force_and_of_asyncio(seed):
    scripts = generated(seed)
    report = explore(with_ticks(scripts), runs=100_000)
    assert report.exhausted
    assert set(report.outcomes) == by_brute_force(scripts)
    for perform in partial(asyncio.sleep, 0), nothing:
        with asyncio.Runner(loop_factory=HurriedLoop) as runner:
            assert runner.run(whole(scripts, perform)) in report.outcomes


@pytest.mark.parametrize("seed", range(8))
def test_simulate_and_explore_have_the_same_outcomes(seed):
    test = with_ticks(generated(seed))
    assert run(simulate(test), SetMonad()) == set(explore(test, runs=100_000).outcomes)


async def nothing():
    pass


def compare_on_groups(seed, size, most):
    """Whether the generated term had few enough paths to compare."""
    term = program(seed, size)

    async def test():
        heard = []
        result = await provide(provide(term, post, say), say, heard.append)
        opened, closed = ([word[1:] for word in heard if word[0] == sign] for sign in "+-")
        assert sorted(opened) == sorted(closed)
        return result, tuple(heard)

    report = explore(test, runs=most, seed=0)
    if report.exhausted:
        assert {*schedules(run, term, most), really(run, term, seed)} <= set(report.outcomes), seed
    return report.exhausted


@pytest.mark.slow
def test_our_own_groups_have_each_outcome_that_simulate_or_asyncio_gives():
    assert sum(compare_on_groups(seed, 3, 60) for seed in range(15)) >= 5
