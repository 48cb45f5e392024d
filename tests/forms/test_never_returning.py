"""A term of type ∀X̲. X̲, such as `fail`, takes the computation type that is expected of it."""

import pytest

from pe_dsl import (
    INT,
    Bang,
    KindError,
    PETypeError,
    StoupError,
    fix,
    if_,
    interpret,
    lam,
    let,
    linear,
    lit,
    llam,
    rec,
    ret,
    run,
)
from pe_dsl.effects import call_cc, fail, or_
from pe_dsl.encodings import computation, value
from pe_dsl.monads import ContMonad, ListMonad, SetMonad

M = Bang(INT)
successor = lam(INT, lambda n: ret(n + 1))
engines = pytest.mark.parametrize("engine", [run, interpret])


@engines
@pytest.mark.parametrize(
    ("build", "results"),
    [
        (lambda: if_(True, fail, ret(1)), []),
        (lambda: if_(False, fail, ret(1)), [1]),
        (lambda: if_(True, ret(1), fail), [1]),
        (lambda: if_(False, ret(1), if_(True, fail, fail)), []),
        (lambda: if_(False, fail, successor)(1), [2]),
        (lambda: or_[M](fail, ret(2)), [2]),
        (lambda: let(fail, lambda _: ret(1)), []),
        (lambda: lit([fail, ret(1)])[1], [1]),
        (lambda: fix(M, lambda _: fail), []),
        (lambda: rec(INT, returns=INT)(lambda self, n: fail)(0), []),
        (lambda: value.case(value.inl(1, INT), lambda _: fail, ret), []),
        (lambda: value.case(value.inl(1, INT), ret, lambda _: fail), [1]),
        (lambda: computation.case(computation.inr(M, ret(3)), then_fail, lambda m: m), [3]),
    ],
)
def test_what_never_returns_takes_the_computation_type_that_is_wanted(engine, build, results):
    assert build().type == M
    assert engine(build(), ListMonad()) == results


def then_fail(m):
    return let(m, lambda _: fail)


def test_an_escape_takes_the_type_of_the_other_branch():
    program = call_cc(INT, lambda escape: let(if_(True, escape(1), ret(2)), successor))
    assert run(program, ContMonad())(lambda n: n) == 1


def test_what_never_returns_is_still_no_value():
    with pytest.raises(PETypeError, match="must have type `Int`, but has type `0°`"):
        if_(True, fail, 1)
    with pytest.raises(PETypeError, match="must have one type"):
        value.case(value.inl(1, INT), lambda _: fail, lambda n: n)
    with pytest.raises(KindError):
        fail[INT]


@pytest.mark.parametrize("linear_function", [llam, linear.llam])
@pytest.mark.parametrize(
    "choice",
    [
        lambda a, b: if_(False, a, b),
        lambda a, b: value.case(value.inr(INT, 0), lambda _: a, lambda _: b),
    ],
)
def test_a_branch_that_never_returns_must_still_run_the_linear_variable(linear_function, choice):
    function = linear_function(M, lambda m: choice(then_fail(m), m))
    assert run(function(ret(5)), SetMonad()) == {5}
    with pytest.raises(StoupError, match="only one branch"):
        linear_function(M, lambda m: choice(fail, m))
