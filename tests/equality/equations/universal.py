"""From the paper: the universal properties of Figures 2 and 5, and of `Bool` and tuples."""

# ruff: noqa: B008

from pe_dsl import BOOL, INT, STR, UNIT, Bang, CForall, Fn, Lin, TupleOf, if_, lam, let, llam, ret
from pe_dsl.effects import or_
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import fmap
from pe_dsl.encodings import value as v
from pe_dsl.encodings.data import Boolean, from_bool, to_bool
from tests.equality.equations.catalogue import H, M, N, equations

PAIR, EITHER, BOTH, CHOICE = v.Product(INT, STR), v.Sum(INT, STR), c.Product(M, N), c.Sum(M, N)
TAGGED, POWER = c.Copower(STR, M), Fn(INT, M)
OBJECT = v.Exists(lambda X: TupleOf(X, Fn(X, M)))
C_OBJECT = v.CExists(lambda X: TupleOf(X, Lin(X, M)))
HIDDEN = c.Exists(lambda X: Bang(TupleOf(X, Fn(X, M))))
C_HIDDEN = c.CExists(lambda X: c.Copower(Lin(X, M), X))
DUAL = CForall(lambda X: Fn(Lin(M, X), X))


def Branching(X):
    return v.Sum(M, v.Product(X, X))


def Ticking(X):
    return v.Product(M, X)


def Cells(X):
    return c.Sum(M, c.Copower(INT, X))


def Menu(X):
    return c.Product(M, X)


Tree, Clock, Chain, Server = v.Mu(Branching), v.Nu(Ticking), c.Mu(Cells), c.Nu(Menu)


def coend(ty, module):
    return lambda p=ty, h=(Lin if ty.is_computation else Fn)(ty, M): (
        module.unpack(p, lambda X, x: h(module.pack(x, ty))),
        h(p),
    )


VALUES = {
    "1 is terminal": lambda u=v.One: (u, v.star),
    "maps into 1": lambda f=Fn(INT, v.One), g=Fn(INT, v.One): (f, g),
    "pairing": lambda p=PAIR: (v.pair(v.fst(p), v.snd(p)), p),
    "pairing in an argument": lambda p=PAIR, h=Fn(PAIR, M): (h(v.pair(v.fst(p), v.snd(p))), h(p)),
    "pairing of a result": lambda f=Fn(INT, PAIR), n=INT: (v.pair(v.fst(f(n)), v.snd(f(n))), f(n)),
    "0 is initial": lambda h=Fn(v.Zero, INT), z=v.Zero: (h(z), v.absurd(z, INT)),
    "case of injections": lambda s=EITHER: (
        v.case(s, lambda a: v.inl(a, STR), lambda b: v.inr(INT, b)),
        s,
    ),
    "+ is a coproduct": lambda s=EITHER, h=Fn(EITHER, INT): (
        v.case(s, lambda a: h(v.inl(a, STR)), lambda b: h(v.inr(INT, b))),
        h(s),
    ),
    "any map commutes with case": lambda s=EITHER, f=Fn(INT, INT), g=Fn(STR, INT), h=Fn(INT, STR): (
        h(v.case(s, f, g)),
        v.case(s, lambda a: h(f(a)), lambda b: h(g(b))),
    ),
    "cases commute": lambda s=EITHER, t=Boolean, f=Fn(INT, INT), n=INT: (
        v.case(s, lambda a: v.case(t, lambda _: f(a), lambda _: n), lambda _: n),
        v.case(t, lambda _: v.case(s, f, lambda _: n), lambda _: n),
    ),
    "∃ is a coend": coend(OBJECT, v),
    "∃ over computation types is a coend": coend(C_OBJECT, v),
    "related packages": lambda n=INT, f=POWER: (
        v.pack((n + 1, lam(INT, lambda x: f(x - 1))), OBJECT),
        v.pack((n, f), OBJECT),
    ),
    "fold of roll": lambda layer=Branching(Tree), step=Fn(Branching(M), M): (
        v.fold(v.roll(layer), step),
        step(fmap(Branching, lam(Tree, lambda t: v.fold(t, step)))(layer)),
    ),
    "fold with roll": lambda t=Tree: (v.fold(t, v.roll, returns=Tree), t),
    "roll of unroll": lambda t=Tree: (v.roll(v.unroll(t)), t),
    "unroll of roll": lambda layer=Branching(Tree): (v.unroll(v.roll(layer)), layer),
    "roll of unroll in an argument": lambda t=Tree, h=Fn(Tree, M): (h(v.roll(v.unroll(t))), h(t)),
    "observe of unfold": lambda n=INT, step=Fn(INT, Ticking(INT)): (
        v.observe(v.unfold(n, step, Clock)),
        fmap(Ticking, lam(INT, lambda s: v.unfold(s, step, Clock)))(step(n)),
    ),
    "unfold with observe": lambda t=Clock: (v.unfold(t, v.observe, Clock), t),
    "Lambek for ν": lambda t=Clock: (
        v.unfold(v.observe(t), fmap(Ticking, lam(Clock, v.observe)), Clock),
        t,
    ),
    "if of True and False": lambda b=BOOL: (if_(b, True, False), b),
    "Bool is a coproduct": lambda b=BOOL, h=Fn(BOOL, M): (if_(b, h(True), h(False)), h(b)),
    "if of one thing": lambda b=BOOL, m=M: (if_(b, m, m), m),
    "De Morgan": lambda a=BOOL, b=BOOL: (~(a & b), ~a | ~b),
    "thrice is once": lambda f=Fn(BOOL, BOOL), b=BOOL: (f(f(f(b))), f(b)),
    "Bool is 2": lambda b=BOOL, t=Boolean: ((to_bool(from_bool(b)), from_bool(to_bool(t))), (b, t)),
    "a tuple is its items": lambda t=TupleOf(INT, M, UNIT): ((t[0], t[1], None), t),
    "a tuple in an argument": lambda t=TupleOf(INT, STR), h=Fn(TupleOf(INT, STR), M): (
        h((t[0], t[1])),
        h(t),
    ),
}

