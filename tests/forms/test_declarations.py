import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Fn,
    Lam,
    PETypeError,
    SeqOf,
    operation,
    prim,
    run,
)


def test_a_prim_is_curried_and_may_be_any_callable():
    assert prim(max, INT, INT, returns=INT).type == Fn(INT, INT, INT)
    assert run(prim(max, INT, INT, returns=INT)(1)(2)) == 2
    assert run(prim(str.upper, STR, returns=STR)("a")) == "A"
    assert run(prim(lambda: 3, returns=INT)) == 3


def test_a_prim_may_be_polymorphic_and_take_functions():
    sort = Lam(
        lambda X: prim(lambda xs, key: sorted(xs, key=key), SeqOf(X), Fn(X, INT), returns=SeqOf(X))
    )
    assert run(sort[INT]([1, 3, 2], lambda x: -x)) == (3, 2, 1)


@pytest.mark.parametrize("function", [len, lambda x: x, lambda x, y, z: x, lambda x, y, *, k: x])
def test_a_prim_must_fit_its_parameter_types(function):
    with pytest.raises(PETypeError, match="does not fit"):
        prim(function, INT, INT, returns=INT)


def test_an_operation_ends_in_a_computation():
    assert operation("tick", returns=UNIT).type == Bang(UNIT)
    assert operation("send", STR, INT, returns=UNIT).type == Fn(STR, INT, Bang(UNIT))


@pytest.mark.parametrize("name", ["", "two words", "_private", "unit", "bind", "loop", 1])
def test_an_operation_is_named_like_a_method_that_a_monad_may_add(name):
    with pytest.raises(PETypeError, match="named"):
        operation(name, returns=UNIT)
