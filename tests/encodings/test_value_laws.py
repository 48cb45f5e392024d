"""The β and η laws of Figure 2's types. An η law says that every map h is the canonical one."""

from pe_dsl import INT, Fn, Lam, Lin, TupleOf, lam, let, llam, ret
from pe_dsl.encodings import fmap
from pe_dsl.encodings.value import (
    CExists,
    Exists,
    Mu,
    Nu,
    Product,
    Sum,
    Zero,
    absurd,
    case,
    fold,
    fst,
    inl,
    inr,
    observe,
    pack,
    pair,
    roll,
    snd,
    star,
    unfold,
    unpack,
    unroll,
)
from tests.encodings.worlds import M, law


@law
def test_one_is_terminal(w):
    m = w.action()
    w.same(star[M](m), m)
    another = Lam(lambda X: lam(X, lambda x: fst(pair(x, w.number()))))
    w.same(another[M](m), star[M](m))


@law
def test_the_product_is_a_product(w):
    m, n, f = w.action(), w.number(), w.function()
    w.same(fst(pair(m, n)), m)
    w.same(f(snd(pair(m, n))), f(n))
    p = Lam(lambda X: lam(Fn(M, INT, X), lambda k: k(m, n)))
    h = lam(Product(M, INT), lambda q: q[M](lambda a, b: let(f(b), lambda _: a)))
    w.same(h(pair(fst(p), snd(p))), h(p))


@law
def test_zero_is_initial(w):
    """There is no closed term of type 0, so the laws are seen through 0 + A ≅ A."""
    f, n = w.function(), w.number()
    to = lam(Sum(Zero, INT), lambda s: case(s, lambda z: absurd(z, INT), lambda x: x))
    s = inr(Zero, n)
    w.same(f(to(s)), f(n))
    w.same(case(s, lambda z: absurd(z, M), f), case(s, lambda z: f(z[INT]), f))
    w.same(ret(inr(Zero, to(s))), ret(s))


@law
def test_the_sum_is_a_coproduct(w):
    n, m, f, g = w.number(), w.action(), w.function(), w.linear()
    w.same(case(inl(n, M), f, g), f(n))
    w.same(case(inr(INT, m), f, g), g(m))
    s, before = w.either(inl(n, M), inr(INT, m)), w.action()
    h = lam(s.type, lambda t: let(before, lambda _: t[M](f, lambda x: g(x))))
    w.same(case(s, lambda a: h(inl(a, M)), lambda b: h(inr(INT, b))), h(s))


@law
def test_the_existential_is_a_coend(w):
    T = Exists(lambda X: TupleOf(X, Fn(X, M)))
    n, f, g = w.number(), w.function(), w.linear()
    w.same(unpack(pack((n, f), T), lambda X, p: p[1](p[0])), f(n))
    package = w.either(pack((n, f), T), pack((w.action(), lam(M, lambda m: g(m))), T))
    h = lam(T, lambda t: g(unpack(t, lambda X, p: p[1](p[0]))))
    w.same(unpack(package, lambda X, p: h(pack(p, T))), h(package))
    # Two packages whose representations are related are equal.
    related = pack((n + 1, lam(INT, lambda x: f(x - 1))), T)
    w.same(h(related), h(pack((n, f), T)))


@law
def test_the_existential_over_computation_types_is_a_coend(w):
    T = CExists(lambda X: TupleOf(X, Lin(X, M)))
    m, f, g, before = w.action(), w.function(), w.linear(), w.action()

    def use(X, p):
        return p[1](let(before, lambda _: p[0]))

    w.same(unpack(pack((m, g), T), use), g(let(before, lambda _: m)))
    package = w.either(pack((m, g), T), pack((f, llam(f.type, lambda k: k(7))), T))
    h = lam(T, lambda t: g(unpack(t, use)))
    w.same(unpack(package, lambda X, p: h(pack(p, T))), h(package))


def Branching(X):
    return Sum(M, Product(X, X))


Tree = Mu(Branching)


def a_layer(w, depth):
    if depth == 0 or w.either(False, w.either(True, False)):
        return inl(w.action(), Product(Tree, Tree))
    return inr(M, pair(roll(a_layer(w, 0)), roll(a_layer(w, depth - 1))))


def an_algebra(w):
    def both(p):
        return let(fst(p), lambda x: let(snd(p), lambda y: ret(x * 3 - y)))

    g = w.linear()
    return lam(Branching(M), lambda layer: case(layer, g, both))


@law
def test_mu_is_an_initial_algebra(w):
    layer, step = a_layer(w, 1), an_algebra(w)
    folding = lam(Tree, lambda t: fold(t, step))
    w.same(folding(roll(layer)), step(fmap(Branching, folding)(layer)))
    tree = roll(layer)
    w.same(folding(fold(tree, roll, returns=Tree)), folding(tree))


@law
def test_roll_and_unroll_are_inverse(w):
    layer, step = a_layer(w, 1), an_algebra(w)
    see = fmap(Branching, lam(Tree, lambda t: fold(t, step)))
    w.same(step(see(unroll(roll(layer)))), step(see(layer)))
    tree = roll(layer)
    w.same(fold(roll(unroll(tree)), step), fold(tree, step))


def Ticking(X):
    return Product(M, X)


Clock = Nu(Ticking)


def two_ticks(layer):
    return let(fst(layer), lambda x: let(fst(observe(snd(layer))), lambda y: ret((x, y))))


@law
def test_nu_is_a_final_coalgebra(w):
    f, n = w.function(), w.number()
    step = lam(INT, lambda s: pair(f(s), s * 2 + 1))
    grow = lam(INT, lambda s: unfold(s, step, Clock))
    w.same(two_ticks(observe(grow(n))), two_ticks(fmap(Ticking, grow)(step(n))))
    w.same(two_ticks(observe(unfold(grow(n), observe, Clock))), two_ticks(observe(grow(n))))
