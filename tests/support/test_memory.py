"""When memory runs out, what the run held is freed before the error is made."""

import weakref

import pytest

from pe_dsl import INT, BudgetError, let, prim, ret, run
from pe_dsl.effects import choose, uniform
from pe_dsl.monads import DistMonad, ListMonad, SetMonad


class Ballast:
    pass


@pytest.mark.parametrize(
    ("monad", "pick"), [(ListMonad(), choose), (SetMonad(), choose), (DistMonad(), uniform)]
)
def test_a_memory_error_that_outlives_the_run_holds_none_of_its_objects(monad, pick):
    spare, held = MemoryError(), []

    def fill():
        ballast = Ballast()
        held.append(weakref.ref(ballast))
        raise MemoryError

    def exhaust(n):
        try:
            fill()
        except MemoryError:
            raise spare  # noqa: B904 (as CPython does when it has no room for another)

    term = let(pick([1, 2]), lambda n: ret(prim(exhaust, INT, returns=INT)(n)))
    try:
        raise KeyError("the caller's own")
    except KeyError as own:
        with pytest.raises(BudgetError, match="memory ran out"):
            run(term, monad)
        assert own.__traceback__ is not None
    assert [ballast() for ballast in held] == [None]
