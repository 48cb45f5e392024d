import pytest

from pe_dsl import (
    FLOAT,
    INT,
    UNIT,
    Bang,
    BudgetError,
    Fn,
    KindError,
    PETypeError,
    StoupError,
    fix,
    if_,
    interpret,
    let,
    llam,
    rec,
    ret,
    run,
    to_str,
    when,
)
from tests.plain_models import Logging, log

M = Bang(INT)


def test_fix_takes_a_python_lambda_for_a_function():
    gcd = fix(Fn(INT, INT, M), lambda go: lambda a, b: if_(b == 0, ret(a), go(b, a % b)))
    assert run(gcd(12, 18)) == interpret(gcd(12, 18)) == 6


def test_fix_is_for_computation_types_only():
    with pytest.raises(KindError, match="what `fix` defines"):
        fix(Fn(INT, INT), lambda go: go)


def test_the_body_of_fix_has_the_type_of_the_whole():
    with pytest.raises(PETypeError, match="body of `fix`"):
        fix(M, lambda _: ret("a"))


def test_a_linear_variable_cannot_be_repeated_by_fix():
    with pytest.raises(StoupError, match="many times"):
        llam(M, lambda m: fix(M, lambda _: m))


def test_the_body_of_rec_may_be_a_block():
    @rec(INT, returns=UNIT)
    def countdown(self, n):
        yield from log(to_str(n))
        return when(n > 0, self(n - 1))

    assert run(countdown(2), Logging()) == (None, ("2", "1", "0"))


def test_rec_returns_a_value_at_its_declared_type():
    assert repr(run(rec(returns=FLOAT)(lambda self: 1))) == "1.0"
    with pytest.raises(PETypeError, match="what the function returns"):
        rec(returns=INT)(lambda self: "a")


@pytest.mark.parametrize("engine", [run, interpret])
def test_a_budget_stops_a_program_that_never_ends(engine):
    with pytest.raises(BudgetError, match="after 20 steps"):
        engine(fix(M, lambda self: let(ret(1), lambda _: self)), steps=20)
