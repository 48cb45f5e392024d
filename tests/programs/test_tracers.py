"""Under coverage.py and pdb, a program shows what the undecorated coroutine shows."""

import io
import pdb
import sys

import pytest

from pe_dsl import BudgetError, program, ret, run
from pe_dsl.effects import Error, flip
from pe_dsl.monads import DistMonad, IOMonad, ListMonad
from tests.programs.test_sources import module, python

SOURCE = """\
from pe_dsl import operation, program, ret
{}

@operation
async def get() -> int: ...

@program
async def pick(flag: bool) -> int:
    if flag:
        await get()
    else:
        await get()
    return 1

@program
async def main(n: int) -> int:
    total = 0
    for i in range(n):
        if i == 0:
            continue
        elif i == 9:
            total = -1
        try:
            total += await pick(i == 1)
            1 // (i - 1)
        except KeyError:
            total = -2
        except ZeroDivisionError:
            total += await ret(100)
        finally:
            await get()
        while total > 1000:
            total -= 1
    match total:
        case 0:
            return await ret(0)
        case _:
            return total + sum([await get() for _ in "ab"])
"""


def observed(tmp_path, observe):
    """What is seen of the program, and of the undecorated coroutine."""
    found = []
    for name, line in ("decorated", ""), ("plain", "program = lambda function: function"):
        (folder := tmp_path / name).mkdir()
        sample = module(folder, SOURCE.format(line))
        action = lambda: run(sample.main(3), IOMonad(get=int))()  # noqa: E731
        found.append(observe(action, sample.__file__))
    return found


@pytest.fixture(autouse=True)
def own_tracer():
    before = sys.gettrace()
    yield
    sys.settrace(before)


def test_coverage_reports_the_same_lines_and_branches(tmp_path):
    coverage = pytest.importorskip("coverage")

    def arcs(action, file):
        measure = coverage.Coverage(None, branch=True, include=[file], config_file=False)
        with measure.collect():
            assert action() == 102
        return sorted(measure.get_data().arcs(file))

    ours, pythons = observed(tmp_path, arcs)
    assert ours == pythons and (9, 10) in ours and (9, 12) in ours


@pytest.mark.parametrize(
    ("line", "commands"),
    [(17, ["next"] * 30), (9, ["next"] * 8), (10, ["return", "next", "next"]), (25, ["until"] * 3)],
)
def test_pdb_stops_at_the_same_places(tmp_path, line, commands):
    def stops(action, file):
        found = []

        class Debugger(pdb.Pdb):
            def do_quit_breaks(self, _):
                self.clear_all_breaks()

            def interaction(self, frame, traceback):
                stack = [each for each, _ in self.get_stack(frame, None)[0]]
                own = [each.f_code.co_name for each in stack if each.f_code.co_filename == file]
                if frame.f_code.co_filename == file:
                    found.append((frame.f_lineno, own, frame.f_locals.get("total")))
                super().interaction(frame, traceback)

        script = ["continue", *commands, "quit_breaks", "continue"]
        debugger = Debugger(
            stdin=io.StringIO("\n".join(script) + "\n"), stdout=io.StringIO(), nosigint=True
        )
        debugger.use_rawinput = False
        debugger.set_break(file, line)
        try:
            assert debugger.runcall(action) == 102
        finally:
            debugger.clear_all_breaks()
        return found

    ours, pythons = observed(tmp_path, stops)
    assert ours == pythons and len(ours) > 3


def test_breakpoint_stops_with_the_users_variables(tmp_path):
    script = (
        "import io, sys\n"
        "from pe_dsl import program, ret, run\n"
        "sys.stdin = io.StringIO('p count, total\\ntotal = 7\\nc\\n')\n"
        "@program\n"
        "async def main(count: int):\n"
        "    total = count + await ret(40)\n"
        "    breakpoint()\n"
        "    return total\n"
        "print('result', run(main(2)))\n"
    )
    shown = python(tmp_path, script)
    line = 7 if sys.version_info >= (3, 13) else 8  # as for any function
    assert f"script.py({line})main()" in shown and "(2, 42)" in shown and "result 7" in shown


def lines_of(action, file):
    seen = set()

    def trace(frame, event, _):
        if event == "line" and frame.f_code.co_filename == file:
            seen.add(frame.f_lineno)
        return trace

    sys.settrace(trace)
    try:
        return action(), seen
    finally:
        sys.settrace(None)


def test_in_a_run_that_forks_a_tracer_sees_the_lines_that_python_would_run(tmp_path):
    class Zeros(ListMonad):
        def get(self):
            return [0]

    sample = module(tmp_path, SOURCE.format(""))
    _, pythons = lines_of(lambda: run(sample.main(3), IOMonad(get=int))(), sample.__file__)
    assert lines_of(lambda: run(sample.main(3), Zeros()), sample.__file__) == ([102], pythons)


def test_a_tracer_changes_neither_a_budget_nor_what_an_except_sees():
    @program
    async def endless():
        while True:
            await ret(None)

    @program
    async def guarded():
        try:
            return await oops.raise_(1)
        except BaseException:
            seen.append("except")
            raise

    oops, seen = Error("oops", int), []
    with pytest.raises(BudgetError):
        lines_of(lambda: run(endless, steps=10), "")
    assert lines_of(lambda: run(oops.catch(guarded(), ret), IOMonad())(), "")[0] == 1 and not seen


def test_under_a_tracer_a_run_that_merges_paths_still_ends(tmp_path):
    text = "from pe_dsl import program\n@program\nasync def toss(flip):\n"
    sample = module(tmp_path, text + "    while await flip:\n        pass\n    return 1\n")
    assert lines_of(lambda: run(sample.toss(flip(0.5)), DistMonad()), "")[0] == {1: 1}
