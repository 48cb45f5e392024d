from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import Bang, BudgetError, PETypeError
from pe_dsl.algebras import FreeAlgebra, Semilattice
from pe_dsl.effects import Error, choose, fail
from pe_dsl.monads import ExceptionMonad, ListMonad, Ok, Raised, SetMonad
from pe_dsl.parametricity import Relation, check_related, closure, graph, lift

SETS, top = SetMonad(), Semilattice(max, bottom=0)
free = FreeAlgebra(SETS)
relations = st.sets(st.tuples(st.integers(0, 2), st.sampled_from("ab")), max_size=3)
orders = st.sets(st.tuples(st.integers(0, 2), st.integers(0, 2)), max_size=3)
few = settings(max_examples=12)
BASIS = {"operations": [choose([0, 1]), fail]}  # which generate all the others


def subsets(items):
    return [frozenset(c) for n in range(len(items) + 1) for c in combinations(items, n)]


@few
@given(relations)
def test_proposition_5_3_1_the_least_admissible_relation_is_the_egli_milner_lifting(pairs):
    def is_lifted(xs, ys):
        inside = {(x, y) for x, y in pairs if x in xs and y in ys}
        return {x for x, _ in inside} == xs and {y for _, y in inside} == ys

    expected = [(xs, ys) for xs in subsets(range(3)) for ys in subsets("ab") if is_lifted(xs, ys)]
    assert lift(pairs, SETS, **BASIS) == Relation(expected)


@few
@given(relations)
def test_proposition_5_3_2_it_is_the_closure_of_the_image_of_the_span(pairs):
    def project(computation, side):
        return SETS.bind(computation, lambda pair: SETS.unit(pair[side]))

    image = [(project(m, 0), project(m, 1)) for m in subsets(pairs)]
    assert (
        lift(pairs, SETS, **BASIS) == closure(image, free, free, SETS, **BASIS) == Relation(image)
    )


@few
@given(relations, orders, *[st.tuples(*[st.integers(0, 2)] * 3)] * 2)
def test_proposition_5_3_3_homomorphisms_respect_it_just_if_they_do_on_units(pairs, seeds, f, g):
    left, right = f.__getitem__, lambda y: g["ab".index(y)]
    on_units = [(left(x), right(y)) for x, y in pairs]
    everywhere = [
        (top.extend(m, left), top.extend(n, right)) for m, n in lift(pairs, SETS, **BASIS)
    ]
    for generators in seeds, on_units:
        admissible = closure(generators, top, top, SETS, **BASIS)
        assert (Relation(everywhere) <= admissible) == (Relation(on_units) <= admissible)


def test_each_pair_of_the_lifting_passes_the_test_of_figure_3():
    relation, one = Relation([(0, "a"), (1, "a"), (1, "b")]), settings(max_examples=1)
    for m, n in lift(relation, SETS, **BASIS):
        assert check_related(m, n, lambda X: Bang(X), [relation], SETS, settings=one).examples


def test_the_lifting_relates_an_error_to_itself_alone():
    oops = Error("oops")
    lifted = lift([(1, "a")], ExceptionMonad(), operations=[oops.raise_])
    assert lifted == Relation([(Ok(1), Ok("a")), (Raised(oops), Raised(oops))])


def test_the_graph_of_a_function_is_admissible_just_if_that_is_a_homomorphism():
    doubling, parity = graph(lambda n: 2 * n, range(3)), graph(lambda n: n % 2, range(3))
    assert closure(doubling, top, top, SETS) == doubling
    assert closure(parity, top, top, SETS) == Relation([*parity, (2, 1)])


def test_an_infinite_closure_is_a_budget_error():
    with pytest.raises(BudgetError, match="more than 20 pairs"):
        lift([(1, 2)], ListMonad(), limit=20)


def test_a_relation_holds_each_pair_once_and_needs_no_hash():
    assert list(Relation([([1], {}), ([1], {})])) == [([1], {})]
    assert Relation([]) != []


@pytest.mark.parametrize(
    "call", [lambda: Relation(3), lambda: Relation([1]), lambda: graph(abs, 3)]
)
def test_bad_arguments_are_refused_by_name(call):
    with pytest.raises(PETypeError):
        call()
