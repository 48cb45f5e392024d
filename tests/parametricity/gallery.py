"""Functions and terms with the types that they claim, rightly or not."""

from functools import partial, reduce

from pe_dsl import BOOL, INT, Bang, CForall, Fn, Forall, Lam, Lin, SeqOf, TupleOf, lam
from pe_dsl.effects import Error, or_
from pe_dsl.monads import DistMonad, ExceptionMonad, ListMonad, Raised, SetMonad
from pe_dsl.parametricity import check_parametric

REARRANGE = Forall(lambda X: Fn(SeqOf(X), SeqOf(X)))
FILTER = Forall(lambda X: Fn(Fn(X, BOOL), SeqOf(X), SeqOf(X)))
ZIP = Forall(lambda X: Forall(lambda Y: Fn(SeqOf(X), SeqOf(Y), SeqOf(TupleOf(X, Y)))))
FOLD = Forall(lambda X: Forall(lambda Y: Fn(Fn(Y, X, Y), SeqOf(X), Y, Y)))
PICK = Forall(lambda X: Fn(X, X, X))
SCOPE = Forall(lambda X: Fn(Bang(X), Bang(X)))
OPERATION = CForall(lambda X: Fn(X, X, X))
RANK_2 = Forall(lambda X: Fn(PICK, X, X, X))
LINEAR = CForall(lambda X: Fn(Lin(X, X), X, X))

oops = Error("oops")
catch = Lam(lambda X: lam(Bang(X), lambda p: lam(Bang(X), lambda q: oops.catch(p, lambda _: q))))


def claim(value, ty, monad=None, **options):
    return partial(check_parametric, value, ty, monad, **options)


def concatenate(p, q):
    return p + q


NOT_PARAMETRIC = {
    "sorting": claim(sorted, REARRANGE),
    "sorting by text": claim(lambda xs: sorted(xs, key=repr), REARRANGE),
    "removing duplicates": claim(lambda xs: list(dict.fromkeys(xs)), REARRANGE),
    "a test of truth": claim(lambda x, y: x or y, PICK),
    "a test for None": claim(lambda xs: [x for x in xs if x is not None], REARRANGE),
    "isinstance": claim(lambda x, y: y if isinstance(x, str) else x, PICK),
    "an invented element": claim(lambda xs: xs or [0], REARRANGE),
    "a test of equality": claim(lambda x, y: x == y, Forall(lambda X: Fn(X, X, BOOL))),
    "a filter that drops falsy values": claim(lambda p, xs: filter(None, filter(p, xs)), FILTER),
    "zip through a dict": claim(lambda xs, ys: dict(zip(xs, ys, strict=False)).items(), ZIP),
    "sorting results": claim(lambda m: sorted(m, key=repr), SCOPE, ListMonad()),
    "counting distinct results": claim(len, Forall(lambda X: Fn(Bang(X), INT)), SetMonad()),
    "catch, as a term": claim(catch, OPERATION, ExceptionMonad()),
    "catch, in Python": claim(
        lambda p, q: q if isinstance(p, Raised) else p, OPERATION, ExceptionMonad()
    ),
    "an operation of free algebras only": claim(concatenate, OPERATION, ListMonad()),
}

PARAMETRIC = {
    "reverse": claim(reversed, REARRANGE),
    "filter": claim(filter, FILTER),
    "zip": claim(lambda xs, ys: zip(xs, ys, strict=False), ZIP),
    "reduce": claim(lambda f, xs, y: reduce(f, xs, y), FOLD),
    "a function that wants lists": claim(lambda xs: [*xs[1:]] + xs, REARRANGE),  # noqa: RUF005
    "a partial function": claim(lambda xs: xs[0], Forall(lambda X: Fn(SeqOf(X), X))),
    "a curried function": claim(lambda x: lambda y: y, PICK),
    "rank 2": claim(lambda pick, x, y: pick(y, x), RANK_2),
    "a linear argument": claim(lambda algebra, h, m: h(h(m)), LINEAR, ListMonad()),
    "the identity, with no algebra": claim(lambda m: m, CForall(lambda X: Fn(X, X)), DistMonad()),
    "once": claim(lambda m: m[:1], SCOPE, ListMonad()),
    "catch, at its own type": claim(catch, catch.type, ExceptionMonad()),
    "or, as a term": claim(or_, OPERATION, SetMonad()),
    "or, through the algebra": claim(
        lambda algebra: lambda p, q: algebra.extend([p, q], lambda x: x), OPERATION, ListMonad()
    ),
}
