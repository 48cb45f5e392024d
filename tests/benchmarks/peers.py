"""Against other Python libraries of effects, each written as its own manual suggests."""

import sys
from importlib.util import find_spec

from tests import workloads
from tests.benchmarks.timing import ratio, report

PEERS = ("stateless", "doeff", "returns", "pymonad")
SHORT = 50  # steps, for the two that would overflow the stack


def stateless_countdown(n):
    from stateless import need, run, supply

    class Cell:
        value = n

    def loop():
        while (now := (yield from need(Cell)).value) != 0:
            (yield from need(Cell)).value = now - 1
        return now

    return run(supply(Cell())(loop)())


def doeff_countdown(n):
    from doeff import Get, Put, do, run
    from doeff_core_effects.handlers import state

    @do
    def loop():
        while (now := (yield Get("n"))) != 0:
            yield Put("n", now - 1)
        return now

    return run(state(initial={"n": n})(loop()))


def returns_countdown(n):
    from returns.context import RequiresContext

    get = RequiresContext(lambda cell: cell[0])

    def step(now):
        if now == 0:
            return RequiresContext.from_value(now)
        put = RequiresContext(lambda cell: cell.__setitem__(0, now - 1))
        return put.bind(lambda _: get.bind(step))

    return sum(get.bind(step)([SHORT]) for _ in range(n // SHORT))


def pymonad_countdown(n):
    from pymonad.state import State

    get = State(lambda s: (s, s))

    def step(now):
        if now == 0:
            return State.insert(now)
        return State(lambda _: (None, now - 1)).bind(lambda _: get.bind(step))

    return sum(get.bind(step).run(SHORT)[0] for _ in range(n // SHORT))


def pymonad_queens(n):
    from pymonad.list import ListMonad

    def place(column, rows, rising, falling):
        def at(row):
            up, down = row + column, row - column
            if row in rows or up in rising or down in falling:
                return ListMonad()
            return place(column + 1, (*rows, row), (*rising, up), (*falling, down))

        return ListMonad(rows) if column == n else ListMonad(*range(n)).bind(at)

    return len(place(0, (), (), ()))


def main():
    print("A peer's time over ours (countdown at least 20, n-queens at least 1)")
    if missing := [peer for peer in PEERS if find_spec(peer) is None]:
        print(f'  skipped: {", ".join(missing)} not found; pip install ".[peers]"')
        return
    countdown = workloads.countdown().prepare()
    for peer in PEERS:
        theirs = getattr(sys.modules[__name__], f"{peer}_countdown")
        report(f"countdown, {peer}", ratio(theirs, countdown, 50_000, repeats=3), least=20)
    report("n-queens, pymonad", ratio(pymonad_queens, workloads.nqueens().prepare(), 9), least=1)


if __name__ == "__main__":
    main()
