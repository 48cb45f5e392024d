"""`run` gives what `interpret` gives, on generated terms, under every monad and stack."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import BOOL, INT, UNIT, Bang, Carrier, CForall, Fn, SeqOf, TupleOf, interpret, run
from pe_dsl.encodings.value import Product, Sum
from pe_dsl.strategies import terms
from tests.compiler.models import BOTTOMS, CHOICE, stacks

RESULTS = [INT, UNIT, TupleOf(INT, BOOL), SeqOf(INT), Product(INT, Sum(BOOL, INT))]
TALL = random.Random(0).sample([*stacks(2)], 25) + random.Random(0).sample([*stacks(4)], 15)


def by_name(model):
    return model.name


def agree(model, examples):
    forks = any(name in model.name for name in ("list", "set", "dist", "backtracking"))
    programs = st.sampled_from(RESULTS).flatmap(
        lambda ty: terms(Bang(ty), using=model.operations, size=14 if forks else 25)
    )

    @settings(max_examples=examples)
    @given(programs)
    def check(term):
        assert model.observe(run(term, model.monad)) == model.observe(interpret(term, model.monad))

    check()


@pytest.mark.parametrize("model", BOTTOMS, ids=by_name)
def test_run_is_interpret_under_each_monad(model):
    agree(model, 15)


@pytest.mark.parametrize("model", [*stacks(1), *TALL], ids=by_name)
def test_run_is_interpret_under_a_stack(model):
    agree(model, 4)


@pytest.mark.parametrize("model", BOTTOMS + TALL[::3], ids=by_name)
def test_run_is_interpret_when_every_limit_is_reached(model, cramped):
    agree(model, 8)


class Total:
    def extend(self, m, f):
        return sum(map(f, m))


@settings(max_examples=25)
@given(terms(CForall(lambda X: Fn(X, Fn(INT, X), X)), using=CHOICE))
def test_run_is_interpret_at_a_users_algebra(term):
    monad, total = BOTTOMS[1].monad, Total()
    expected = interpret(term, monad, at=total)(100, lambda n: n)
    assert run(term, monad, at=total)(100, lambda n: n) == expected
    assert run(term[Carrier(total)], monad)(100, lambda n: n) == expected


@pytest.mark.parametrize("model", [*stacks(1)][:5] + TALL[::4], ids=by_name)
def test_run_is_interpret_when_python_passes_in_a_computation(model):
    @settings(max_examples=5)
    @given(*[terms(ty, using=model.operations) for ty in (Fn(Bang(INT), Bang(INT)), Bang(INT))])
    def check(function, argument):
        expected = model.observe(interpret(function(argument), model.monad))
        passed = run(function, model.monad)(interpret(argument, model.monad))
        assert model.observe(passed) == expected

    if "writer" not in model.name or "cont" not in model.name:
        check()
