"""What `prove` proves, what it shows, and that it ends."""

import sys
from functools import reduce

import pytest

from pe_dsl import (
    BOOL,
    INT,
    STR,
    Bang,
    Base,
    Fn,
    ModelError,
    PETypeError,
    ScopeError,
    fix,
    fold,
    if_,
    lam,
    length,
    let,
    lit,
    llam,
    prim,
    range_,
    ret,
)
from pe_dsl.effects import or_
from pe_dsl.encodings import computation as c
from pe_dsl.equality import Proof, provably_equal, prove
from pe_dsl.equality._prover import verdict
from pe_dsl.monads import IOMonad, ListMonad, SetMonad, StateMonad
from tests.effects.checks import then
from tests.equality.equations import TRUE
from tests.equality.equations.catalogue import Equation, M
from tests.equality.equations.effects import cell, say
from tests.equality.equations.false import python, tried

F = Fn(INT, INT)
NEED_A_LEMMA = ["sum of a reversal"]
BY_NAME = {equation.name: equation for equation in TRUE}


def proof_of(function, monad=None):
    return prove(*Equation("", function).sides, monad)


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(verdict, "BUDGET", 20_000)


@pytest.mark.parametrize("name", [name for name in BY_NAME if name not in NEED_A_LEMMA])
def test_a_true_equation_is_proved(name):
    equation = BY_NAME[name]
    proof = prove(*equation.sides, equation.monad)
    assert proof, proof


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("pairing", "universal property of ×"),
        ("roll° of unroll°", "induction on μ°"),
        ("map over filter", "induction on a sequence"),
        ("unfold with observe", "coinduction"),
        ("related packages", "simulation"),
        ("a rearrangement", "free theorem"),
        ("StateMonad(State(Int, 'cell')): put put", "laws of state"),
        ("SetMonad(): or is commutative", "choice is a semilattice"),
    ],
)
def test_a_proof_names_its_laws_and_normal_forms_keep_their_theory(name, law):
    equation = BY_NAME[name]
    proof = prove(*equation.sides, equation.monad)
    assert law in proof.steps and law in repr(proof) and proof.goal is None
    assert not provably_equal(*equation.sides)


def test_a_failure_shows_its_goal_and_its_case_in_every_notation(monkeypatch):
    proof = proof_of(lambda b=BOOL, x=INT: (if_(b & (x > 2), x, 0), if_(b, x, 0)))
    assert isinstance(proof, Proof) and not proof and proof.steps == ()
    assert repr(proof).splitlines()[:5] == [
        "Not proved in every monad: stuck at",
        "  0 = x",
        "in the case where",
        "  b = True",
        "  2 - x >= 0",
    ]
    assert "check_equal" in proof._repr_html_() and r"\geq" in proof._repr_latex_()
    monkeypatch.setenv("PE_DSL_ASCII", "1")
    assert "universal property of *" in repr(prove(*BY_NAME["pairing"].sides))


def test_open_terms_may_have_a_stoup_and_their_proof_outlives_them():
    proofs = []

    def inside(s):
        swapped = c.case(s, lambda a: c.inr(M, a), lambda b: c.inl(b, M))
        again = c.case(swapped, lambda a: c.inr(M, a), lambda b: c.inl(b, M))
        proofs.extend([prove(again, s), prove(swapped, s)])
        return s

    llam(c.Sum(M, M), inside)
    assert [repr(proof).split()[0] for proof in proofs] == ["Proved", "Not"]


def test_terms_of_different_types_are_not_proved_equal():
    assert "the types differ" in repr(prove(lit(1), lit("1")))


def test_bad_arguments_are_refused():
    with pytest.raises(PETypeError, match="`prove` works on terms, but got 1"):
        prove(1, lit(1))
    with pytest.raises(ModelError, match="Make an instance"):
        prove(ret(1), ret(1), ListMonad)
    with pytest.raises(ModelError, match="gives no meaning to `put`"):
        prove(cell.put(1), cell.put(1), ListMonad())
    escaped = []
    lam(INT, lambda x: escaped.append(x) or x)
    with pytest.raises(ScopeError):
        prove(escaped[0], lit(1))


def test_a_changed_monad_has_none_of_the_laws_that_it_does_not_declare():
    class Counting(SetMonad):
        def choose(self, options, /):
            return super().choose(options)

    def idempotent(p=M):
        return or_[M](p, p), p

    assert proof_of(idempotent, SetMonad()) and not proof_of(idempotent, Counting())
    assert prove(*BY_NAME["SetMonad(): two computations commute"].sides, Counting())


def test_no_real_effect_is_performed():
    said = []
    assert prove(say(lit(1) + 1), say(2), IOMonad(say=said.append)) and not said


def test_a_prim_that_raises_or_lies_has_no_value():
    assert not prove(prim(int, STR, returns=INT)("x"), lit(0))
    assert not prove(prim(str, STR, returns=INT)("x"), lit(0))
    assert prove(prim(len, Base(list), returns=INT)(lit([1], Base(list))), lit(1), ListMonad())


def test_laws_hold_on_either_side_of_python_and_inside_a_loop():
    def loop(body):
        return fix(Fn(INT, M), lambda go: lam(INT, lambda n: let(body(n), go)))

    def equation():
        left = loop(lambda n: then(cell.put(0), cell.put(n), python(n + n), cell.get, ret(n)))
        return left, loop(lambda n: then(cell.put(n), python(2 * n), ret(n)))

    assert proof_of(equation, StateMonad(cell))
    assert proof_of(lambda x=INT: (tried(python(x + x)), tried(python(2 * x))))


def test_a_long_block_and_a_run_of_branches_take_linear_work(monkeypatch):
    def block(statement, count):
        return reduce(lambda rest, i: let(statement(i), lambda _: rest), range(count), ret(0))

    monkeypatch.setattr(verdict, "BUDGET", 400_000)
    limit = sys.getrecursionlimit()
    assert proof_of(
        lambda x=INT: (block(lambda i: say(x + i), 600), block(lambda i: say(i + x), 600))
    )
    assert proof_of(
        lambda f=F: (
            block(lambda i: if_(f(i) > 0, python(i), ret(i)), 40),
            block(lambda i: if_(f(i) <= 0, ret(i), python(i)), 40),
        )
    )
    assert sys.getrecursionlimit() == limit


DOUBLE = lam(Fn(INT, INT), lambda f: lam(INT, lambda n: f(f(n))))
VAST = {
    "a tower": reduce(lambda f, _: DOUBLE(f), range(60), lam(INT, lambda n: n + 1))(0),
    "a power": lit(7) ** 10**12,
    "a shift": lit(1) << 10**12,
    "a range": length(range_(10**12)),
    "a repetition": length(lit("a") * 10**12),
    "repeated squaring": fold(range_(100), 3, lambda n, _: n * n),
}


@pytest.mark.parametrize("name", VAST)
def test_past_its_budget_the_answer_is_not_proved(name, small_budget):
    assert "the budget ran out" in repr(prove(VAST[name], lit(1)))


def test_it_ends_on_endless_loops_and_on_many_paths(small_budget):
    counting = fix(Fn(INT, M), lambda go: lam(INT, lambda n: go(n + 1)))
    assert not prove(counting(0), ret(0))
    paths = reduce(
        lambda m, _: let(m, lambda n: or_[Bang(INT)](ret(n + 1), ret(n * 3))), range(50), ret(0)
    )
    assert not prove(paths, ret(0), SetMonad())
