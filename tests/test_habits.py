"""What a Python programmer tries first either works, or is told what to write instead."""

import importlib
import inspect
import re
import traceback

import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Fn,
    KindError,
    Lam,
    PEError,
    PETypeError,
    StoupError,
    cbpv,
    do,
    fix,
    for_each,
    if_,
    interpret,
    lam,
    let,
    linear,
    lit,
    llam,
    map_,
    operation,
    prim,
    rec,
    ret,
    run,
    when,
)
from pe_dsl.effects import Error, Reader, State, Writer, call_cc, choose, fail, flip, or_
from pe_dsl.encodings import computation, value
from pe_dsl.monads import ContMonad, ListMonad, SetMonad, StateMonad

M = Bang(INT)
cell, oops = State(INT), Error("oops", STR)
log = operation("log", STR, returns=UNIT)
identity = Lam(lambda X: lam(X, lambda x: x))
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


MISTAKES = [
    (lambda: let(log("a"), log("b")), "such as `lambda _: …`"),
    (lambda: let(ret("a"), successor), "must be a function on `Str`"),
    (lambda: for_each([1], log("a")), "the body of `for_each` must be a function on `Int`"),
    (lambda: oops.catch(ret(1), ret(2)), "for `catch` must be a function on `Str`"),
    (lambda: let(log("a"), lambda: log("b")), "Name one that you do not use `_`"),
    (lambda: rec(INT, returns=INT)(lambda n: n), "first parameter is the function itself"),
    (lambda: identity(1), "`1` is short for the polymorphic type `∀X. X → X`"),
    (lambda: identity + 1, "`1` is short for"),
    (lambda: lam(identity.type, lambda f: 1) + 1, "`1` is short for"),
    (lambda: lam(value.Zero, lambda z: z + 1), "`0` is short for"),
    (lambda: fail(), "a computation that never returns"),
    (lambda: oops.raise_[M], "a computation that never returns"),
    (lambda: if_(True, ret(1), do(lambda: ret(2))), "`return (yield from m)`"),
    (lambda: when(True, ret(1)), "To drop the result"),
    (lambda: if_(lit(1), 1, 2), "`n != 0`"),
    (lambda: log(1), "`to_str(x)`"),
    (lambda: log("a", "b"), "`Str → !Unit` is given 2 arguments"),
    (lambda: Lam(lambda X: lam(X, lambda x: x + 1)), "take the operator as a parameter"),
    (lambda: choose({1, 2}), "`list(…)`"),
    (lambda: map_(lambda x: x, [1]), "the first argument of `map_` must be a sequence"),
    (lambda: prim(INT, returns=INT), "The function comes first"),
    (lambda: run(ListMonad(), ret(1)), "The term comes first"),
    (lambda: run(lambda: ret(1)), "`lam`, `@do` or `prim`"),
    (lambda: run(x for x in log("a")), "`@do`"),
    (lambda: run(successor, 1), "`run(term, monad)(0)`"),
    (lambda: StateMonad(cell, 0), "`run(term, monad)(0)`"),
    (lambda: run(choose([1])), "Use `ListMonad()` or `SetMonad()`"),
    (lambda: run(flip(0.5), ListMonad()), "Use `DistMonad()`"),
    (lambda: run(cell.get, StateMonad(State(INT))), "of that very `State`"),
    (lambda: run(Reader(INT).ask), "`ReaderMonad`"),
    (lambda: run(Writer(INT).tell(1)), "`WriterMonad`"),
    (lambda: run(oops.raise_("a")), "`ExceptionMonad()`"),
    (lambda: run(call_cc(INT, lambda _: ret(1))), "`ContMonad()`"),
    (lambda: run(operation("get", returns=INT)), "`IOMonad(get=…)`"),
    (lambda: if_(True, log("a")), "It is called as `if_(condition, then, otherwise)`"),
    (lambda: operation("log", STR, UNIT), "`operation(name, *parameters, returns)`"),
    (lambda: StateMonad(), "It is called as `StateMonad(state, over=None)`"),
    (lambda: oops.catch(ret(1)), "It is called as `catch(body, handler)`"),
    (lambda: Bang(), "It is called as `Bang(result)`"),
    (lambda: cbpv.lam(cbpv.INT, cbpv.ret)(), "do not fit this `Computation`"),
]


@pytest.mark.parametrize(("mistake", "advice"), MISTAKES)
def test_a_common_mistake_is_told_its_cure(mistake, advice):
    with pytest.raises(PEError, match=re.escape(advice)) as caught:
        mistake()
    assert {frame.filename for frame in traceback.extract_tb(caught.tb)} == {__file__}


@pytest.mark.parametrize(
    "module",
    [
        "algebras",
        "cbpv",
        "cbpv.source",
        "display",
        "effects",
        "encodings.computation",
        "encodings.data",
        "encodings.value",
        "equality",
        "laws",
        "linear",
        "monads",
        "parametricity",
    ],
)
def test_a_call_that_does_not_fit_a_public_function_gets_a_named_error(module):
    names = vars(importlib.import_module(f"pe_dsl.{module}"))
    functions = [names[name] for name in names["__all__"] if inspect.isfunction(names[name])]
    assert functions
    for function in functions:
        with pytest.raises(PETypeError, match=f"do not fit `{function.__name__}`"):
            function(no_such_parameter=1)


def test_a_type_error_of_the_users_own_is_left_alone():
    with pytest.raises(TypeError, match="has no len") as caught:
        lam(INT, lambda _: len(1))
    assert not isinstance(caught.value, PEError)


def test_recursion_under_do_points_to_rec():
    with pytest.raises(NameError) as caught:

        @do(INT)
        def countdown(n):
            yield from countdown(n - 1)

    assert "use `@rec`" in caught.value.__notes__[0]


def test_another_undefined_name_gets_no_note():
    with pytest.raises(NameError) as caught:
        lam(INT, lambda _: misspelt)  # noqa: F821
    assert not hasattr(caught.value, "__notes__")


def test_a_raise_statement_points_to_the_operation():
    with pytest.raises(TypeError) as caught:

        @do
        def program():
            raise oops

    assert "`yield from error.raise_`" in caught.value.__notes__[0]
