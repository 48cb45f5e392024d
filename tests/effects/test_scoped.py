import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Fn,
    Lam,
    Lin,
    ModelError,
    PETypeError,
    StoupError,
    lam,
    let,
    llam,
    ret,
    run,
)
from pe_dsl.effects import (
    Reader,
    State,
    Writer,
    arms,
    choose,
    fail,
    linear_operation,
    scoped_operation,
)
from pe_dsl.encodings.value import One, Sum, Zero, inl, inr, star
from pe_dsl.laws import check_equal
from pe_dsl.monads import (
    ExceptionMonad,
    ListMonad,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from tests.effects.checks import QUICK, both_engines

M = Bang(INT)
take = scoped_operation("take", lambda X: Fn(INT, Fn(STR, Bang(X)), Bang(X)))
combine = linear_operation("combine", 2)


class Pruning(ListMonad):
    def take(self, count, body):
        return body("go")[:count]


class Combining(SetMonad):
    """Sets, with `combine` meaning a given natural transformation."""

    def __init__(self, transformation):
        self.transformation = transformation

    def combine(self, *scopes):
        return self.transformation(*[scope() for scope in scopes])


@both_engines
@pytest.mark.parametrize(
    ("layer", "results"),
    [
        (lambda m: m, lambda out: out),
        (lambda m: StateMonad(State(INT), over=m), lambda out: [x for x, _ in out(0)]),
        (lambda m: ReaderMonad(Reader(INT), over=m), lambda out: out(0)),
        (lambda m: WriterMonad(Writer(INT), over=m), lambda out: [x for x, _ in out]),
        (lambda m: ExceptionMonad(over=m), lambda out: [x.value for x in out]),
    ],
)
def test_scope_covers_its_body_and_not_what_follows(engine, layer, results):
    program = let(take[INT](2, lambda _: choose([1, 2, 3])), lambda x: choose([x, -x]))
    assert results(engine(program, layer(Pruning()))) == [1, -1, 2, -2]


def transformation_of(term, monad):
    """Theorem 7.2, from a term of type ∀X. (2 → !X) ⊸ !X to a natural transformation."""
    return run(
        Lam(lambda X: lam(Bang(X), lambda p: lam(Bang(X), lambda q: term[X](arms(p, q))))), monad
    )


@pytest.mark.parametrize("natural", [frozenset.union, lambda p, q: q, lambda p, q: frozenset()])
@QUICK
@given(p=st.frozensets(st.integers(0, 5)), q=st.frozensets(st.integers(0, 5)))
def test_theorem_7_2_transformation_to_constant_and_back(natural, p, q):
    assert transformation_of(combine, Combining(natural))(p, q) == natural(p, q)


@pytest.mark.parametrize("index", [inl(star, One), inr(One, star)], ids=["left", "right"])
@pytest.mark.parametrize("after", [lambda X, x: ret(x), lambda X, x: fail[Bang(X)]])
def test_theorem_7_2_term_to_transformation_and_back(index, after):
    def at(X):
        return llam(Fn(Sum(One, One), Bang(X)), lambda f: let(f(index), lambda x: after(X, x)))

    monad = Combining(transformation_of(Lam(at), SetMonad()))
    assert check_equal(Lam(at), combine, monad, settings=QUICK).laws


@both_engines
def test_linear_operation_gets_its_arms_in_order(engine):
    class Middle(ListMonad):
        def middle(self, first, second, third):
            return second()

        def nothing(self):
            return []

    assert engine(linear_operation("middle", 3)[INT](arms(fail, ret(2), ret(3))), Middle()) == [2]
    assert engine(linear_operation("nothing", 0)[INT](lam(Zero, lambda z: z[M])), Middle()) == []


@both_engines
def test_linear_operation_lifts_through_state_but_not_exceptions(engine):
    program, base = combine[INT](arms(ret(1), ret(2))), Combining(frozenset.union)
    assert engine(program, StateMonad(State(INT), over=base))(0) == {(1, 0), (2, 0)}
    with pytest.raises(ModelError, match="`combine` is not linear"):
        engine(program, ExceptionMonad(over=base))


def test_arms_share_a_linear_variable_or_do_without():
    assert llam(M, lambda m: combine[INT](arms(m, m))).type == Lin(M, M)
    assert arms(fail).type == Fn(One, Bang(UNIT))
    with pytest.raises(StoupError, match="only one of the `arms`"):
        llam(M, lambda m: arms(m, ret(1)))


@pytest.mark.parametrize(
    "build",
    [
        lambda: arms(),
        lambda: arms(ret(1), ret("one")),
        lambda: linear_operation("bind", 1),
        lambda: linear_operation("many", -1),
        lambda: scoped_operation("s", M),
        lambda: scoped_operation("s", lambda X: Fn(INT, Bang(X))),
        lambda: scoped_operation("s", lambda X: Fn(Bang(X), M)),
        lambda: scoped_operation("s", lambda X: Fn(Bang(X), INT, Bang(X))),
        lambda: scoped_operation("s", lambda X: Fn(Fn(X, Bang(X)), Bang(X))),
        lambda: scoped_operation("s", lambda X: Lin(Bang(X), Bang(X))),
        lambda: Lam(lambda Y: scoped_operation("s", lambda X: Fn(Y, Bang(X), Bang(X)))),
    ],
)
def test_ill_formed_scoped_operation_is_refused(build):
    with pytest.raises(PETypeError):
        build()
