"""The β and η laws of Figure 5's types, and isomorphisms between them.

An η law holds of linear maps h, and also at elements that begin with an effect.
"""

from pe_dsl import INT, STR, UNIT, Bang, Fn, Lin, TupleOf, lam, let, llam, ret, run
from pe_dsl.effects import choose, fail, or_
from pe_dsl.encodings import fmap
from pe_dsl.encodings import value as v
from pe_dsl.encodings.computation import (
    CExists,
    Copower,
    Exists,
    Mu,
    Nu,
    Product,
    Sum,
    Zero,
    absurd,
    attach,
    case,
    detach,
    discard,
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
    unyoneda,
    yoneda,
)
from pe_dsl.monads import ListMonad
from tests.encodings.worlds import M, law


@law
def test_one_is_terminal(w):
    """No program can look at a 1°, so the laws are seen through A̲ ×° 1° ≅ A̲."""
    m, g = w.action(), w.linear()
    there = llam(M, lambda x: pair(x, discard(x)))
    w.same(fst(there(m)), m)
    p = w.mix(pair(m, star), pair(w.action(), discard(m)))
    w.same(g(fst(there(fst(p)))), g(fst(p)))
    w.same(snd(pair(discard(w.action()), m)), snd(pair(star, m)))


@law
def test_the_product_is_a_product(w):
    m, f, g = w.action(), w.linear(), w.linear()
    both = llam(M, lambda x: pair(f(x), g(x)))
    w.same(fst(both(m)), f(m))
    w.same(snd(both(m)), g(m))
    p = w.mix(pair(m, w.action()), both(m))
    for choice in v.inl(f, g.type), v.inr(f.type, g):
        w.same(pair(fst(p), snd(p))[M](choice), p[M](choice))


@law
def test_zero_is_initial(w):
    never = let(w.action(), lambda _: w.abort)
    h = llam(Zero, lambda z: w.linear()(z[Fn(INT, M)](w.number())))
    w.same(h(never), absurd(never, M))
    w.same(absurd(never, Zero)[M], never[M])


@law
def test_the_sum_is_a_coproduct(w):
    m, n, f, g = w.action(), w.action(), w.linear(), w.linear()
    w.same(case(inl(m, M), f, g), f(m))
    w.same(case(inr(M, n), f, g), g(n))
    s = w.mix(inl(m, M), inr(M, n))
    h = llam(
        s.type,
        lambda t: f(
            t[Fn(INT, M)](lambda a: lam(INT, lambda _: a), lambda b: lam(INT, lambda _: g(b)))(0)
        ),
    )
    w.same(case(s, lambda a: h(inl(a, M)), lambda b: h(inr(M, b))), h(s))


def weigh(n, m):
    return let(m, lambda x: ret((n, x)))


@law
def test_the_copower_is_a_copower(w):
    n, m = w.number(), w.action()
    w.same(detach(attach(n, m), weigh), weigh(n, m))
    t, f = w.mix(attach(n, m), attach(w.number(), w.action())), w.function()
    h = llam(t.type, lambda u: let(detach(u, weigh), lambda p: f(p[0] - p[1])))
    w.same(detach(t, lambda b, a: h(attach(b, a))), h(t))


@law
def test_the_existential_is_a_coend(w):
    T = Exists(lambda X: Bang(TupleOf(X, Fn(X, M))))
    f, g = w.function(), w.linear()

    def use(X, m):
        return let(m, lambda p: p[1](p[0]))

    m = let(w.action(), lambda n: ret((n, f)))
    w.same(unpack(pack(m, T), use), use(INT, m))
    package = w.mix(pack(m, T), pack(ret((None, lam(UNIT, lambda _: f(0)))), T))
    h = llam(T, lambda t: g(unpack(t, use)))
    w.same(unpack(package, lambda X, m: h(pack(m, T))), h(package))


@law
def test_the_existential_over_computation_types_is_a_coend(w):
    T = CExists(lambda X: Copower(Lin(X, M), X))
    m, f, g = w.action(), w.function(), w.linear()

    def use(X, both):
        return detach(both, lambda k, x: k(x))

    w.same(unpack(pack(attach(g, m), T), use), g(m))
    package = w.mix(pack(attach(g, m), T), pack(attach(llam(f.type, lambda k: k(7)), f), T))
    h = llam(T, lambda t: g(unpack(t, use)))
    w.same(unpack(package, lambda X, x: h(pack(x, T))), h(package))


def Cells(X):
    return Sum(M, Copower(INT, X))


Chain = Mu(Cells)


def a_layer(w, depth=1):
    end = inl(w.action(), Copower(INT, Chain))
    return w.mix(end, inr(M, attach(w.number(), roll(a_layer(w, depth - 1))))) if depth else end


def an_algebra(w):
    f, g = w.function(), w.linear()

    def cell(n, rest):
        return let(rest, lambda x: f(x - n))

    return llam(Cells(M), lambda layer: case(layer, g, lambda both: detach(both, cell)))


@law
def test_mu_is_an_initial_algebra(w):
    layer, step = a_layer(w), an_algebra(w)
    folding = llam(Chain, lambda t: fold(t, step))
    w.same(folding(roll(layer)), step(fmap(Cells, folding)(layer)))
    chain = w.mix(roll(layer), roll(a_layer(w, 0)))
    w.same(folding(fold(chain, roll, returns=Chain)), folding(chain))


