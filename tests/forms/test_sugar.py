"""Python syntax that cannot build a term raises: nothing is silently false."""

import math

import pytest

from pe_dsl import INT, STR, PETypeError, SeqOf, TupleOf, lam, lit, run


@pytest.mark.parametrize(
    ("ty", "body", "cure"),
    [
        (INT, lambda x: 1 if x == 0 else 2, "if_"),
        (INT, lambda x: x and x, "`&`"),
        (INT, lambda x: not x, "`~`"),
        (INT, lambda x: 0 < x < 2, r"\(a < b\) & \(b < c\)"),
        (INT, lambda x: max(x, 1), "if_"),
        (INT, lambda x: x in [1, 2], "contains"),
        (INT, lambda x: x in {1, 2}, "key"),
        (INT, lambda x: {1: 2}[x], "key"),
        (INT, hash, "key"),
        (INT, range, "range_"),
        (INT, lambda x: [1, 2][x], r"lit\(xs\)\[i\]"),
        (INT, int, "prim"),
        (INT, float, "prim"),
        (INT, round, "prim"),
        (INT, math.sqrt, "prim"),
        (INT, str, "to_str"),
        (INT, lambda x: f"{x}", "to_str"),
        (INT, lambda x: f"{lit(0) + 1}", "to_str"),
        (INT, lambda x: "%s" % x, "to_str"),  # noqa: UP031
        (INT, list, "iterated"),
        (SeqOf(INT), len, "length"),
        (SeqOf(INT), lambda xs: 1 in xs, "contains"),
        (SeqOf(INT), reversed, r"\[::-1\]"),
        (SeqOf(INT), lambda xs: [x for x in xs if True], "for_each"),
        (STR, sorted, "for_each"),
    ],
)
def test_python_syntax_that_needs_a_value_names_what_to_write(ty, body, cure):
    with pytest.raises(PETypeError, match=cure):
        lam(ty, lambda x: body(x))


def test_a_finished_term_can_be_printed_but_not_formatted_as_its_value():
    term = lit(1) + 2
    assert f"{term}" == str(term) == repr(term)
    with pytest.raises(PETypeError):
        f"{term:03}"


def test_a_tuple_unpacks():
    def swap(pair):
        a, b = pair
        return b, a

    assert run(lam(TupleOf(INT, STR), swap))((1, "a")) == ("a", 1)


def test_a_method_call_on_a_term_points_to_prim():
    with pytest.raises(AttributeError) as caught:
        lam(INT, lambda _: lam(STR, lambda s: s.upper()))
    (note,) = caught.value.__notes__
    assert "prim(str.upper" in note


def test_other_attribute_errors_are_left_alone():
    with pytest.raises(AttributeError) as caught:
        lam(INT, lambda _: None.upper())
    assert not hasattr(caught.value, "__notes__")
