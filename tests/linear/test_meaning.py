"""Section 8: under a commutative monad, the computation types model linear type theory."""

import functools
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import settings

from pe_dsl import (
    INT,
    UNIT,
    Bang,
    BudgetError,
    CLam,
    Fn,
    fix,
    if_,
    interpret,
    lam,
    let,
    ret,
    run,
)
from pe_dsl.effects import choose, fail, uniform
from pe_dsl.laws import check_equal
from pe_dsl.linear import Lin, Tensor, Unit, let_tensor, let_unit, llam, tensor, unit
from pe_dsl.monads import DistMonad, SetMonad

engines = pytest.mark.parametrize("engine", [run, interpret])
models = pytest.mark.parametrize(
    ("monad", "pick"), [(SetMonad(), choose), (DistMonad(), uniform)], ids=["set", "dist"]
)
M = Bang(INT)


def digits(*computations):
    """Run the computations in turn, and return their results as the digits of one number."""
    return functools.reduce(
        lambda m, n: let(m, lambda a: let(n, lambda b: ret(10 * a + b))), computations
    )


def equally_likely(monad, results):
    if isinstance(monad, SetMonad):
        return frozenset(results)
    return {x: Fraction(count, len(results)) for x, count in Counter(results).items()}


def swap(A, B):
    return llam(Tensor(A, B), lambda t: let_tensor(t, lambda a, b: tensor(b, a)))


def to_right(A, B, C):
    def body(t):
        return let_tensor(t, lambda ab, c: let_tensor(ab, lambda a, b: tensor(a, tensor(b, c))))

    return llam(Tensor(Tensor(A, B), C), body)


def to_left(A, B, C):
    def body(t):
        return let_tensor(t, lambda a, bc: let_tensor(bc, lambda b, c: tensor(tensor(a, b), c)))

    return llam(Tensor(A, Tensor(B, C)), body)


def curry(A, B, C):
    return llam(
        Lin(Tensor(A, B), C), lambda f: llam(A, lambda a: llam(B, lambda b: f(tensor(a, b))))
    )


def uncurry(A, B, C):
    def body(f):
        return llam(Tensor(A, B), lambda t: let_tensor(t, lambda a, b: f(a, b)))

    return llam(Lin(A, Lin(B, C)), body)


def entangled(pick):
    """A tensor that is not `a ⊗ b` for any a and b: its second side depends on its first."""
    return let(pick([1, 2, 2]), lambda n: tensor(ret(n), pick([n, n + 5])))


ENTANGLED = [11, 16, 22, 27, 22, 27]


@engines
@models
def test_tensor_is_symmetric(engine, monad, pick):
    once = CLam(lambda A: CLam(lambda B: swap(A, B)))[M, M](entangled(pick))
    reversed_ = [int(str(n)[::-1]) for n in ENTANGLED]
    assert engine(let_tensor(once, digits), monad) == equally_likely(monad, reversed_)
    assert engine(let_tensor(swap(M, M)(once), digits), monad) == equally_likely(monad, ENTANGLED)


@engines
@models
def test_tensor_is_associative(engine, monad, pick):
    def read_left(t):
        return engine(let_tensor(t, lambda ab, c: digits(let_tensor(ab, digits), c)), monad)

    def read_right(t):
        return engine(
            let_tensor(t, lambda a, bc: let_tensor(bc, lambda b, c: digits(a, b, c))), monad
        )

    there, back = to_right(M, M, M), to_left(M, M, M)
    left, right = tensor(entangled(pick), pick([3, 4])), tensor(pick([3, 4]), entangled(pick))
    expected = equally_likely(monad, [10 * n + c for n in ENTANGLED for c in (3, 4)])
    assert read_right(there(left)) == read_left(back(there(left))) == expected
    expected = equally_likely(monad, [100 * a + n for n in ENTANGLED for a in (3, 4)])
    assert read_left(back(right)) == read_right(there(back(right))) == expected


