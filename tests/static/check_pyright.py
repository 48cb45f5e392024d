"""pyright agrees with mypy. It needs Node.js, so it runs only when named, as `.ci/run` does."""

import json
import sys
from pathlib import Path

from tests.static.checkers import EXAMPLES, WITHOUT_PLUGIN, assert_only_marks_are_flagged, call


def test_pyright_flags_the_wrong_programs_alone(tmp_path):
    files = [*WITHOUT_PLUGIN, *EXAMPLES]
    output = call(
        "-m", "pyright", "--outputjson", "--pythonpath", sys.executable, *files, cwd=tmp_path
    )
    errors = {
        (Path(found["file"]).name, found["range"]["start"]["line"] + 1): found["message"]
        for found in json.loads(output)["generalDiagnostics"]
        if found["severity"] == "error"
    }
    assert_only_marks_are_flagged(errors, files)