@law
def test_roll_and_unroll_are_inverse(w):
    layer, step = a_layer(w), an_algebra(w)
    see = fmap(Cells, llam(Chain, lambda t: fold(t, step)))
    w.same(step(see(unroll(roll(layer)))), step(see(layer)))
    chain = w.mix(roll(layer), roll(a_layer(w, 0)))
    w.same(fold(roll(unroll(chain)), step), fold(chain, step))


def Menu(X):
    return Product(M, X)


Server = Nu(Menu)


def second_course(layer):
    return fst(observe(snd(layer)))


@law
def test_nu_is_a_final_coalgebra(w):
    m, f, g = w.action(), w.linear(), w.linear()
    step = llam(M, lambda s: pair(f(s), g(s)))
    grow = llam(M, lambda s: unfold(s, step, Server))
    w.same(second_course(observe(grow(m))), second_course(fmap(Menu, grow)(step(m))))
    w.same(second_course(observe(grow(m))), f(g(m)))
    server = w.mix(grow(m), grow(w.action()))
    again = unfold(server, observe, Server)
    w.same(second_course(observe(again)), second_course(observe(server)))


def round_trips(w, there, back, left, see_left, right, see_right):
    assert isinstance(there.type, type(Lin(M, M)))
    assert back.type == Lin(there.type.codomain, there.type.domain)
    w.same(see_left(back(there(left))), see_left(left))
    w.same(see_right(there(back(right))), see_right(right))


def same(m):
    return m


@law
def test_bang_takes_sums_to_sums(w):
    """!(A + B) ≅ !A ⊕ !B"""
    S = Bang(STR)
    there = llam(
        Bang(v.Sum(INT, STR)),
        lambda m: let(m, lambda s: v.case(s, lambda a: inl(ret(a), S), lambda b: inr(M, ret(b)))),
    )
    injections = lam(INT, lambda a: v.inl(a, STR)), lam(STR, lambda b: v.inr(INT, b))
    back = llam(Sum(M, S), lambda s: case(s, *[fmap(Bang, inject) for inject in injections]))
    left = w.mix(ret(v.inl(w.number(), STR)), ret(v.inr(INT, "b")))
    right = w.mix(inl(w.action(), S), inr(M, ret("b")))
    f = w.linear()
    round_trips(
        w, there, back, left, same, right, lambda s: case(s, f, lambda b: let(b, lambda _: ret(-1)))
    )


@law
def test_bang_takes_zero_to_zero(w):
    """!0 ≅ 0°"""
    there = llam(Bang(v.Zero), lambda m: let(m, lambda z: v.absurd(z, Zero)))
    back = llam(Zero, lambda z: absurd(z, Bang(v.Zero)))
    never = let(w.action(), lambda _: w.abort)
    round_trips(w, there, back, never[Bang(v.Zero)], same, never, lambda z: z[M])


@law
def test_a_copower_of_bang_is_bang_of_a_product(w):
    """A · !B ≅ !(A × B)"""
    there = llam(
        Copower(STR, M), lambda t: detach(t, lambda a, m: let(m, lambda b: ret(v.pair(a, b))))
    )
    back = llam(
        Bang(v.Product(STR, INT)), lambda m: let(m, lambda p: attach(v.fst(p), ret(v.snd(p))))
    )
    left = w.mix(attach("a", w.action()), attach("b", w.action()))
    right = let(w.action(), lambda n: ret(v.pair("a", n)))
    round_trips(w, there, back, left, lambda t: detach(t, weigh), right, same)


@law
def test_one_is_the_unit_of_the_copower(w):
    """1 · A̲ ≅ A̲"""
    A = Fn(INT, M)
    there = llam(Copower(v.One, A), lambda t: detach(t, lambda _, a: a))
    back = llam(A, lambda a: attach(v.star, a))
    left = w.mix(attach(v.star, w.function()), attach(v.star, w.function()))
    round_trips(
        w, there, back, left, lambda t: detach(t, lambda _, a: a(1)), w.function(), lambda a: a(2)
    )


@law
def test_a_computation_type_is_its_own_double_dual(w):
    """A̲ ≅ ∀X̲. (A̲ ⊸ X̲) → X̲"""
    there = llam(M, yoneda)
    back = llam(there.type.codomain, unyoneda)
    f, right = w.linear(), w.mix(yoneda(w.action()), yoneda(w.action()))
    round_trips(w, there, back, w.action(), same, right, lambda t: t[M](f))


def test_an_element_of_a_computation_sum_may_be_on_both_sides_or_neither():
    def sides(case, s):
        left, right = (llam(M, lambda m, tag=tag: let(m, lambda _: ret(tag))) for tag in "LR")
        return set(run(case(s, left, right), ListMonad()))

    assert sides(case, or_[Sum(M, M)](inl(ret(1), M), inr(M, ret(2)))) == {"L", "R"}
    assert sides(v.case, v.inl(choose([1, 2]), M)) == {"L"}
    # ⊕ identifies the two injections of a failure, and + keeps them apart.
    assert sides(case, inl(fail[M], M)) == sides(case, inr(M, fail[M])) == set()
    tags = [v.case(s, lambda _: "L", lambda _: "R") for s in (v.inl(fail[M], M), v.inr(M, fail[M]))]
    assert [run(tag, ListMonad()) for tag in tags] == ["L", "R"]
