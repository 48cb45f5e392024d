"""docs/paper.md leaves out nothing that the paper numbers, and names only what exists."""

import pkgutil
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
NUMBERED = {
    "Figure": "1 2 3 4 5",
    "Lemma": "2.1 2.2 3.1 3.2 3.3 3.4 4.2 4.3 4.4 4.8 4.9 4.10 5.1",
    "Proposition": "3.5 4.1 4.5 4.11 5.3",
    "Corollary": "4.6 4.7",
    "Theorem": "5.2 7.1 7.2",
}


def missing(text):
    """The paths that do not exist, and the tests that are not in the file named before them."""
    source = ""
    for name in re.findall(r"`((?:pe_dsl/|tests/|test_)[^`]*)`", text):
        if name.startswith("test_"):
            if f"def {name}(" not in source:
                yield name
        elif not (ROOT / name).exists():
            yield name
        elif name.startswith("tests/"):
            source = (ROOT / name).read_text(encoding="utf-8")


def test_every_path_and_test_that_the_page_names_exists():
    assert list(missing(PAGE)) == []
    pages = re.findall(r"\]\((\w+\.md)\)", PAGE)
    assert [page for page in pages if not (ROOT / "docs" / page).exists()] == []


def test_each_row_links_to_public_names_that_exist():
    tables = re.findall(r"\| In `pe_dsl` \| Test \|\n.*\n((?:\|.*\n)+)", PAGE)
    cells = [row.split(" | ")[1] for table in tables for row in table.splitlines()]
    assert len(tables) == 4
    for cell in cells:
        names = re.findall(r"\[`([\w.]+)`\]", cell)
        assert names, cell
        for name in names:
            assert not any(part.startswith("_") for part in name.split("."))
            assert pkgutil.resolve_name(f"pe_dsl.{name}") is not None
    assert "pe_dsl/_" not in PAGE


def test_a_wrong_path_or_test_is_found():
    row = "| `pe_dsl/absent.py` | `tests/test_paper.py`: `test_a_wrong_path` |"
    assert list(missing(row)) == ["pe_dsl/absent.py", "test_a_wrong_path"]


def test_the_page_has_a_row_for_each_figure_and_result_and_for_no_other():
    first_cells = " ".join(re.findall(r"^\|([^|]*)", PAGE, re.MULTILINE))
    cited = re.findall(rf"({'|'.join(NUMBERED)}) (\d+(?:\.\d+)?)", first_cells)
    assert set(cited) == {(kind, n) for kind, numbers in NUMBERED.items() for n in numbers.split()}
