"""`@program` takes a function wherever its source comes from, and whatever has become of that."""

import functools
import importlib.util
import linecache
import os
import py_compile
import subprocess
import sys
import warnings
import zipfile
import zipimport
from pathlib import Path

import pytest

import pe_dsl
from pe_dsl import PETypeError, explain, program, ret, run
from pe_dsl.effects import choose
from pe_dsl.monads import ListMonad


def loaded(specification):
    found = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(found)
    return found


def module(tmp_path, data):
    path = tmp_path / "sample.py"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return loaded(importlib.util.spec_from_file_location("sample", path))


def is_compiled(term, monad=None):
    return "CPython runs `" not in explain(term, monad)


SOURCE = """\
from pe_dsl import program, ret
\x0c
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
FORMS = {
    "plain": SOURCE.encode(),
    "tabs": SOURCE.replace("    ", "\t").encode(),
    "CRLF": SOURCE.replace("\n", "\r\n").encode(),
    "CR": SOURCE.replace("\n", "\r").encode(),
    "BOM": SOURCE.encode("utf-8-sig"),
    "coding": ("# coding: latin-1\n" + SOURCE).encode("latin-1"),
    "no newline": SOURCE.rstrip().encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_in_any_form_is_compiled(tmp_path, form):
    call = module(tmp_path, FORMS[form]).main(1)
    assert run(call) == ("é", 1) and is_compiled(call)


@pytest.mark.parametrize("form", FORMS)
def test_a_zipped_file_in_any_form_is_compiled(tmp_path, form):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("sample.py", FORMS[form])
    call = loaded(zipimport.zipimporter(str(tmp_path / "all.zip")).find_spec("sample")).main(1)
    assert run(call) == ("é", 1) and is_compiled(call)


def test_source_from_a_notebook_is_compiled(monkeypatch):
    text = "@program\nasync def cell(): return 1"
    entry = len(text), None, text.splitlines(True), "<cell 1>"
    monkeypatch.setitem(linecache.cache, "<cell 1>", entry)
    exec(compile(text, "<cell 1>", "exec"), names := {"program": program})
    assert run(names["cell"]()) == 1 and is_compiled(names["cell"]())


def test_a_module_with_no_source_is_run_by_cpython(tmp_path):
    (path := tmp_path / "sample.py").write_bytes(FORMS["plain"])
    py_compile.compile(str(path), str(tmp_path / "sample.pyc"))
    path.unlink()
    call = loaded(importlib.util.spec_from_file_location("sample", tmp_path / "sample.pyc")).main(1)
    assert run(call) == ("é", 1)
    assert "the source of `café` cannot be found" in explain(call)


HIDDEN = """
@program
async def every(a: int, /, b=2, *rest, c, **more) -> tuple:
    return a, b, rest, c, more

@program
async def down(n: int) -> int:
    return n and 1 + await down(n - 1)

@program
async def wrong() -> int:
    return "one"

@program
async def word():
    letters = []
    for _ in range(2):
        letters.append(await choose("ab"))
    return "".join(letters)

@program
async def numbers(notes):
    try:
        for n in range(9):
            yield await ret(n)
    finally:
        notes.append("closed")
"""


@pytest.fixture
def hidden():
    exec(HIDDEN, names := {"program": program, "ret": ret, "choose": choose})
    return names


def test_with_no_source_every_kind_of_parameter_is_passed(engine, hidden):
    assert engine(hidden["every"](1, 3, 4, c=5, d=6)) == (1, 3, (4,), 5, {"d": 6})


def test_with_no_source_the_types_are_still_checked(engine, hidden):
    assert repr(hidden["down"].type) == "Int → !Int"
    with pytest.raises(PETypeError, match="what `wrong` returns must be of type `int`"):
        engine(hidden["wrong"]())


def test_with_no_source_recursion_still_needs_no_stack(hidden):
    assert run(hidden["down"](5000)) == 5000


def test_with_no_source_a_stream_is_closed_when_it_is_left(engine, hidden):
    numbers = hidden["numbers"]

    @program
    async def main():
        notes = []
        async for n in numbers(notes):
            if n == 2:
                break
        return n, notes

    assert engine(main) == (2, ["closed"])


FACTORY = """\
from pe_dsl import program
def make(k):
    @program
    async def shifted(n: int) -> int:
        {}
    return shifted
