"""Where the stoup goes, what is inferred, and what the errors say."""

import pytest

from pe_dsl import (
    INT,
    STR,
    Bang,
    Fn,
    Forall,
    KindError,
    Lam,
    PETypeError,
    ScopeError,
    SeqOf,
    StoupError,
    TupleOf,
    lam,
    let,
    linear,
    llam,
    prim,
    ret,
    run,
)
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import data
from pe_dsl.encodings import value as v
from tests.plain_models import Logging, log

M = Bang(INT)
LEFT, C_LEFT = v.inl(1, INT), c.inl(ret(1), M)
Box, CBox = v.Exists(lambda X: SeqOf(X)), c.Exists(lambda X: Bang(X))
Rose, Delay, Forever = v.Mu(lambda X: SeqOf(X)), c.Mu(lambda X: M), c.Nu(lambda X: M)
LEAF = v.roll([], Rose)


def same(x):
    return x


def drop(m):
    return let(m, lambda _: ret(0))


@pytest.mark.parametrize(
    "body",
    [
        lambda m: v.case(LEFT, lambda _: m, lambda _: drop(m)),
        lambda m: v.case(LEFT, lambda _: v.case(LEFT, lambda _: m, lambda _: m), lambda _: m),
        lambda m: v.unpack(v.pack([1], Box), lambda X, xs: m),
        lambda m: c.fst(c.pair(m, drop(m))),
        lambda m: c.snd(c.pair(c.discard(m), m)),
        lambda m: c.case(c.inl(m, M), same, drop),
        lambda m: c.case(c.inr(M, m), drop, same),
        lambda m: c.detach(c.attach(0, m), lambda _, rest: rest),
        lambda m: c.unpack(c.pack(m, c.Exists(lambda X: M)), lambda X, rest: rest),
        lambda m: c.unroll(c.roll(m, Delay)),
        lambda m: c.fold(c.roll(m, Delay), same, returns=M),
        lambda m: c.observe(c.unfold(m, same, Forever)),
    ],
)
def test_the_stoup_passes_through(body):
    logged = let(log("once"), lambda _: ret(5))
    assert run(llam(M, body)(logged), Logging()) == (5, ("once",))


@pytest.mark.parametrize(
    "body",
    [
        lambda x, y: c.snd(c.pair(linear.tensor(y, x), linear.tensor(x, y))),
        lambda x, y: v.case(LEFT, lambda _: linear.tensor(x, y), lambda _: linear.tensor(y, x)),
        lambda x, y: c.case(
            c.inl(x, M), lambda a: linear.tensor(a, y), lambda b: linear.tensor(y, b)
        ),
        lambda x, y: c.detach(c.attach(0, x), lambda _, a: linear.tensor(a, y)),
    ],
)
def test_several_commutative_variables_pass_through(body):
    both = linear.llam(M, lambda x: linear.llam(M, lambda y: body(x, y)))(ret(5), ret(3))
    minus = linear.let_tensor(both, lambda m, n: let(m, lambda a: let(n, lambda b: ret(a - b))))
    assert run(minus) == 2


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda m: v.case(LEFT, lambda _: m, lambda _: ret(0)), "only one branch of `case`"),
        (lambda m: v.case(LEFT, lambda _: ret(0), lambda _: m), "only one branch of `case`"),
        (lambda m: v.fst(v.pair(m, 0)), "argument of `pair`"),
        (lambda m: v.inl(m, M), "argument of `inl`"),
        (lambda m: v.inr(M, m), "argument of `inr`"),
        (lambda m: v.pack(m, v.Exists(same)), "argument of `pack`"),
        (lambda m: v.roll(m, v.Mu(lambda _: M)), "argument of `roll`"),
        (lambda m: v.unfold(m, same, v.Nu(same)), "seed of `unfold`"),
        (lambda m: v.fold(LEAF, lambda _: m, returns=M), "step of `fold`"),
        (lambda m: c.pair(m, ret(0)), "only one half of `pair`"),
        (lambda m: c.attach(m, ret(0)), "first argument of `attach`"),
        (lambda m: c.case(C_LEFT, lambda a: m, same), "in the first branch of `case`"),
        (lambda m: c.case(C_LEFT, same, lambda b: ret(0)), "`b` is never used in the second"),
        (lambda m: c.case(C_LEFT, same, lam(M, same)), "`case` must be a linear function"),
        (lambda m: c.detach(c.attach(0, m), lambda n, _: ret(n)), "in the body of `detach`"),
        (lambda m: c.unpack(c.pack(m, CBox), lambda X, _: ret(0)), "in the body of `unpack`"),
        (lambda m: c.unfold(m, lambda _: ret(0), Forever), "in the step of `unfold`"),
        (lambda m: data.cons(m, data.nil(M)), "argument of `cons`"),
        (lambda m: data.or_else(data.nothing(M), m), "default of `or_else`"),
    ],
)
def test_the_stoup_is_refused_where_it_would_be_unsound(body, message):
    with pytest.raises(StoupError, match=message):
        llam(M, body)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: c.Product(INT, M), "factor of `Product`"),
        (lambda: c.Sum(M, INT), "summand of `Sum`"),
        (lambda: c.Copower(M, INT), "second argument of `Copower`"),
        (lambda: c.Exists(same), "body of `Exists`"),
        (lambda: c.CExists(SeqOf), "body of `CExists`"),
        (lambda: c.Mu(SeqOf), "body of `Mu`"),
        (lambda: c.Nu(SeqOf), "body of `Nu`"),
        (lambda: c.pair(1, ret(1)), "argument of `pair`"),
        (lambda: c.inl(ret(1), INT), "argument of `inl`"),
        (lambda: c.case(C_LEFT, lambda _: 1, same), "first branch of `case`"),
        (lambda: c.fold(c.roll(ret(1), Delay), same, returns=INT), "result of `fold`"),
        (lambda: c.unfold(0, same, Forever), "seed of `unfold`"),
        (lambda: v.pack(1, v.CExists(same)), "what stands for"),
        (lambda: llam(c.Zero, lambda z: c.absurd(z, INT)), "argument of `absurd`"),
    ],
)
def test_a_value_type_is_refused_where_a_computation_type_must_be(build, message):
    with pytest.raises(KindError, match=message):
        build()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: v.fst(1), "argument of `fst` must have a type `A × B`, but has type `Int`"),
        (lambda: v.snd(ret(v.pair(1, 2))), "Run the computation first"),
        (lambda: v.case(C_LEFT, same, same), "in `pe_dsl.encodings.computation`"),
        (lambda: c.case(LEFT, same, same), "in `pe_dsl.encodings.value`"),
        (lambda: v.case(LEFT, same, lambda _: ""), "branches of `case` must have one type"),
        (lambda: v.case(LEFT, same, 3), "`case` needs a Python function"),
        (lambda: v.case(LEFT, same, lam(STR, same)), "`case` must be a function on `Int`"),
        (lambda: v.inl(1, 2), "argument of `inl` must be a PE type"),
        (lambda: v.pack(1, INT), "`pack` must be a type `∃X. B`"),
        (lambda: v.pack(1, Box), "`pack` has type `Int`, which does not fit"),
        (lambda: v.pack((1, ""), v.Exists(lambda X: TupleOf(X, X))), "`pack` must have type"),
        (lambda: v.pack(v.star, v.Exists(lambda X: Forall(lambda Y: Fn(X, Y)))), "does not fit"),
        (lambda: v.unpack(v.pack([1], Box), same), "`unpack` needs a Python function of 2"),
        (lambda: v.roll([1]), "`roll` cannot see"),
        (lambda: v.roll([1], Rose), "argument of `roll` must have type"),
        (lambda: v.fold(LEAF, same), "`fold` cannot see the type of its result"),
        (lambda: v.fold(LEAF, same, returns=INT), "result of the step of `fold`"),
        (lambda: v.observe(v.pack([1], Box)), "argument of `observe`"),
        (lambda: lam(c.Mu(Bang), c.unyoneda), "`unyoneda` has the recursive type"),
    ],
)
def test_an_error_speaks_of_the_form(build, message):
    with pytest.raises(PETypeError, match=message) as error:
        build()
    assert "test_forms.py" in str(error.value)


