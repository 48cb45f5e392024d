"""Laws of sequences, lists, numbers and streams: by computation, induction and coinduction."""

# ruff: noqa: B008

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    Fn,
    Forall,
    Lam,
    SeqOf,
    TupleOf,
    fix,
    fold,
    for_each,
    if_,
    lam,
    length,
    let,
    lit,
    llam,
    map_,
    prim,
    range_,
    rec,
    ret,
    traverse,
)
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import fmap
from pe_dsl.encodings import value as v
from pe_dsl.encodings.data import (
    List,
    Nat,
    Stream,
    cons,
    from_int,
    from_seq,
    head,
    iterate,
    nil,
    succ,
    tail,
    take,
    to_int,
    to_seq,
    zero,
)
from tests.effects.checks import then
from tests.equality.equations.catalogue import H, M, equations
from tests.equality.equations.universal import Cells, Chain, Menu, Server

INTS, F, P, K = SeqOf(INT), Fn(INT, INT), Fn(INT, BOOL), Fn(INT, M)
L, S, ROSE = List(INT), Stream(INT), v.Mu(lambda X: TupleOf(INT, SeqOf(X)))
EMPTY, ID = lit([], INTS), lam(INT, lambda x: x)
CHURCH = Forall(lambda X: Fn(Fn(X, X), X, X))


def after(f, g):
    return lam(INT, lambda x: f(g(x)))


def filter_(xs, p):
    return fold(xs, EMPTY, lambda kept, x: if_(p(x), kept + [x], kept))  # noqa: RUF005


def total(xs):
    return fold(xs, 0, lambda t, x: t + x)


def foldr(xs, empty, step):
    def layer(it):
        return v.case(it, lambda _: empty, lambda p: step(v.fst(p), v.snd(p)))

    return v.fold(xs, layer, returns=empty.type)


def mapped(f, xs):
    return foldr(xs, nil(f.type.codomain), lambda x, rest: cons(f(x), rest))


def append(xs, ys):
    return foldr(xs, ys, cons)


def kept(p, xs):
    return foldr(xs, nil(INT), lambda x, rest: if_(p(x), cons(x, rest), rest))


def size(xs):
    return foldr(xs, lit(0), lambda _, n: n + 1)


def plus(m, n):
    return v.fold(m, lambda it: v.case(it, lambda _: n, succ), returns=Nat)


def smap(f, s):
    return v.unfold(s, lambda t: v.pair(f(head(t)), tail(t)), S)


def rose_map(f, t):
    return v.fold(t, lambda it: v.roll((f(it[0]), it[1]), ROSE), returns=ROSE)


def chain_map(f, t):
    def layer(it):
        return c.case(
            it,
            lambda m: c.roll(c.inl(m, c.Copower(INT, Chain))),
            lambda p: c.detach(p, lambda n, rest: c.roll(c.inr(M, c.attach(f(n), rest)))),
        )

    return c.fold(t, layer, returns=Chain)


def serve(h, t):
    def step(s):
        return c.pair(h(c.fst(c.observe(s))), c.snd(c.observe(s)))

    return c.unfold(t, step, Server)


def counter(start, step, read):
    ty = v.Exists(lambda X: TupleOf(X, Fn(X, X), Fn(X, INT)))
    return v.pack((start, lam(start.type, step), lam(start.type, read)), ty)


@rec(INT, returns=INT)
def factorial(self, n):
    return if_(n == 0, ret(1), let(self(n - 1), lambda r: ret(n * r)))


