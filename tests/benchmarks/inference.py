"""Exact inference against Lea, icepool and pyAgrum; search and sampling against plain Python.

`python -m tests.benchmarks.inference [FOLDER]` also times each `.bif` network in the folder.
Every time includes building the model, and for pe_dsl compiling it.
"""

import importlib
import math
import random
import sys
from collections import Counter
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean

from pe_dsl import do, if_, program, run
from pe_dsl.effects import flip
from pe_dsl.monads import DistMonad, SearchMonad, posterior, sample
from tests.benchmarks import inference_peers as peers
from tests.benchmarks.timing import report, timed
from tests.inference import classes, problems, programs

PEERS = ("lea", "icepool", "pyagrum")
PROBLEMS = {
    "dice": 100,
    "diamond": 1000,
    "hidden_markov": problems.signs(1000),
    "caesar": problems.ciphertext(1000),
    "best_three": 10,
    "risk": 20,
    "risk_rounds": 20,
    "ruin": 10,
}


def exactly(model, *arguments):
    return posterior(run(model(*arguments), DistMonad()))


def require_close(ours, theirs, within=1e-6):
    for outcome in {*ours, *theirs}:
        a, b = float(ours.get(outcome, 0)), float(theirs.get(outcome, 0))
        assert math.isclose(a, b, abs_tol=within), (outcome, a, b)


def afresh():
    """The module of programs, with none of them compiled."""
    return importlib.reload(programs)


def against_lea_and_icepool():
    print("The faster peer's time over ours (at least 1; at least 2 as a geometric mean)")
    ratios = {"combinators": [], "a program": []}
    for name, size in PROBLEMS.items():
        ours, answer = timed(lambda: exactly(getattr(problems, name), size), 5)
        times = {}
        for peer, solutions in peers.SOLUTIONS.items():
            if name in solutions:
                times[peer], theirs = timed(lambda: solutions[name](size))
                require_close(answer, theirs)
        plain, same = min(
            (timed(partial(anew, name, size), 1) for _ in range(5) if afresh()),
            key=lambda run: run[0],
        )
        assert same == answer
        for (form, found), time in zip(ratios.items(), (ours, plain), strict=True):
            found.append(min(times.values()) / time)
            notes = [f"{who} {t * 1000:.1f} ms" for who, t in {"ours": time, **times}.items()]
            report(f"{name}, as {form}", found[-1], least=1, note=", ".join(notes))
    for form, found in ratios.items():
        report(f"geometric mean, as {form}", geometric_mean(found), least=2)


def anew(name, size):
    model = getattr(programs, name)
    return exactly(program(model.__wrapped__) if hasattr(model, "__wrapped__") else model, size)


def with_classes():
    print("A model written with classes, over the same as a program with locals")
    for name, size in PROBLEMS.items():
        if hasattr(classes, name):
            rounds = [
                [timed(partial(compiled_anew, module, name), 1) for module in (classes, programs)]
                for _ in range(5)
            ]
            [(_, answer), (_, expected)] = rounds[0]
            assert answer == expected, (name, size)
            ours, theirs = (min(time for time, _ in each) for each in zip(*rounds, strict=True))
            report(name, ours / theirs, note=f"{ours * 1000:.0f} ms, {theirs * 1000:.0f} ms")


def compiled_anew(module, name):
    return exactly(program(getattr(module, name).__wrapped__), PROBLEMS[name])


def question(nodes):
    """The last leaf, given three others as they fall in one seeded run of the network."""
    draw, value = random.Random(0).choices, {}
    for name, (parents, rows) in nodes.items():
        [value[name]] = draw(*zip(*rows[tuple(value[p] for p in parents)], strict=True))
    inner = {parent for parents, _ in nodes.values() for parent in parents}
    *others, query = [name for name in nodes if name not in inner][-4:]
    return {name: value[name] for name in others}, query


