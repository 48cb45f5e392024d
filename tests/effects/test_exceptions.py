import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Fn,
    ModelError,
    PETypeError,
    StoupError,
    if_,
    let,
    lit,
    llam,
    ret,
    run,
)
from pe_dsl.effects import Error, Reader, State, Writer, arms, bracket, choose, uniform
from pe_dsl.laws import check_linear, observe
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IOMonad,
    ListMonad,
    Ok,
    Raised,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from tests.effects.checks import QUICK, both_engines, then
from tests.plain_models import Logging

M = Bang(INT)
oops, bad = Error("oops"), Error("bad", INT)
cell, env, log = State(INT), Reader(INT), Writer(STR)


def test_errors_are_equal_by_name_and_payload():
    assert len({oops, Error("oops"), Error("oops", INT), Error("other")}) == 3
    assert repr([oops, bad]) == "[Error('oops'), Error('bad', Int)]"


@both_engines
def test_raise_works_at_a_function_type(engine):
    assert engine(bad.raise_(3)[Fn(INT, M)](0), ExceptionMonad()) == Raised(bad, 3)


@both_engines
def test_handler_may_be_a_block_a_term_or_a_raise(engine):
    def block(n):
        yield from log.tell("caught")
        return n + 1

    monad = ExceptionMonad(over=WriterMonad(log))
    assert engine(bad.catch(bad.raise_(1), block), monad) == (Ok(2), ("caught",))
    assert engine(bad.catch(ret(0), block), monad) == (Ok(0), ())
    assert engine(bad.catch(bad.raise_(1), bad.raise_), monad) == (Raised(bad, 1), ())


@both_engines
def test_order_of_layers_decides_what_an_error_undoes(engine):
    program = oops.catch(then(cell.put(1), oops.raise_[M]), lambda _: cell.get)
    assert engine(program, StateMonad(cell, over=ExceptionMonad()))(0) == Ok((0, 0))
    assert engine(program, ExceptionMonad(over=StateMonad(cell)))(0) == (Ok(1), 1)


@both_engines
def test_catch_lets_a_python_error_through(engine):
    with pytest.raises(ZeroDivisionError):
        engine(oops.catch(ret(1 // lit(0)), lambda _: ret(0)), ExceptionMonad())


@both_engines
def test_handle_takes_the_body_on_the_left(engine):
    def handled(p, q):
        return engine(oops.handle[INT](arms(p, q)), ExceptionMonad())

    assert handled(ret(1), ret(2)) == Ok(1)
    assert handled(oops.raise_, ret(2)) == Ok(2)
    assert handled(bad.raise_(0), ret(2)) == Raised(bad, 0)


@both_engines
def test_handling_is_not_linear_over_a_log(engine):
    monad, tell = ExceptionMonad(over=WriterMonad(log)), log.tell("a")
    inside = oops.catch(then(tell, oops.raise_[M]), lambda _: then(tell, ret(1)))
    outside = then(tell, oops.catch(oops.raise_, lambda _: ret(1)))
    assert engine(inside, monad) == (Ok(1), ("a", "a"))
    assert engine(outside, monad) == (Ok(1), ("a",))


LINEAR = [
    ExceptionMonad(),
    ExceptionMonad(over=ReaderMonad(env)),
    StateMonad(cell, over=ExceptionMonad()),
    WriterMonad(log, over=ReaderMonad(env, over=ExceptionMonad())),
]
NOT_LINEAR = [
    ExceptionMonad(over=beneath)
    for beneath in (WriterMonad(log), StateMonad(cell), ListMonad(), SetMonad(), DistMonad())
]
WITNESSES = [
    then(log.tell("a"), ret(1)),
    then(let(cell.get, lambda n: cell.put(n + 1)), ret(1)),
    choose([1, 2]),
    choose([1, 2]),
    uniform([1, 2]),
]


@pytest.mark.parametrize("monad", LINEAR, ids=repr)
def test_handle_is_linear_where_it_is_accepted(monad):
    assert check_linear(oops.handle, monad, settings=QUICK).laws


@pytest.mark.parametrize(("monad", "first"), list(zip(NOT_LINEAR, WITNESSES, strict=True)))
def test_catch_is_not_linear_where_handle_is_refused(monad, first):
    def body(x):
        return if_(x == 1, oops.raise_[M], ret(0))

    inside = oops.catch(let(first, body), lambda _: first)
    outside = let(first, lambda x: oops.catch(body(x), lambda _: ret(x)))
    assert observe(run(inside, monad), monad) != observe(run(outside, monad), monad)


@both_engines
@pytest.mark.parametrize(
    "monad",
    [
        *NOT_LINEAR,
        StateMonad(cell, over=NOT_LINEAR[0]),
        ExceptionMonad(over=Logging()),
        IOMonad(),
        AsyncMonad(),
        FreeMonad(),
    ],
    ids=repr,
)
def test_handle_is_refused_where_it_is_not_linear(engine, monad):
    with pytest.raises(ModelError, match=r"(?s)`oops.handle` is not linear.*Use `catch`"):
        engine(oops.handle[INT](arms(ret(1), ret(2))), monad)


def test_linear_variable_passes_through_handle_but_not_catch():
    assert llam(M, lambda m: oops.handle[INT](arms(m, then(m, ret(0))))).type.codomain == M
    with pytest.raises(StoupError):
        llam(M, lambda m: oops.catch(m, lambda _: ret(0)))


def guarded(use, release=log.tell):
    return bracket(then(log.tell("open"), ret("close")), lambda _: use, release)


@both_engines
def test_bracket_releases_once_in_pure_models(engine):
    monad = ExceptionMonad(over=WriterMonad(log))
    assert engine(guarded(ret(1)), WriterMonad(log)) == (1, ("open", "close"))
    assert engine(guarded(ret(1)), monad) == (Ok(1), ("open", "close"))
    assert engine(guarded(oops.raise_), monad) == (Raised(oops), ("open", "close"))
    assert engine(guarded(oops.raise_, lambda _: bad.raise_(1)), monad)[0] == Raised(bad, 1)


@both_engines
def test_release_sees_and_keeps_the_state_after_a_normal_end(engine):
    program = bracket(cell.put(1), lambda _: cell.put(2), lambda _: cell.get[Bang(UNIT)](double))
    assert engine(program, StateMonad(cell, over=ExceptionMonad()))(0) == Ok((None, 4))


def double(n):
    return cell.put(2 * n)


@both_engines
def test_bracket_is_refused_where_a_jump_could_skip_it(engine):
    with pytest.raises(ModelError, match="on_abort"):
        engine(bracket(ret(0), ret, lambda _: ret(None)), ContMonad())


@pytest.mark.parametrize(
    "build",
    [
        lambda: Error(INT),
        lambda: Error("bad", 3),
        lambda: bad.raise_("one"),
        lambda: oops.catch(1, lambda _: ret(1)),
        lambda: oops.catch(ret(1), lambda _: 1),
        lambda: oops.catch(ret(1), lambda _: ret("one")),
        lambda: oops.catch(ret(1), ret(1)),
        lambda: oops.catch(ret(1), lambda: ret(1)),
        lambda: bracket(1, ret, lambda _: ret(None)),
        lambda: bracket(ret(1), ret, ret),
    ],
)
def test_ill_typed_error_or_handler_is_refused(build):
    with pytest.raises(PETypeError):
        build()
