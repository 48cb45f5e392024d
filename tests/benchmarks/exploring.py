"""`explore` on five known concurrency bugs, beside detangle (from the `peers` extra)."""

import asyncio
import re
from contextlib import suppress
from functools import partial
from statistics import geometric_mean, median

from pe_dsl.concurrent import DeadlockError, gather
from pe_dsl.testing import explore
from tests.benchmarks.timing import report, timed
from tests.testing.problems import PROBLEMS, twostage

SEEDS = range(11)
SLEEPS = 20_000


def failure(test, seed):
    """The run on which `explore` meets the failure, and the departures of the shrunk path."""
    try:
        explore(test, seed=seed)
    except (AssertionError, DeadlockError) as error:
        note = error.__notes__[-1]
        departures = re.search(r"(\d+) departure", note)
        return int(re.search(r"on run (\d+)", note)[1]), int(departures[1]) if departures else 0
    raise AssertionError("no failure was found")


def finding():
    print("Runs to the first failure, as the median of 11 seeds (at most 50)")
    for problem in PROBLEMS:
        runs, departures = zip(*[failure(problem(), seed) for seed in SEEDS], strict=True)
        report(problem.__name__, median(runs), 50, note=f"at worst {max(runs)}")
        if problem is twostage:
            report("  departures of the longest shrunk path (at most 3)", max(departures), 3)


def beside_detangle():
    try:
        import detangle
    except ImportError:
        print("detangle is not installed: `pip install '.[peers]'`")
        return

    def theirs(test, seed):
        with suppress(detangle.BugFound):
            detangle.explore(test, runs=1000, seed=seed, database=False)
            raise RuntimeError("no failure was found")

    def seconds(find, test):
        return timed(lambda: [find(test, seed) for seed in SEEDS], 2)[0] / len(SEEDS)

    print("CPU time to a shrunk failure, over detangle's, for 11 seeds together")
    ratios = []
    for problem in PROBLEMS:
        ours, other = seconds(failure, problem()), seconds(theirs, problem())
        ratios.append(ours / other)
        report(problem.__name__, ratios[-1], note=f"{1000 * ours:.1f} ms")
    report("geometric mean (at most 1)", geometric_mean(ratios), 1)


def crowd(start, tasks, seconds, sleeps):
    """A test in which so many tasks share so many sleeps."""

    async def work(task):
        for _ in range(sleeps // tasks):
            await asyncio.sleep(seconds * (1 + task % 7))

    async def test():
        await start(*[work(task) for task in range(tasks)])

    return test


def step_time(start, tasks, seconds):
    """The time of one sleep, without that of making the tasks, starting them and ending them."""
    busy, idle = [
        timed(partial(explore, crowd(start, tasks, seconds, sleeps), runs=3, seed=0), 2)[0]
        for sleeps in (SLEEPS, 0)
    ]
    return (busy - idle) / SLEEPS / 4  # three paths, and one of them twice


def steps():
    print("A step with 1,000 live tasks, over one with 100 (at most 2)")
    forms = {
        "`asyncio.gather`, `sleep(0)`": (asyncio.gather, 0),
        "`asyncio.gather`, timers": (asyncio.gather, 1),
        "`pe_dsl.concurrent.gather`, `sleep(0)`": (gather, 0),
    }
    for name, (start, seconds) in forms.items():
        small, large = [step_time(start, tasks, seconds) for tasks in (100, 1000)]
        report(name, large / small, 2, note=f"{large * 1e6:.0f} µs for each sleep")


def main():
    finding()
    beside_detangle()
    steps()


if __name__ == "__main__":
    main()
