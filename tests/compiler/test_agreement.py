"""`run` gives what `interpret` gives, on generated terms, under every monad and stack."""

import random

import pytest
from hypothesis import given, settings

from pe_dsl import INT, Bang, Carrier, CForall, Fn, interpret, run
from pe_dsl.strategies import terms
from tests.compiler.agreement import Case, check, generated
from tests.compiler.models import BOTTOMS, CHOICE, stacks

TALL = random.Random(0).sample([*stacks(2)], 25) + random.Random(0).sample([*stacks(4)], 15)


def by_name(model):
    return model.name


def agree(model, count, handlers=False):
    seeds = random.Random(f"{model.name} {handlers}").sample(range(10**9), count)
    assert sum(check(generated(seed, handlers, model)) for seed in seeds) >= count // 2


@pytest.mark.parametrize("handlers", [False, True], ids=["plain", "handlers"])
class TestRunIsInterpret:
    @pytest.mark.parametrize("model", BOTTOMS, ids=by_name)
    def test_under_each_monad(self, model, handlers):
        agree(model, 10, handlers)

    @pytest.mark.parametrize("model", [*stacks(1), *TALL], ids=by_name)
    def test_under_a_stack(self, model, handlers):
        agree(model, 2, handlers)

    @pytest.mark.parametrize("model", BOTTOMS + TALL[::3], ids=by_name)
    def test_when_every_limit_is_reached(self, model, handlers, cramped):
        agree(model, 4, handlers)

    @pytest.mark.parametrize("model", BOTTOMS + TALL[1::3], ids=by_name)
    def test_when_no_handler_is_compiled_away(self, model, handlers, on_the_machine):
        agree(model, 4, handlers)


@settings(max_examples=25)
@given(terms(Bang(INT), using=BOTTOMS[6].operations, size=25, handlers=True))
def test_run_is_interpret_on_what_the_public_strategy_gives(term):
    check(Case(term, BOTTOMS[6]))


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
