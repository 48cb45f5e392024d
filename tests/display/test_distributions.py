from fractions import Fraction

import pytest

from pe_dsl import PETypeError, run
from pe_dsl.display import distribution, to_ascii, to_html, to_latex, to_text
from pe_dsl.effects import uniform
from pe_dsl.monads import DistMonad

SKEWED = distribution(run(uniform([10, 2, 2, 2]), DistMonad()))


def test_outcomes_are_in_order_with_bars_in_proportion():
    assert to_ascii(SKEWED) == f"2   3/4  {'#' * 24}\n10  1/4  {'#' * 8}"
    for write in to_html, to_latex:
        assert 0 < write(SKEWED).index("12.00em") < write(SKEWED).index("4.00em")


def test_outcomes_without_an_order_stay_as_they_came():
    assert to_text(distribution({"a": 0, None: 0.0})) == "'a'   0\nNone  0"


def test_an_unwieldy_fraction_is_marked_as_rounded():
    assert to_text(distribution({1: Fraction(2**40, 3 * 2**40 + 1)})).startswith("1  ≈0.3333  █")


def test_a_probability_too_small_for_a_float_is_not_shown_as_zero():
    assert to_text(distribution({1: Fraction(1, 10**5000)})).startswith("1  ≈1e-5000  █")


def test_an_empty_distribution_says_so():
    assert to_text(distribution({})) == "no outcomes"


@pytest.mark.parametrize("weights", [[1], {1: -1}, {1: "a"}, {1: float("nan")}, {1: float("inf")}])
def test_what_is_no_distribution_is_refused(weights):
    with pytest.raises(PETypeError, match="DistMonad"):
        distribution(weights)
