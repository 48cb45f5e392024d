"""The eleven programs at the suite's large sizes, against its answers."""

import sys
from functools import partial

from pe_dsl import run
from tests.benchmarks.timing import timed
from tests.workloads import SIZES


def main(*names):
    """`names` picks some of the programs."""
    print("The large answers")
    for build, answers in SIZES.items():
        if not names or build.__name__ in names:
            n, answer = max(answers.items())
            time, result = timed(partial(run(build()), n), 1)
            assert result == answer, (build.__name__, result, answer)
            print(f"  {f'{build.__name__}({n:,})':32}{result:>24,}{time:8.1f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
