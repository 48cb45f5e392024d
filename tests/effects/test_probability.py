from fractions import Fraction as F

import pytest

from pe_dsl import FLOAT, INT, STR, Base, PETypeError, SeqOf, TupleOf, do, lam, lit, run
from pe_dsl.effects import ProbabilityError, condition, flip, uniform, weighted
from pe_dsl.monads import DistMonad, posterior
from tests.effects.checks import both_engines

Options = SeqOf(TupleOf(STR, INT))


@pytest.mark.parametrize(
    ("given", "meant"),
    [(0.1, F(1, 10)), (1 / 3, F(1, 3)), (F(2, 7), F(2, 7)), (0.123456789, F(123456789, 10**9))],
)
def test_probability_is_the_fraction_that_was_meant(given, meant):
    assert run(flip(given), DistMonad()) == {True: meant, False: 1 - meant}


@both_engines
def test_probability_may_be_computed(engine):
    assert engine(lam(INT, lambda n: flip(n / 6)), DistMonad())(1)[True] == F(1, 6)
    assert engine(lam(Base(F), flip), DistMonad())(F(1, 7))[True] == F(1, 7)


@both_engines
def test_impossible_outcomes_are_left_out(engine):
    assert engine(flip(0), DistMonad()) == {False: 1}
    assert engine(weighted({"a": 0, "b": 2}), DistMonad()) == {"b": 1}


@both_engines
def test_weights_are_scaled_and_equal_outcomes_add_up(engine):
    options, expected = [("a", 1), ("b", 2), ("a", 1)], {"a": F(1, 2), "b": F(1, 2)}
    assert engine(weighted(options), DistMonad()) == expected
    assert engine(lam(Options, weighted), DistMonad())(options) == expected
    assert engine(lam(INT, lambda n: weighted({"a": n, "b": 2.0})), DistMonad())(2) == expected


@both_engines
def test_conditioning_leaves_the_evidence_as_the_total(engine):
    @do
    def first_die():
        a = yield from uniform(range(1, 7))
        b = yield from uniform(range(1, 7))
        yield from condition(a + b >= 11)
        return a

    weights = engine(first_die, DistMonad())
    assert weights == {5: F(1, 36), 6: F(2, 36)}
    assert posterior(weights) == {5: F(1, 3), 6: F(2, 3)}


def test_conditioning_on_the_impossible_is_reported():
    with pytest.raises(ProbabilityError, match="impossible"):
        posterior(run(condition(False), DistMonad()))


BAD = [
    (flip, FLOAT, 1.5, r"\[0, 1\], but is 3/2"),
    (flip, INT, -1, r"\[0, 1\], but is -1"),
    (flip, FLOAT, float("nan"), "finite"),
    (uniform, SeqOf(INT), [], "empty"),
    (weighted, Options, [], "no positive weight"),
    (weighted, Options, [("a", 0)], "no positive weight"),
    (weighted, Options, [("a", 2), ("b", -1)], "negative weight"),
]


@pytest.mark.parametrize(("form", "type", "argument", "message"), BAD)
def test_bad_literal_is_reported_where_it_is_written(form, type, argument, message):
    with pytest.raises(ProbabilityError, match=message) as caught:
        form(argument)
    assert "form(argument)" in str(caught.value)


@both_engines
@pytest.mark.parametrize(("form", "type", "argument", "message"), BAD)
def test_bad_computed_argument_is_reported_when_run(engine, form, type, argument, message):
    function = engine(lam(type, form), DistMonad())
    with pytest.raises(ProbabilityError, match=message):
        function(argument)


@pytest.mark.parametrize(
    "build",
    [
        lambda: flip(True),
        lambda: flip("half"),
        lambda: weighted([1, 2]),
        lambda: weighted(lit([1, 2])),
        lambda: weighted({"a": "heavy"}),
        lambda: posterior(flip(0.5)),
        lambda: posterior({"a": "likely"}),
    ],
)
def test_ill_typed_probability_is_refused(build):
    with pytest.raises(PETypeError):
        build()
