"""What compiling costs: for a small program, for a second run, and as programs grow."""

import statistics
from functools import partial

from pe_dsl import INT, SeqOf, do, effects, operation, run, when
from pe_dsl.monads import ExceptionMonad, IOMonad, ListMonad, StateMonad
from tests.benchmarks.timing import report, timed
from tests.compiler import deep
from tests.compiler.models import Counting, cell, oops, tick

STANZA = """\
    a{i} = yield from cell.get
    b{i} = yield from choose([{i}, a{i} + 1])
    yield from when(b{i} < 0, oops.raise_)
    yield from cell.put(a{i} * 2 + b{i})
"""
FIFTY_LINES = "def block():\n" + "".join(STANZA.format(i=i) for i in range(12)) + "    return a0\n"


def fifty_lines():
    def over_compile(action):
        """They take turns, since a machine's speed drifts."""
        rounds = [(timed(action, 1)[0], timed(compiling, 1)[0]) for _ in range(50)]
        return statistics.median(ours / theirs for ours, theirs in rounds)

    def whole(choose, beneath):
        names = {"cell": cell, "oops": oops, "choose": choose, "when": when}
        exec(compiling(), names)
        monad = StateMonad(cell, ExceptionMonad(beneath))
        return names["block"], monad, lambda: run(do(names["block"]), monad)

    compiling = partial(compile, FIFTY_LINES, "block", "exec")
    block, monad, searching = whole(effects.choose, ListMonad())
    *_, acting = whole(operation("pick", SeqOf(INT), returns=INT), IOMonad(pick=max))
    print("A program of 50 lines, over compile() of the same lines")
    report("building and checking", over_compile(partial(do, block)))
    report("compiling too, as a search (at most 30)", over_compile(searching), 30)
    report("compiling too, with real effects (at most 30)", over_compile(acting), 30)
    report("a second run, which compiles nothing", over_compile(partial(run, do(block), monad)))


def growth(size):
    print(f"Time to build, compile and run {10 * size:,} binds, over {size:,} (at most 15)")

    def whole(shape, effect, monad, n):
        assert run(shape(effect, n), monad)(0)[0] == n

    for name, effect, monad in (
        ("State", cell.get, StateMonad(cell)),
        ("a user's", tick, Counting()),
    ):
        for shape in deep.NESTINGS:
            small, large = (
                timed(partial(whole, shape, effect, monad, n), repeats)[0]
                for n, repeats in ((size, 3), (10 * size, 1))
            )
            report(f"{shape.__name__}, {name} monad", large / small, 15)


def main(size=3000):
    fifty_lines()
    growth(size)


if __name__ == "__main__":
    main()
