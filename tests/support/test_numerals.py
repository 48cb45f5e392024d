"""Python refuses to write an integer of 5,000 digits. No message or display fails with it."""

from dataclasses import dataclass
from fractions import Fraction

import pytest

from pe_dsl import INT, Carrier, cbpv, interpret, lam, lit, ret, run
from pe_dsl._support.numerals import abbreviated, full_repr
from pe_dsl.display import distribution, to_ascii, to_html, to_latex, to_text
from pe_dsl.effects import ProbabilityError, State, choose, flip, weighted
from pe_dsl.encodings import data
from pe_dsl.encodings.results import Inl, Pair, Roll
from pe_dsl.laws import LawViolation, check_equal, observe
from pe_dsl.monads import DistMonad, FreeMonad, StateMonad
from pe_dsl.parametricity import Relation
from tests.laws.quick import FEW
from tests.plain_models import Total

HUGE = 10**5000
cell = State(INT)


@dataclass
class Box:
    item: object


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0.5, "0.5"),
        (Fraction(-3, 2), "-3/2"),
        (Fraction(HUGE), "10000000…00000000 (5,001 digits)"),
        (Fraction(1 - HUGE), "-99999999…99999999 (5,000 digits)"),
    ],
)
def test_a_long_number_is_abbreviated_to_its_ends_and_its_length(number, text):
    assert abbreviated(number) == text


def test_a_value_with_a_long_integer_reads_back_equal():
    value = [(HUGE,), {Fraction(1, HUGE): Box(-HUGE)}, {HUGE}, frozenset({HUGE}), "a"]
    assert eval(full_repr(value)) == value


@pytest.mark.parametrize(
    "build",
    [
        lambda: flip(HUGE),
        lambda: flip(Fraction(-1, HUGE)),
        lambda: flip(1 + Fraction(1, HUGE)),
        lambda: weighted({HUGE: -HUGE}),
        lambda: run(lam(INT, flip), DistMonad())(HUGE),
        lambda: interpret(lam(INT, lambda n: weighted([(1, n)])), DistMonad())(-HUGE),
    ],
)
def test_a_long_number_that_is_no_probability_is_a_probability_error(build):
    with pytest.raises(ProbabilityError, match="5,001 digits"):
        build()


def test_a_power_that_leaves_its_type_names_its_long_operand():
    with pytest.raises(ValueError, match=r"digits\) \*\* -1 leaves the type"):
        run(lit(HUGE) ** -1)


@pytest.mark.parametrize("write", [repr, to_text, to_ascii, to_html, to_latex])
@pytest.mark.parametrize(
    "weights", [{0: Fraction(HUGE, 3)}, {0: HUGE * 3, 1: 0.5}, {0: Fraction(HUGE + 1, 3 * HUGE)}]
)
def test_a_long_weight_is_displayed_to_four_digits(write, weights):
    text = write(distribution(weights))
    assert "333" in text or "3.000" in text


@pytest.mark.parametrize(
    "build",
    [
        lambda: flip(Fraction(1, HUGE)),
        lambda: lit(HUGE, Carrier(Total())),
        lambda: lit(Box(HUGE)),
        lambda: cbpv.lit(HUGE),
        lambda: run(choose([(HUGE, 1)]), FreeMonad()),
        lambda: distribution({Fraction(HUGE, 3): 1}),
        lambda: run(data.iterate(HUGE, lambda n: n)),
        lambda: Roll(Inl(HUGE)),
        lambda: Inl(Pair(HUGE, 1)),
        lambda: Relation([(HUGE, 1)]),
        lambda: observe(run(cell.put(HUGE), StateMonad(cell)), StateMonad(cell)),
    ],
)
def test_a_long_integer_is_printed_in_hexadecimal(build):
    assert hex(HUGE)[:30] in repr(build())


def test_a_counterexample_may_hold_a_long_integer():
    with pytest.raises(LawViolation, match=hex(HUGE)[:30]):
        check_equal(ret(HUGE), ret(1), settings=FEW)
