"""How every benchmark measures: CPU time, the best of several runs, and the answer checked."""

import gc
import time

from pe_dsl._compiler.linking import reuse


def timed(action, repeats=3):
    """The least time that `action()` takes, and its result."""
    times = []
    for _ in range(repeats):
        result = None
        reuse.forget()  # or a term that is built again would skip the compiler
        gc.collect()
        start = time.process_time()
        result = action()
        times.append(time.process_time() - start)
    return min(times), result


def ratio(ours, theirs, size, repeats=5):
    """The time of `ours(size)` over that of `theirs(size)`. They take turns, and must agree."""
    for _ in range(10):  # Python specialises a function once it has been called a few times
        ours(3), theirs(3)
    rounds = [
        (timed(lambda: ours(size), 1), timed(lambda: theirs(size), 1)) for _ in range(repeats)
    ]
    (_, answer), (_, expected) = rounds[0]
    assert answer == expected, (answer, expected)
    return min(a[0] for a, _ in rounds) / min(b[0] for _, b in rounds)


def report(name, figure, most=None, least=None, note=""):
    """Print a row, and mark it if it misses its target."""
    missed = (most is not None and figure > most) or (least is not None and figure < least)
    print(f"  {name:58}{figure:8.2f}{'  MISSED' if missed else ''}  {note}".rstrip(), flush=True)
