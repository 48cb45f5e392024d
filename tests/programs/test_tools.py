"""Python's own tools work on a program, wherever its source comes from."""

import cProfile
import doctest
import functools
import importlib.util
import inspect
import linecache
import pstats
import pydoc
import subprocess
import sys
import traceback
from collections.abc import Awaitable

import pytest

from pe_dsl import operation, program, run
from pe_dsl.monads import IOMonad


@operation
async def fetch(key: str) -> int:
    """Look a key up."""
    raise NotImplementedError


@program
async def share(key: str, parts: int = 2) -> int:
    """A share of a value.

    >>> run(share("four"), IOMonad(fetch=len))()
    2
    """
    whole = await fetch(key)
    if parts < 0:
        for _ in range(2):
            whole = [][whole]
    return whole // parts


@program
async def outer(key: str, parts: int, guards: bool) -> int:
    if guards:
        try:
            return await share(key, parts)
        except KeyError:
            return 0
        finally:
            await fetch("end")
    return await share(key, parts) + 1


@pytest.mark.parametrize("guards", [False, True])
@pytest.mark.parametrize(
    ("key", "parts", "last"),
    [
        ("a", 0, [("share", "return whole // parts")]),
        ("a", -1, [("share", "whole = [][whole]")]),
        (
            "",
            1,
            [
                ("share", "whole = await fetch(key)"),
                ("<lambda>", "world = IOMonad(fetch=lambda key: 1 // len(key))"),
            ],
        ),
    ],
)
def test_a_traceback_has_the_users_lines(key, parts, last, guards):
    world = IOMonad(fetch=lambda key: 1 // len(key))
    with pytest.raises((ZeroDivisionError, IndexError)) as caught:
        run(outer(key, parts, guards), world)()
    lines = [(each.name, each.line) for each in traceback.extract_tb(caught.tb)[1:]]
    assert lines == [("outer", "return await share(key, parts)" + " + 1" * (not guards)), *last]


def test_it_has_a_functions_attributes():
    assert str(inspect.signature(share)) == "(key: str, parts: int = 2) -> int"
    assert (share.__name__, share.__module__, fetch.__doc__) == (
        "share",
        __name__,
        "Look a key up.",
    )
    assert "share(key: str, parts: int = 2) -> int\n    A share of a value." in pydoc.plain(
        pydoc.render_doc(share)
    )
    assert inspect.getsource(share).startswith("@program\nasync def share(")


def test_doctest_finds_its_examples():
    [test] = [each for each in doctest.DocTestFinder().find(sys.modules[__name__]) if each.examples]
    assert doctest.DocTestRunner().run(test) == (0, 1)


def test_a_profile_has_its_name():
    @program
    async def descend(n: int) -> int:
        return n and await descend(n - 1) + await descend(n - 1)

    with cProfile.Profile() as profile:
        run(descend(3))
    assert "descend" in {name for _, _, name in pstats.Stats(profile).stats}


def module(tmp_path, data):
    path = tmp_path / "sample.py"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    specification = importlib.util.spec_from_file_location("sample", path)
    loaded = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(loaded)
    return loaded


COVERED = """\
from pe_dsl import program, ret

@program
async def main(n: int) -> int:
    total = 0
    for i in range(n):
        if i == 0:
            continue
        elif i == 9:
            total = -1
        else:
            pass
        try:
            total += await ret(i)
            1 // (i - 1)
        except KeyError:
            total = -2
        except ZeroDivisionError:
            total += await ret(100)
        while total > 1000:
            total -= 1
    match total:
        case 0:
            return await ret(0)
        case _:
            return total
"""


def test_a_tracer_sees_just_the_lines_that_python_would_run(tmp_path):
    main, seen = module(tmp_path, COVERED).main, set()

    def trace(frame, event, _):
        if event == "line" and frame.f_code.co_filename.endswith("sample.py"):
            seen.add(frame.f_lineno)
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        assert run(main(3)) == 103
    finally:
        sys.settrace(before)
    assert set(range(5, 27)) - seen == {10, 11, 17, 21, 24}


def test_breakpoint_stops_with_the_users_variables(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from pe_dsl import program, ret, run\n"
        "@program\n"
        "async def main(count: int):\n"
        "    total = count + await ret(40)\n"
        "    breakpoint()\n"
        "    return total\n"
        "print('result', run(main(2)))\n"
    )
    commands = "p count, total\ntotal = 7\nc\n"
    done = subprocess.run([sys.executable, script], input=commands, capture_output=True, text=True)
    line = 5 if sys.version_info >= (3, 13) else 6  # as for any function
    assert f"script.py({line})main()" in done.stdout
    assert "(2, 42)" in done.stdout and "result 7" in done.stdout


SOURCE = """\
from pe_dsl import program, ret
class Outer:
    @staticmethod
    @program
    async def café(größe):
        text = '''é
at the margin'''
# a comment
        return (text[0], await ret(größe)
  )
\x0c
main = Outer.café
"""


@pytest.mark.parametrize(
    "data",
    [
        SOURCE.encode(),
        SOURCE.replace("    ", "\t").encode(),
        SOURCE.replace("\n", "\r\n").encode(),
        SOURCE.replace("\n", "\r").encode(),
        SOURCE.encode("utf-8-sig"),
        ("# coding: latin-1\n" + SOURCE).encode("latin-1"),
        SOURCE.rstrip().encode(),
    ],
    ids=["plain", "tabs", "CRLF", "CR", "BOM", "coding", "no newline"],
)
def test_source_in_any_form(tmp_path, data):
    assert run(module(tmp_path, data).main(1)) == ("é", 1)


def test_source_from_a_notebook(monkeypatch):
    text = "@program\nasync def cell(): return 1"
    monkeypatch.setitem(
        linecache.cache, "<cell 1>", (len(text), None, text.splitlines(True), "<cell 1>")
    )
    exec(compile(text, "<cell 1>", "exec"), names := {"program": program})
    assert run(names["cell"]()) == 1


def test_other_decorators():
    def doubling(inner):
        @program
        @functools.wraps(inner)
        async def wrapper(*arguments, **named):
            return 2 * await inner(*arguments, **named)

        return wrapper

    def tagged(function):
        function.tag = "tagged"
        return function

    @tagged
    @doubling
    @program
    @tagged
    async def down(n: int, m: Awaitable[int] | None = None) -> int:
        return n and 1 + await down(n - 1)

    @functools.cache
    @program
    async def cached(n):
        return n and 1 + await cached(n - 1)

    assert (run(down(2)), down.__name__, down.tag, run(cached(3))) == (6, "down", "tagged", 3)
