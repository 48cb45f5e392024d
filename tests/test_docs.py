"""The `python` blocks of a page run in order, as one script that is named after the page.

A block that prints is followed by a `text` block with its exact output.
"""

import io
import linecache
import re
import sys
from contextlib import redirect_stdout
from itertools import zip_longest
from pathlib import Path
from types import ModuleType

import pytest

from pe_dsl.laws import LawViolation

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(?P<language>\w*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)


def check(page, module):
    text = page.read_text(encoding="utf-8")
    fences = list(FENCE.finditer(text))
    blocks = [fence["body"] for fence in fences if fence["language"] == "python"]
    assert len(blocks) == text.count("```python")
    name, script, above = f"{page.stem}.py", "".join(blocks), 0
    # `@program` reads its function's source, which it finds here as it would a notebook's.
    linecache.cache[name] = (len(script), None, script.splitlines(keepends=True), name)
    for block, after in zip_longest(fences, fences[1:]):
        if block["language"] != "python":
            continue
        with redirect_stdout(io.StringIO()) as output:
            exec(compile("\n" * above + block["body"], name, "exec"), vars(module))
        above += block["body"].count("\n")
        printed, expected = output.getvalue(), ""
        if after and after["language"] == "text":
            adjacent = text[block.end() : after.start()].isspace()
            expected = after["body"] if printed or adjacent else ""
        line = text.count("\n", 0, block.start("body"))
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


def test_the_readmes_own_test_passes_and_finds_a_broken_monad(module):
    check(PAGES[0], module)
    module.test_cost_is_a_monad()
    module.Cost.unit = lambda self, value: (value, 1)
    with pytest.raises(LawViolation):
        module.test_cost_is_a_monad()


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


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\(docs/(\w+\.md)", PAGES[0].read_text(encoding="utf-8"))
    assert set(linked) == {page.name for page in PAGES[1:]}


def test_nothing_says_to_install_the_package_by_name_since_it_is_on_no_index():
    files = [*PAGES, *ROOT.glob("pe_dsl/**/*.py"), *ROOT.glob("examples/*.py")]
    by_name = re.compile(r"""pip install\s+["']?pe[_-]dsl""")
    assert [file for file in files if by_name.search(file.read_text(encoding="utf-8"))] == []
