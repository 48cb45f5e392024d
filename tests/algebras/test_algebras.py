import operator
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_dsl import INT, Bang, ModelError, PETypeError, ret, run
from pe_dsl.algebras import (
    ExceptionAlgebra,
    Expectation,
    FreeAlgebra,
    PowerAlgebra,
    ProductAlgebra,
    Semilattice,
    to_algebraic,
    to_generic,
    to_term,
)
from pe_dsl.effects import Error, or_, uniform
from pe_dsl.laws import check_algebra, check_equal
from pe_dsl.monads import DistMonad, ExceptionMonad, ListMonad, Ok, Raised, SetMonad
from pe_dsl.strategies import operations_of, terms
from tests.effects.checks import QUICK, both_engines

oops, bad = Error("oops"), Error("bad", INT)
DEFAULTS = {oops: 1, bad: 2}
BEST = Semilattice(max, bottom=0)


def test_exception_algebra_over_another_is_lawful():
    algebra, monad = ExceptionAlgebra(DEFAULTS, over=BEST), ExceptionMonad(over=SetMonad())
    assert check_algebra(algebra, monad, range(5), settings=QUICK).laws


@both_engines
def test_algebras_carry_out_their_effects(engine):
    moments = ProductAlgebra(Expectation(), PowerAlgebra(Expectation()))
    mean, moment = engine(uniform([1, 2]), DistMonad(), at=moments)(lambda n: (n, lambda k: n**k))
    assert (mean, moment(2)) == (Fraction(3, 2), Fraction(5, 2))
    program = or_[Bang(INT)](ret(1), bad.raise_(0)[Bang(INT)])
    at = ExceptionAlgebra(DEFAULTS, over=BEST)
    assert engine(program, ExceptionMonad(over=SetMonad()), at=at)(abs) == 2


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: Expectation().extend([1], abs), "an algebra of `DistMonad`"),
        (lambda: BEST.extend(Ok(1), abs), "an algebra of `SetMonad`"),
        (lambda: ExceptionAlgebra({}).extend([1], abs), "an algebra of `ExceptionMonad`"),
        (lambda: ExceptionAlgebra({}).extend(Raised(oops), abs), "no value for Error"),
        (lambda: ExceptionAlgebra({"oops": 0}), "for each `Error`"),
        (lambda: Semilattice(max).extend([], abs), "no bottom"),
        (lambda: Semilattice(0), "needs a function"),
        (lambda: PowerAlgebra(BEST).extend([1], abs)(0), "carried by functions"),
        (lambda: ProductAlgebra(BEST, BEST).extend([1], abs), "tuples of 2"),
        (lambda: ProductAlgebra(BEST, SetMonad()), "expected an algebra"),
        (lambda: FreeAlgebra(BEST), "expected a monad"),
        (lambda: FreeAlgebra(ListMonad()).control(abs), "call_cc"),
    ],
)
def test_misused_algebra_is_reported(misuse, message):
    with pytest.raises(ModelError, match=message):
        misuse()


@QUICK
@given(effect=st.lists(st.integers()))
def test_theorem_7_1_generic_effect_comes_back_from_both_other_forms(effect):
    assert to_generic(to_algebraic(effect), ListMonad()) == effect
    assert run(to_term(effect, INT), ListMonad()) == effect


@QUICK
@given(places=st.lists(st.integers(0, 2)), family=st.lists(st.text(), min_size=3, max_size=3))
def test_theorem_7_1_algebraic_operation_comes_back(places, family):
    def operation(algebra, f):
        """A word in the monoid's own operations, which every homomorphism preserves."""
        word = algebra.extend([], f)
        for place in places:
            word = algebra.extend([word, f(place)], lambda element: element)
        return word

    strings, f = Semilattice(operator.add, ""), family.__getitem__
    effect = to_generic(operation, ListMonad())
    assert to_algebraic(effect)(strings, f) == operation(strings, f)
    assert run(to_term(effect, INT), ListMonad(), at=strings)(f) == operation(strings, f)


@QUICK
@given(term=terms(Bang(INT), using=operations_of(DistMonad()), size=6))
def test_theorem_7_1_term_comes_back(term):
    monad = DistMonad()
    effect = to_generic(lambda algebra, f: run(term, monad, at=algebra)(f), monad)
    assert check_equal(to_term(effect, INT), term, monad, settings=QUICK).laws


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: to_algebraic(ret(1)),
        lambda: to_term(ret(1), INT),
        lambda: to_term([1], 3),
        lambda: to_generic(ret(1), ListMonad()),
    ],
)
def test_forms_of_an_operation_are_not_confused(misuse):
    with pytest.raises(PETypeError):
        misuse()
