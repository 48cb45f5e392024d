import pytest

from pe_dsl import (
    BOOL,
    INT,
    Bang,
    Carrier,
    CLam,
    Fn,
    Forall,
    Lin,
    ModelError,
    PETypeError,
    lam,
    let,
    lit,
    llam,
    ret,
)
from pe_dsl.algebras import FreeAlgebra, PowerAlgebra, ProductAlgebra
from pe_dsl.effects import Error, Reader, State, Writer, call_cc, control
from pe_dsl.encodings.computation import Product, Zero
from pe_dsl.laws import check_equal
from pe_dsl.monads import (
    ContMonad,
    ExceptionMonad,
    FreeMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    Ok,
    ReaderMonad,
    StateMonad,
    WriterMonad,
)
from tests.effects.checks import QUICK, both_engines, then

M = Bang(INT)
cell, env, oops = State(INT), Reader(INT), Error("oops")
CONT = ContMonad()
TYPES = [M, Fn(BOOL, M), Product(M, M), Forall(lambda X: Fn(X, Bang(X)))]


def identity(x):
    return x


def canonical(C):
    """X̲ ⊸ ((X̲ ⊸ 0°) → 0°)"""
    return llam(C, lambda x: lam(Lin(C, Zero), lambda k: k(x)))


class Answers:
    def extend(self, computation, function):
        return computation(function)


class Aborting(Answers):
    def control(self, f):
        return f(lambda answer: lambda _: answer)(identity)


@pytest.mark.parametrize(
    ("C", "monad"),
    [
        *[(C, CONT) for C in TYPES],
        (M, StateMonad(cell, over=CONT)),
        (M, ReaderMonad(env, over=CONT)),
        (M, ExceptionMonad(over=CONT)),
    ],
    ids=repr,
)
def test_control_undoes_the_canonical_map(C, monad):
    there_and_back = lam(C, lambda x: control[C](canonical(C)(x)))
    assert check_equal(there_and_back, lam(C, identity), monad, settings=QUICK).laws


@pytest.mark.parametrize(
    ("C", "monad"), [(M, CONT), (Fn(BOOL, M), CONT), (M, StateMonad(cell, over=CONT))], ids=repr
)
def test_canonical_map_undoes_control(C, monad):
    # 0° has no closed terms: an outer `call_cc` supplies the continuation that both sides get.
    def observed(transform):
        def body(p, q, h):
            def f(k):
                return let(p, lambda _: k(q))

            return call_cc(INT, lambda out: transform(lam(Lin(C, Zero), f))(leave(h, out)))

        return lam(M, lambda p: lam(C, lambda q: lam(Lin(C, M), lambda h: body(p, q, h))))

    def leave(h, out):
        return llam(C, lambda m: let(h(m), lambda n: out(n)))

    back_and_there = observed(lambda f: canonical(C)(control[C](f)))
    assert check_equal(back_and_there, observed(identity), monad, settings=QUICK).laws


@both_engines
def test_escape_abandons_the_rest_of_its_body_only(engine):
    def body(escape):
        yield from escape(1)
        return 2

    assert engine(let(call_cc(INT, body), lambda x: ret(x + 10)), CONT)(identity) == 11
    assert engine(call_cc(INT, lambda _: ret(2)), CONT)(identity) == 2


@both_engines
def test_jump_keeps_the_state(engine):
    program = call_cc(INT, lambda escape: then(cell.put(5), escape(1)))
    assert engine(program, StateMonad(cell, over=CONT))(0)(identity) == (1, 5)


@both_engines
def test_thrown_computation_runs_where_it_is_thrown(engine):
    def reading(k):
        return let(env.local(5, k(env.ask)[M]), lambda _: k(ret(0)))

    program = let(control[M](reading), lambda x: let(env.ask, lambda y: ret((x, y))))
    assert engine(program, ReaderMonad(env, over=CONT))(1)(identity) == (5, 1)

    def raising(k):
        return then(oops.catch(k(oops.raise_[M]), lambda _: ret(0)), k(ret(7)))

    assert engine(control[M](raising), ExceptionMonad(over=CONT))(identity) == Ok(7)


@both_engines
def test_control_works_at_the_answer_type_of_a_computation(engine):
    spelled_out = CLam(lambda X: lam(Fn(INT, X), lambda p: control[X](lambda k: k(p(3)))))
    assert engine(spelled_out, CONT)(identity) == 3


@both_engines
def test_control_works_at_algebras_that_supply_it(engine):
    def thrown(algebra, element):
        C = Carrier(algebra)
        return engine(control[C](lambda k: k(lit(element, C))), CONT)

    assert thrown(Aborting(), 4) == 4
    assert thrown(FreeAlgebra(CONT), CONT.unit(4))(identity) == 4
    assert thrown(PowerAlgebra(Aborting()), lambda n: n + 1)(3) == 4
    assert thrown(ProductAlgebra(Aborting(), Aborting()), (4, 5)) == (4, 5)


@both_engines
@pytest.mark.parametrize("algebra", [Answers(), PowerAlgebra(Answers()), ProductAlgebra(Answers())])
def test_control_is_refused_at_an_algebra_that_lacks_it(engine, algebra):
    C = Carrier(algebra)
    with pytest.raises(ModelError, match="the algebra Answers, which lacks it"):
        engine(control[C](lambda k: k(lit(4, C))), CONT)


@both_engines
@pytest.mark.parametrize(
    "monad", [ListMonad(), FreeMonad(), IOMonad(), WriterMonad(Writer(INT), over=CONT)], ids=repr
)
def test_control_is_refused_in_a_monad_without_linear_jumps(engine, monad):
    with pytest.raises(ModelError, match=r"call_cc|`control` has no meaning"):
        engine(call_cc(INT, lambda escape: escape(1)), monad)


@both_engines
def test_jump_that_returns_is_reported(engine):
    class Staying(IdentityMonad):
        def call_cc(self, body):
            return body(identity)

    with pytest.raises(ModelError, match="returned"):
        engine(call_cc(INT, lambda escape: escape(1)), Staying())


def test_body_of_call_cc_has_the_declared_type():
    with pytest.raises(PETypeError, match="body of `call_cc`"):
        call_cc(INT, lambda _: ret("one"))
