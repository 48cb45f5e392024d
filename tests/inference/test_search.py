"""`SearchMonad` does no more than it is asked to, and if it is fair comes to every result."""

import itertools
import tracemalloc
from collections.abc import Iterator

import pytest

from pe_dsl import (
    INT,
    Bang,
    DepthError,
    ModelError,
    PETypeError,
    do,
    if_,
    lam,
    let,
    prim,
    rec,
    ret,
    run,
)
from pe_dsl.effects import Error, State, choose, condition, diverge, flip, or_
from pe_dsl.handlers import handle, on
from pe_dsl.laws import check_monad
from pe_dsl.monads import (
    DistMonad,
    ExceptionMonad,
    ListMonad,
    Ok,
    Raised,
    SearchMonad,
    SetMonad,
    StateMonad,
    sample,
)
from tests.inference import problems
from tests.laws.quick import FEW

either = or_[Bang(INT)]
BOTH = pytest.mark.parametrize("monad", [SearchMonad(), SearchMonad(fair=True)], ids=repr)


def upwards():
    return rec(INT, returns=INT)(lambda self, n: either(ret(n), self(n + 1)))


def first(results, count):
    return list(itertools.islice(results, count))


def test_depth_first_is_the_order_of_a_list(engine):
    assert list(engine(problems.queens(5), SearchMonad())) == run(problems.queens(5), ListMonad())


@BOTH
def test_nothing_is_done_before_it_is_asked_for(monad, engine):
    seen = []
    note = prim(lambda n: seen.append(n) or n, INT, returns=INT)
    results = engine(let(choose([1, 2, 3]), lambda x: ret(note(x))), monad)
    assert isinstance(results, Iterator)
    assert (seen[:], next(results), seen[:], list(results), list(results)) == (
        [],
        1,
        [1],
        [2, 3],
        [],
    )


@BOTH
def test_an_endless_search_goes_on_under_the_layers(monad, engine):
    steps, odd = State(INT), Error("odd", INT)

    @do
    def block():
        n = yield from upwards()(0)
        yield from steps.put((yield from steps.get) + n)
        return (yield from if_(n % 2 == 1, odd.raise_(n), ret(n)))

    results = engine(block, ExceptionMonad(StateMonad(steps, monad)))(10)
    assert first(results, 3) == [(Ok(0), 10), (Raised(odd, 1), 11), (Ok(2), 12)]


@BOTH
def test_an_endless_search_takes_constant_memory(monad):
    def peak(count):
        results = run(upwards()(0), monad)
        tracemalloc.start()
        assert next(itertools.islice(results, count, None)) == count
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(5000) < peak(500) + 20_000


def test_a_fair_search_comes_to_every_pair(engine):
    pairs = let(upwards()(0), lambda a: let(upwards()(0), lambda b: ret((a, b))))
    assert set(first(engine(pairs, SearchMonad(fair=True)), 200)) > set(
        itertools.product(range(5), repeat=2)
    )


def test_a_fair_search_gets_past_a_branch_that_never_ends():
    leftwards = rec(returns=INT)(lambda self: either(let(self, lambda n: ret(n + 1)), ret(0)))
    barren = let(upwards()(0), lambda n: let(condition(n < 0), lambda _: ret(n)))
    silent = rec(INT, returns=INT)(lambda self, n: self(n + 1))(0)
    assert first(run(leftwards, SearchMonad(fair=True)), 3) == [0, 1, 2]
    for stuck in barren, silent, diverge[Bang(INT)]:
        assert next(run(either(stuck, ret(7)), SearchMonad(fair=True))) == 7
    with pytest.raises(DepthError):
        next(run(leftwards, SearchMonad(), max_depth=10_000))


@BOTH
def test_a_search_from_python_may_be_endless_and_used_twice(monad, engine):
    twice = lam(Bang(INT), lambda m: let(m, lambda a: let(m, lambda b: ret(a * 10 + b))))
    assert sorted(engine(twice, monad)(run(choose([1, 2]), monad))) == [11, 12, 21, 22]
    assert first(engine(twice, monad)(run(upwards()(1), monad)), 1) == [11]


@BOTH
def test_it_is_a_monad(monad):
    assert check_monad(monad, settings=FEW).laws


def test_bad_input_is_refused():
    with pytest.raises(PETypeError, match="`fair` must be `True` or `False`"):
        SearchMonad("yes")
    with pytest.raises(ModelError, match=r"SearchMonad\(\) is an iterator that it has made"):
        SearchMonad().bind([1], SearchMonad().unit)


@pytest.mark.parametrize(
    ("engine", "effect"),
    [
        (lambda term: list(run(term, SearchMonad())), flip(0.5)),
        (lambda term: list(run(term, SearchMonad(fair=True))), flip(0.5)),
        (lambda term: run(term, SetMonad()), flip(0.5)),
        (lambda term: run(term, DistMonad()), choose([True])),
        (lambda term: sample(term, 1), choose([True])),
    ],
)
def test_an_operation_that_escapes_its_handler_is_refused(engine, effect):
    clauses = on(flip, lambda _, k: k(True)), on(choose, lambda xs, k: k(xs[0]))
    with pytest.raises(ModelError, match="has no handler here"):
        engine(let(handle(effect, *clauses), lambda _: effect))