COMPUTATIONS = {
    "1° is terminal": lambda u=c.One, m=M: ((u, c.discard(m)), (c.star, c.star)),
    "pairing°": lambda p=BOTH: (c.pair(c.fst(p), c.snd(p)), p),
    "pairing° is linear": lambda m=M, f=H, g=Lin(M, N): (
        c.pair(f(m), g(m)),
        let(m, lambda x: c.pair(f(ret(x)), g(ret(x)))),
    ),
    "pairing° of a linear map": lambda m=M, h=Lin(M, BOTH): (
        c.pair(c.fst(h(m)), c.snd(h(m))),
        h(m),
    ),
    "0° is initial": lambda z=c.Zero, h=Lin(c.Zero, POWER): (h(z), c.absurd(z, POWER)),
    "absurd at 0°": lambda z=c.Zero: (c.absurd(z, c.Zero), z),
    "case° of injections": lambda s=CHOICE: (
        c.case(s, lambda a: c.inl(a, N), lambda b: c.inr(M, b)),
        s,
    ),
    "⊕ is a coproduct": lambda s=CHOICE, h=Lin(CHOICE, POWER): (
        c.case(s, lambda a: h(c.inl(a, N)), lambda b: h(c.inr(M, b))),
        h(s),
    ),
    "linear maps commute with case°": lambda s=CHOICE, f=H, g=Lin(N, M), h=Lin(M, POWER): (
        h(c.case(s, f, g)),
        c.case(s, lambda a: h(f(a)), lambda b: h(g(b))),
    ),
    "case° with functions as summands": lambda s=c.Sum(POWER, BOTH), h=Lin(c.Sum(POWER, BOTH), M): (
        c.case(s, lambda a: h(c.inl(a, BOTH)), lambda b: h(c.inr(POWER, b))),
        h(s),
    ),
    "or commutes with an injection": lambda p=M, q=M: (
        c.inl(or_[M](p, q), N),
        or_[CHOICE](c.inl(p, N), c.inl(q, N)),
    ),
    "the copower": lambda t=TAGGED, h=Lin(TAGGED, M): (
        c.detach(t, lambda b, a: h(c.attach(b, a))),
        h(t),
    ),
    "linear maps commute with detach": lambda t=TAGGED, f=Fn(STR, H), h=Lin(M, N): (
        h(c.detach(t, lambda b, a: f(b, a))),
        c.detach(t, lambda b, a: h(f(b, a))),
    ),
    "∃° is a coend": coend(HIDDEN, c),
    "∃° over computation types is a coend": coend(C_HIDDEN, c),
    "linear maps commute with unpack°": lambda p=C_HIDDEN, h=Lin(M, N): (
        h(c.unpack(p, lambda X, x: c.detach(x, lambda k, m: k(m)))),
        c.unpack(p, lambda X, x: c.detach(x, lambda k, m: h(k(m)))),
    ),
    "fold° of roll°": lambda layer=Cells(Chain), step=Lin(Cells(M), M): (
        c.fold(c.roll(layer), step),
        step(fmap(Cells, llam(Chain, lambda t: c.fold(t, step)))(layer)),
    ),
    "fold° with roll°": lambda t=Chain: (c.fold(t, c.roll, returns=Chain), t),
    "roll° of unroll°": lambda t=Chain: (c.roll(c.unroll(t)), t),
    "unroll° of roll°": lambda layer=Cells(Chain): (c.unroll(c.roll(layer)), layer),
    "observe° of unfold°": lambda m=M, step=Lin(M, Menu(M)): (
        c.observe(c.unfold(m, step, Server)),
        fmap(Menu, llam(M, lambda s: c.unfold(s, step, Server)))(step(m)),
    ),
    "unfold° with observe°": lambda t=Server: (c.unfold(t, c.observe, Server), t),
    "unyoneda of yoneda": lambda m=M: (c.unyoneda(c.yoneda(m)), m),
    "yoneda of unyoneda": lambda t=DUAL: (c.yoneda(c.unyoneda(t)), t),
    "Theorem 5.2": lambda h=Lin(M, POWER), m=M: (h(m), let(m, lambda x: h(ret(x)))),
}

EQUATIONS = equations(VALUES) + equations(COMPUTATIONS)