SEQUENCES = {
    "map of the identity": lambda xs=INTS: (map_(xs, ID), xs),
    "map of a composite": lambda xs=INTS, f=F, g=F: (map_(map_(xs, g), f), map_(xs, after(f, g))),
    "map over append": lambda xs=INTS, ys=INTS, f=F: (map_(xs + ys, f), map_(xs, f) + map_(ys, f)),
    "map over filter": lambda xs=INTS, f=F, p=P: (
        filter_(map_(xs, f), p),
        map_(filter_(xs, after(p, f)), f),
    ),
    "filter over append": lambda xs=INTS, ys=INTS, p=P: (
        filter_(xs + ys, p),
        filter_(xs, p) + filter_(ys, p),
    ),
    "two filters": lambda xs=INTS, p=P, q=P: (
        filter_(filter_(xs, p), q),
        filter_(xs, lambda x: p(x) & q(x)),
    ),
    "map as a fold": lambda xs=INTS, f=F: (fold(xs, EMPTY, lambda ys, x: ys + [f(x)]), map_(xs, f)),  # noqa: RUF005
    "append is a monoid": lambda xs=INTS, ys=INTS, zs=INTS: (
        (xs + EMPTY) + (ys + zs),
        (xs + ys) + zs,
    ),
    "length of a map": lambda xs=INTS, ys=INTS, f=F: (
        length(map_(xs, f) + ys),
        length(ys) + length(xs),
    ),
    "length as a fold": lambda xs=INTS: (fold(xs, 0, lambda n, _: n + 1), length(xs)),
    "fold fusion": lambda xs=INTS: (2 * total(xs), fold(xs, 0, lambda t, x: t + 2 * x)),
    "sum of an append": lambda xs=INTS, ys=INTS: (total(xs + ys), total(xs) + total(ys)),
    "sum of a reversal": lambda xs=INTS: (total(xs[::-1]), total(xs)),
    "banana split": lambda xs=INTS: (
        fold(xs, (0, 0), lambda t, x: (t[0] + x, t[1] + 1)),
        (total(xs), length(xs)),
    ),
    "reversal": lambda xs=INTS, ys=INTS, f=F: (
        map_(xs + ys[::-1], f)[::-1],
        map_(ys + xs[::-1], f),
    ),
    "all and any": lambda xs=INTS, p=P: (
        fold(xs, True, lambda b, x: b & p(x)),
        ~fold(xs, False, lambda b, x: b | ~p(x)),
    ),
    "literal map and fold": lambda f=F, x=INT: (total(map_([1, x], f)), f(x) + f(1)),
    "literal for_each": lambda k=K: (for_each([1, 2], k), then(k(1), k(2), ret(None))),
    "for_each over append": lambda xs=INTS, ys=INTS, k=K: (
        for_each(xs + ys, k),
        then(for_each(xs, k), for_each(ys, k)),
    ),
    "for_each over map": lambda xs=INTS, f=F, k=K: (
        for_each(map_(xs, f), k),
        for_each(xs, after(k, f)),
    ),
    "for_each over filter": lambda xs=INTS, p=P, k=Fn(INT, Bang(UNIT)): (
        for_each(filter_(xs, p), k),
        for_each(xs, lambda x: if_(p(x), k(x), ret(None))),
    ),
    "traverse with ret": lambda xs=INTS, f=F: (traverse(xs, lambda x: ret(f(x))), ret(map_(xs, f))),
    "traverse over append": lambda xs=INTS, ys=INTS, k=K: (
        traverse(xs + ys, k),
        let(traverse(xs, k), lambda a: let(traverse(ys, k), lambda b: ret(a + b))),
    ),
    "for_each as traverse": lambda xs=INTS, k=K: (
        for_each(xs, k),
        then(traverse(xs, k), ret(None)),
    ),
}

