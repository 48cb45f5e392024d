"""Figure 4, and what `run` must keep of it."""

import sys
import traceback

import pytest

from pe_dsl import (
    INT,
    STR,
    Bang,
    Carrier,
    CLam,
    DepthError,
    Fn,
    Lam,
    ModelError,
    PETypeError,
    SeqOf,
    if_,
    interpret,
    lam,
    let,
    lit,
    llam,
    operation,
    prim,
    ret,
    run,
)
from tests.plain_models import Choices, Logging, Total, log, pick

M = Bang(INT)
either = CLam(
    lambda X: lam(X, lambda p: lam(X, lambda q: let(pick([0, 1]), lambda i: if_(i == 0, p, q))))
)


@pytest.fixture(params=[interpret, run])
def engine(request):
    return request.param


def counting(calls):
    return prim(lambda x: calls.append(x) or x + 1, INT, returns=INT)


def test_a_computation_type_variable_takes_the_free_algebra(engine):
    assert engine(either[M](ret(1), ret(2)), Choices()) == [1, 2]


def test_a_function_type_denotes_a_power(engine):
    term = either[Fn(INT, M)](lambda x: ret(x), lambda x: ret(-x))
    assert engine(term(3), Choices()) == [3, -3]


def test_a_quantified_type_denotes_a_product(engine):
    first = Lam(lambda X: lam(X, lambda x: lam(X, lambda y: ret(x))))
    second = Lam(lambda X: lam(X, lambda x: lam(X, lambda y: ret(y))))
    assert engine(either[first.type](first, second)[STR]("a", "b"), Choices()) == ["a", "b"]


def test_a_users_algebra_works_through_at(engine):
    assert engine(either, Choices(), at=Total())(3, 4) == 7
    assert engine(pick([1, 2]), Choices(), at=Total())(lambda n: n * 10) == 30
    assert engine(Lam(lambda X: either), Choices(), at=Total())(3, 4) == 7


def test_a_users_algebra_works_as_a_type_inside_a_term(engine):
    assert engine(either[Carrier(Total())](3, 4), Choices()) == 7


def test_at_needs_a_term_that_takes_an_algebra(engine):
    with pytest.raises(PETypeError, match="`at=` needs"):
        engine(lit(1), at=Total())


def test_a_value_type_variable_is_erased(engine):
    token = object()
    assert engine(Lam(lambda X: lam(X, lambda x: x)))(token) is token


def test_a_function_has_one_representation_whatever_its_kind(engine):
    apply = Lam(lambda X: lam(Fn(INT, X), lambda f: f(1)))
    assert engine(apply[INT](lambda x: x + 1)) == 2
    assert engine(apply[M](lambda x: pick([x, x])), Choices()) == [1, 1]


def test_a_function_takes_its_arguments_together_or_one_by_one(engine):
    subtract = engine(lam(INT, lambda x: lam(INT, lambda y: x - y)))
    assert subtract(5, 3) == subtract(5)(3) == 2


def test_a_monads_own_value_goes_in_for_a_computation(engine):
    increment = llam(M, lambda m: let(m, lambda x: ret(x + 1)))
    assert engine(increment, Choices())([1, 2]) == [2, 3]


def test_a_wrong_python_value_is_refused_wherever_it_comes_in(engine):
    class Wrong(Choices):
        def pick(self, options):
            return ["a"]

    with pytest.raises(PETypeError, match="argument 1"):
        engine(lam(INT, lambda x: x))(True)
    with pytest.raises(PETypeError, match=r"holds 'a' \(str\)"):
        engine(lam(SeqOf(INT), lambda xs: xs))([1, "a"])
    with pytest.raises(PETypeError, match="result of `str`"):
        engine(prim(str, INT, returns=INT)(1))
    with pytest.raises(PETypeError, match="result of `pick`"):
        engine(pick([1]), Wrong())


def test_a_missing_operation_is_refused_before_any_effect(engine):
    class Loud(Logging):
        def log(self, line):
            raise AssertionError("an effect happened")

    term = let(log("a"), lambda _: if_(True, ret(1), operation("roll", returns=INT)))
    with pytest.raises(ModelError, match="`roll`"):
        engine(term, Loud())


def test_three_chained_prims_are_called_three_times(engine):
    calls = []
    step = counting(calls)
    assert engine(step(step(step(0)))) == 3
    assert calls == [0, 1, 2]


def test_a_prim_is_not_run_where_a_branch_or_an_effect_skips_it(engine):
    calls = []
    result = ret(counting(calls)(0))
    assert engine(let(pick([]), lambda _: result), Choices()) == []
    assert engine(if_(False, result, ret(5))) == 5
    assert engine(lam(M, lambda m: let(pick([]), lambda _: m))(result), Choices()) == []
    assert calls == []


def test_a_prims_error_propagates_with_the_users_line_in_a_short_traceback(engine):
    with pytest.raises(ZeroDivisionError) as caught:
        engine(let(ret(0), lambda x: ret(prim(lambda n: 1 // n, INT, returns=INT)(x))))
    frames = traceback.extract_tb(caught.tb)
    assert "1 // n" in frames[-1].line
    assert {frame.filename for frame in frames} == {__file__}


def test_a_prims_own_recursion_error_is_no_depth_error(engine):
    def runaway(n):
        return runaway(n) + 1

    with pytest.raises(RecursionError):
        engine(prim(runaway, INT, returns=INT)(0))


def test_an_operators_error_names_the_line_that_built_it():
    term = lit(1) // 0
    with pytest.raises(ZeroDivisionError) as caught:
        interpret(term)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].line == "term = lit(1) // 0"


def test_a_shared_subterm_is_evaluated_once():
    calls = []

    def doubled(x):
        term = counting(calls)(x)
        for _ in range(50):
            term = term + term
        return term

    function = interpret(lam(INT, doubled))
    assert (function(0), function(1), calls) == (2**50, 2**51, [0, 1])


def test_a_small_graph_of_a_vast_tree_runs_at_once(engine):
    a, b = lit(0), lit(1)
    for _ in range(90):
        a, b = b, a + b
    assert engine(a) == 2880067194370816120


def test_a_shared_computation_has_its_effects_each_time(engine):
    line = log("a")
    assert engine(let(line, lambda _: line), Logging()) == (None, ("a", "a"))


def test_past_its_depth_interpret_points_to_run():
    term, limit = lit(0), sys.getrecursionlimit()
    for _ in range(5000):
        term = term + 1
    with pytest.raises(DepthError, match="Use `run`"):
        interpret(term)
    assert sys.getrecursionlimit() == limit
