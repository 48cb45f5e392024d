"""Each optimisation gives the fractions of plain enumeration, and runs each `prim` where it did."""

import random
from collections import Counter
from fractions import Fraction
from math import prod

import pytest

from pe_dsl import BOOL, INT, Base, do, fold, if_, let, prim, range_, rec, ret, run
from pe_dsl._compiler import pipeline
from pe_dsl._compiler.backends.tables import nodes, regions
from pe_dsl._compiler.ir.rewriting import statements
from pe_dsl._compiler.runtime.tables.network import FactorProduct
from pe_dsl.effects import ProbabilityError, choose, condition, flip, uniform
from pe_dsl.monads import DistMonad, SetMonad
from tests.inference import problems
from tests.inference.enumeration import Paths, check


def enumerated(term):
    totals = Counter()
    for outcome, weight in run(term, Paths(most=10**6)):
        totals[outcome] += weight
    return dict(totals)


@pytest.mark.slow
def test_generated_models_agree_and_use_every_optimisation(monkeypatch):
    used, verified = Counter(), pipeline.after

    def noting(name, unit):
        for body in unit.functions.values() if name == "plan_tables" else ():
            used.update(
                "probe" if getattr(s, "probes", False) else type(s) for s in statements(body)
            )
        return verified(name, unit)

    monkeypatch.setattr(pipeline, "after", noting)
    assert sum(map(check, range(40))) > 30
    assert all(used[it] > 2 for it in (nodes.Rounds, nodes.Remembered, nodes.Network, "probe"))


def test_generated_models_agree_when_every_run_is_a_network(cramped):
    assert sum(map(check, range(100, 112))) > 8


def every_combination(self, inputs):
    rows = [0]
    for variable in inputs:
        rows = [row | n << variable.shift for row in rows for n in range(len(variable.keys))]
    return rows


def test_a_network_that_tried_every_combination_would_be_noticed(monkeypatch):
    monkeypatch.setattr(FactorProduct, "_reachable", every_combination)
    with pytest.raises(AssertionError, match="on seed"):
        sum(map(check, range(50)))


def test_a_step_that_moves_ahead_of_a_choice_is_run_only_if_that_has_an_outcome(monkeypatch):
    add = prim(lambda x, y: x + y, INT, INT, returns=INT)

    def model():
        @do
        def block():
            d = yield from choose([0, 2, 3])
            n = yield from ret(prim(min, INT, INT, returns=INT)(d, 2))
            x = yield from fold(range_(2), 0, lambda *_: choose(range_(n)))
            share = yield from ret(prim(lambda d: 6 // d, INT, returns=INT)(d))
            return (yield from ret(add(x, share))), d

        return block

    assert run(model(), SetMonad()) == {(3, 2), (4, 2), (2, 3), (3, 3)}
    monkeypatch.setattr(regions, "_is_free_to_move", lambda *_: True)
    with pytest.raises(ZeroDivisionError):
        run(model(), SetMonad())


@pytest.mark.parametrize("seed", range(12))
def test_a_network_has_the_fractions_of_its_joint_distribution(seed):
    r = random.Random(seed)
    net = problems.random_network(r, 9, parents=2, zeros=0.3)
    query, *seen = r.sample(list(net), 4)
    evidence, worlds = {name: r.choice("ab") for name in seen}, [({}, 1)]
    for name, (parents, rows) in net.items():
        worlds = [
            (
                {**world, name: value},
                p * Fraction(round(w * 100), round(sum(dict(row).values()) * 100)),
            )
            for world, p in worlds
            for row in [rows[tuple(world[parent] for parent in parents)]]
            for value, w in row
            if w and evidence.get(name, value) == value
        ]
    exact = {name: (given, hundredths(rows)) for name, (given, rows) in net.items()}
    expected = Counter()
    for world, p in worlds:
        expected[world[query]] += p
    assert run(problems.network(exact, evidence, query), DistMonad()) == dict(expected)


def hundredths(rows):
    return {case: [(value, round(w, 2)) for value, w in row] for case, row in rows.items()}


@pytest.mark.parametrize(
    "term",
    [
        problems.dice(4),
        problems.diamond(4),
        problems.hidden_markov(problems.signs(4)),
        problems.caesar(problems.ciphertext(2)),
        problems.best_three(3),
        problems.risk(2),
        problems.risk_rounds(2),
    ],
    ids=["dice", "diamond", "hidden Markov", "Caesar", "best three", "Risk", "its rounds"],
)
def test_the_standard_problems_agree_at_a_small_size(term):
    assert run(term, DistMonad()) == enumerated(term)


def test_the_dice_of_a_battle_are_compared_once_for_each_throw(monkeypatch):
    calls, losses = Counter(), problems.losses
    monkeypatch.setattr(problems, "losses", lambda *dice: calls.update([dice]) or losses(*dice))
    assert sum(run(problems.risk_rounds(8), DistMonad()).values()) == 1
    assert set(calls.values()) == {1}


@pytest.mark.parametrize(("pick", "monad"), [(choose, SetMonad()), (uniform, DistMonad())])
def test_choices_that_are_combined_only_at_the_end_are_summed_out_one_by_one(pick, monad):
    add = prim(lambda a, b: a + b, INT, INT, returns=INT)

    @do
    def block():
        total = 0
        for _ in range(40):
            total = add(total, (yield from pick([0, 1])))
        return total

    assert set(run(block, monad)) == set(range(41))


def wide(last):
    """So many choices are alive at once that they become a network. `twin` equals the first."""

    @do
    def block():
        xs = []
        for _ in range(30):
            xs.append((yield from uniform([0, 1, 2])))
        twin = yield from uniform([xs[0]])
        for x in xs[1:]:
            yield from condition(x > 0)
        return (yield from last(xs[0], twin))

    return block


def test_a_prim_is_not_run_on_values_that_never_occur_together():
    def same(a, b):
        assert a == b
        return True

    term = wide(lambda x, twin: ret(prim(same, INT, INT, returns=BOOL)(x, twin)))
    assert run(term, DistMonad()) == {True: prod([Fraction(2, 3)] * 29)}


def test_a_choice_that_nothing_reads_is_still_checked():
    with pytest.raises(ProbabilityError, match="but is 2"):
        run(wide(lambda x, _: let(flip(x), lambda _: ret(0))), DistMonad())


def test_an_object_is_changed_on_the_path_that_made_it_alone():
    def pushed(items, x):
        items.append(x)
        return len(items)

    new = prim(lambda n: [], INT, returns=Base(list))
    push = prim(pushed, Base(list), INT, returns=INT)

    @do(INT, INT)
    def last(x, _):
        items = yield from ret(new(0))
        first = yield from ret(push(items, x))
        return first, push(items, 0)

    assert set(run(wide(last), DistMonad())) == {(1, 2)}


def test_a_recursion_that_uses_its_choice_after_the_call_is_remembered():
    @rec(INT, returns=INT)
    def heads(self, n):
        more = let(flip(0.5), lambda b: let(self(n - 1), lambda k: ret(if_(b, k + 1, k))))
        return if_(n == 0, ret(0), more)

    assert run(heads(200), DistMonad())[1] == Fraction(200, 2**200)
