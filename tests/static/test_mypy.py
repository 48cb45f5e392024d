"""mypy flags each wrong program on its line, and nothing else. Each test is one run of mypy."""

import re
import shutil
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from tests.static.checkers import (
    EXAMPLES,
    MALFORMED,
    PROGRAMS,
    ROOT,
    WITH_PLUGIN,
    WITHOUT_PLUGIN,
    assert_only_marks_are_flagged,
    call,
    marks,
    mypy,
)

DEPTH = 24

FORGETFUL = """
from pe_dsl import program
from pe_dsl.effects import Writer
log = Writer(str)
@program
async def forgetful(n: int) -> None:
    log.tell("lost")  # wrong
    forgetful(n - 1)  # wrong
    await log.tell("kept")
"""


def nested_binders():
    """Programs on which mypy alone would never finish."""
    lets = "".join(f"let(ret({i}), lambda x{i}: if_(x{i} > 0, ret(0), " for i in range(DEPTH))
    lams = "".join(f"Lam(lambda X{i}: lam(X{i}, lambda x{i}: " for i in range(DEPTH))
    return f"""
from typing import assert_type
from pe_dsl import INT, Bang, Lam, Term, if_, lam, let, ret
assert_type({lets}ret(x0 + x{DEPTH - 1}){"))" * DEPTH}, Term[Bang[int]])
assert_type({lams}x0{"))" * DEPTH}{"[INT](1)" * DEPTH}, Term[int])
"""


def pages(folder):
    """The code that the manual says mypy checks, as one file for each page."""
    files = []
    for page, blocks in (ROOT / "README.md", 2), (ROOT / "docs" / "paper.md", None):
        code = re.findall(r"^```python\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)
        files.append(folder / f"{page.stem.lower()}.py")
        files[-1].write_text("".join(code[:blocks]), "utf-8")
    return files


def test_a_missing_await_is_an_unused_awaitable(tmp_path):
    forgetful = tmp_path / "forgetful.py"
    forgetful.write_text(FORGETFUL)
    errors = mypy([forgetful], "--enable-error-code=unused-awaitable", cwd=tmp_path, plugin=False)
    assert errors.keys() == marks([forgetful]).keys()
    assert all(message.endswith("[unused-awaitable]") for message in errors.values())


@pytest.mark.slow
def test_without_the_plugin_the_wrong_programs_alone_are_flagged(tmp_path):
    files = [*WITHOUT_PLUGIN, *EXAMPLES, *pages(tmp_path)]
    errors = mypy(files, cwd=tmp_path, plugin=False)
    assert_only_marks_are_flagged(errors, files)
    (message,) = [message for (file, _), message in errors.items() if file == "readme.py"]
    assert f"error: {message}\n" in (ROOT / "README.md").read_text("utf-8")


def test_with_the_plugin_the_wrong_programs_alone_are_flagged_and_nothing_crashes(tmp_path):
    nested = tmp_path / "nested.py"
    nested.write_text(nested_binders())
    files = [*WITH_PLUGIN, *EXAMPLES, *pages(tmp_path), nested]
    errors = mypy([*files, MALFORMED], cwd=tmp_path, plugin=True)
    malformed = {place: errors.pop(place) for place in list(errors) if place[0] == MALFORMED.name}
    assert_only_marks_are_flagged(errors, files)
    assert any("A bound variable needs an index" in message for message in malformed.values())
    assert any(message.endswith("is never used  [stoup]") for message in errors.values())


@pytest.mark.slow
def test_the_wheel_brings_the_stubs_and_the_plugin(tmp_path):
    call("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    empty = tmp_path / "environment"
    venv.create(empty)
    paths = sysconfig.get_paths("venv", {"base": str(empty)})
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(paths["purelib"])
    files = [Path(shutil.copy(path, tmp_path)) for path in WITH_PLUGIN]
    python = shutil.which("python", path=paths["scripts"])
    errors = mypy(
        files, "--python-executable", python, cwd=tmp_path, plugin=True, PYTHONPATH=paths["purelib"]
    )
    assert_only_marks_are_flagged(errors, files)


@pytest.mark.parametrize("path", [*EXAMPLES, *PROGRAMS.glob("exact_*.py")], ids=lambda p: p.name)
def test_no_example_switches_the_checker_off(path):
    assert not re.findall(r"\bAny\b|\bcast\b|type: *ignore|# *mypy:", path.read_text("utf-8"))
