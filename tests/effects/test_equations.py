"""Each effect's equational theory, and what makes an operation algebraic."""

import inspect
from fractions import Fraction

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pe_dsl import BOOL, INT, UNIT, Bang, CForall, Fn, Forall, Lin, if_, let, llam, ret
from pe_dsl.effects import Error, Reader, State, Writer, choose, control, fail, flip, or_
from pe_dsl.encodings.computation import Product, Zero
from pe_dsl.encodings.value import One, Sum
from pe_dsl.laws import LawViolation, check_equal, check_equation
from pe_dsl.monads import (
    DistMonad,
    ExceptionMonad,
    ListMonad,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from pe_dsl.strategies import operations_of, terms
from tests.effects.checks import QUICK, then

M = Bang(INT)
cell, other, env, log = State(INT), State(INT), Reader(INT), Writer(INT)
oops, bad = Error("oops"), Error("bad", INT)
either = or_[M]
THIRD, QUARTER = Fraction(1, 3), Fraction(1, 4)


def mixed(probability, p, q):
    return let(flip(probability), lambda heads: if_(heads, p, q))


def caught(p, q):
    return oops.catch(p, lambda _: q)


def twice(read):
    return let(read, lambda a: let(read, lambda b: ret((a, b)))), let(read, lambda a: ret((a, a)))


MONOID = {
    "associative": lambda p, q, r: (either(either(p, q), r), either(p, either(q, r))),
    "left unit": lambda p: (either(fail[M], p), p),
    "right unit": lambda p: (either(p, fail[M]), p),
}
SEMILATTICE = {
    "idempotent": lambda p: (either(p, p), p),
    "commutative": lambda p, q: (either(p, q), either(q, p)),
}
STATE = {
    "get get": lambda p: tuple(then(p, side) for side in twice(cell.get)),
    "get put": lambda p: (then(let(cell.get, lambda s: cell.put(s)), p), p),
    "put get": lambda x: (then(cell.put(x), cell.get), then(cell.put(x), ret(x))),
    "put put": lambda x, y: (then(cell.put(x), cell.put(y)), cell.put(y)),
    "two cells": lambda x, y: (then(cell.put(x), other.put(y)), then(other.put(y), cell.put(x))),
}
READER = {
    "ask ask": lambda p: tuple(then(p, side) for side in twice(env.ask)),
    "local ask": lambda x: (env.local(x, env.ask), ret(x)),
    "local local": lambda x, y, p: (env.local(x, env.local(y, p)), env.local(y, p)),
    "local ends": lambda x, p: (then(env.local(x, ret(0)), p), p),
}
EXCEPTIONS = {
    "raise aborts": lambda p: (then(oops.raise_[M], p), oops.raise_[M]),
    "catch ret": lambda x, p: (caught(ret(x), p), ret(x)),
    "catch raise": lambda p: (caught(oops.raise_, p), p),
    "reraise": lambda p: (caught(p, oops.raise_), p),
    "payload": lambda x: (bad.catch(bad.raise_(x), lambda y: ret(y + 1)), ret(x + 1)),
    "other error": lambda x, p: (caught(bad.raise_(x), p), bad.raise_(x)[M]),
    "nested": lambda p, q, r: (caught(caught(p, q), r), caught(p, caught(q, r))),
}
CONVEX = {
    "certain": lambda p, q: (mixed(1, p, q), p),
    "idempotent": lambda p: (mixed(THIRD, p, p), p),
    "skew commutative": lambda p, q: (mixed(THIRD, p, q), mixed(1 - THIRD, q, p)),
    "skew associative": lambda p, q, r: (
        mixed(0.5, mixed(0.5, p, q), r),
        mixed(QUARTER, p, mixed(THIRD, q, r)),
    ),
}
THEORIES = [
    (ListMonad(), MONOID),
    (SetMonad(), MONOID | SEMILATTICE),
    (DistMonad(), CONVEX),
    (StateMonad(cell, over=StateMonad(other)), STATE),
    (ReaderMonad(env, over=ListMonad()), READER),
    (ExceptionMonad(over=WriterMonad(log)), EXCEPTIONS),
]


def check(equation, monad, settings):
    """Parameters named x and y are integers, and the others are computations."""
    types = [INT if name in "xy" else M for name in inspect.signature(equation).parameters]
    return check_equation(equation, types, monad, settings=settings)


@pytest.mark.parametrize(
    ("monad", "equation"),
    [
        pytest.param(monad, equation, id=f"{type(monad).__name__} {name}")
        for monad, theory in THEORIES
        for name, equation in theory.items()
    ],
)
def test_effect_satisfies_its_equations(monad, equation):
    assert check(equation, monad, QUICK).laws


@pytest.mark.parametrize("name", SEMILATTICE)
def test_lists_are_no_semilattice(name):
    with pytest.raises(LawViolation):
        check(SEMILATTICE[name], ListMonad(), settings(phases=[Phase.generate]))


def test_constants_have_the_types_of_sections_7_and_8():
    assert or_.type == CForall(lambda X: Fn(X, X, X))
    assert oops.raise_.type == fail.type == CForall(lambda X: X)
    assert oops.handle.type == Forall(lambda X: Lin(Fn(Sum(One, One), Bang(X)), Bang(X)))
    assert control.type == CForall(lambda X: Lin(Fn(Lin(X, Zero), Zero), X))


CHOICE = StateMonad(cell, over=ExceptionMonad(over=ListMonad()))
CHANCE = ReaderMonad(env, over=WriterMonad(log, over=DistMonad()))
ALGEBRAIC = {
    "or": (CHOICE, lambda C, p, q: or_[C](p, q)),
    "fail": (CHOICE, lambda C, p, q: fail[C]),
    "choose": (CHOICE, lambda C, p, q: choose([1, 2, 3])[C](lambda n: if_(n == 2, p, q))),
    "raise": (CHOICE, lambda C, p, q: bad.raise_(3)[C]),
    "get": (CHOICE, lambda C, p, q: cell.get[C](lambda s: if_(s == 0, p, q))),
    "put": (CHOICE, lambda C, p, q: cell.put(7)[C](lambda _: p)),
    "flip": (CHANCE, lambda C, p, q: flip(THIRD)[C](lambda b: if_(b, p, q))),
    "ask": (CHANCE, lambda C, p, q: env.ask[C](lambda r: if_(r == 0, p, q))),
    "tell": (CHANCE, lambda C, p, q: log.tell(7)[C](lambda _: p)),
}
ONCE = settings(max_examples=2)  # the terms are closed, so only the observation varies
COMPUTATIONS = st.sampled_from([M, Fn(BOOL, M), Product(M, Bang(UNIT))])


@pytest.mark.parametrize("name", ALGEBRAIC)
@settings(max_examples=5)
@given(source=COMPUTATIONS, data=st.data())
def test_algebraic_operation_commutes_with_linear_functions(name, source, data):
    monad, op = ALGEBRAIC[name]
    using = operations_of(monad)
    h = llam(source, lambda z: data.draw(terms(M, using=using, stoup=z, size=6)))
    p, q = (data.draw(terms(source, using=using, size=4)) for _ in range(2))
    assert check_equal(h(op(source, p, q)), op(M, h(p), h(q)), monad, settings=ONCE).laws
