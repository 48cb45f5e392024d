"""Section 8: what the commutative mode accepts, what it refuses, and where it runs."""

import pickle

import pytest

import pe_dsl as pe
from pe_dsl import (
    INT,
    STR,
    Bang,
    CForall,
    CLam,
    KindError,
    ModelError,
    PETypeError,
    ScopeError,
    StoupError,
    do,
    fix,
    if_,
    interpret,
    lam,
    let,
    ret,
    run,
    when,
)
from pe_dsl._kernel import rules
from pe_dsl.effects import Reader, State, Writer, choose, or_
from pe_dsl.encodings import computation, value
from pe_dsl.equality import alpha_equal, normalize, provably_equal
from pe_dsl.linear import Lin, Tensor, Unit, let_tensor, let_unit, llam, tensor, unit
from pe_dsl.monads import (
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IdentityMonad,
    ListMonad,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)

engines = pytest.mark.parametrize("engine", [run, interpret])
M = Bang(INT)


def minus(m, n):
    return let(m, lambda a: let(n, lambda b: ret(a - b)))


def flipped(m, n):
    """The same as `minus`, with the effects in the other order."""
    return let(n, lambda b: let(m, lambda a: ret(a - b)))


def binary(body):
    return llam(M, lambda x: llam(M, lambda y: body(x, y)))


def test_the_linear_arrow_is_a_computation_type_here_alone():
    assert Lin(M, M).is_computation
    assert not pe.Lin(M, M).is_computation
    assert Lin(M, M) != pe.Lin(M, M)
    assert binary(minus).type == Lin(M, Lin(M, M))


def test_tensor_and_unit_are_plotkins_encodings():
    assert Tensor(M, Bang(STR)) == CForall(lambda X: Lin(Lin(M, Lin(Bang(STR), X)), X))
    assert unit.type == Unit == CForall(lambda X: Lin(X, X))


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        (lambda x, y: x, "`y` is never used"),
        (lambda x, y: y, "`x` is never used"),
        (lambda x, y: minus(x, minus(y, x)), "`x` is used again"),
        (lambda x, y: tensor(x, tensor(y, y)), "`y` is used twice"),
        (lambda x, y: let_tensor(tensor(x, y), lambda a, b: a), "`b` is never used"),
        (
            lambda x, y: let_tensor(tensor(x, y), lambda a, b: minus(a, minus(b, y))),
            "`y` is used twice",
        ),
        (lambda x, y: let(x, lambda _: ret(y)), "`y` is used in `ret`"),
        (
            lambda x, y: lam(M, lambda m: minus(x, m))(y),
            "`y` is used in the argument of an ordinary",
        ),
        (lambda x, y: or_[M](minus(x, y), minus(y, x)), "in the argument of an ordinary"),
        (lambda x, y: if_(True, minus(x, y), x), "`y` is used in only one branch"),
        (lambda x, y: if_(True, x, y), "in only one branch"),
        (lambda x, y: when(True, let(minus(x, y), lambda _: ret(None))), "under `when`"),
        (lambda x, y: fix(M, lambda _: minus(x, y)), "in the body of `fix`"),
        (lambda x, y: pe.for_each([1], lambda _: minus(x, y)), "in the body of `for_each`"),
        (lambda x, y: pe.llam(M, lambda z: minus(z, x))(y), "inside the linear function of `z`"),
    ],
)
def test_a_linear_variable_is_used_exactly_once(body, problem):
    with pytest.raises(StoupError, match=problem):
        binary(body)


def test_errors_do_not_ask_that_a_commutative_variable_run_first():
    with pytest.raises(StoupError, match="must be used exactly once"):
        binary(lambda x, y: x)


@pytest.mark.parametrize(
    "build",
    [
        lambda: pe.llam(M, lambda x: minus(ret(1), x)),
        lambda: pe.llam(M, lambda x: llam(M, lambda y: minus(y, x))),
        lambda: pe.llam(M, lambda x: llam(M, lambda y: minus(ret(1), minus(x, y)))),
        lambda: pe.llam(M, lambda x: pe.llam(M, lambda y: tensor(x, y))),
    ],
)
def test_an_ordinary_linear_variable_keeps_the_strict_stoup(build):
    with pytest.raises(StoupError, match="`x`"):
        build()


