import pytest

from pe_dsl import (
    INT,
    Bang,
    BudgetError,
    Carrier,
    Fn,
    PETypeError,
    SeqOf,
    do,
    lam,
    lit,
    ret,
    when,
)
from pe_dsl.algebras import Semilattice
from pe_dsl.effects import choose, condition, diverge, fail, or_
from pe_dsl.monads import FreeMonad, IOMonad, ListMonad, SetMonad
from tests.effects.checks import both_engines


@both_engines
def test_choices_are_explored_depth_first(engine):
    @do
    def sums():
        a = yield from choose([1, 2, 3])
        b = yield from choose([10, 20])
        yield from when(a == 2, fail)
        yield from condition(a + b != 21)
        return a + b

    assert engine(sums, ListMonad()) == [11, 13, 23]
    assert engine(sums, SetMonad()) == frozenset({11, 13, 23})
    assert engine(choose(lit([], SeqOf(INT))), ListMonad()) == []


@both_engines
def test_or_works_at_a_function_type_and_at_an_algebra(engine):
    both = or_[Fn(INT, Bang(INT))](lam(INT, ret), lam(INT, lambda n: ret(-n)))
    assert engine(both(3), ListMonad()) == [3, -3]
    Best = Carrier(Semilattice(max, bottom=0))
    assert engine(or_[Best](lit(3, Best), lit(5, Best)), SetMonad()) == 5
    assert engine(fail[Best], SetMonad()) == 0


@both_engines
@pytest.mark.parametrize(
    ("monad", "start"),
    [(ListMonad(), list), (FreeMonad(), lambda tree: tree.step()), (IOMonad(), lambda io: io())],
)
def test_divergence_spends_the_budget(engine, monad, start):
    with pytest.raises(BudgetError, match="50 steps"):
        start(engine(diverge[Bang(INT)], monad, steps=50))


@both_engines
def test_failure_that_returns_is_reported(engine):
    class Stubborn(ListMonad):
        def fail(self):
            return [0]

    with pytest.raises(PETypeError, match="the result of `fail`"):
        engine(fail[Bang(INT)], Stubborn())


@pytest.mark.parametrize("build", [lambda: choose(3), lambda: choose([]), lambda: condition(1)])
def test_ill_typed_choice_is_refused(build):
    with pytest.raises(PETypeError):
        build()
