"""The eleven programs of `tests.workloads`, against the same algorithms in plain Python."""

import statistics
import sys
from functools import partial

from pe_dsl import run
from tests import workloads
from tests.benchmarks.timing import ratio, report, timed
from tests.workloads import MODULUS, linked, tree


def countdown(n):
    while n != 0:
        n -= 1
    return n


def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


def product_early(n):
    """An exception would take nearly three times as long to come up through the calls."""

    def product(xs):
        x, rest = xs
        if x == 0:
            return None
        others = product(rest)
        return None if others is None else x * others

    xs, total = linked(range(1000, -1, -1)), 0
    for _ in range(n):
        total += product(xs) or 0
    return total


def iterator(n):
    total = 0
    for i in range(n + 1):
        total += i
    return total


def nqueens(n):
    def place(column, rows, rising, falling):
        if column == n:
            return 1
        count = 0
        for row in range(n):
            up, down = row + column, row - column
            if not (row in rows or up in rising or down in falling):
                count += place(column + 1, (*rows, row), (*rising, up), (*falling, down))
        return count

    return place(0, (), (), ())


def generator(n):
    def walk(t):
        if t:
            left, value, right = t
            yield from walk(left)
            yield value
            yield from walk(right)

    total = 0
    for value in walk(tree(n)):
        total += value
    return total


def tree_explore(n):
    s = 0

    def explore(height):
        nonlocal s
        if height == 0:
            return [s]
        results = []
        for side in (height - 1, height - 1):
            s = abs(s - 503 * height + 37) % 1009
            results += [abs(height - 503 * result + 37) % 1009 for result in explore(side)]
        return results

    for _ in range(10):
        s = max(explore(n))
    return s


def triples(n):
    total = 0
    for i in range(n, 0, -1):
        for j in range(i - 1, 0, -1):
            for k in range(j - 1, 0, -1):
                if i + j + k == n:
                    total += (53 * i + 2809 * j + 148877 * k) % MODULUS
    return total % MODULUS


def parsing_dollars(n):
    def characters():
        for line in range(1, n + 1):
            for _ in range(line):
                yield "$"
            yield "\n"

    total = dollars = 0
    for character in characters():
        if character == "$":
            dollars += 1
        else:
            total, dollars = total + dollars, 0
    return total


def resume_nontail(n):
    """Nobody would recurse so deep in Python. The clauses finish in the order 1, …, n."""
    s = 0
    for _ in range(1000):
        for i in range(1, n + 1):
            s = abs(i - 503 * s + 37) % 1009
    return s


def handler_sieve(n):
    def without_multiples(prime, is_prime):
        return lambda m: m % prime != 0 and is_prime(m)

    total, is_prime = 0, lambda _: True
    for i in range(2, n):
        if is_prime(i):
            total, is_prime = total + i, without_multiples(i, is_prime)
    return total


SIZES = {
    countdown: 5_000_000,
    fibonacci: 30,
    product_early: 2000,
    iterator: 3_000_000,
    nqueens: 10,
    generator: 18,
    tree_explore: 13,
    triples: 300,
    parsing_dollars: 2000,
    resume_nontail: 1200,
    handler_sieve: 5000,
}


def with_room(plain):
    """The plain versions need a higher recursion limit. Ours run under the usual one."""

    def roomy(n):
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(20_000)
        try:
            return plain(n)
        finally:
            sys.setrecursionlimit(limit)

    return roomy


def main():
    print("The eleven programs, over plain Python (each at most 5, geometric mean at most 2)")
    ratios = []
    for plain, n in SIZES.items():
        build = getattr(workloads, plain.__name__)
        compiling = min(timed(partial(run, build()), 1)[0] for _ in range(3))
        ratios.append(ratio(run(build()), with_room(plain), n))
        report(
            f"{plain.__name__}({n:,})", ratios[-1], 5, note=f"compiled in {compiling * 1e3:.1f} ms"
        )
    report("geometric mean", statistics.geometric_mean(ratios), 2)


if __name__ == "__main__":
    main()
