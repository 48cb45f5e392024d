"""How many of the listed equations `prove` proves, and how its time compares and grows."""

from functools import reduce
from statistics import median

from pe_dsl import INT, lam, let, ret
from pe_dsl.equality import provably_equal, prove
from tests.benchmarks.timing import report, timed
from tests.equality.equations import SOURCES, false
from tests.equality.equations.effects import say


def block(argument, count):
    def statements(x):
        return reduce(
            lambda rest, i: let(say(argument(x, i)), lambda _: rest), range(count), ret(0)
        )

    return lam(INT, statements)


def measured(equations):
    """For each: the time of `prove` and its answer, and those of `provably_equal`."""
    return [
        (
            *timed(lambda: prove(*it.sides, it.monad), 2),
            *timed(lambda: provably_equal(*it.sides), 2),
        )
        for it in equations
    ]


def spread(rows):
    times = [row[0] for row in rows]
    slow = sum(time > 0.1 for time in times)
    return f"median {1000 * median(times):.0f} ms, most {1000 * max(times):.0f}, {slow} over 100"


def main():
    print("prove: the share proved, and its median time over that of provably_equal")
    for name, equations in SOURCES.items():
        rows = measured(equations)
        proved, normal = sum(bool(row[1]) for row in rows), sum(row[3] for row in rows)
        note = f"{proved} of {len(rows)}; {normal} by normal forms"
        report(name, proved / len(rows), least=0.9, note=note)
        report("  time", median(row[0] / row[2] for row in rows), note=spread(rows))
    rows = measured(false.EQUATIONS)
    wrong = sum(bool(row[1]) for row in rows)
    report(f"false equations proved, of {len(rows)}", wrong, most=0, note=spread(rows))
    times = []
    for count in 300, 3000:
        left, right = block(lambda x, i: x + i, count), block(lambda x, i: i + x, count)
        time, proof = timed(lambda: prove(left, right))
        assert proof
        times.append(time)
    report("ten times the statements", times[1] / times[0], most=15)


if __name__ == "__main__":
    main()
