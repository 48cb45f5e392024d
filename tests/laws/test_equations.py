import pytest
from hypothesis import settings

from pe_dsl import (
    INT,
    Bang,
    Carrier,
    CLam,
    Fn,
    Forall,
    Lam,
    PETypeError,
    SeqOf,
    if_,
    lam,
    let,
    lit,
    llam,
    ret,
)
from pe_dsl.algebras import Semilattice
from pe_dsl.effects import choose, diverge, or_
from pe_dsl.laws import InconclusiveError, LawViolation, check_equal, check_equation
from pe_dsl.monads import ListMonad, SetMonad, StateMonad
from tests.laws.gallery import Lists, Logs, cell, tell
from tests.laws.quick import FEW, UNSHRUNK

M = Bang(INT)
BEST = Carrier(Semilattice(max, bottom=0))


def then(first, second):
    return let(first, lambda _: second)


def church(n):
    def body(f, x):
        for _ in range(n):
            x = f(x)
        return x

    return Lam(lambda X: lam(Fn(X, X), lambda f: lam(X, lambda x: body(f, x))))


def binary(body):
    return CLam(lambda X: lam(X, lambda p: lam(X, lambda q: body(X, p, q))))


DIFFERENT = {
    "a large argument": (lam(INT, lambda n: n), lam(INT, lambda n: if_(n > 50, 0, n)), None),
    "an error": (lam(INT, lambda n: n // n), lam(INT, lambda n: 1), None),
    "numerals": (church(2), church(3), None),
    "a repeated effect": (lam(M, lambda m: then(m, m)), lam(M, lambda m: m), None),
    "a late effect": (
        llam(M, lambda m: then(m, tell(1))),
        llam(M, lambda m: then(m, tell(2))),
        Logs(lambda a, b: a + b),
    ),
    "the order of choices": (or_, binary(lambda X, p, q: or_[X](q, p)), ListMonad()),
    "a returned function": (ret(lam(INT, lambda n: n)), ret(lam(INT, lambda n: -n)), None),
    "a sequence of computations": (lit([ret(1), ret(2)]), lit([ret(1), ret(3)]), None),
    "half a tuple": (lit((1, ret(2))), lit((1, ret(3))), None),
    "rank 2": (
        lam(Forall(lambda X: Fn(X, X, X)), lambda f: f[INT](1, 2)),
        lam(Forall(lambda X: Fn(X, X, X)), lambda f: 1),
        None,
    ),
    "an algebra": (
        let(choose([1, 2]), lambda _: lit(1, BEST)),
        let(choose([1, 2]), lambda _: lit(2, BEST)),
        SetMonad(),
    ),
}


@pytest.mark.parametrize("name", DIFFERENT)
def test_terms_that_differ_are_told_apart_and_each_equals_itself(name):
    left, right, monad = DIFFERENT[name]
    with pytest.raises(LawViolation, match="equality fails"):
        check_equal(left, right, monad, settings=UNSHRUNK)
    assert check_equal(left, left, monad, settings=FEW).examples


def test_equality_depends_on_the_monad():
    swapped = binary(lambda X, p, q: or_[X](q, p))
    assert check_equal(or_, swapped, SetMonad(), settings=FEW).examples
    with pytest.raises(LawViolation, match="FreeMonad"):
        check_equal(or_, swapped, settings=UNSHRUNK)


def test_a_users_equation_is_named_and_shown_in_its_own_variables():
    def first_put_wins(x, y):
        return then(cell.put(x), cell.put(y)), cell.put(x)

    with pytest.raises(LawViolation) as raised:
        check_equation(first_put_wins, [INT, INT], StateMonad(cell))
    lines = [line.strip() for line in str(raised.value).splitlines()]
    assert lines[0].startswith("`first_put_wins` fails for StateMonad")
    assert lines[1] == "let _ = put(x) in put(y) == put(x)"
    assert {"x = 0", "y = 1"} <= set(lines) or {"x = 1", "y = 0"} <= set(lines)


def test_an_equation_may_have_no_parameters():
    def get_put():
        return let(cell.get, lambda x: cell.put(x)), ret(None)

    assert check_equation(get_put, [], StateMonad(cell), settings=FEW).laws == ("`get_put`",)


@pytest.mark.parametrize(
    ("message", "term", "monad"),
    [
        ("ZeroDivisionError", lam(INT, lambda n: n // 0), None),
        ("did not finish", diverge[M], None),
        ("no value of its type", lam(Forall(lambda X: X), lambda z: z[INT]), None),
        ("no effect of Lists", lam(SeqOf(M), lambda ms: ms), Lists()),
    ],
)
def test_a_comparison_that_never_happened_does_not_pass(message, term, monad):
    with pytest.raises(InconclusiveError, match=message):
        check_equal(term, term, monad, settings=settings(max_examples=2))


@pytest.mark.parametrize(
    ("message", "check"),
    [
        ("like the left", lambda: check_equal(ret(1), ret("a"))),
        ("with a comma", lambda: check_equation(lambda x: x == x, [INT])),
        ("list of types", lambda: check_equation(lambda x: (x, x), INT)),
        ("2 parameters", lambda: check_equation(lambda x: (x, x), [INT, INT])),
    ],
)
def test_bad_arguments_are_refused_by_name(message, check):
    with pytest.raises(PETypeError, match=message):
        check()
