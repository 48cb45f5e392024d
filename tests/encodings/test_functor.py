"""The functorial action: its laws, its linearity, and the positivity that it needs."""

from random import Random

import pytest

from pe_dsl import (
    INT,
    STR,
    Bang,
    Fn,
    Forall,
    Lam,
    Lin,
    PETypeError,
    SeqOf,
    StoupError,
    TupleOf,
    lam,
    let,
    linear,
    lit,
    llam,
    prim,
    ret,
    run,
)
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import data, fmap
from pe_dsl.encodings import value as v
from tests.encodings.worlds import M, World


def then(first, second):
    return let(first, lambda x: let(second, lambda y: ret(x * 7 - y)))


def unit(_):
    return ret(0)


def identity(m):
    return m


# A functor, how to make an F(!Int) around `m`, and how to get a !Int that shows `m` out of one.
FUNCTORS = {
    "X": (identity, identity, identity),
    "constant": (lambda X: M, identity, identity),
    "→": (lambda X: Fn(INT, X), lambda m: lam(INT, lambda _: m), lambda t: t(0)),
    "twice left of →": (
        lambda X: Fn(Fn(X, M), M),
        lambda m: lam(Fn(M, M), lambda k: k(m)),
        lambda t: t(lambda m: then(m, m)),
    ),
    "⊸": (
        lambda X: Lin(M, X),
        lambda m: llam(M, lambda first: then(first, m)),
        lambda t: t(ret(1)),
    ),
    "∀": (
        lambda X: Forall(lambda Y: Fn(Y, X)),
        lambda m: Lam(lambda Y: lam(Y, lambda _: m)),
        lambda t: t[INT](0),
    ),
    "!": (Bang, ret, lambda t: let(t, identity)),
    "Seq": (SeqOf, lambda m: [m, ret(1)], lambda t: then(t[0], t[1])),
    "tuple": (lambda X: TupleOf(INT, X), lambda m: (1, m), lambda t: then(ret(t[0]), t[1])),
    "×": (
        lambda X: v.Product(X, X),
        lambda m: v.pair(ret(1), m),
        lambda t: then(v.fst(t), v.snd(t)),
    ),
    "+": (data.Option, data.some, lambda t: v.case(t, unit, identity)),
    "∃": (
        lambda X: v.Exists(lambda Y: TupleOf(Y, Fn(Y, X))),
        lambda m: v.pack((0, lam(INT, lambda _: m)), v.Exists(lambda Y: TupleOf(Y, Fn(Y, M)))),
        lambda t: v.unpack(t, lambda Y, p: p[1](p[0])),
    ),
    "μ": (data.List, lambda m: data.from_seq([ret(1), m]), lambda t: data.to_seq(t)[1]),
    "ν": (data.Stream, lambda m: data.cycle([m]), data.head),
    "×°": (lambda X: c.Product(M, X), lambda m: c.pair(ret(1), m), c.snd),
    "⊕": (lambda X: c.Sum(X, M), lambda m: c.inl(m, M), lambda t: c.case(t, identity, identity)),
    "·": (
        lambda X: c.Copower(X, X),
        lambda m: c.attach(m, ret(1)),
        lambda t: c.detach(t, lambda value, rest: then(rest, value)),
    ),
    "μ°": (lambda X: c.Mu(lambda _: X), c.yoneda, c.unyoneda),
    "ν°": (
        lambda X: c.Nu(lambda Y: c.Product(X, Y)),
        lambda m: c.unfold(m, lambda s: c.pair(s, s), c.Nu(lambda Y: c.Product(M, Y))),
        lambda t: c.fst(c.observe(t)),
    ),
}
ONLY_LINEAR = {"⊸", "×°", "⊕", "·", "μ°", "ν°"}
SHOWS_ONE_X = {"X", "→", "∀", "!", "+", "∃", "μ", "ν", "×°", "⊕", "μ°", "ν°"}


@pytest.mark.parametrize("commutative", [True, False], ids=["commutative", "ordered"])
@pytest.mark.parametrize("name", FUNCTORS)
def test_the_action_preserves_identity_and_composition(name, commutative):
    F, make, see = FUNCTORS[name]
    w = World(commutative, Random(name))
    f, g, m = w.linear(), w.linear(), w.action()
    t = lit(make(m), F(M))
    for binder in [llam] if name in ONLY_LINEAR else [llam, lam]:
        one, first, second, both = (
            fmap(F, binder(M, body))
            for body in (identity, lambda x: f(x), lambda x: g(x), lambda x: g(f(x)))
        )
        w.same(see(one(t)), see(t))
        w.same(see(second(first(t))), see(both(t)))
    if name in SHOWS_ONE_X:
        w.same(see(first(t)), f(see(t)))


@pytest.mark.parametrize("name", FUNCTORS)
def test_the_action_of_a_computation_type_is_linear(name):
    F, S = FUNCTORS[name][0], Bang(STR)
    arrow = Lin if F(M).is_computation else Fn
    assert fmap(F, llam(M, lambda m: let(m, lambda _: ret("")))).type == arrow(F(M), F(S))


def test_a_value_variable_under_a_computation_type_has_a_linear_action():
    assert fmap(Bang, prim(str, INT, returns=STR)).type == Lin(M, Bang(STR))


def test_the_action_keeps_the_commutative_arrow():
    def F(X):
        return linear.Tensor(X, M)

    action = fmap(F, llam(M, lambda m: let(m, lambda n: ret(n + 1))))
    assert action.type == Lin(F(M), F(M))
    assert run(linear.let_tensor(action(linear.tensor(ret(1), ret(5))), then)) == 9


def test_the_action_costs_the_size_of_the_graph_at_any_depth():
    def F(X):
        for _ in range(30):
            X = TupleOf(X, X)
        return X

    def G(X):
        for _ in range(1100):
            X = SeqOf(X)
        return X

    for functor in F, G:
        assert fmap(functor, prim(str, INT, returns=STR)).type == Fn(functor(INT), functor(STR))


@pytest.mark.parametrize("former", [v.Mu, v.Nu, c.Mu, c.Nu], ids=["μ", "ν", "μ°", "ν°"])
@pytest.mark.parametrize(
    ("body", "shown"),
    [
        (lambda X: Fn(X, M), "X → !Int"),
        (lambda X: Bang(v.Sum(X, SeqOf(Fn(X, INT)))), "X → Int"),
        (lambda X: Fn(Fn(Fn(X, STR), INT), M), "X → Str"),
        (
            lambda X: Bang(data.List(Forall(lambda Y: Fn(TupleOf(X, X), INT, Y)))),
            "(X, X) → Int → Y",
        ),
    ],
)
def test_a_negative_occurrence_is_refused_and_shown(former, body, shown):
    with pytest.raises(PETypeError, match="occurs negatively") as error:
        former(body)
    assert f"in the argument of `{shown}`" in str(error.value).replace("\u0332", "")


def test_fmap_refuses_what_has_no_action():
    with pytest.raises(PETypeError, match=r"negatively in .*, the body of `fmap`"):
        fmap(lambda X: Fn(X, X), lam(INT, identity))
    with pytest.raises(PETypeError, match="`fmap` must be a function"):
        fmap(SeqOf, 3)
    with pytest.raises(StoupError, match="argument of `fmap`"):
        llam(Fn(INT, M), lambda f: fmap(Bang, f)(ret(1)))
