"""What compiling costs: for a small program, for a second run, and as programs grow."""

from functools import partial

import pe_dsl
from pe_dsl import effects, generated_source, run
from pe_dsl.monads import ExceptionMonad, ListMonad, StateMonad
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
    baseline, code = timed(lambda: compile(FIFTY_LINES, "block", "exec"), 30)
    names = {"cell": cell, "oops": oops, "choose": effects.choose, "when": pe_dsl.when}
    exec(code, names)
    monad = StateMonad(cell, ExceptionMonad(ListMonad()))
    building, term = timed(lambda: pe_dsl.do(names["block"]), 30)
    both, _ = timed(lambda: generated_source(pe_dsl.do(names["block"]), monad), 30)
    run(term, monad)
    again, _ = timed(lambda: run(term, monad), 30)
    print("A program of 50 lines, over compile() of the same lines")
    report("building and checking", building / baseline)
    report("building, checking and compiling (at most 30)", both / baseline, 30)
    report("a second run, which compiles nothing", again / baseline)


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
