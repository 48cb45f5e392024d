"""The isomorphisms of the enriched effect calculus, and of the value types beneath it."""

from pe_dsl import BOOL, INT, STR, UNIT, Bang, CLam, Fn, Lam, Lin, lam, let, llam, ret
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import value as v
from tests.equality.equations.catalogue import Equation, M, N, isomorphism

F = Fn(BOOL, Bang(UNIT))


def listed(A, B, X, Y, Z):
    """For any value types A and B, and computation types X, Y and Z."""
    return {
        "!(A + B) ≅ !A ⊕ !B": (
            Bang(v.Sum(A, B)),
            c.Sum(Bang(A), Bang(B)),
            lambda m: let(
                m,
                lambda s: v.case(
                    s, lambda a: c.inl(ret(a), Bang(B)), lambda b: c.inr(Bang(A), ret(b))
                ),
            ),
            lambda s: c.case(
                s,
                lambda m: let(m, lambda a: ret(v.inl(a, B))),
                lambda m: let(m, lambda b: ret(v.inr(A, b))),
            ),
        ),
        "!0 ≅ 0°": (
            Bang(v.Zero),
            c.Zero,
            lambda m: let(m, lambda z: v.absurd(z, c.Zero)),
            lambda z: c.absurd(z, Bang(v.Zero)),
        ),
        "A · !B ≅ !(A × B)": (
            c.Copower(A, Bang(B)),
            Bang(v.Product(A, B)),
            lambda t: c.detach(t, lambda a, m: let(m, lambda b: ret(v.pair(a, b)))),
            lambda m: let(m, lambda p: c.attach(v.fst(p), ret(v.snd(p)))),
        ),
        "A · !1 ≅ !A": (
            c.Copower(A, Bang(v.One)),
            Bang(A),
            lambda t: c.detach(t, lambda a, m: let(m, lambda _: ret(a))),
            lambda m: let(m, lambda a: c.attach(a, ret(v.star))),
        ),
        "1 · X ≅ X": (
            c.Copower(v.One, X),
            X,
            lambda t: c.detach(t, lambda _, x: x),
            lambda x: c.attach(v.star, x),
        ),
        "0 · X ≅ 0°": (
            c.Copower(v.Zero, X),
            c.Zero,
            lambda t: c.detach(t, lambda z, x: z[Lin(X, c.Zero)](x)),
            lambda z: c.absurd(z, c.Copower(v.Zero, X)),
        ),
        "A · 0° ≅ 0°": (
            c.Copower(A, c.Zero),
            c.Zero,
            lambda t: c.detach(t, lambda _, z: z),
            lambda z: c.absurd(z, c.Copower(A, c.Zero)),
        ),
        "(A × B) · X ≅ A · B · X": (
            c.Copower(v.Product(A, B), X),
            c.Copower(A, c.Copower(B, X)),
            lambda t: c.detach(t, lambda p, x: c.attach(v.fst(p), c.attach(v.snd(p), x))),
            lambda t: c.detach(t, lambda a, u: c.detach(u, lambda b, x: c.attach(v.pair(a, b), x))),
        ),
        "A · (X ⊕ Y) ≅ A · X ⊕ A · Y": (
            c.Copower(A, c.Sum(X, Y)),
            c.Sum(c.Copower(A, X), c.Copower(A, Y)),
            lambda t: c.detach(
                t,
                lambda a, s: c.case(
                    s,
                    lambda x: c.inl(c.attach(a, x), c.Copower(A, Y)),
                    lambda y: c.inr(c.Copower(A, X), c.attach(a, y)),
                ),
            ),
            lambda s: c.case(
                s,
                lambda t: c.detach(t, lambda a, x: c.attach(a, c.inl(x, Y))),
                lambda t: c.detach(t, lambda a, y: c.attach(a, c.inr(X, y))),
            ),
        ),
        "(A + B) · X ≅ A · X ⊕ B · X": (
            c.Copower(v.Sum(A, B), X),
            c.Sum(c.Copower(A, X), c.Copower(B, X)),
            lambda t: c.detach(
                t,
                lambda s, x: v.case(
                    s,
                    lambda a: c.inl(c.attach(a, x), c.Copower(B, X)),
                    lambda b: c.inr(c.Copower(A, X), c.attach(b, x)),
                ),
            ),
            lambda s: c.case(
                s,
                lambda t: c.detach(t, lambda a, x: c.attach(v.inl(a, B), x)),
                lambda t: c.detach(t, lambda b, x: c.attach(v.inr(A, b), x)),
            ),
        ),
        "X ⊕ 0° ≅ X": (
            c.Sum(X, c.Zero),
            X,
            lambda s: c.case(s, lambda x: x, lambda z: c.absurd(z, X)),
            lambda x: c.inl(x, c.Zero),
        ),
        "X ⊕ Y ≅ Y ⊕ X": (
            c.Sum(X, Y),
            c.Sum(Y, X),
            lambda s: c.case(s, lambda x: c.inr(Y, x), lambda y: c.inl(y, X)),
            lambda s: c.case(s, lambda y: c.inr(X, y), lambda x: c.inl(x, Y)),
        ),
        "X ×° 1° ≅ X": (c.Product(X, c.One), X, c.fst, lambda x: c.pair(x, c.discard(x))),
        "(X ×° Y) ×° Z ≅ X ×° (Y ×° Z)": (
            c.Product(c.Product(X, Y), Z),
            c.Product(X, c.Product(Y, Z)),
            lambda p: c.pair(c.fst(c.fst(p)), c.pair(c.snd(c.fst(p)), c.snd(p))),
            lambda p: c.pair(c.pair(c.fst(p), c.fst(c.snd(p))), c.snd(c.snd(p))),
        ),
        "A → X ×° Y ≅ (A → X) ×° (A → Y)": (
            Fn(A, c.Product(X, Y)),
            c.Product(Fn(A, X), Fn(A, Y)),
            lambda f: c.pair(lam(A, lambda a: c.fst(f(a))), lam(A, lambda a: c.snd(f(a)))),
            lambda p: lam(A, lambda a: c.pair(c.fst(p)(a), c.snd(p)(a))),
        ),
        "A + B → X ≅ (A → X) ×° (B → X)": (
            Fn(v.Sum(A, B), X),
            c.Product(Fn(A, X), Fn(B, X)),
            lambda f: c.pair(lam(A, lambda a: f(v.inl(a, B))), lam(B, lambda b: f(v.inr(A, b)))),
            lambda p: lam(
                v.Sum(A, B), lambda s: v.case(s, lambda a: c.fst(p)(a), lambda b: c.snd(p)(b))
            ),
        ),
        "(X ⊸ Y ×° Z) ≅ (X ⊸ Y) × (X ⊸ Z)": (
            Lin(X, c.Product(Y, Z)),
            v.Product(Lin(X, Y), Lin(X, Z)),
            lambda h: v.pair(llam(X, lambda x: c.fst(h(x))), llam(X, lambda x: c.snd(h(x)))),
            lambda p: llam(X, lambda x: c.pair(v.fst(p)(x), v.snd(p)(x))),
        ),
        "(X ⊕ Y ⊸ Z) ≅ (X ⊸ Z) × (Y ⊸ Z)": (
            Lin(c.Sum(X, Y), Z),
            v.Product(Lin(X, Z), Lin(Y, Z)),
            lambda h: v.pair(llam(X, lambda x: h(c.inl(x, Y))), llam(Y, lambda y: h(c.inr(X, y)))),
            lambda p: llam(c.Sum(X, Y), lambda s: c.case(s, v.fst(p), v.snd(p))),
        ),
        "(!A ⊸ X) ≅ A → X": (
            Lin(Bang(A), X),
            Fn(A, X),
            lambda h: lam(A, lambda a: h(ret(a))),
            lambda f: llam(Bang(A), lambda m: let(m, f)),
        ),
        "(A · X ⊸ Y) ≅ (X ⊸ A → Y)": (
            Lin(c.Copower(A, X), Y),
            Lin(X, Fn(A, Y)),
            lambda h: llam(X, lambda x: lam(A, lambda a: h(c.attach(a, x)))),
            lambda g: llam(c.Copower(A, X), lambda t: c.detach(t, lambda a, x: g(x)(a))),
        ),
        "(0° ⊸ X) ≅ 1": (
            Lin(c.Zero, X),
            v.One,
            lambda _: v.star,
            lambda _: llam(c.Zero, lambda z: c.absurd(z, X)),
        ),
        "(X ⊸ 1°) ≅ 1": (Lin(X, c.One), v.One, lambda _: v.star, lambda _: llam(X, c.discard)),
        "A × (B + 1) ≅ A × B + A": (
            v.Product(A, v.Sum(B, v.One)),
            v.Sum(v.Product(A, B), A),
            lambda p: v.case(
                v.snd(p),
                lambda b: v.inl(v.pair(v.fst(p), b), A),
                lambda _: v.inr(v.Product(A, B), v.fst(p)),
            ),
            lambda s: v.case(
                s,
                lambda p: v.pair(v.fst(p), v.inl(v.snd(p), v.One)),
                lambda a: v.pair(a, v.inr(B, v.star)),
            ),
        ),
        "0 + A ≅ A": (
            v.Sum(v.Zero, A),
            A,
            lambda s: v.case(s, lambda z: v.absurd(z, A), lambda a: a),
            lambda a: v.inr(v.Zero, a),
        ),
    }


def at_all_types(name, trip):
    def side(place):
        def body(*types):
            return isomorphism(name, *listed(*types)[name])[trip].sides[place]

        return Lam(
            lambda A: Lam(
                lambda B: CLam(lambda X: CLam(lambda Y: CLam(lambda Z: body(A, B, X, Y, Z))))
            )
        )

    return Equation(f"{name}, {('there', 'back')[trip]}, at all types", lambda: (side(0), side(1)))


CONCRETE = listed(INT, STR, M, F, N)
EQUATIONS = [
    *[trip for name, parts in CONCRETE.items() for trip in isomorphism(name, *parts)],
    *[at_all_types(name, trip) for name in CONCRETE for trip in (0, 1)],
]