@pytest.mark.parametrize(
    ("error", "build", "problem"),
    [
        (KindError, lambda: Lin(INT, M), "argument of a linear function"),
        (KindError, lambda: Lin(M, pe.Lin(M, M)), "result of a linear function"),
        (KindError, lambda: llam(INT, lambda x: x), "linear variable `x`"),
        (KindError, lambda: Tensor(M, INT), "each factor of `Tensor`"),
        (KindError, lambda: tensor(1, ret(1)), "each argument of `tensor`"),
        (KindError, lambda: let_tensor(tensor(unit, unit), lambda a, b: 1), "body of `let_tensor`"),
        (KindError, lambda: let_unit(unit, 1), "the second argument of `let_unit`"),
        (PETypeError, lambda: Tensor(int, M), "must be a PE type"),
        (PETypeError, lambda: let_unit(ret(None), ret(1)), "the first argument of `let_unit`"),
        (PETypeError, lambda: let_tensor(ret(1), minus), "a type `A ⊗ B`"),
        (PETypeError, lambda: let_tensor(tensor(unit, unit), lambda a: a), "2 parameters"),
        (
            PETypeError,
            lambda: lam(
                CForall(lambda X: Lin(Lin(X, Lin(M, X)), X)), lambda t: let_tensor(t, minus)
            ),
            "a type `A ⊗ B`",
        ),
        (
            PETypeError,
            lambda: lam(pe.Lin(M, M), lambda f: f)(llam(M, lambda x: x)),
            "are different arrows",
        ),
        (ScopeError, lambda: llam(M, lambda x: rules.define("hidden", x)), "`x`"),
    ],
)
def test_an_ill_formed_term_is_refused(error, build, problem):
    with pytest.raises(error, match=problem):
        build()


def in_do_block(x, y):
    @do
    def block():
        zero = yield from ret(0)
        b = yield from y
        a = yield from x
        return a - b + zero

    return block


@engines
@pytest.mark.parametrize(
    "body",
    [
        minus,
        flipped,
        in_do_block,
        lambda x, y: if_(True, minus(x, y), flipped(x, y)),
        lambda x, y: if_(False, minus(y, x), flipped(x, y)),
        lambda x, y: let_tensor(tensor(y, x), lambda b, a: minus(a, b)),
        lambda x, y: llam(M, lambda z: minus(z, y))(x),
        lambda x, y: pe.llam(M, lambda z: z)(minus(x, y)),
        lambda x, y: pe.llam(M, lambda a: llam(M, lambda b: minus(a, b)))(x, y),
        lambda x, y: lam(INT, lambda _: CLam(lambda X: minus(x, y)))(0)[M],
        lambda x, y: let_unit(unit, minus(x, y)),
        lambda x, y: lam(Lin(M, Lin(M, M)), lambda f: f)(lambda a: lambda b: minus(a, b))(x, y),
        lambda x, y: lam(Lin(M, Lin(M, M)), lambda f: f)(lambda a, b: minus(a, b))(x, y),
        lambda x, y: computation.snd(computation.pair(minus(y, x), flipped(x, y))),
        lambda x, y: value.case(value.inr(INT, 0), lambda _: minus(y, x), lambda _: flipped(x, y)),
        lambda x, y: computation.case(
            computation.inl(x, M), lambda a: minus(a, y), lambda a: flipped(y, a)
        ),
    ],
)
def test_several_linear_variables_pass_through_every_form(engine, body):
    assert engine(binary(body)(choose([10, 20]), choose([1, 2])), SetMonad()) == {8, 9, 18, 19}


