"""An error names the argument that is at fault, and its advice works."""

import itertools

import pytest

from pe_dsl import FLOAT, INT, UNIT, PETypeError, SeqOf, fold, for_each, lam, length, lit, ret, run
from pe_dsl.algebras import Semilattice
from pe_dsl.effects import Error, choose, uniform, weighted
from pe_dsl.encodings import data
from pe_dsl.laws import check_algebra
from pe_dsl.monads import ListMonad, SetMonad
from pe_dsl.parametricity import Relation, graph

oops = Error("oops")


def returns_one(_):
    yield from ret(None)
    return 1


@pytest.mark.parametrize(
    "handler", [lambda _: ret(1), lambda _: 1, returns_one, lam(UNIT, lambda _: ret(1)), ret(1)]
)
def test_a_handler_that_does_not_fit_is_blamed_and_the_body_is_not(handler):
    with pytest.raises(PETypeError) as raised:
        oops.catch(ret("a"), handler)
    problem = str(raised.value).splitlines()[0]
    assert "handler" in problem and "body" not in problem


def test_a_body_that_is_no_computation_is_blamed():
    with pytest.raises(PETypeError, match="the body of `catch`"):
        oops.catch(1, lambda _: ret(1))


@pytest.mark.parametrize(
    "use",
    [
        *(choose, uniform, weighted, length, data.cycle, Relation),
        lambda items: for_each(items, ret),
        lambda items: fold(items, 0, lambda a, b: a),
        lambda items: lit(items, SeqOf(INT)),
        lambda items: lam(SeqOf(INT), ret)(n for n in items),
        lambda items: graph(abs, items),
        lambda items: check_algebra(Semilattice(max, bottom=0), SetMonad(), items),
    ],
)
def test_what_may_never_end_is_to_be_cut_short(use):
    with pytest.raises(PETypeError, match=r"itertools\.islice\(items, n\)"):
        use(itertools.count())


def test_the_advice_for_an_iterator_works_as_it_is_written():
    with pytest.raises(PETypeError) as raised:
        choose(itertools.count())
    advice = next(part for part in str(raised.value).split("`") if "islice" in part)
    options = eval(advice, {"itertools": itertools, "items": itertools.count(), "n": 2})
    assert run(choose(options), ListMonad()) == [0, 1]


def test_a_range_too_long_to_convert_is_refused():
    use = lam(SeqOf(FLOAT), ret)
    with pytest.raises(PETypeError, match="range of over"):
        use(range(10**30))