def against_pyagrum(folder):
    print("Networks: our time over pyAgrum's (at most 10)")
    for path in sorted(Path(folder).glob("*.bif")):
        nodes = peers.read_network(path)
        given = nodes, *question(nodes)
        ours, answer = timed(lambda: exactly(problems.network, *given), 5)
        theirs, expected = timed(lambda: peers.pyagrum_network(*given), 5)
        require_close(answer, expected)
        note = f"ours {ours * 1000:.1f} ms, pyAgrum {theirs * 1000:.1f} ms"
        report(f"{path.stem}, of {len(nodes)} nodes", ours / theirs, 10, note=note)
        plain, same = timed(lambda: exactly(programs.network, *given), 5)
        assert same == answer
        report("  as a program", plain / theirs, 10, note=f"{plain * 1000:.1f} ms")


def nested_queens(n):
    def place(column, rows, rising, falling):
        if column == n:
            yield rows
            return
        for row in range(n):
            up, down = row + column, row - column
            if not (row in rows or up in rising or down in falling):
                yield from place(column + 1, (*rows, row), (*rising, up), (*falling, down))

    return next(place(0, (), (), ()))


def first_result():
    print("The first result of n-queens, over nested generators (at most 1.5)")
    for n in 14, 18, 20:
        ours, answer = timed(lambda: next(run(problems.queens(n), SearchMonad())))
        theirs, expected = timed(lambda: nested_queens(n))
        assert answer == expected
        report(f"{n} queens", ours / theirs, 1.5, note=f"{ours * 1000:.0f} ms")
        plain, same = timed(lambda: next(run(programs.queens(n), SearchMonad())), 1)
        assert same == answer
        report("  as a program that changes a list and two sets", plain / theirs, 1.5)


@do
def burglary():
    burglar, earthquake = (yield from flip(0.1)), (yield from flip(0.2))
    alarm = yield from flip(if_(burglar, if_(earthquake, 0.95, 0.94), if_(earthquake, 0.29, 0.001)))
    return (yield from flip(if_(alarm, 0.9, 0.05)))


def plain_burglary(r):
    burglar, earthquake = r.random() < 0.1, r.random() < 0.2
    alarm = r.random() < (
        (0.95 if earthquake else 0.94) if burglar else 0.29 if earthquake else 0.001
    )
    return r.random() < (0.9 if alarm else 0.05)


def plain_ruin(r):
    n = 10
    while 0 < n < 20:
        n += 1 if r.random() < 18 / 37 else -1
    return n


def plain_network(nodes, query):
    tables = {
        name: (parents, {given: [*zip(*row, strict=True)] for given, row in rows.items()})
        for name, (parents, rows) in nodes.items()
    }

    def draw(r):
        value = {}
        for name, (parents, rows) in tables.items():
            [value[name]] = r.choices(*rows[tuple([value[parent] for parent in parents])])
        return value[query]

    return draw


def sampling():
    print("Samples of a model without evidence, over plain Python with `random` (at most 3)")
    nodes = problems.random_network(random.Random(0), 20)
    rows = {
        "burglary": (lambda: burglary, plain_burglary, 300_000),
        "10 dice": (
            lambda: problems.dice(10),
            lambda r: sum(r.choices(range(1, 7), k=10)),
            100_000,
        ),
        "gambler's ruin": (lambda: problems.ruin(10), plain_ruin, 20_000),
        "  as a program": (lambda: programs.ruin(10), plain_ruin, 20_000),
        "a network of 20 nodes": (
            lambda: problems.network(nodes, {}, "n19"),
            plain_network(nodes, "n19"),
            20_000,
        ),
    }
    for name, (model, plain, n) in rows.items():
        r = random.Random(0)
        ours, estimate = timed(lambda: sample(model(), n, seed=0))
        theirs, counts = timed(lambda: Counter([plain(r) for _ in range(n)]))
        require_close(estimate, {outcome: count / n for outcome, count in counts.items()}, 0.02)
        report(name, ours / theirs, 3)


def main(folder=None):
    if missing := [peer for peer in PEERS if find_spec(peer) is None]:
        print(f'Exact inference is skipped: {", ".join(missing)} not found; pip install ".[peers]"')
    else:
        against_lea_and_icepool()
        if folder is not None:
            against_pyagrum(folder)
    with_classes()
    first_result()
    sampling()


if __name__ == "__main__":
    main(*sys.argv[1:])
