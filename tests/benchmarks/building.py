"""Building (which checks), printing and pickling cost time in proportion to a term's graph.

Run this as `python -m tests.benchmarks.building [SIZE]`; every figure is a ratio of CPU times
within the run, with the garbage collector on.
"""

import pickle
import sys

from pe_dsl import INT, SeqOf, do, let, lit, operation, ret
from tests.benchmarks import timing

pick = operation("pick", SeqOf(INT), returns=INT)


def running_total(size):
    """A `do` block in which every variable stays live to the end."""

    @do
    def block():
        total = lit(0)
        for i in range(size):
            x = yield from pick([i])
            total = total + x
        return total

    return block


def left_nested(size):
    term = ret(0)
    for _ in range(size):
        term = let(term, ret)
    return term


def fibonacci(size):
    """A small graph of a vast tree."""
    a, b = lit(0), lit(1)
    for _ in range(size):
        a, b = b, a + b
    return a


def timed(action, argument, repeats):
    return timing.timed(lambda: action(argument), repeats)


def costs(build, size, repeats):
    building, term = timed(build, size, repeats)
    printing, text = timed(repr, term, repeats)
    pickling, data = timed(pickle.dumps, term, repeats)
    loading, copy = timed(pickle.loads, data, repeats)
    assert copy.type == term.type
    assert len(text) > size
    return building, printing, pickling, loading


def against_compile(statements=50):
    """Building a block, over `compile()` of the same lines."""
    lines = [f"    total += yield from pick([{i}])" for i in range(statements)]
    source = "\n".join(["def block():", "    total = 0", *lines, "    return total"])
    baseline, code = timed(lambda text: compile(text, "block", "exec"), source, 30)
    namespace = {"pick": pick}
    exec(code, namespace)
    return timed(do, namespace["block"], 30)[0] / baseline


def main(size=3000):
    print(f"Building 50 statements over compile() of them: {against_compile():.1f}")
    print(f"Time at size {10 * size:,} over time at size {size:,} (target: at most 15)")
    print(f"{'':16}{'build':>10}{'print':>10}{'pickle':>10}{'unpickle':>10}")
    for build in (running_total, left_nested, fibonacci):
        small, large = costs(build, size, repeats=3), costs(build, 10 * size, repeats=1)
        ratios = "".join(f"{b / a:10.1f}" for a, b in zip(small, large, strict=True))
        print(f"{build.__name__:16}{ratios}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