@engines
@models
def test_currying_is_an_isomorphism(engine, monad, pick):
    # Both functions have an effect of their own, as only an element of an algebra can.
    f = let(
        pick([3, 4]), lambda n: llam(Tensor(M, M), lambda t: digits(let_tensor(t, digits), ret(n)))
    )
    g = let(pick([3, 4]), lambda n: llam(M, lambda a: llam(M, lambda b: digits(b, a, ret(n)))))
    there, back = curry(M, M, M), uncurry(M, M, M)
    expected = equally_likely(monad, [10 * n + c for n in ENTANGLED for c in (3, 4)])
    assert engine(back(there(f))(entangled(pick)), monad) == expected
    assert engine(f(entangled(pick)), monad) == expected
    expected = equally_likely(monad, [713, 714, 723, 724])
    assert engine(there(back(g))(pick([1, 2]), ret(7)), monad) == expected
    assert engine(g(pick([1, 2]), ret(7)), monad) == expected


@engines
@models
def test_unit_is_the_unit_of_tensor_and_is_free_on_one_point(engine, monad, pick):
    drop = llam(Tensor(Unit, M), lambda t: let_tensor(t, let_unit))
    effectful = let(pick([1, 2]), lambda n: tensor(unit, ret(n)))
    assert engine(drop(tensor(unit, drop(effectful))), monad) == equally_likely(monad, [1, 2])
    there = llam(Bang(UNIT), lambda m: let(m, lambda _: unit))
    back = llam(Unit, lambda i: let_unit(i, ret(None)))
    assert engine(back(there(ret(None))), monad) == equally_likely(monad, [None])
    assert engine(back(there(fail[Bang(UNIT)])), monad) == equally_likely(monad, [])


@pytest.mark.parametrize("monad", [SetMonad(), DistMonad()], ids=repr)
@pytest.mark.parametrize(
    ("there", "back"),
    [
        (swap(M, M), swap(M, M)),
        (to_right(M, M, M), to_left(M, M, M)),
        (curry(M, M, M), uncurry(M, M, M)),
    ],
    ids=["symmetry", "associativity", "currying"],
)
def test_each_round_trip_is_the_identity_on_generated_arguments(monad, there, back):
    domain = there.type.domain
    trip, identity = llam(domain, lambda x: back(there(x))), llam(domain, lambda x: x)
    assert check_equal(trip, identity, monad, settings=settings(max_examples=5)).laws


# Plotkin's proposal: polymorphism with recursion, where ⊸ means strict.

BOTTOM = fix(M, lambda self: self)


@engines
def test_fix_defines_a_linear_function(engine):
    def unfold(go):
        return lam(INT, lambda n: llam(M, lambda m: if_(n == 0, m, go(n - 1)(digits(ret(n), m)))))

    assert engine(fix(Fn(INT, Lin(M, M)), unfold)(3)(choose([0, 1])), SetMonad(), steps=9) == {
        60,
        61,
    }


@engines
@pytest.mark.parametrize(
    "term",
    [
        fix(Lin(M, M), lambda self: self)(ret(1)),
        let_tensor(fix(Tensor(M, M), lambda self: swap(M, M)(self)), digits),
        let_tensor(tensor(ret(1), BOTTOM), lambda a, b: let(b, lambda _: a)),
        let_tensor(tensor(BOTTOM, ret(1)), lambda a, b: let(b, lambda _: a)),
        let_unit(fix(Unit, lambda self: self), ret(1)),
        llam(M, lambda m: let(m, lambda _: ret(1)))(BOTTOM),
    ],
    ids=["arrow", "tensor", "smash-right", "smash-left", "unit", "strict"],
)
def test_linear_types_are_strict_under_nontermination(engine, term):
    with pytest.raises(BudgetError):
        engine(term, steps=20)


@engines
def test_an_ordinary_function_is_not_strict(engine):
    assert engine(llam(M, lambda m: lam(M, lambda _: m))(ret(1), BOTTOM), steps=20) == 1
