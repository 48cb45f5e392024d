"""What every checker infers for call-by-push-value, which needs no stub."""

import operator
from typing import assert_type

from pe_dsl.cbpv import (
    INT,
    STR,
    Base,
    Computation,
    F,
    Fn,
    Product,
    Stack,
    Value,
    both,
    case,
    compute,
    fix,
    force,
    if_,
    inl,
    lam,
    lit,
    pair,
    ret,
    snd,
    source,
    split,
    stack,
    thunk,
    to,
)

one = lit(1)
m = ret(one)
f = lam(INT, lambda x: ret(pair(x, lit("a"))))
k = stack(Fn(INT, F(INT)), lambda h: h(one))
g = source.lam(INT, lambda x: source.pair(x, source.lit("a")))


def values_and_computations_have_their_types() -> None:
    assert_type(m, Computation[F[Base[int]]])
    assert_type(f, Computation[Fn[Base[int], F[Product[Base[int], Base[str]]]]])
    assert_type(to(f(one), lambda p: split(p, lambda x, y: ret(y))), Computation[F[Base[str]]])
    assert_type(case(inl(one, STR), lambda x: ret(x), lambda y: m), Computation[F[Base[int]]])
    assert_type(snd(both(f, force(thunk(m)))), Computation[F[Base[int]]])
    assert_type(fix(F(INT), lambda t: force(t)), Computation[F[Base[int]]])
    assert_type(k, Stack[Fn[Base[int], F[Base[int]]], F[Base[int]]])
    assert_type(k(lam(INT, ret)), Computation[F[Base[int]]])
    assert_type(compute(operator.add, one, one, returns=INT), Value[Base[int]])
    assert_type(if_(lit(True), m, m), Computation[F[Base[int]]])
    assert_type(lit(None), Value[Base[None]])
    assert_type(source.snd(g(source.lit(1))), source.Expr[Base[str]])