def test_a_hidden_type_cannot_escape():
    with pytest.raises(ScopeError, match="hidden type `T` escapes from the body of `unpack`"):
        v.unpack(v.pack([1], Box), lambda T, xs: xs)
    with pytest.raises(ScopeError, match="hidden type `T` escapes"):
        c.unpack(c.pack(ret(1), CBox), lambda T, m: m)
    kept = []
    v.unpack(v.pack([1], Box), lambda T, xs: kept.append(T))
    with pytest.raises(ScopeError, match="`T` is used outside"):
        SeqOf(kept[0])


def test_the_hidden_type_is_inferred_under_quantifiers_or_given():
    Maker = v.Exists(lambda X: Forall(lambda Y: Fn(Y, X)))
    assert v.pack(Lam(lambda Y: lam(Y, lambda _: 1)), Maker).type == Maker
    Endo = v.Exists(lambda X: Fn(X, X))
    assert v.pack(lambda n: n + 1, Endo, hiding=INT).type == Endo


def test_a_coinductive_value_can_be_packed_and_unpacked_as_an_existential():
    stream = v.pack(v.pair(lam(INT, lambda n: v.pair(n * n, n + 1)), 3), data.Stream(INT))
    assert run(data.take(stream, 2)) == (9, 16)
    assert run(v.unpack(data.cycle([4]), lambda X, p: v.fst(v.fst(p)(v.snd(p))))) == 4


def test_the_forms_work_at_types_with_free_variables():
    def again(A):
        return lam(data.List(A), lambda xs: v.roll(v.unroll(xs)))

    assert run(Lam(again)[INT](data.from_seq([1, 2]))) == (1, 2)


def test_a_value_fixed_point_may_have_a_computation_for_a_layer():
    Lazy = v.Mu(lambda X: Bang(data.Option(X)))
    layer = v.unroll(v.roll(let(log("forced"), lambda _: ret(data.nothing(Lazy)))))
    assert run(drop(layer), Logging()) == (0, ("forced",))


@pytest.mark.parametrize(
    "twice",
    [
        lambda x: lam(v.Product(INT, INT), lambda p: v.fst(p) + v.fst(p))(v.pair(x, 0)),
        lambda x: lam(LEFT.type, lambda s: v.case(s, same, same) + v.case(s, same, same))(
            v.inl(x, INT)
        ),
        lambda x: lam(data.List(INT), lambda xs: data.to_seq(xs)[0] + data.to_seq(xs)[-1])(
            data.cons(x, data.nil(INT))
        ),
    ],
)
def test_a_constructor_evaluates_its_argument_once(twice):
    calls = []
    assert run(twice(prim(lambda n: calls.append(n) or n, INT, returns=INT)(4))) == 8
    assert calls == [4]


def test_a_type_former_is_an_annotation():
    assert v.Product[int, str].__args__ == (int, str)
