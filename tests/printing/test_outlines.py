import itertools

from pe_dsl._printing.formulas import code
from pe_dsl._printing.notations import UNICODE
from pe_dsl._printing.outlines import LIMIT, outline


def drawing(subtrees):
    return UNICODE.write(outline(2, lambda n: (code(n), subtrees(n)))).splitlines()


def test_an_outline_labels_the_edges_that_have_a_label():
    assert drawing(lambda n: [("a", n - 1), (None, 0)] if n else []) == [
        "2",
        "├─ a ↦ 1",
        "│  ├─ a ↦ 0",
        "│  └─ 0",
        "└─ 0",
    ]


def test_an_endlessly_deep_or_wide_tree_is_cut_short():
    deep = drawing(lambda n: [(None, n + 1)])
    assert len(deep) == 42 and deep[-1].endswith("└─ ⋮")
    wide = drawing(lambda n: itertools.repeat((None, 0)) if n else [])
    assert len(wide) == LIMIT + 1 and wide[-1] == "└─ ⋮"
