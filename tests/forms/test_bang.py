import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Carrier,
    CForall,
    CLam,
    Fn,
    Forall,
    KindError,
    Lam,
    Lin,
    PETypeError,
    StoupError,
    lam,
    let,
    llam,
    ret,
    run,
    when,
)
from tests.plain_models import Choices, Logging, Total, log, pick

M = Bang(INT)


def test_ret_is_its_definition():
    spelled = CLam(lambda X: lam(Fn(INT, X), lambda p: p(7)))
    assert spelled.type == ret(7).type == M
    assert run(spelled, Choices()) == run(ret(7), Choices()) == [7]


def test_let_is_its_definition():
    spelled = pick([1, 2])[M](lambda x: pick([x, 0]))
    derived = let(pick([1, 2]), lambda x: pick([x, 0]))
    assert run(spelled, Choices()) == run(derived, Choices()) == [1, 0, 2, 0]


@pytest.mark.parametrize(
    "ty", [M, Fn(STR, M), Forall(lambda X: Bang(X)), CForall(lambda X: X), Carrier(Total())]
)
def test_let_works_at_every_computation_type(ty):
    term = lam(ty, lambda rest: llam(M, lambda m: let(m, lambda _: rest)))
    assert term.type == Fn(ty, Lin(M, ty))


def test_let_at_a_function_type_acts_pointwise():
    add = let(pick([1, 2]), lambda x: lam(INT, lambda y: ret(x + y)))
    assert run(add(10), Choices()) == [11, 12]


def test_a_let_body_of_value_type_is_refused():
    with pytest.raises(KindError, match=r"body of a `let`.*`Int` is a value type"):
        let(ret(1), lambda x: x)


@pytest.mark.parametrize(
    ("first", "cure"),
    [(1, "needs no running"), (log, "rest of its arguments"), (Lam(lambda X: 1), "type argument")],
)
def test_let_runs_only_a_computation(first, cure):
    with pytest.raises(PETypeError, match=cure):
        let(first, ret)


@pytest.mark.parametrize(
    ("body", "where"),
    [
        (lambda m: let(ret(1), lambda _: m), "in the body of a `let`"),
        (lambda m: let(m, lambda _: m), "again in the body of a `let`"),
        (lambda m: ret(m), "in `ret`"),
        (lambda m: when(True, m), "under `when`"),
        (lambda m: ret((m, 1)), "in a tuple"),
    ],
)
def test_a_linear_variable_runs_first_and_once(body, where):
    with pytest.raises(StoupError, match=f"`m` is used {where}"):
        llam(Bang(UNIT), body)


def test_when_runs_its_computation_only_if_the_condition_holds():
    report = run(lam(INT, lambda n: when(n > 0, log("positive"))), Logging())
    assert (report(1), report(0)) == ((None, ("positive",)), (None, ()))


def test_when_takes_a_computation_that_never_returns():
    assert lam(CForall(lambda X: X), lambda stop: when(True, stop)).type.codomain == Bang(UNIT)


def test_when_refuses_a_result_that_it_would_lose():
    with pytest.raises(PETypeError, match="!Unit"):
        when(True, ret(1))
