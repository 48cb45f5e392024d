"""CPython's own tests as programs. They are read from the interpreter's `test` package.

Each test method is made an `async def` that awaits `tick()` before each of its statements. A test
counts if it passes as a plain coroutine. It is then run as a program, in one of two modes:

- `once`: under `IOMonad`. It must pass, with as many ticks as CPython took.
- `forked`: under `ListMonad`, with a choice at two of the ticks. Each of the paths must do so.

`python -m tests.programs.cpython MODE [MODULE …]` is the long version.
"""

import ast
import functools
import importlib.util
import linecache
import sys
import types
import unittest
import warnings
from collections import Counter
from pathlib import Path

from pe_dsl import explain, operation, program, run
from pe_dsl.effects import State, choose
from pe_dsl.handlers import provide, with_state
from pe_dsl.monads import IOMonad, ListMonad

MODULES = [
    *("test_scope", "test_with", "test_raise", "test_augassign"),
    *("test_exception_variations", "test_keywordonlyarg", "test_dictcomps"),
]
MOST_TICKS = 2000
"""A test that takes more is left out, since it would take long and show nothing new."""

ticks = State(int, "ticks")


@operation
async def tick() -> None: ...


def is_installed(module):
    """Some distributions leave the `test` package out."""
    try:
        return importlib.util.find_spec(f"test.{module}") is not None
    except ImportError:
        return False


def _ticking(statements):
    """The statements with a tick before each, and so within, but for inner functions."""
    found = []
    for statement in statements:
        if not isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            for part in [
                statement,
                *getattr(statement, "handlers", ()),
                *getattr(statement, "cases", ()),
            ]:
                for field in ("body", "orelse", "finalbody"):
                    if getattr(part, field, None):
                        setattr(part, field, _ticking(getattr(part, field)))
        found += [*ast.parse("await tick()").body, statement]
    return found


@functools.cache
def _loaded(name):
    tree = ast.parse(Path(importlib.util.find_spec(f"test.{name}").origin).read_bytes())
    for cls in [node for node in tree.body if isinstance(node, ast.ClassDef)]:
        for place, method in enumerate(cls.body):
            is_a_test = isinstance(method, ast.FunctionDef) and method.name.startswith("test")
            if is_a_test and not method.decorator_list:
                fields = {**vars(method), "body": _ticking(method.body)}
                cls.body[place] = ast.AsyncFunctionDef(**fields)
    text, file = ast.unparse(tree) + "\n", f"<{name} with ticks>"
    linecache.cache[file] = len(text), None, [f"{line}\n" for line in text.split("\n")], file
    module = sys.modules[f"ticking_{name}"] = types.ModuleType(f"ticking_{name}")
    exec(compile(text, file, "exec"), vars(module))
    return module


def _cases(suite):
    if not isinstance(suite, unittest.TestSuite):
        return [suite]
    return [case for part in suite for case in _cases(part)]


def _attempt(case, meaning_of_tick, drive):
    """What `drive` gives for the test's function and its `self`, between set-up and tear-down."""
    function, found = getattr(type(case), case._testMethodName), []
    function.__globals__["tick"] = meaning_of_tick
    own = type(case)(case._testMethodName)
    setattr(own, case._testMethodName, lambda: found.append(drive(function, own)))
    own.debug()
    return found[0]


def _by_cpython(function, case):
    coroutine = function(case)
    try:
        return len([*zip(range(MOST_TICKS), coroutine.__await__(), strict=False)])
    finally:
        coroutine.close()


def once(count, function, case):
    taken = []
    call, world = program(function)(case), IOMonad(tick=lambda: taken.append(None))
    run(call, world)()
    assert len(taken) == count
    return "CPython runs `" not in explain(call, world)


def forked(count, function, case):
    forks = {count // 3, 2 * count // 3}

    @program
    async def counting() -> None:
        await ticks.put((n := await ticks.get) + 1)
        if n in forks:
            await choose("ab")

    whole = with_state(provide(program(function)(case), tick, counting), ticks, 0)
    assert [n for _, n in run(whole, ListMonad())] == [count] * 2 ** len(forks)
    return "CPython runs `" not in explain(whole, ListMonad())


def verdicts(name, mode, every=1):
    """For each test that counts: "compiled", "fell back", or else the exception that it raised."""
    found = {}
    with warnings.catch_warnings(action="ignore"):
        for case in _cases(unittest.defaultTestLoader.loadTestsFromModule(_loaded(name)))[::every]:
            try:
                counts = [
                    _attempt(case, types.coroutine(lambda: (yield)), _by_cpython) for _ in "ab"
                ]
            except Exception:
                continue
            if counts[0] == counts[1] < MOST_TICKS:
                try:
                    is_compiled = _attempt(case, tick, functools.partial(mode, counts[0]))
                    found[case.id()] = "compiled" if is_compiled else "fell back"
                except Exception as error:
                    found[case.id()] = error
    return found


def main(mode="once", *modules):
    totals = Counter()
    for name in modules or MODULES:
        for test, verdict in verdicts(name, {"once": once, "forked": forked}[mode]).items():
            if isinstance(verdict, Exception):
                print(test, repr(verdict))
            totals["wrong" if isinstance(verdict, Exception) else verdict] += 1
    print(dict(totals))
    return totals["wrong"] > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
