"""Every verdict of the law checks, with default settings, on many seeds.

Run this as `python -m tests.benchmarks.verdicts [SEEDS [WORD]]`, where WORD picks a group or a
case. It prints the median CPU time of each check, and fails if any verdict is wrong.
"""

import statistics
import sys
import time

from pe_dsl.laws import LawViolation
from tests.laws.gallery import LAWFUL, LIBRARY, RARE, UNLAWFUL
from tests.parametricity.gallery import NOT_PARAMETRIC, PARAMETRIC


class AnyLaw:
    def __contains__(self, law):
        return law is not None


GROUPS = {
    "unlawful": UNLAWFUL,
    "rare": {name: (check, AnyLaw()) for name, check in RARE.items()},
    "not parametric": {name: (check, ["parametricity"]) for name, check in NOT_PARAMETRIC.items()},
    "parametric": {name: (check, [None]) for name, check in PARAMETRIC.items()},
    "lawful": {name: (check, [None]) for name, check in LAWFUL.items()},
    "library": {name: (check, [None]) for name, check in LIBRARY.items()},
}


def broken_law(check, seed):
    try:
        check(seed=seed)
    except LawViolation as violation:
        return violation.law
    return None


def main(seeds="20", word=None):
    wrong = 0
    for group, cases in GROUPS.items():
        for name, (check, expected) in cases.items():
            if word not in (None, group, name):
                continue
            right, times = 0, []
            for seed in range(int(seeds)):
                start = time.process_time()
                right += broken_law(check, seed) in expected
                times.append(time.process_time() - start)
            wrong += int(seeds) - right
            print(
                f"{right}/{seeds}  {statistics.median(times):5.2f} s  {group}: {name}", flush=True
            )
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
