"""The depths that `run` reaches under each monad, and how time and memory grow on the way."""

import sys
import tracemalloc
from functools import partial

from pe_dsl import run
from pe_dsl.monads import WriterMonad
from tests.benchmarks.timing import report, timed
from tests.compiler import deep
from tests.compiler.models import BOTTOMS, log

SIZES = {deep.tail_calls: 10_000_000, deep.non_tail_calls: 1_000_000, deep.folded_binds: 100_000}
MONADS = ("identity", "list", "set", "dist", "cont", "free", "io", "async", "counting")


def peak(action):
    tracemalloc.start()
    action()
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return most


def main(*names):
    """`names` picks some of the monads."""
    print("With an effect in each call, under four layers: time over that at a tenth (at most 15)")
    for model in BOTTOMS:
        if model.name not in (names or MONADS):
            continue
        for layer in "state", "reader", "exception", "pair" if model.name == "cont" else "writer":
            model = model.under(layer)
        for shape, size in SIZES.items():
            size = min(size, 100_000) if "cont" in model.name else size  # each is a `call_cc`
            small, _ = timed(partial(deep.finishes, shape, model, size // 10))
            large, right = timed(
                partial(deep.finishes, shape, model, size), 3 if small < 0.2 else 1
            )
            assert right
            name = f"{model.name.rpartition('/')[2]}: {size:,} {shape.__name__}"
            report(name, large / small, 15, note=f"{large:.1f} s")
    print("Ten times the steps")
    logging = run(deep.tail_calls(log.tell(1)), WriterMonad(log))
    times = [timed(partial(logging, n))[0] for n in (300_000, 3_000_000)]
    report("time, with a log (at most 15)", times[1] / times[0], 15)
    looping = run(deep.mutual_tail_calls(deep.idle(BOTTOMS[0])))
    report(
        "memory, in mutual tail calls",
        peak(lambda: looping(100_000)) / peak(lambda: looping(10_000)),
        1.1,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
