"""`prove` accepts nothing false, and the hunt that says so finds a rule that does."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from pe_dsl import INT, lit
from pe_dsl.encodings import value
from pe_dsl.equality import prove
from pe_dsl.equality._prover import verdict
from pe_dsl.equality._prover.rules import arithmetic, forms, induction
from pe_dsl.equality._prover.rules.parametricity import FreeTheoremHint, RelationGuess
from pe_dsl.equality._prover.rules.theory import Theory
from pe_dsl.equality._prover.search.hints import Adviser
from pe_dsl.monads import ExceptionMonad, StateMonad
from tests.equality import generated_programs, soundness
from tests.equality.equations import TRUE, effects, false, free, recursive
from tests.equality.equations.catalogue import equations


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    """A false equation spends all that it is given. The long run has the whole budget."""
    monkeypatch.setattr(verdict, "BUDGET", 60_000)


@pytest.mark.parametrize("equation", false.EQUATIONS, ids=lambda equation: equation.name)
def test_a_false_equation_is_not_proved(equation):
    proof = prove(*equation.sides, equation.monad)
    assert not proof, proof


def test_check_equal_refutes_no_mutant_that_is_proved():
    chance, tally = random.Random(0), Counter()
    sample = chance.sample(TRUE, 24)
    assert list(soundness.refuted(soundness.mutants(sample, chance), tally, examples=3)) == []
    assert tally["not proved"] > 10 and tally["proved and tested"] > 2


def test_check_equal_refutes_no_generated_pair_that_is_proved():
    monad, tally = StateMonad(effects.cell, over=ExceptionMonad()), Counter()
    pairs = soundness.pairs(soundness.B, monad, 10, 1)
    assert list(soundness.refuted(pairs, tally, examples=3)) == []
    assert tally["not proved"] > 10 and tally["proved and tested"] > 2


def test_no_run_tells_apart_two_generated_programs_that_are_proved_equal():
    tally = Counter()
    assert list(generated_programs.refuted(random.Random(0), 40, tally)) == []
    assert tally["programs not proved"] > 10 and tally["programs proved and tested"] > 3


def test_a_prover_that_ignores_classes_is_caught_by_generated_programs(monkeypatch):
    monkeypatch.setattr(arithmetic, "_is_exact_int", lambda _: True)
    assert "differ for" in next(generated_programs.refuted(random.Random(0), 200, Counter()))


def every_monad_commutes(monkeypatch):
    within = Theory.within
    monkeypatch.setattr(Theory, "within", lambda *given: replace(within(*given), commutative=True))
    return equations(effects.COMMUTATIVE, effects.SetMonad())


def induction_has_no_base(monkeypatch):
    def step_alone(self, context, motive, ty):
        rest = forms.fresh(ty)
        longer = motive(induction.joined([rest, induction.OneItem(forms.fresh(ty.element))], ty))
        return context.session.equal(induction.assume(context, motive(rest), False), longer)

    monkeypatch.setattr(induction.Induction, "_on_sequence", step_alone)
    return equations(false.among(recursive.SEQUENCES, "length as a fold", "fold fusion"))


def constants_are_ignored(monkeypatch):
    monkeypatch.setattr(arithmetic, "_constant", lambda _: {})
    return equations({"+ commutes": lambda x=INT, y=INT: (x + y, y + x)})


@pytest.mark.parametrize(
    "plant", [every_monad_commutes, induction_has_no_base, constants_are_ignored]
)
def test_a_planted_unsound_rule_is_caught(plant, monkeypatch):
    candidates = soundness.mutants(plant(monkeypatch) * 30, random.Random(0))
    assert "fails for" in next(soundness.refuted(candidates, Counter()))


def test_a_search_that_lies_proves_nothing(monkeypatch):
    """It offers induction on an element of an empty type, and relations that do not hold."""
    honest = Adviser.__call__

    def lying(self, context, goal):
        yield induction.Induction(forms.fresh(value.Mu(lambda X: value.Product(value.Zero, X))))
        for hint in honest(self, context, goal):
            if isinstance(hint, FreeTheoremHint):
                empty = dict.fromkeys(hint.evidence.relations, ())
                yield hint._replace(evidence=RelationGuess(empty, lambda *_: {}, False))

    [true] = [it for it in free.EQUATIONS if it.name == "a rearrangement"]
    monkeypatch.setattr(Adviser, "__call__", lying)
    assert not prove(lit(1), lit(2)) and not prove(*true.sides)
