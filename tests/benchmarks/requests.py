"""Memory stays flat over many requests that each make a program, a state and a handler.

`python -m tests.benchmarks.requests COUNT` serves another number of requests.
"""

import gc
import sys

from tests.benchmarks.timing import report
from tests.programs.test_services import Request, with_its_own_state_and_handler


def blocks_after(count):
    """The blocks of memory that Python holds, once so many more requests have been served."""
    for _ in range(count):
        assert with_its_own_state_and_handler(Request()) == 3
    gc.collect()
    return sys.getallocatedblocks()


def main(count=100_000):
    count = int(count)
    early = blocks_after(min(count // 2, 2000))  # by then every bounded cache is full
    late = blocks_after(count - min(count // 2, 2000))
    print(f"{count:,} requests that each make a program, a state and a handler")
    report(
        "memory at the end, over that early on",
        late / early,
        most=1.02,
        note=f"{late - early:+} blocks",
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