@engines
def test_each_arrow_converts_to_the_other(engine):
    strict = pe.llam(M, lambda m: llam(M, lambda x: minus(ret(0), x))(m))
    relaxed = llam(M, lambda m: strict(m))
    assert (strict.type, relaxed.type) == (pe.Lin(M, M), Lin(M, M))
    assert engine(relaxed, SetMonad())(frozenset({1, 2})) == {-1, -2}


INTERNAL = llam(M, lambda x: minus(ret(5), x))(ret(3))


@engines
@pytest.mark.parametrize(
    "term",
    [
        binary(minus),
        unit,
        INTERNAL,
        rules.define("hidden", INTERNAL),
        if_(True, ret(1), INTERNAL),
        pe.llam(M, lambda m: llam(M, lambda x: minus(ret(0), x))(m)),
        lam(Tensor(M, M), lambda _: 1),
        pickle.loads(pickle.dumps(INTERNAL)),
    ],
    ids=["function", "unit", "internal", "defined", "unreached", "strict", "parameter", "pickled"],
)
def test_a_term_records_that_it_needs_a_commutative_model(engine, term):
    with pytest.raises(ModelError, match=r"ListMonad\(\) is not commutative"):
        engine(term, ListMonad())


@engines
@pytest.mark.parametrize(
    "monad",
    [
        ContMonad(),
        FreeMonad(),
        ExceptionMonad(over=SetMonad()),
        StateMonad(State(INT), over=SetMonad()),
        WriterMonad(Writer(STR), over=DistMonad()),
        ReaderMonad(Reader(INT), over=ListMonad()),
    ],
    ids=repr,
)
def test_a_monad_whose_order_shows_is_refused(engine, monad):
    with pytest.raises(ModelError, match="not commutative"):
        engine(INTERNAL, monad)


class Maybe:
    def unit(self, x):
        return (x,)

    def bind(self, m, f):
        return f(*m) if m else ()


@engines
def test_a_monad_declares_that_it_is_commutative(engine):
    assert engine(INTERNAL, IdentityMonad()) == 2
    assert engine(INTERNAL, DistMonad()) == {2: 1}
    assert engine(INTERNAL, ReaderMonad(Reader(INT), over=SetMonad()))(0) == {2}
    monad = Maybe()
    with pytest.raises(ModelError, match="commutative = True"):
        engine(INTERNAL, monad)
    monad.commutative = True
    assert engine(INTERNAL, monad) == (2,)


@engines
def test_there_is_no_global_switch(engine):
    engine(INTERNAL, SetMonad())
    assert engine(pe.llam(M, lambda m: minus(m, ret(1)))(choose([3, 2])), ListMonad()) == [2, 1]


def test_printing_tells_the_two_arrows_apart():
    assert repr(Lin(M, M)) == "!Int ⊸ᶜ !Int"
    assert repr(Lin(Tensor(M, Unit), M)) == "!Int ⊗ I ⊸ᶜ !Int"
    assert repr(llam(M, lambda x: x)) != repr(pe.llam(M, lambda x: x))


def test_equality_tells_apart_the_arrows_and_the_variables():
    assert alpha_equal(binary(minus), binary(minus))
    assert alpha_equal(pickle.loads(pickle.dumps(binary(flipped))), binary(flipped))
    assert not alpha_equal(llam(M, lambda x: x), pe.llam(M, lambda x: x))
    assert not provably_equal(binary(minus), binary(lambda x, y: minus(y, x)))


def test_the_beta_laws_of_tensor_and_unit_are_proved():
    assert provably_equal(binary(lambda x, y: let_tensor(tensor(x, y), minus)), binary(minus))
    assert provably_equal(llam(M, lambda x: let_unit(unit, x)), llam(M, lambda x: x))


@engines
def test_a_strict_variable_that_runs_late_has_a_normal_form(engine):
    late = pe.llam(M, lambda m: llam(M, lambda x: minus(choose([1, 2]), x))(m))
    normal = normalize(late)
    assert normal.type == pe.Lin(M, M)
    assert engine(normal(ret(1)), SetMonad()) == {0, 1}
    with pytest.raises(ModelError, match="not commutative"):
        engine(normal, ListMonad())
