import functools
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from pe_dsl import (
    FLOAT,
    INT,
    STR,
    Bang,
    CForall,
    CLam,
    Fn,
    Forall,
    Lam,
    Lin,
    PETypeError,
    ScopeError,
    SeqOf,
    StoupError,
    app,
    do,
    fix,
    if_,
    lam,
    let,
    lit,
    llam,
    map_,
    ret,
    run,
)

M = Bang(INT)


def test_a_body_is_called_once_however_often_the_term_runs():
    calls = []
    double = run(lam(INT, lambda x: calls.append(x) or x * 2))
    assert (double(1), double(2), len(calls)) == (2, 4, 1)


def test_app_and_calling_take_several_arguments():
    subtract = lam(INT, lambda x: lam(INT, lambda y: x - y))
    assert run(app(subtract, 5, 3)) == run(subtract(5, 3)) == run(subtract(5)(3)) == 2


def test_a_call_needs_arguments_and_takes_no_keywords():
    with pytest.raises(PETypeError, match="no argument"):
        ret(1)()
    with pytest.raises(PETypeError, match="keyword argument `self`"):
        lam(INT, lambda x: x)(self=1)


def test_several_types_can_be_given_at_once():
    first = Lam(lambda X: Lam(lambda Y: lam(X, lambda x: lam(Y, lambda y: x))))
    assert run(first[INT, STR](1, "a")) == 1


def test_a_python_lambda_stands_for_a_function_argument():
    use = lam(Fn(INT, INT, FLOAT), lambda f: f(1, 2))
    assert run(use(lambda x, y: x / y)) == run(use(lambda x: lambda y: x / y)) == 0.5
    assert repr(run(use(lambda x, y: 1))) == "1.0"


def test_a_python_lambda_for_a_linear_argument_must_be_linear():
    use = lam(Lin(M, M), lambda h: h(ret(1)))
    assert run(use(lambda m: let(m, lambda x: ret(x + 1)))) == 2
    with pytest.raises(StoupError):
        use(lambda m: ret(0))
    use = lam(Lin(M, Fn(INT, M)), lambda h: h(ret(1), 2))
    assert run(use(lambda m, n: m)) == run(use(lambda m: lambda n: m)) == 1


class Adder:
    def add(self, x):
        return x + 1

    def __call__(self, x):
        return x + 1


@pytest.mark.parametrize(
    "body",
    [
        Adder(),
        Adder().add,
        functools.partial(lambda n, x: x + n, 1),
        lambda x, n=1: x + n,
        lambda x, *, n=1: x + n,
        lambda *xs: xs[0] + 1,
    ],
)
def test_any_callable_that_fits_is_a_body(body):
    assert run(lam(INT, body)(1)) == 2


async def coroutine(x):
    return x


@pytest.mark.parametrize(
    "body",
    [
        lambda: 1,
        lambda x, y: x,
        lambda x, *, k: x,
        functools.partial(Adder(), 1),
        coroutine,
        str,
        lit(1),
    ],
)
def test_a_body_that_does_not_fit_is_refused(body):
    with pytest.raises(PETypeError, match="needs a Python function of 1 parameter"):
        lam(INT, body)


def test_only_the_chosen_branch_is_evaluated():
    safe = run(lam(INT, lambda n: if_(n == 0, 0, 10 // n)))
    assert (safe(0), safe(5)) == (0, 2)


def test_a_python_value_in_one_branch_takes_the_type_of_the_other():
    assert if_(True, 1, 2.5).type == if_(True, lit(2.5), 1).type == FLOAT
    assert if_(True, [], [1]).type == if_(True, lit([1]), []).type == SeqOf(INT)


@pytest.mark.parametrize(
    "binder",
    [
        lambda body: lam(M, body),
        lambda body: llam(M, body),
        lambda body: let(ret(ret(1)), body),
        lambda body: fix(M, body),
        lambda body: do(M)(body),
        lambda body: map_([ret(1)], body),
    ],
)
def test_a_variable_that_outlives_its_binder_is_refused_with_the_binders_line(binder):
    saved = []

    def keep(kept):
        saved.append(kept)
        return kept

    binder(keep)
    line = keep.__code__.co_firstlineno
    for use in (ret, run, lambda m: let(m, ret), lambda m: lam(INT, lambda _: m), lambda m: m[M]):
        with pytest.raises(ScopeError, match=rf"(?s)`kept`.*test_binders.py:{line} "):
            use(saved[0])


@pytest.mark.parametrize(("binder", "body"), [(Lam, 1), (CLam, 1), (Forall, INT), (CForall, INT)])
def test_a_type_variable_that_outlives_its_binder_is_refused(binder, body):
    saved = []
    binder(lambda Kept: saved.append(Kept) or body)
    for use in (Bang, lambda X: lam(X, lambda x: x), lambda X: Lam(lambda Y: 1)[X]):
        with pytest.raises(ScopeError, match="`Kept`"):
            use(saved[0])


def test_a_variable_goes_out_of_scope_when_its_body_raises():
    saved = []
    with pytest.raises(ZeroDivisionError):
        lam(INT, lambda x: saved.append(x) or 1 // 0)
    with pytest.raises(ScopeError):
        saved[0] + 1


def test_an_open_term_cannot_be_run():
    with pytest.raises(ScopeError, match="`x` is free"):
        lam(INT, lambda x: run(x + 1))


def test_threads_can_build_terms_at_the_same_time():
    turn = Barrier(4, timeout=60)

    def build(seed):
        def nest(total, depth):
            turn.wait()  # so that the threads' variables interleave
            if not depth:
                return ret(total)
            return let(ret(seed), lambda x: nest(total + x, depth - 1))

        return run(nest(lit(0), 30))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(build, range(4))) == [0, 30, 60, 90]
