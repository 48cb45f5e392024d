"""`sample` converges to what `DistMonad` gives, and a seed repeats it."""

import random
from fractions import Fraction

import pytest

from pe_dsl import (
    INT,
    Base,
    ModelError,
    PETypeError,
    do,
    fold,
    for_each,
    if_,
    lam,
    let,
    lit,
    prim,
    program,
    range_,
    ret,
    run,
)
from pe_dsl.effects import (
    ProbabilityError,
    choose,
    condition,
    flip,
    score,
    uniform,
    weighted,
)
from pe_dsl.handlers import with_state
from pe_dsl.monads import DistMonad, posterior, sample
from tests.compiler import deep
from tests.inference import problems
from tests.inference.enumeration import Model, cell

Anything = Base(object)


def distance(term, n, seed=0):
    exact, estimate = posterior(run(term, DistMonad())), sample(term, n, seed=seed)
    assert estimate.keys() <= exact.keys()
    assert sum(estimate.values()) == pytest.approx(1)
    return max(abs(p - estimate.get(outcome, 0)) for outcome, p in exact.items())


def scored(seen):
    moves, shows = (
        lit([[*enumerate(row)] for row in problems.MOVES]),
        lit([*map(list, problems.SIGNS)]),
    )

    def step(before, sign):
        state = yield from weighted(moves[before])
        yield from score(shows[state][sign])
        return state

    return fold(seen, 0, step)


@pytest.mark.parametrize("model", [problems.hidden_markov, scored])
def test_it_converges_on_a_model_with_fifty_observations(model):
    term = model(problems.signs(50))
    assert sum(run(term, DistMonad()).values()) < 1e-18  # so no run would get through by luck
    assert distance(term, 2000) < 0.04


def test_it_converges_on_the_machine_too(on_the_machine):
    seen = problems.signs(12)
    estimate = sample(problems.hidden_markov(seen), 600, seed=0)
    belief = [1, 0, 0]
    for sign in seen:
        belief = [
            sum(b * row[s] for b, row in zip(belief, problems.MOVES, strict=True))
            * problems.SIGNS[s][sign]
            for s in range(3)
        ]
    assert all(abs(estimate[s] - belief[s] / sum(belief)) < 0.08 for s in range(3))


@pytest.mark.parametrize("seed", range(8))
def test_it_converges_on_generated_models(seed):
    model = Model(seed, weighs=True)
    term = let(with_state(model.term(1), cell, 0), lambda pair: ret(pair[0]))
    if run(term, DistMonad()):
        assert distance(term, 600) < 0.1


def test_runs_may_meet_different_amounts_of_evidence():
    @do
    def block():
        n = yield from uniform(range(4))
        yield from for_each(range_(n), lambda _: let(flip(0.4), condition))
        yield from score(if_(n == 3, 20, 1))
        return n

    assert distance(block, 4000) < 0.03


def test_weights_may_be_too_small_for_a_float():
    term = let(
        flip(0.5),
        lambda b: let(score(if_(b, Fraction(3, 10**400), Fraction(1, 10**400))), lambda _: ret(b)),
    )
    assert distance(term, 2000) < 0.03


@pytest.mark.parametrize(
    "row",
    [
        {"a": 1, "b": 0, "c": 3.0},
        [["a", Fraction(1, 4)], ("c", 0.75)],
        (("a", Fraction(1)), ("c", 3)),
    ],
)
def test_a_row_may_be_any_python_table(row):
    term = weighted(prim(lambda: row, returns=Anything))
    assert run(term, DistMonad()) == {"a": Fraction(1, 4), "c": Fraction(3, 4)}
    assert distance(term, 4000) < 0.03


def test_a_seed_repeats_it_and_leaves_pythons_generator_alone():
    before, term = random.getstate(), problems.hidden_markov(problems.signs(5))
    assert sample(term, 100, seed=1) == sample(term, 100, seed=1) != sample(term, 100, seed=2)
    assert sample(problems.dice(5), 100) != sample(problems.dice(5), 100)
    assert random.getstate() == before


@pytest.mark.parametrize("effect", [flip(0.5), score(0.5)])
def test_a_model_may_be_deep(effect):
    assert sample(deep.non_tail_calls(effect)(5000), 2) == {5000: 1.0}


def computed(form, value):
    return form(prim(lambda: value, returns=Anything))


@pytest.mark.parametrize("engine", [lambda t: sample(t, 10), lambda t: run(t, DistMonad())])
@pytest.mark.parametrize(
    ("term", "error", "message"),
    [
        (computed(score, -0.5), ProbabilityError, "cannot be negative, but is -1/2"),
        (computed(score, float("inf")), ProbabilityError, "must be finite"),
        (computed(flip, 1.5), ProbabilityError, r"\[0, 1\], but is 3/2"),
        (computed(flip, "half"), PETypeError, "must be a number, but is 'half'"),
        (computed(weighted, {"a": 2, "b": -1}), ProbabilityError, "negative weight"),
        (computed(weighted, {"a": float("nan")}), ProbabilityError, "must be finite"),
        (computed(weighted, {}), ProbabilityError, "no positive weight"),
        (computed(weighted, [1, 2]), PETypeError, "is a pair"),
        (computed(weighted, 3), PETypeError, "needs a dict or a list of pairs"),
        (uniform(range_(0)), ProbabilityError, "empty sequence"),
        (ret(lit([1], Anything)), ModelError, "unhashable outcome"),
        (choose([1]), ModelError, "gives no meaning to `choose`"),
    ],
)
def test_it_refuses_what_exact_inference_refuses(engine, term, error, message):
    with pytest.raises(error, match=message):
        engine(term)


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: sample(condition(False), 10), ProbabilityError, "evidence is impossible"),
        (lambda: sample(score(0), 10), ProbabilityError, "all 10 particles have failed"),
        (lambda: sample(flip(0.5), 0), PETypeError, "at least 1, but got 0"),
        (lambda: sample(flip(0.5), 1e3), PETypeError, "whole number"),
        (lambda: sample(flip(0.5), 1, seed=[]), PETypeError, "`seed` must be"),
        (lambda: sample(lam(INT, ret), 1), PETypeError, "arguments first"),
        (lambda: sample(0.5, 1), PETypeError, "needs a term"),
        (lambda: score(-1), ProbabilityError, "cannot be negative"),
        (lambda: score("1"), PETypeError, "must be a number"),
    ],
)
def test_bad_input_is_refused(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()


class Hiker:
    def __init__(self):
        self.steps = []

    @program
    async def move(self):
        self.steps.append(await uniform([0, 1, 2]))
        await score(1 + self.steps[-1] ** 3)


class NativeHiker(Hiker):
    async def move(self):
        self.steps.append(await flip(0.25) + await flip(0.5))
        await score(1 + self.steps[-1] ** 3)


@pytest.mark.parametrize("cls", [Hiker, NativeHiker])
def test_a_method_that_is_found_at_run_time_draws_for_each_particle(cls):
    @program
    async def main():
        hikers = [cls()]
        for _ in range(3):
            await hikers[0].move()
        return sum(hikers[0].steps)

    assert distance(main(), 600) < 0.1
