"""Running a type checker on the programs, and comparing its errors with their marks."""

import os
import re
import subprocess
import sys
from pathlib import Path

from mypy.version import __version__ as mypy_version

ROOT = Path(__file__).parents[2]
PROGRAMS = Path(__file__).parent / "programs"
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
MALFORMED = PROGRAMS / "malformed.py"
WITH_PLUGIN = sorted(set(PROGRAMS.glob("*.py")) - {MALFORMED})
WITHOUT_PLUGIN = [path for path in WITH_PLUGIN if not path.stem.endswith("with_plugin")]

# Older releases allow only integers in a slice, whatever is being sliced.
REFUSES_TERMS_IN_SLICES = tuple(map(int, mypy_version.split(".")[:2])) < (2, 4)


def call(*arguments, cwd, **variables):
    """The output of Python on these arguments. `cwd` must not hold the package's source."""
    inherited = {name: value for name, value in os.environ.items() if name != "MYPYPATH"}
    command = [sys.executable, *map(str, arguments)]
    finished = subprocess.run(
        command, cwd=cwd, env=inherited | variables, capture_output=True, encoding="utf-8"
    )
    assert finished.returncode in (0, 1), finished.stdout + finished.stderr
    assert "Traceback" not in finished.stderr, finished.stderr
    return finished.stdout


def mypy(files, *options, cwd, plugin, **variables):
    """The errors of `mypy --strict`, by file name and line."""
    config = cwd / "mypy.ini"
    config.write_text("[mypy]\n" + ("plugins = pe_dsl.mypy\n" if plugin else ""))
    # A fast exit would lose the plugin's coverage.
    flags = ("--strict", "--config-file", config, "--show-traceback", "--no-fast-exit", *options)
    output = call("-m", "mypy", *flags, *files, cwd=cwd, PYTHONIOENCODING="utf-8", **variables)
    assert "source file" in output, output
    found = re.findall(r"^(.+?)(?::(\d+))?: error: (.*)", output, re.MULTILINE)
    return {
        (Path(file).name, int(line or 0)): message
        for file, line, message in found
        if not (REFUSES_TERMS_IN_SLICES and message.startswith("Slice index must be"))
    }


def marks(files):
    """The lines that end in `# wrong`, by file name and number."""
    return {
        (path.name, number): line.strip()
        for path in files
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if line.endswith("# wrong")
    }


def assert_only_marks_are_flagged(errors, files):
    marked = marks(files)
    false_alarms = {place: message for place, message in errors.items() if place not in marked}
    missed = {place: line for place, line in marked.items() if place not in errors}
    assert not false_alarms and not missed, f"false alarms: {false_alarms}\nmissed: {missed}"
