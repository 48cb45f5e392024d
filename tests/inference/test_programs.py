"""Programs whose paths share objects, under the monads that merge or copy paths."""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction

import pytest

from pe_dsl import BudgetError, interpret, program, run
from pe_dsl._compiler.linking.link import Link
from pe_dsl.effects import choose, flip, score, uniform
from pe_dsl.monads import DistMonad, FreeMonad, ListMonad, SearchMonad, SetMonad, posterior, sample
from tests.inference import classes, problems, programs

HALF = Fraction(1, 2)


@pytest.fixture
def in_tables(monkeypatch):
    monkeypatch.delattr(Link, "on_machine")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("dice", [30]),
        ("diamond", [100]),
        ("hidden_markov", [problems.signs(100)]),
        ("caesar", [problems.ciphertext(40)]),
        ("best_three", [10]),
        ("risk", [8]),
        ("risk_rounds", [8]),
        ("ruin", [10]),
        ("network", [problems.random_network(random.Random(1), 30, 2), {"n29": "a"}, "n20"]),
    ],
)
def test_a_problem_has_the_answer_of_its_combinators(in_tables, name, arguments):
    found, expected = (getattr(module, name)(*arguments) for module in (programs, problems))
    assert run(found, DistMonad()) == (answer := run(expected, DistMonad()))
    if hasattr(classes, name):
        assert run(getattr(classes, name)(*arguments), DistMonad()) == answer


@program
async def tallying():
    counts, faces = defaultdict(int), set()
    for _ in range(3):
        counts[await uniform("ab")] += 1
        faces.add(await uniform([1, 2]))
    return counts["a"], len(faces)


@program
async def without_replacement():
    deck, hand = list(range(4)), []
    while len(hand) < 2:
        card = await uniform(deck)
        deck.remove(card)
        hand.append(card)
    return sum(hand), sum(deck)


@program
async def aliased():
    first = []
    second = first if await flip(0.5) else []
    await flip(0.5)
    first.append(1)
    return len(second)


@program
async def compared():
    first = [1]
    second = first if await flip(0.5) else [1]
    await flip(0.5)
    return first is second


@program
async def nested():
    rows = [[], []]
    for n in range(3):
        rows[await uniform([0, 1])].append(n)
    return len(rows[0])


@program
async def wrapped():
    old = []
    heads = await flip(0.5)
    new = [old]
    new[0].append(heads)
    return tuple(old)


@program
async def only_looked_up():
    table = defaultdict(int)
    await flip(0.5)
    table[await flip(0.5)]
    return len(table)


@program
async def iterated():
    letters = iter("abc")
    heads = await flip(0.5)
    for letter in letters:
        if heads or await flip(0.5):
            return letter
    return ""


@dataclass
class Walker:
    place: int = 0

    def move(self, by):
        self.place += by


@program
async def walking(steps):
    walker = Walker()
    for _ in range(steps):
        walker.move(await uniform([-1, 1]))
    return walker.place


@program
async def captured():
    total = 0

    def add(n):
        nonlocal total
        total += n

    for _ in range(3):
        add(await uniform([1, 2]))
    return total


SHARING = [tallying, without_replacement, aliased, compared, nested, wrapped, only_looked_up]
SHARING += [iterated, walking(3), captured]


class Unmerged:
    def unit(self, value):
        return [(value, Fraction(1))]

    def bind(self, paths, rest):
        return [(y, p * q) for x, p in paths for y, q in rest(x)]

    def flip(self, p):
        return [(True, p), (False, 1 - p)]

    def uniform(self, options):
        return [(option, Fraction(1, len(options))) for option in options]


def enumerated(term):
    found = Counter()
    for value, p in interpret(term, Unmerged()):
        found[value] += p
    return found


@pytest.mark.parametrize("term", SHARING)
def test_no_path_sees_what_another_has_changed(term):
    expected = enumerated(term)
    assert run(term, DistMonad()) == expected
    estimate = sample(term, 400, seed=0)
    assert estimate == pytest.approx({x: float(p) for x, p in expected.items()}, abs=0.1)


@pytest.mark.parametrize("term", SHARING)
def test_objects_of_known_classes_stay_in_tables(in_tables, term):
    assert run(term, DistMonad()) == enumerated(term)


def test_a_for_uses_up_an_iterator_on_its_own_path_alone():
    assert enumerated(iterated) == {"a": 3 * HALF**2, "b": HALF**3, "c": HALF**4, "": HALF**4}


def test_paths_merge_on_the_machine_too():
    assert run(walking(40), DistMonad())[40] == HALF**40


def test_a_cycle_of_changing_objects_ends_under_a_set():
    @program
    async def wander():
        walker = Walker()
        while await choose([True, False]):
            walker.place = (walker.place + 3) % 5
        return walker.place

    assert run(wander, SetMonad()) == {0, 1, 2, 3, 4}


def test_endlessly_many_objects_reach_the_limit():
    @program
    async def away():
        walker = Walker()
        while await choose([True, False]):
            walker.move(1)
        return walker.place

    with pytest.raises(BudgetError, match="limit"):
        run(away, SetMonad(limit=100))


def test_an_argument_is_changed_once_though_the_run_starts_again():
    @program
    async def noting(notes, walker):
        notes.append("begun")
        walker.move(1)
        return await flip(0.5)

    notes, walker = [], Walker()
    assert run(noting(notes, walker), DistMonad()) == {True: HALF, False: HALF}
    assert (notes, walker) == (["begun"], Walker(1))


def test_each_particle_has_its_own_objects():
    @program
    async def drifting(path):
        for _ in range(6):
            path.append(path[-1] + await uniform([0, 1]))
            await score(1 if path[-1] % 2 else 0.2)
        return len(path), path[-1]

    exact = posterior(run(drifting([0]), DistMonad()))
    estimate = sample(drifting([0]), 2000, seed=0)
    assert set(estimate) <= set(exact)
    assert all(abs(estimate.get(x, 0) - p) < 0.06 for x, p in exact.items())


def test_a_search_and_a_tree_give_each_branch_its_own():
    expected = run(programs.queens(6), ListMonad())
    assert len(expected) == 4 and [*run(programs.queens(6), SearchMonad())] == expected
    assert sorted(run(programs.queens(6), SearchMonad(fair=True))) == expected
    root = run(programs.queens(1), FreeMonad()).step()
    assert [root.resume(0).step().value for _ in range(2)] == [(0,), (0,)]
