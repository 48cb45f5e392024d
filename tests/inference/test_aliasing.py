"""Generated programs that change and alias small containers, in tables, against CPython.

`python -m tests.inference.test_aliasing [COUNT]` is the long version.
"""

import random
import sys
import textwrap
from collections import Counter
from unittest import mock

from pe_dsl import run
from pe_dsl._compiler.linking.link import Link
from tests.programs import oracle

PRELUDE = """
from collections import defaultdict
from heapq import heappush
def same(x): return x
def grow(x): x.append(7)
"""
NUMBERS = ["await pick(2)", "await pick(2)", "n", "len({l})", "sum({l})", "d.get(n, 5)", "1"]
OWNING = [
    *["{l}.append({n})"] * 4,
    *("{l}.sort()", "del {l}[:1]", "{l}[:1] = [{n}]", "n = {n}", "n += {n}", "d[{n}] = n"),
    *("d[0] = d.get(0, 0) + {n}", "counts[{n}] += 1", "n += counts[n]", "{l} = [n]"),
    *("{l} = [{n} for _ in range(2)]", "{l} = sorted({l})", "n = {l}.pop() if {l} else 0"),
]
ALIASING = [
    *("{l} = {l}", "{l} = same({l})", "grow({l})", "heappush({l}, {n})", "{l} += [{n}]"),
    *("box = [{l}]", "box[0].append({n})", "box.append({l})", "n = int(xs is ys)"),
    *("add = {l}.append", "add({n})", "xs, ys = ys, xs", "{l} = {l} if {n} else [*{l}]"),
]
COMPOUND = ["if {n}:", "for _ in range(2):", "for k in tuple({l})[:2]:", "for k in {l}[:1]:"]


def source(seed):
    r = random.Random(seed)
    simple = OWNING * r.choice([1, 3, 20]) + ALIASING

    def filled(text):
        while "{n}" in text:
            text = text.replace("{n}", r.choice(NUMBERS), 1)
        while "{l}" in text:
            text = text.replace("{l}", r.choice(["xs", "ys"]), 1)
        return text

    def suite(count, depth):
        lines = [
            f"{filled(r.choice(COMPOUND))}\n{suite(2, depth - 1)}"
            if depth and r.random() < 0.25
            else filled(r.choice(simple))
            for _ in range(count)
        ]
        return textwrap.indent("\n".join(lines), "    ")

    start = "xs, ys, d, n = [], [1], {}, 0\n    counts, box, add = defaultdict(int), [[]], abs"
    end = "return xs, ys, d, n, dict(counts), box"
    return f"@program\nasync def main():\n    {start}\n{suite(6, 2)}\n    {end}\n"


def verdicts(seeds):
    found, on_machine = Counter(), Link.on_machine.func

    def counted(link):
        found["started again"] += 1
        return on_machine(link)

    with mock.patch.object(Link, "on_machine", property(counted)):
        for seed in seeds:
            try:
                expected = oracle.paths(text := source(seed), PRELUDE)
            except oracle.TooManyPaths:
                continue
            observed, wanted = oracle.unordered(run, "dist", text, expected, PRELUDE)
            assert observed == wanted, f"seed {seed}:\n{text}"
            found["agrees"] += 1
    return found


def test_they_agree_whether_or_not_the_run_starts_again():
    found = verdicts(range(50))
    assert 5 < found["started again"] < found["agrees"] - 15


if __name__ == "__main__":
    print(dict(verdicts(range(int(sys.argv[1]) if sys.argv[1:] else 2000))))
