"""Against other Python libraries of effects, each written as its own manual suggests."""

import statistics
import sys
from functools import partial
from importlib import import_module
from importlib.util import find_spec

from pe_dsl import run
from tests import workloads
from tests.benchmarks import entry
from tests.benchmarks.suite import with_room
from tests.benchmarks.timing import ratio, report

PEERS = ("stateless", "doeff", "returns", "pymonad")
WITH_HANDLERS = ("doeff", "effectful", "aleff")  # the last two need Python 3.12
SHORT = 50  # steps, for the two that would overflow the stack

SIZES = {
    "countdown": (200, 50),
    "fibonacci": (24, 3),
    "product_early": (100, 3),
    "iterator": (400, 50),
    "nqueens": (7, 3),
    "generator": (11, 10),
    "tree_explore": (7, 3),
    "triples": (30, 3),
    "parsing_dollars": (25, 50),
    "resume_nontail": (30, 1),
    "handler_sieve": (200, 3),
}
"""A size, and how often to run it. aleff uses the C stack for each operation, so they are small."""


def programs_in(peer):
    return import_module(f"tests.benchmarks.peer_programs.in_{peer}")


def stateless_countdown(n):
    import stateless
    from stateless import need, supply

    class Cell:
        value = n

    def loop():
        while (now := (yield from need(Cell)).value) != 0:
            (yield from need(Cell)).value = now - 1
        return now

    return stateless.run(supply(Cell())(loop)())


def doeff_countdown(n):
    return programs_in("doeff").countdown(n)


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


def repeated(program, times, n):
    return [program(n) for _ in range(times)]


def eleven_programs():
    print("The eleven programs: the fastest peer's time over ours (geometric mean at least 10)")
    peers = {p: programs_in(p) for p in WITH_HANDLERS}
    best = []
    for name, (n, times) in SIZES.items():
        ours = partial(repeated, run(getattr(workloads, name)()), times)
        figures = {
            peer: ratio(with_room(partial(repeated, getattr(module, name), times)), ours, n)
            for peer, module in peers.items()
            if hasattr(module, name)
        }
        best.append(min(figures.values()))
        note = ", ".join(f"{peer} {figure:.1f}" for peer, figure in figures.items())
        report(f"{name}({n:,})", best[-1], note=note)
    report("geometric mean", statistics.geometric_mean(best), least=10)


def other_programs():
    print("A peer's time over ours (countdown at least 20, the others at least 1)")
    countdown = run(workloads.countdown())
    for peer in PEERS:
        theirs = getattr(sys.modules[__name__], f"{peer}_countdown")
        report(f"countdown, {peer}", ratio(theirs, countdown, 50_000, repeats=3), least=20)
    report("n-queens, pymonad", ratio(pymonad_queens, run(workloads.nqueens()), 9), least=1)
    theirs = programs_in("doeff").short_request
    report("a short request, doeff", ratio(theirs, entry.through_a_function, 50_000), least=1)


def main():
    for part, needed in (other_programs, PEERS), (eleven_programs, WITH_HANDLERS):
        if missing := [peer for peer in needed if find_spec(peer) is None]:
            print(
                f'Skipped: {", ".join(missing)} not found; on Python 3.13, pip install ".[peers]"'
            )
        else:
            part()


if __name__ == "__main__":
    main()
