"""The η laws again, on generated terms: taking a term apart and rebuilding it changes nothing."""

import pytest
from hypothesis import Phase, settings

from pe_dsl import INT, Bang, Fn, TupleOf, lam
from pe_dsl.effects import Reader, Writer
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import data
from pe_dsl.encodings import value as v
from pe_dsl.laws import LawViolation, check_equal
from pe_dsl.monads import ReaderMonad, WriterMonad

M = Bang(INT)
FEW = settings(max_examples=5, phases=[Phase.generate])
environment, log = Reader(INT), Writer(INT)


def repack(forms):
    return lambda t: forms.unpack(t, lambda X, x: forms.pack(x, t.type))


EXPANSIONS = [
    (v.One, lambda t: v.star),
    (v.Product(INT, M), lambda t: v.pair(v.fst(t), v.snd(t))),
    (v.Sum(INT, M), lambda t: v.case(t, lambda a: v.inl(a, M), lambda b: v.inr(INT, b))),
    (v.Exists(lambda X: TupleOf(X, Fn(X, M))), repack(v)),
    (v.CExists(lambda X: TupleOf(X, Fn(X, M))), repack(v)),
    (data.List(M), lambda t: v.roll(v.unroll(t))),
    (data.Stream(M), lambda t: v.unfold(t, v.observe, t.type)),
    (c.Product(M, M), lambda t: c.pair(c.fst(t), c.snd(t))),
    (c.Sum(M, M), lambda t: c.case(t, lambda a: c.inl(a, M), lambda b: c.inr(M, b))),
    (c.Copower(INT, M), lambda t: c.detach(t, c.attach)),
    (c.Exists(lambda X: Bang(TupleOf(X, Fn(X, M)))), repack(c)),
    (c.CExists(lambda X: Bang(TupleOf(X, Fn(X, M)))), repack(c)),
    (c.Mu(lambda X: Bang(data.Option(X))), lambda t: c.roll(c.unroll(t))),
    (c.Nu(lambda X: Bang(data.Option(X))), lambda t: c.unfold(t, c.observe, t.type)),
]


@pytest.mark.parametrize(
    ("monad", "operation"),
    [(ReaderMonad(environment), environment.ask), (WriterMonad(log), log.tell)],
    ids=["commutative", "ordered"],
)
@pytest.mark.parametrize(("ty", "expand"), EXPANSIONS, ids=[repr(ty) for ty, _ in EXPANSIONS])
def test_the_expansion_is_the_identity(ty, expand, monad, operation):
    check_equal(
        lam(ty, expand),
        lam(ty, lambda t: t),
        monad,
        operations=[operation],
        settings=FEW,
    )


def test_a_wrong_expansion_is_caught_with_as_few_examples():
    ty = c.Sum(M, M)
    swap = lam(ty, lambda t: c.case(t, lambda a: c.inr(M, a), lambda b: c.inl(b, M)))
    with pytest.raises(LawViolation):
        check_equal(swap, lam(ty, lambda t: t), settings=FEW)
