"""A generator turns a `StopIteration` into another error, and `map` takes it for the end."""

import pytest

from pe_dsl import INT, interpret, lam, prim, ret, run
from pe_dsl.algebras import ProductAlgebra, Semilattice
from pe_dsl.effects import State, choose
from pe_dsl.encodings import data
from pe_dsl.encodings import value as v
from pe_dsl.encodings.results import Inl, Roll
from pe_dsl.laws import check_equal, observe
from pe_dsl.monads import FreeMonad, ListMonad, SetMonad, StateMonad
from pe_dsl.parametricity import closure, graph
from tests.laws.quick import FEW

Tree = v.Mu(lambda X: v.Sum(INT, v.Product(X, X)))
cell, highest = State(INT), Semilattice(max, bottom=0)


def exhausted(*_):
    raise StopIteration("mine")


stop = prim(exhausted, INT, returns=INT)
later = lam(INT, lambda n: ret(stop(n)))


class Exhausted:
    extend = exhausted


def chosen(engine, monad):
    return engine(lam(INT, lambda _: v.pair(1, later(1))), monad)(0)


CALLS = {
    "take": lambda engine: engine(data.iterate(1, stop)).take(3),
    "the text of a stream": lambda engine: repr(engine(data.iterate(1, stop))),
    "half a pair": lambda engine: chosen(engine, ListMonad()),
    "the fold of a tree": lambda engine: engine(lam(Tree, lambda t: t))(Roll(Inl(1)))(exhausted),
    "a product of algebras": lambda engine: engine(
        choose([1]), SetMonad(), at=ProductAlgebra(highest, highest)
    )(exhausted),
    "an observed state": lambda _: observe(exhausted, StateMonad(cell)),
    "an observed tree": lambda engine: observe(
        FreeMonad().bind(engine(choose([1]), FreeMonad()), exhausted), FreeMonad()
    ),
    "a law": lambda _: check_equal(later, later, StateMonad(cell), settings=FEW),
    "a graph": lambda _: graph(exhausted, [1]),
    "a closure": lambda _: closure([(1, 1)], Exhausted(), highest, SetMonad()),
}


@pytest.mark.parametrize("engine", [run, interpret])
@pytest.mark.parametrize("name", CALLS)
def test_a_stop_iteration_of_the_users_comes_out_unchanged(name, engine):
    with pytest.raises(StopIteration, match="mine"):
        CALLS[name](engine)


def test_a_stop_iteration_does_not_end_a_loop_over_a_stream():
    with pytest.raises(RuntimeError) as raised:
        list(run(data.iterate(1, stop)))
    assert raised.value.__cause__.args == ("mine",)


def test_a_runtime_error_from_the_users_own_generator_is_left_alone():
    tree = run(lam(Tree, lambda t: t))(Roll(Inl(1)))
    with pytest.raises(RuntimeError, match="generator raised"):
        tree(lambda _: next(exhausted() for _ in "a"))
