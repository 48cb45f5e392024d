"""The examples, and the tests of what reads syntax, annotations or bytecode, in one process.

Pyodide has no subprocesses, threads or `asyncio.run`, and dies on freeing a very deep structure.
"""

import io
import runpy
import sys
from contextlib import redirect_stdout
from pathlib import Path

TESTS = [
    "tests/forms/test_annotations.py",
    "tests/forms/test_polymorphic.py",
    "tests/forms/test_do.py",
    "tests/forms/test_dropped.py",
    "tests/machine/replay/test_copying.py",
    "tests/programs/test_meaning.py",
    "tests/programs/test_types.py",
]
# These need threads, `asyncio.run`, and a copy of an `itertools.count`, which 3.14 does not make.
SELECTION = "not thread and not a_forgotten_decorator and not sentinel"
TOO_DEEP = {"interpreter.py"}  # it builds an expression 10,000 levels deep


def prints_its_recorded_output(example: Path) -> bool:
    with redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(str(example), run_name="__main__")
    return printed.getvalue() == Path(f"tests/examples/{example.stem}.out").read_text("utf-8")


def main() -> int:
    assert sys.version_info[:2] == (3, 14), sys.version
    sys.dont_write_bytecode = True
    sys.path[:0] = [str(Path.cwd()), str(Path(".venv-pyodide/packages").resolve())]
    import pytest

    options = ["-q", "--capture=sys", "-p", "no:cacheprovider", "-p", "no:faulthandler"]
    failed = pytest.main([*options, "-k", SELECTION, *TESTS]) != 0
    for example in sorted(Path("examples").glob("*.py")):
        if "asyncio.run(" in example.read_text("utf-8"):
            print(f"{example}: skipped, as it needs asyncio.run")
            continue
        if example.name in TOO_DEEP:
            print(f"{example}: skipped, as Pyodide dies on freeing its data")
            continue
        right = prints_its_recorded_output(example)
        print(f"{example}: {'ok' if right else 'WRONG OUTPUT'}")
        failed |= not right
    return int(failed)
