"""Programs that were written for release 0.1.0 still run, and print what they printed then.

They are its examples and the block of its README. Never edit them: they end in `.txt` so that no
formatter does.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
NAMES = sorted(path.stem for path in HERE.glob("*.out"))


@pytest.mark.parametrize("name", NAMES)
def test_a_released_program_prints_what_it_did(name, tmp_path):
    script = shutil.copy(HERE / f"{name}.py.txt", tmp_path / f"{name}.py")
    finished = subprocess.run(
        [sys.executable, script],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(HERE.parent.parent), "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )
    assert (finished.returncode, finished.stderr) == (0, "")
    assert finished.stdout == (HERE / f"{name}.out").read_text(encoding="utf-8")


def test_every_released_program_is_run():
    assert sorted(path.name.removesuffix(".py.txt") for path in HERE.glob("*.py.txt")) == NAMES
    assert len(NAMES) == 14