NUMBERS = {
    "closed arithmetic": lambda: (total(map_(range_(101), lambda n: n * n)) // 2, lit(169175)),
    "a prim on data": lambda: (prim(str.upper, STR, returns=STR)("pe") + "!", lit("PE!")),
    "a square": lambda x=INT, y=INT: ((x + y) ** 2, x * x + y * (2 * x + y)),
    "comparisons": lambda x=INT, y=INT, m=M, n=M: (if_(x < y, m, n), if_(x + 1 > y, n, m)),
    "an equal may replace an equal": lambda x=INT, k=K: (if_(x == 3, k(3), k(x)), k(x)),
    "strings are a monoid": lambda s=STR, t=STR: ((s + "a") + ("b" + t), s + "ab" + t + ""),
    "closed recursion": lambda: (factorial(10), ret(3628800)),
    "fix unfolds": lambda f=Fn(M, M): (fix(M, f), f(fix(M, f))),
    "fix of equal bodies": lambda k=K: (
        fix(K, lambda go: lam(INT, lambda n: if_(n > 0, then(k(n + n), go(n - 1)), ret(0)))),
        fix(K, lambda go: lam(INT, lambda n: if_(n <= 0, ret(0), then(k(2 * n), go(n - 1))))),
    ),
}

INDUCTIVE = {
    "List: map of the identity": lambda xs=L: (mapped(ID, xs), xs),
    "List: map of a composite": lambda xs=L, f=F, g=F: (
        mapped(f, mapped(g, xs)),
        mapped(after(f, g), xs),
    ),
    "List: fmap is map": lambda xs=L, f=F: (fmap(List, f)(xs), mapped(f, xs)),
    "List: fmap of a composite": lambda xs=L, f=F, g=F: (
        fmap(List, f)(fmap(List, g)(xs)),
        fmap(List, after(f, g))(xs),
    ),
    "List: append nil": lambda xs=L: (append(xs, nil(INT)), xs),
    "List: append is associative": lambda xs=L, ys=L, zs=L: (
        append(append(xs, ys), zs),
        append(xs, append(ys, zs)),
    ),
    "List: map over append": lambda xs=L, ys=L, f=F: (
        mapped(f, append(xs, ys)),
        append(mapped(f, xs), mapped(f, ys)),
    ),
    "List: map over filter": lambda xs=L, f=F, p=P: (
        kept(p, mapped(f, xs)),
        mapped(f, kept(after(p, f), xs)),
    ),
    "List: size of an append": lambda xs=L, ys=L: (size(append(xs, ys)), size(xs) + size(ys)),
    "List: fold and map fuse": lambda xs=L, f=F, g=Fn(INT, STR, STR), e=STR: (
        foldr(mapped(f, xs), e, g),
        foldr(xs, e, lambda x, r: g(f(x), r)),
    ),
    "List: an accumulator": lambda xs=L: (
        foldr(xs, ID, lambda _, k: lam(INT, lambda n: k(n + 1))),
        lam(INT, lambda n: n + size(xs)),
    ),
    "List: from a sequence and back": lambda xs=INTS: (to_seq(from_seq(xs)), xs),
    "List: to a sequence and back": lambda xs=L: (from_seq(to_seq(xs)), xs),
    "Nat: plus zero": lambda n=Nat: (plus(n, zero), n),
    "Nat: plus succ": lambda m=Nat, n=Nat: (plus(m, succ(n)), succ(plus(m, n))),
    "Nat: to_int adds": lambda m=Nat, n=Nat: (to_int(plus(m, n)), to_int(n) + to_int(m)),
    "Nat: closed": lambda: (plus(from_int(2), from_int(3)), from_int(5)),
    "a numeral commutes with its step": lambda n=CHURCH, f=F, x=INT: (
        n[INT](f, f(x)),
        f(n[INT](f, x)),
    ),
    "a numeral is its own iteration": lambda n=CHURCH: (
        n[CHURCH](
            lambda m: Lam(lambda X: lam(Fn(X, X), lambda s: lam(X, lambda z: s(m[X](s, z))))),
            Lam(lambda X: lam(Fn(X, X), lambda s: lam(X, lambda z: z))),
        ),
        n,
    ),
    "rose trees: map of a composite": lambda t=ROSE, f=F, g=F: (
        rose_map(f, rose_map(g, t)),
        rose_map(after(f, g), t),
    ),
    "μ°: map of the identity": lambda t=Chain: (chain_map(ID, t), t),
    "μ°: map of a composite": lambda t=Chain, f=F, g=F: (
        chain_map(f, chain_map(g, t)),
        chain_map(after(f, g), t),
    ),
    "μ°: fusion": lambda t=Chain, h=H: (
        h(
            c.fold(
                t,
                llam(
                    Cells(M),
                    lambda it: c.case(it, lambda m: m, lambda p: c.detach(p, lambda _, m: m)),
                ),
            )
        ),
        c.fold(t, llam(Cells(M), lambda it: c.case(it, h, lambda p: c.detach(p, lambda _, m: m)))),
    ),
}

COINDUCTIVE = {
    "Stream: map of the identity": lambda s=S: (smap(ID, s), s),
    "Stream: map of a composite": lambda s=S, f=F, g=F: (smap(f, smap(g, s)), smap(after(f, g), s)),
    "Stream: fmap is map": lambda s=S, f=F: (fmap(Stream, f)(s), smap(f, s)),
    "Stream: tail of a map": lambda s=S, f=F: (tail(smap(f, s)), smap(f, tail(s))),
    "Stream: tail of iterate": lambda x=INT, f=F: (tail(iterate(x, f)), iterate(f(x), f)),
    "Stream: map of iterate": lambda x=INT, f=F: (smap(f, iterate(x, f)), iterate(f(x), f)),
    "Stream: unfold fusion": lambda n=INT: (
        v.unfold(n, lambda k: v.pair(2 * k, k + 1), S),
        v.unfold(2 * n, lambda k: v.pair(k, k + 2), S),
    ),
    "Stream: two ways to alternate": lambda: (
        v.unfold(True, lambda b: v.pair(if_(b, 0, 1), ~b), S),
        v.unfold(0, lambda k: v.pair(k, 1 - k), S),
    ),
    "Stream: take": lambda x=INT, f=F: (take(iterate(x, f), 3), lit([x, f(x), f(f(x))])),
    "ν°: map of the identity": lambda t=Server: (serve(llam(M, lambda m: m), t), t),
    "ν°: Lambek": lambda t=Server: (
        c.unfold(c.observe(t), fmap(Menu, llam(Server, c.observe)), Server),
        t,
    ),
    "two counters": lambda: (
        counter(lit(0), lambda n: n + 1, lambda n: n),
        counter(lit((0, "")), lambda p: (p[0] + 1, p[1]), lambda p: p[0]),
    ),
    "a counter that counts down": lambda: (
        counter(lit(0), lambda n: n + 1, lambda n: n),
        counter(lit(0), lambda n: n - 1, lambda n: -n),
    ),
}

EQUATIONS = equations(SEQUENCES | NUMBERS | INDUCTIVE | COINDUCTIVE)
