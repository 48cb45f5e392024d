"""What nested binders cost mypy, with the plugin and without it.

Run this as `python -m tests.benchmarks.static_types`. Each figure is the CPU time of mypy on one
new file, with the library in its cache, as a multiple of the time for a single binder.
"""

import os
import tempfile
from pathlib import Path

from tests.static.checkers import mypy

DEPTHS = {True: (24,), False: (3, 4, 5)}


def seconds(depth, place, plugin):
    lets = "".join(f"let(ret({i}), lambda x{i}: " for i in range(depth))
    program = place / f"nested_{len(list(place.iterdir()))}.py"
    program.write_text(f"from pe_dsl import let, ret\n{lets}ret(x0){')' * depth}\n")
    before = os.times().children_user
    assert not mypy([program], cwd=place, plugin=plugin)
    return os.times().children_user - before


def main():
    for plugin, depths in DEPTHS.items():
        with tempfile.TemporaryDirectory() as name:
            place = Path(name)
            seconds(1, place, plugin)  # fills the cache
            single = min(seconds(1, place, plugin) for _ in range(3))
            for depth in depths:
                ratio = seconds(depth, place, plugin) / single
                label = "with" if plugin else "without"
                print(f"{depth:2} binders {label} the plugin: {ratio:.1f} times {single:.2f} s")


if __name__ == "__main__":
    main()
