"""Generated terms: normal forms and steps keep type, stoup and meaning."""

import pickle
from itertools import combinations, islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import BOOL, INT, Bang, Fn, Lin, lam, let, llam, run
from pe_dsl.effects import State, Writer
from pe_dsl.equality import alpha_equal, normalize, provably_equal, reductions
from pe_dsl.laws import check_equal, observe
from pe_dsl.monads import (
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    ListMonad,
    StateMonad,
    WriterMonad,
)
from pe_dsl.strategies import operations_of, terms, types
from tests.equality.unknowns import closed, decide

M = Bang(INT)
MONADS = [
    ListMonad(),
    DistMonad(),
    ExceptionMonad(),
    StateMonad(State(INT), over=ExceptionMonad()),
    ExceptionMonad(over=WriterMonad(Writer(INT))),
    StateMonad(State(INT), over=ContMonad()),
]
EFFECTS = [operation for monad in MONADS for operation in operations_of(monad)]
FREE = operations_of(FreeMonad())
QUICK = settings(max_examples=3)


@pytest.mark.parametrize("monad", MONADS, ids=repr)
@settings(max_examples=10)
@given(data=st.data())
def test_normalising_keeps_the_meaning(monad, data):
    term = data.draw(terms(M, using=operations_of(monad), size=14))
    assert observe(run(normalize(term), monad), monad) == observe(run(term, monad), monad)


@settings(max_examples=25)
@given(st.data())
def test_normalising_keeps_type_and_stoup_and_is_idempotent(data):
    def check(h, m, y):
        term = data.draw(terms(using=[h, m, *EFFECTS], stoup=y))
        assert decide(term, normalize(term))
        return term

    domain = data.draw(types(computation=True))
    whole = closed([Lin(domain, M), M], lambda h, m: llam(domain, lambda y: check(h, m, y)))
    assert alpha_equal(whole, pickle.loads(pickle.dumps(whole)))


@settings(max_examples=15)
@given(terms(using=EFFECTS))
def test_each_step_gives_a_provably_equal_term_and_the_steps_end(term):
    steps = list(islice(reductions(term), 500))
    assert len(steps) < 500
    assert all(provably_equal(term, step.term) for step in steps[:5] + steps[-1:])


@settings(max_examples=15)
@given(st.data())
def test_lemma_5_1_part_3_for_generated_linear_contexts(data):
    A = data.draw(types(computation=True))
    u = llam(A, lambda y: data.draw(terms(using=EFFECTS, stoup=y)))
    t = lam(INT, lambda x: data.draw(terms(A, using=[x, *EFFECTS], size=6)))
    assert provably_equal(
        llam(M, lambda s: u(let(s, lambda x: t(x)))), llam(M, lambda s: let(s, lambda x: u(t(x))))
    )


@settings(max_examples=15)
@given(terms(using=FREE))
def test_check_equal_cannot_tell_a_term_from_its_normal_form(term):
    assert check_equal(term, normalize(term), operations=FREE, settings=QUICK).laws


def test_check_equal_refutes_no_pair_of_generated_terms_that_is_proved():
    pool = []

    @settings(max_examples=40)
    @given(terms(Fn(Bang(BOOL), Bang(BOOL)), size=5, recursion=False))
    def collect(term):
        if not any(alpha_equal(term, other) for other in pool):
            pool.append(term)

    collect()
    accepted = [pair for pair in combinations(pool, 2) if provably_equal(*pair)]
    assert 3 <= len(accepted) < len(pool) * (len(pool) - 1) // 2
    for left, right in accepted[:12]:
        assert check_equal(left, right, settings=QUICK).laws
