"""The `python` blocks of a page run in order, in one module.

A block that prints is followed by a `text` block with its exact output.
"""

import io
import re
import sys
from contextlib import redirect_stdout
from itertools import zip_longest
from pathlib import Path
from types import ModuleType

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(?P<language>\w*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)


def check(page, module):
    text = page.read_text(encoding="utf-8")
    fences = list(FENCE.finditer(text))
    assert sum(fence["language"] == "python" for fence in fences) == text.count("```python")
    for block, after in zip_longest(fences, fences[1:]):
        if block["language"] != "python":
            continue
        line = text.count("\n", 0, block.start("body"))
        code = compile("\n" * line + block["body"], str(page), "exec")  # keeps the page's numbers
        with redirect_stdout(io.StringIO()) as output:
            exec(code, vars(module))
        printed, expected = output.getvalue(), ""
        if after and after["language"] == "text":
            adjacent = text[block.end() : after.start()].isspace()
            expected = after["body"] if printed or adjacent else ""
        assert printed == expected, f"the block at {page.name}:{line}"


@pytest.fixture
def module(monkeypatch):
    """Importable, as `pickle` and `dataclasses` expect."""
    monkeypatch.setitem(sys.modules, "page", ModuleType("page"))
    return sys.modules["page"]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_code_on_a_page_prints_what_the_page_says(page, module, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    check(page, module)


@pytest.mark.parametrize(
    "text",
    [
        "```python\nprint(1)\n```\n\n```text\n2\n```\n",
        "```python\nprint(1)\n```\n",
        "```python\npass\n```\n\n```text\n1\n```\n",
        "- an item\n  ```python\n  print(1)\n  ```\n",
    ],
    ids=["wrong output", "output not shown", "nothing printed", "block that would be skipped"],
)
def test_a_wrong_page_fails(text, module, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError):
        check(tmp_path / "page.md", module)
