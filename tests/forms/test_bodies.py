"""What may be given as the body of a binder."""

import pytest

from pe_dsl import (
    INT,
    Bang,
    Fn,
    fix,
    if_,
    interpret,
    lam,
    let,
    linear,
    llam,
    ret,
    run,
)
from pe_dsl.encodings import computation
from pe_dsl.monads import SetMonad

M = Bang(INT)
successor = lam(INT, lambda n: ret(n + 1))
engines = pytest.mark.parametrize("engine", [run, interpret])


@engines
def test_a_function_term_stands_for_a_body(engine):
    down = lam(Fn(INT, M), lambda go: lam(INT, lambda n: if_(n > 0, go(n - 1), ret(n))))
    scale = lam(INT, lambda n: llam(M, lambda m: let(m, lambda x: ret(n * x))))
    second = linear.llam(M, lambda m: linear.llam(M, lambda n: let(m, lambda _: n)))
    programs = [
        let(ret(1), successor),
        let(ret(1), ret),
        fix(Fn(INT, M), down)(3),
        computation.detach(computation.attach(2, ret(3)), scale),
        linear.let_tensor(linear.tensor(ret(1), ret(7)), second),
    ]
    assert [engine(program, SetMonad()) for program in programs] == [{2}, {1}, {0}, {6}, {7}]