"""


@pytest.mark.parametrize(
    "edited", ["return n - k", "return k + k", "return n + 1", "return n + k + 0", "return (", ""]
)
def test_after_an_edit_a_program_means_what_was_imported(tmp_path, edited):
    sample = module(tmp_path, FACTORY.format("return n + k"))
    before = sample.make(2)
    (tmp_path / "sample.py").write_text(FACTORY.format(edited))
    after = sample.make(2)
    assert run(before(10)) == run(after(10)) == 12
    assert is_compiled(before(10)) and "not the text that Python compiled" in explain(after(10))


def test_a_program_whose_asserts_a_test_runner_has_rewritten_is_compiled(monkeypatch):
    monkeypatch.setattr("pe_dsl._programs.source.text._is_recent", lambda code: True)

    @program
    async def checked(n: int) -> int:
        for i in range(n):
            assert await choose([i]) == i, "a message"
        assert n
        return n

    assert is_compiled(checked(1), ListMonad())


def test_a_warning_about_the_syntax_is_not_given_again(tmp_path):
    with pytest.warns(SyntaxWarning):
        sample = module(tmp_path, "async def f(n):\n    for _ in 'a':\n        return n is 1\n")
    with warnings.catch_warnings(action="error"):
        filters = [*warnings.filters]
        assert is_compiled(program(sample.f)(1)) and warnings.filters == filters


def test_a_bound_method_or_a_partial_may_be_made_a_program(engine):
    class Shop:
        async def total(self, n, more=0):
            return n + more + await ret(1)

    assert engine(program(Shop().total)(1)) == 2
    assert engine(program(functools.partial(Shop().total, more=5))(1)) == 7


def test_a_function_that_is_nested_too_deeply_is_run_by_cpython(tmp_path):
    terms = " + ".join(["await ret(1)"] * 900)
    text = f"from pe_dsl import program, ret\n@program\nasync def f():\n    return {terms}\n"
    assert run(module(tmp_path, text).f()) == 900


def require(package):
    """Only a subprocess imports it, since its mere presence can change how things are pickled."""
    if importlib.util.find_spec(package) is None:
        pytest.skip(f"{package} is not installed")


def python(tmp_path, script):
    (tmp_path / "script.py").write_text(script)
    environment = {**os.environ, "PYTHONPATH": str(Path(pe_dsl.__file__).parents[1])}
    environment["IPYTHONDIR"] = str(tmp_path)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


PICKLING = """
import pickle, subprocess, sys, cloudpickle
from pe_dsl import operation, program
BASE = 100
@operation
async def fee(n: int) -> int: ...
@program
async def total(n: int, by: int = 2) -> int:
    return BASE if n == 0 else await fee(by) + await total(n - 1)
assert pickle.loads(pickle.dumps(total)) is total
worker = '''
import pickle, sys
from pe_dsl import run
from pe_dsl.monads import IOMonad
total = pickle.load(sys.stdin.buffer)
print(total.__name__, run(total(3), IOMonad(fee=abs))())
'''
subprocess.run([sys.executable, "-c", worker], input=cloudpickle.dumps(total), check=True)
"""


def test_cloudpickle_sends_a_program_of_the_main_module_by_value(tmp_path):
    require("cloudpickle")
    assert python(tmp_path, PICKLING) == "total 106\n"


RELOADING = """
import os, sys, time
sys.dont_write_bytecode = True
from IPython.core.interactiveshell import InteractiveShell
def write(k, more=""):
    with open("lib.py", "w") as file:
        file.write(f"from pe_dsl import program\\n{more}\\n")
        file.write(f"@program\\nasync def f(n=1): return n * {k}\\n")
    os.utime("lib.py", (time.time() + k,) * 2)
write(1)
shell = InteractiveShell.instance()
shell.run_cell("%load_ext autoreload\\n%autoreload 2\\nfrom pe_dsl import *\\nfrom lib import f")
shell.run_cell("@program\\nasync def caller(): return await f(2)")
for k, more in (1, ""), (5, ""), (9, "for _ in 'a': pass"):
    write(k, more)
    shell.run_cell("print(run(f()), run(caller))")
"""


def test_autoreload_updates_a_program_and_its_callers(tmp_path):
    require("IPython")
    assert python(tmp_path, RELOADING).split() == ["1", "2", "5", "10", "9", "18"]


def test_a_program_whose_code_is_replaced_changes_as_a_function_does():
    @program
    async def old(n: int = 1) -> int:
        return n + 1

    @program
    async def caller() -> int:
        return await old()

    async def new(n):
        return n * 10

    assert run(caller) == 2
    old.__code__, old.__defaults__ = new.__code__, (3,)
    assert (run(old(2)), run(caller)) == (20, 30)
