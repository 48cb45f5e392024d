import pickle
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import combinations

import pytest

from pe_dsl import (
    INT,
    STR,
    Bang,
    Base,
    CLam,
    Fn,
    Lam,
    PETypeError,
    ScopeError,
    SeqOf,
    if_,
    lam,
    let,
    linear,
    lit,
    llam,
    operation,
    prim,
    ret,
)
from pe_dsl.effects import Error, State, arms, control, flip, or_
from pe_dsl.equality import alpha_equal, normalize, provably_equal, reductions

M = Bang(INT)
ANY = Base(object)


@dataclass(frozen=True)
class Box:
    content: object

    def add(self, n):
        return n + self.content


class Incomparable:
    def __eq__(self, other):
        raise RuntimeError


def test_the_names_of_bound_variables_do_not_matter():
    first = Lam(lambda X: lam(X, lambda a: lam(Fn(X, X), lambda f: f(a))))
    assert alpha_equal(first, Lam(lambda Y: lam(Y, lambda f: lam(Fn(Y, Y), lambda a: a(f)))))


def test_a_shadowed_name_is_another_variable():
    outer = lam(INT, lambda a: lam(INT, lambda b: a))
    inner = lam(INT, lambda x: lam(INT, lambda x: x))
    assert not alpha_equal(outer, inner) and not alpha_equal(inner, outer)
    assert not provably_equal(outer, inner) and not provably_equal(inner, outer)


def test_binders_differ_by_kind_usage_and_type():
    binders = [
        lam(M, lambda m: m),
        llam(M, lambda m: m),
        linear.llam(M, lambda m: m),
        lam(INT, lambda n: n),
        Lam(lambda X: lit(1)),
        CLam(lambda X: lit(1)),
        Lam(lambda X: Lam(lambda Y: lam(X, lambda x: 1))),
        Lam(lambda X: Lam(lambda Y: lam(Y, lambda x: 1))),
    ]
    assert not any(alpha_equal(*pair) for pair in combinations(binders, 2))


def test_a_free_variable_equals_itself_alone():
    def check(x, y):
        assert alpha_equal(x + 1, x + 1) and not alpha_equal(x + 1, y + 1)
        assert not alpha_equal(lam(INT, lambda z: z), lam(INT, lambda z: x))
        return x

    lam(INT, lambda x: lam(INT, lambda y: check(x, y)))


def test_a_shared_binder_may_face_different_binders():
    same = lam(INT, lambda x: x)
    shared = lit((same, lam(INT, lambda y: same)))
    assert alpha_equal(
        shared, lit((lam(INT, lambda a: a), lam(INT, lambda b: lam(INT, lambda c: c))))
    )
    assert not alpha_equal(shared, lit((same, lam(INT, lambda b: lam(INT, lambda c: b)))))


def values():
    numbers = [1, True, 1.0, -1, -2, 0, False, 0.0, -0.0, float("nan"), 0j, complex(-0.0), 10**30]
    exact = [Fraction(1), Decimal("1.0"), Decimal("1.00"), "1", b"1", None]
    nested = [(1,), (True,), (1, 1), [1], frozenset({1}), frozenset({1.0}), {1: 0.0}, {1: -0.0}]
    return [*numbers, *exact, *nested, Box(1), Box(True), Box(Box(0.0)), Box(Box(-0.0))]


def test_literals_that_python_finds_equal_are_kept_apart():
    for a, b in combinations([lit(value, ANY) for value in values()], 2):
        assert not alpha_equal(a, b) and not provably_equal(a, b)
    for a, b in combinations([lit(value) for value in (1, True, 1.0, -1, -2, 0.0, -0.0)], 2):
        assert not alpha_equal(a, b) and not provably_equal(a, b)


def test_a_literal_equals_another_made_in_the_same_way():
    for a, b in zip(values(), pickle.loads(pickle.dumps(values())), strict=True):
        assert alpha_equal(lit(a, ANY), lit(b, ANY))
    assert not alpha_equal(lit([], SeqOf(INT)), lit([], SeqOf(STR)))


@pytest.mark.parametrize("cls", [object, Incomparable])
def test_an_object_without_equality_equals_itself_alone(cls):
    one = cls()
    assert alpha_equal(lit(one, ANY), lit(one, ANY))
    assert not alpha_equal(lit(one, ANY), lit(cls(), ANY))


def test_prims_are_told_apart_by_their_functions():
    functions = [lambda n: n, lambda n: n, abs, partial(max, 0), partial(max, 1), Box(1).add]
    for f, g in combinations([*functions, Box(2).add], 2):
        assert not provably_equal(prim(f, INT, returns=INT), prim(g, INT, returns=INT))
    for f in functions:
        assert alpha_equal(prim(f, INT, returns=INT), prim(f, INT, returns=INT))
    assert not alpha_equal(prim(max, INT, returns=Fn(INT, INT)), prim(max, INT, INT, returns=INT))


def test_operations_are_told_apart_by_name_and_effect():
    gets = [State(INT).get, State(INT).get, operation("get", returns=INT)]
    for a, b in combinations([*gets, operation("ask", returns=INT)], 2):
        assert not alpha_equal(a, b) and not provably_equal(a, b)
    assert alpha_equal(gets[2], operation("get", returns=INT))
    assert not provably_equal(Error("a").handle, Error("b").handle)
    assert provably_equal(Error("a").handle, Error("a").handle)


def test_operators_are_told_apart():
    assert not alpha_equal(lam(INT, lambda n: n + 1), lam(INT, lambda n: n - 1))


def test_a_term_equals_its_pickled_copy():
    cell, oops = State(INT), Error("oops")
    terms = [
        let(cell.get, lambda n: cell.put(n**2 // 3)),
        oops.handle[INT](arms(oops.raise_, ret(1))),
        let(flip(Fraction(1, 3)), lambda b: if_(b, or_[M](ret(1), ret(2)), ret(3))),
        lit((prim(partial(max, 0), INT, returns=INT), prim(Box(1).add, INT, returns=INT))),
        lit((control, linear.unit, float("nan"), lit(Box(1)))),
    ]
    for term in terms:
        assert alpha_equal(term, pickle.loads(pickle.dumps(term)))


ENTRIES = [
    normalize,
    reductions,
    lambda t: alpha_equal(t, lit(1)),
    lambda t: alpha_equal(lit(1), t),
    lambda t: provably_equal(t, lit(1)),
    lambda t: provably_equal(lit(1), t),
]


@pytest.mark.parametrize("entry", ENTRIES)
def test_what_is_no_term_in_scope_is_refused(entry):
    for value in 1, None, INT, lambda x: x:
        with pytest.raises(PETypeError, match="works on terms"):
            entry(value)
    saved = []
    lam(INT, lambda leaked: saved.append(leaked) or leaked)
    with pytest.raises(ScopeError, match="leaked"):
        entry(saved[0])
