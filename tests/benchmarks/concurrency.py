"""Tasks against asyncio's `TaskGroup`, and `simulate` against enumerators written by hand."""

import asyncio
import gc
from functools import partial

from pe_dsl import INT, UNIT, SeqOf, do, for_each, lam, let, map_, operation, program, ret, run
from pe_dsl.concurrent import gather, simulate, sleep
from pe_dsl.concurrent._groups import gather_each
from pe_dsl.effects import Writer
from pe_dsl.handlers import provide
from pe_dsl.monads import AsyncMonad, ListMonad, SetMonad, WriterMonad
from tests.benchmarks.timing import ratio, report, timed

TASKS = 10_000


@do(INT)
def job(n):
    yield from sleep(0)
    return n + 1


async def plain_job(n):
    await asyncio.sleep(0)
    return n + 1


async def task_group(size):
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(plain_job(n)) for n in range(size)]
    return tuple([task.result() for task in tasks])


def calls(size):
    return gather(*[job(n) for n in range(size)])


def distinct_terms(size):
    return gather(*[let(sleep(0), lambda _: ret(n + 1)) for n in range(size)])


def preparing():
    print(f"{TASKS:,} arguments of `gather`, over a tenth as many (at most 15)")
    for build, collects in (calls, True), (distinct_terms, True), (distinct_terms, False):
        gc.enable() if collects else gc.disable()
        what = build.__name__.replace("_", " ") + ("" if collects else ", with no collector")
        building, compiling = [], []
        for size in TASKS // 10, TASKS:
            rounds = [timed(partial(build, size), 1) for _ in range(2)]
            building.append(min(seconds for seconds, _ in rounds))
            compiling.append(min(timed(partial(run, t, AsyncMonad()), 1)[0] for _, t in rounds))
        for name, (small, large) in ("building", building), ("compiling", compiling):
            report(f"{name} {what}", large / small, 15, note=f"{large:.3f} s")
    gc.enable()


@program
async def awaiting_job(n: int) -> int:
    await sleep(0)
    return n + 1


@program
async def spread(size: int) -> tuple[int, ...]:
    return await gather(*[awaiting_job(n) for n in range(size)])


def tasks():
    print("Tasks that each sleep(0) once, over `TaskGroup` (at most 2)")
    with asyncio.Runner() as runner:

        def finish(action):
            """The result stays out of the main task, which Python 3.11 would `repr`."""

            async def main():
                results.append(await action)

            results = []
            runner.run(main())
            return results[0]

        def theirs(size):
            return finish(task_group(size))

        each = run(lam(SeqOf(INT), lambda ns: gather_each(map_(ns, job))), AsyncMonad())
        built = {size: run(calls(size), AsyncMonad()) for size in (3, TASKS // 10, TASKS)}
        forms = {
            "a sequence known at run time": lambda size: finish(each(range(size))),
            "arguments": lambda size: finish(built[size]),
            "a program": lambda size: finish(run(spread(size), AsyncMonad())),
        }
        growth = timed(partial(theirs, TASKS), 9)[0] / timed(partial(theirs, TASKS // 10), 9)[0]
        report("`TaskGroup` itself, over a tenth as many", growth)
        for name, ours in forms.items():
            large, small = (
                timed(partial(ours, TASKS), 9)[0],
                timed(partial(ours, TASKS // 10), 9)[0],
            )
            report(f"{TASKS:,}, as {name}", ratio(ours, theirs, TASKS, 9), 2, note=f"{large:.3f} s")
            report("  over a tenth as many (at most 15)", large / small, 15)


step, log = operation("step", INT, returns=UNIT), Writer(INT)


def three_tasks(steps):
    workers = [for_each([10 * task + n for n in range(steps)], step) for task in range(3)]
    return simulate(provide(gather(*workers), step, log.tell))


def by_lists(steps):
    """It runs no task: each is the list of its steps."""

    def go(tasks, order):
        if not any(tasks):
            found.append(order)
        for place, task in enumerate(tasks):
            if task:
                go((*tasks[:place], task[1:], *tasks[place + 1 :]), (*order, task[0]))

    found = []
    go(tuple(tuple(10 * task + n for n in range(steps)) for task in range(3)), ())
    return found


def by_replay(steps):
    """Each task is a generator, which cannot be copied: so each schedule is run from the start."""

    def worker(task):
        for n in range(steps):
            yield 10 * task + n

    found, pending = [], [()]
    while pending:
        choices, order = pending.pop(), []
        ready = [(next(task), task) for task in map(worker, range(3))]
        while ready:
            if len(order) == len(choices):
                pending += [(*choices, place) for place in range(1, len(ready))]
                choices += (0,)
            entry, task = ready.pop(choices[len(order)])
            order.append(entry)
            if (entry := next(task, None)) is not None:
                ready.append((entry, task))
        found.append(tuple(order))
    return found


def schedules():
    print("All 34,650 orders of three tasks of four steps, over an enumerator by hand (at most 10)")
    terms = {steps: three_tasks(steps) for steps in (3, 4)}
    for base in ListMonad(), SetMonad():
        monad = WriterMonad(log, over=base)

        def ours(steps):
            return {order for _, order in run(terms[steps], monad)}

        seconds, orders = timed(partial(ours, 4), 1)
        assert len(orders) == 34_650
        for name, theirs in ("generators", by_replay), ("lists of steps", by_lists):
            figure = ratio(ours, lambda steps: set(theirs(steps)), 4, 3)
            report(f"{base!r}, against {name}", figure, 10, note=f"{seconds:.2f} s")


def main():
    tasks()
    preparing()
    schedules()


if __name__ == "__main__":
    main()
