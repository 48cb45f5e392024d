import itertools
import operator as op
from fractions import Fraction

import pytest

from pe_dsl import BOOL, INT, Base, Lam, PETypeError, interpret, lam, lit, ret, run

NUMBERS = (7, -2, Fraction(5, 2), 1.5)
ARITHMETIC = (op.add, op.sub, op.mul, op.truediv, op.floordiv, op.mod)
COMPARISONS = (op.eq, op.ne, op.lt, op.le, op.gt, op.ge)


def agrees_with_python(operator, left, right):
    expected = operator(left, right)
    for term in (operator(lit(left), right), operator(left, lit(right))):
        assert term.type == Base(type(expected))
        assert repr(interpret(term)) == repr(expected)


@pytest.mark.parametrize("operator", ARITHMETIC + COMPARISONS)
def test_operators_on_numbers_have_pythons_values_and_types(operator):
    for left, right in itertools.product(NUMBERS, repeat=2):
        agrees_with_python(operator, left, right)


@pytest.mark.parametrize("operator", [op.and_, op.or_, op.xor])
def test_logical_operators_have_pythons_values(operator):
    for left, right in itertools.product((False, True), repeat=2):
        agrees_with_python(operator, left, right)


@pytest.mark.parametrize("operator", [op.and_, op.or_, op.xor, op.lshift, op.rshift, op.pow])
def test_operators_on_integers_have_pythons_values(operator):
    agrees_with_python(operator, 13, 3)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (-lit(2), -2),
        (+lit(2.0), 2.0),
        (abs(lit(Fraction(-1, 2))), Fraction(1, 2)),
        (~lit(2), -3),
        (~lit(True), False),
        (lit(4) ** 0.5, 2.0),
        (lit(Fraction(1, 2)) ** -2, Fraction(4)),
        (lit(divmod(lit(7), 2)), (3, 1)),
        (lit(divmod(7, lit(2))), (3, 1)),
        (sum([lit(1), lit(2)]), 3),
        ("a" + lit("b") * 2, "abb"),
        (lit("a") < "b", True),
        (lit("spam")[1], "p"),
        (lit("spam")[::-1], "maps"),
        ([1] + lit([2]) + [], (1, 2)),  # noqa: RUF005
        ([0] * lit(2), (0, 0)),
        (2 * lit([0]), (0, 0)),
        (lit([1, 2, 3])[lit(-1)], 3),
        (lit([1, 2, 3])[lit(1) :], (2, 3)),
        (lit([1]) == [], False),
        (lit((1, "a")) == (1, "a"), True),
        (lit((1, "a"))[-1], "a"),
    ],
)
def test_other_operators_have_pythons_values(term, expected):
    assert repr(run(term)) == repr(interpret(term)) == repr(expected)


def test_and_and_or_skip_their_second_operand():
    assert run(lam(INT, lambda n: (n != 0) & (1 // n > 0)))(0) is False
    assert run(lam(INT, lambda n: (n == 0) | (1 // n > 0)))(0) is True


def test_equality_builds_a_term():
    assert (lit(1) == lit(1)).type == BOOL


@pytest.mark.parametrize("term", [lit(2) ** -1, lit(-1.0) ** 0.5])
def test_a_power_never_leaves_its_type(term):
    with pytest.raises(ValueError, match="leaves the type"):
        run(term)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: lit(True) + 1, "`Bool` and `Int`"),
        (lambda: lit(1) == True, "`Int` and `Bool`"),  # noqa: E712
        (lambda: lit("n = ") + 1, "to_str"),
        (lambda: lit(1.5) & 1, "not defined"),
        (lambda: lit("a") * "b", "not defined"),
        (lambda: lit(True) * 2, "not defined"),
        (lambda: lit(2) ** Fraction(1, 2), "not defined"),
        (lambda: pow(lit(2), 3, 5), "modulus"),
        (lambda: -lit("a"), "not defined"),
        (lambda: ~lit(1.0), "not defined"),
        (lambda: lit(1)[0], "not defined"),
        (lambda: lit((1, 2))[2], "below 2"),
        (lambda: lit((1, 2))[lit(0)], "must be known now"),
        (lambda: ret(1) + 1, "Run the computation first"),
        (lambda: ret(1) == ret(1), "pe_dsl.equality"),
        (lambda: Lam(lambda X: lam(X, lambda x: x == x)), "not defined"),
    ],
)
def test_an_operator_outside_its_types_is_refused(build, message):
    with pytest.raises(PETypeError, match=message):
        build()
