import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
OUTPUTS = ROOT / "tests" / "examples"


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_prints_its_recorded_output(example, tmp_path):
    finished = subprocess.run(
        [sys.executable, example],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )
    assert (finished.returncode, finished.stderr) == (0, "")
    assert finished.stdout == (OUTPUTS / f"{example.stem}.out").read_text(encoding="utf-8")


def test_the_recorded_outputs_are_those_of_the_examples():
    assert {path.stem for path in OUTPUTS.glob("*.out")} == {path.stem for path in EXAMPLES}
