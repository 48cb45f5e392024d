"""Instances of the free theorems of unknown polymorphic variables."""

# ruff: noqa: B008

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    CForall,
    Fn,
    Forall,
    Lam,
    Lin,
    SeqOf,
    TupleOf,
    if_,
    lam,
    let,
    lit,
    map_,
    ret,
)
from pe_dsl.encodings import fmap
from pe_dsl.encodings import value as v
from pe_dsl.encodings.data import List, Option
from tests.equality.equations.catalogue import M, N, equations
from tests.equality.equations.recursive import mapped

F, INTS = Fn(INT, STR), SeqOf(INT)
SHUFFLE = Forall(lambda X: Fn(SeqOf(X), SeqOf(X)))
SWAP = Forall(lambda X: Forall(lambda Y: Fn(TupleOf(X, Y), TupleOf(Y, X))))
APPLY = Forall(lambda X: Forall(lambda Y: Fn(Fn(X, Y), X, Y)))
ON_LISTS = Forall(lambda X: Fn(List(X), List(X)))
APPEND = Forall(lambda X: Fn(SeqOf(X), SeqOf(X), SeqOf(X)))
FILTER = Forall(lambda X: Fn(Fn(X, BOOL), SeqOf(X), SeqOf(X)))
SORT = Forall(lambda X: Fn(Fn(X, X, BOOL), SeqOf(X), SeqOf(X)))
MAP = Forall(lambda X: Forall(lambda Y: Fn(Fn(X, Y), SeqOf(X), SeqOf(Y))))
ZIP = Forall(lambda X: Forall(lambda Y: Fn(SeqOf(X), SeqOf(Y), SeqOf(TupleOf(X, Y)))))
AMONG = CForall(lambda X: Fn(SeqOf(X), X))


def natural(source, target):
    """target(f) ∘ t = t ∘ source(f)"""
    return lambda t=Forall(lambda X: Fn(source(X), target(X))), f=F, x=source(INT): (
        fmap(target, f)(t[INT](x)),
        t[STR](fmap(source, f)(x)),
    )


EQUATIONS = equations(
    {
        "the only X → X": lambda t=Forall(lambda X: Fn(X, X)): (
            t,
            Lam(lambda X: lam(X, lambda x: x)),
        ),
        "X → X → X chooses": lambda t=Forall(lambda X: Fn(X, X, X)), a=INT, b=INT: (
            t[INT](a, b),
            if_(t[BOOL](True, False), a, b),
        ),
        "the only K": lambda t=Forall(lambda X: Forall(lambda Y: Fn(X, Y, X))), a=INT, s=STR: (
            t[INT][STR](a, s),
            a,
        ),
        "the only swap": lambda t=SWAP, a=INT, s=STR: (
            t[INT][STR]((a, s)),
            (s, a),
        ),
        "the only application": lambda t=APPLY, f=F, a=INT: (
            t[INT][STR](f, a),
            f(a),
        ),
        "Yoneda": lambda t=Forall(lambda X: Fn(Fn(INT, X), X)), f=F: (
            t[STR](f),
            f(t[INT](lambda x: x)),
        ),
        "a constant": lambda t=Forall(lambda X: Fn(X, INT)), a=INT, s=STR: (t[INT](a), t[STR](s)),
        "a rearrangement": lambda t=SHUFFLE, f=F, xs=INTS: (
            map_(t[INT](xs), f),
            t[STR](map_(xs, f)),
        ),
        "a rearrangement, with a known map": lambda t=SHUFFLE, xs=INTS: (
            t[INT](map_(xs, lambda x: x + 1)),
            map_(t[INT](xs), lambda x: 1 + x),
        ),
        "a rearrangement, twice": lambda t=SHUFFLE, f=F, xs=INTS: (
            map_(t[INT](t[INT](xs)), f),
            t[STR](t[STR](map_(xs, f))),
        ),
        "a rearrangement of literals": lambda t=SHUFFLE, f=F: (
            map_(t[INT]([1, 2]), f),
            t[STR]([f(1), f(2)]),
        ),
        "a rearrangement of nothing": lambda t=SHUFFLE: (t[INT](lit([], INTS)), lit([], INTS)),
        "head": natural(SeqOf, Option),
        "length": natural(SeqOf, lambda X: INT),
        "concat": natural(lambda X: SeqOf(SeqOf(X)), SeqOf),
        "replicate": natural(lambda X: X, SeqOf),
        "split": natural(SeqOf, lambda X: v.Product(SeqOf(X), SeqOf(X))),
        "options": natural(Option, SeqOf),
        "lists": natural(List, List),
        "lists, with a fold for map": lambda t=ON_LISTS, f=F, xs=List(INT): (
            mapped(f, t[INT](xs)),
            t[STR](mapped(f, xs)),
        ),
        "a scoped operation": natural(Bang, Bang),
        "sequence": natural(lambda X: SeqOf(Bang(X)), lambda X: Bang(SeqOf(X))),
        "append": lambda t=APPEND, f=F, xs=INTS, ys=INTS: (
            map_(t[INT](xs, ys), f),
            t[STR](map_(xs, f), map_(ys, f)),
        ),
        "filter": lambda t=FILTER, f=F, p=Fn(STR, BOOL), xs=INTS: (
            t[STR](p, map_(xs, f)),
            map_(t[INT](lambda x: p(f(x)), xs), f),
        ),
        "sort": lambda t=SORT, xs=INTS: (
            t[INT](lambda a, b: a < b, map_(xs, lambda x: -x)),
            map_(t[INT](lambda a, b: a > b, xs), lambda x: -x),
        ),
        "map": lambda t=MAP, f=F, xs=INTS: (
            t[INT][STR](f, xs),
            map_(t[INT][INT](lambda x: x, xs), f),
        ),
        "zip": lambda t=ZIP, f=F, xs=INTS, ys=INTS: (
            t[STR][INT](map_(xs, f), ys),
            map_(t[INT][INT](xs, ys), lambda p: (f(p[0]), p[1])),
        ),
        "X → !X has one effect": lambda t=Forall(lambda X: Fn(X, Bang(X))), a=INT: (
            t[INT](a),
            let(t[UNIT](None), lambda _: ret(a)),
        ),
        "Theorem 7.1": lambda t=CForall(lambda X: Fn(X, X, X)), p=M, q=M: (
            t[M](p, q),
            let(t[Bang(BOOL)](ret(True), ret(False)), lambda b: if_(b, p, q)),
        ),
        "a linear map and many branches": lambda t=AMONG, h=Lin(M, N), ms=SeqOf(M): (
            h(t[M](ms)),
            t[N](map_(ms, lambda m: h(m))),
        ),
    }
)
