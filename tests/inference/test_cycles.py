"""Cycles over finitely many states are solved exactly. A tolerance ends the others."""

import random
from fractions import Fraction as F
from math import comb

import pytest

from pe_dsl import (
    BOOL,
    INT,
    UNIT,
    Bang,
    BudgetError,
    Fn,
    ModelError,
    PETypeError,
    SeqOf,
    TupleOf,
    do,
    fix,
    fold,
    for_each,
    if_,
    let,
    lit,
    range_,
    rec,
    ret,
    run,
    traverse,
)
from pe_dsl.effects import (
    ProbabilityError,
    State,
    choose,
    condition,
    diverge,
    fail,
    flip,
    or_,
    score,
    uniform,
    weighted,
)
from pe_dsl.monads import DistMonad, SetMonad, StateMonad, posterior
from tests.inference import problems

die, Step = uniform(range(1, 7)), Fn(INT, Bang(INT))


class Machine:
    """A move goes to a state and turns the result by so much. Below 0 it ends, and at -4 fails."""

    def __init__(self, seed, turns):
        r = random.Random(seed)
        self.size = size = r.randint(2, 6)
        self.moves = [
            [
                (
                    (
                        r.randrange(-4, size) if r.random() < 0.5 else r.randrange(size),
                        turns and r.randrange(3),
                    ),
                    r.randint(1, 4),
                )
                for _ in range(r.randint(1, 3))
            ]
            for _ in range(size)
        ]

    def step(self, go, weighs):
        rows = lit(self.moves, SeqOf(SeqOf(TupleOf(TupleOf(INT, INT), INT))))
        options = lit([[move for move, _ in row] for row in self.moves])

        def moving(move):
            ending = if_(move[0] == -4, fail[Bang(INT)], ret(-1 - move[0]))
            return if_(move[0] < 0, ending, go(move[0], move[1]))

        return lambda s: let(weighted(rows[s]) if weighs else choose(options[s]), moving)

    def answer(self):
        """By Gauss and Jordan, on the states and results that have a path between them."""
        equations = {(s, x): {} for s in range(self.size) for x in range(3)}
        for (s, x), terms in equations.items():
            for (to, turn), weight in self.moves[s]:
                if to >= 0 or to == -1 - x:
                    term = (to, (x - turn) % 3) if to >= 0 else None
                    terms[term] = terms.get(term, 0) + F(weight, sum(w for _, w in self.moves[s]))
        live = {None}
        for _ in equations:
            live |= {unknown for unknown, terms in equations.items() if live & terms.keys()}
        left = {u: {v: c for v, c in equations[u].items() if v in live} for u in live - {None}}
        for u in left:
            stays = left[u].pop(u, 0)
            left[u] = {v: c / (1 - stays) for v, c in left[u].items()}
            for terms in left.values():
                times = terms.pop(u, 0)
                terms.update({v: terms.get(v, 0) + times * c for v, c in left[u].items() if times})
        return {x: left[0, x][None] for x in range(3) if (0, x) in left}


def turned(m, turn):
    return let(m, lambda x: ret((x + turn) % 3))


def as_a_loop(machine, weighs):
    return fix(Step, lambda go: machine.step(lambda s, _: go(s), weighs))(0)


def as_two_functions(machine, weighs):
    def half(other):
        return lambda own: machine.step(lambda s, _: if_(s % 2 == 0, other(s), own(s)), weighs)

    return fix(Step, lambda even: half(fix(Step, half(even)))(even))(0)


def as_a_recursion(machine, weighs):
    return fix(Step, lambda go: machine.step(lambda s, turn: turned(go(s), turn), weighs))(0)


def with_a_loop_inside(machine, weighs):
    def body(go):
        return machine.step(lambda s, turn: if_(turn == 0, go(s), turned(go(s), turn)), weighs)

    return fix(Step, body)(0)


def through_closures(machine, weighs):
    def body(go):
        return machine.step(
            lambda s, turn: fold(range_(turn), go(s), lambda m, _: turned(m, 1)), weighs
        )

    return fix(Step, body)(0)


def through_a_traversal(machine, weighs):
    def going(go, s, turn):
        return let(traverse([s], lambda t: go(t)), lambda xs: ret((xs[0] + turn) % 3))

    return fix(Step, lambda go: machine.step(lambda s, turn: going(go, s, turn), weighs))(0)


FORMS = [as_a_loop, as_two_functions]
TURNING = [as_a_recursion, with_a_loop_inside, through_closures, through_a_traversal]


@pytest.mark.parametrize("form", FORMS + TURNING)
def test_a_generated_machine_has_the_solution_of_its_equations(form, seeds=range(12)):
    for seed in seeds:
        machine = Machine(seed, turns=int(form in TURNING))
        term, expected = form(machine, True), machine.answer()
        assert run(term, DistMonad()) == expected, seed
        assert run(form(machine, False), SetMonad()) == set(expected), seed
        near = run(term, DistMonad(tolerance=0.01))
        assert all(0 < p <= expected[x] for x, p in near.items()), seed
        assert sum(expected.values()) - sum(near.values()) <= F(1, 100), seed


def test_rolling_until_a_six_has_an_exact_answer():
    @rec(BOOL, returns=BOOL)
    def is_odd(self, odd):
        return let(die, lambda x: if_(x == 6, ret(odd), self(~odd)))

    assert run(is_odd(True), DistMonad()) == {True: F(6, 11), False: F(5, 11)}


@pytest.mark.parametrize("tolerance", [0, 1e-9])
def test_a_gambler_is_ruined_as_the_formula_says(tolerance):
    odds = F(19, 18)
    wins = (odds**30 - 1) / (odds**60 - 1)
    assert run(problems.ruin(30), DistMonad(tolerance)) == {60: wins, 0: 1 - wins}


def test_a_cycle_may_go_through_a_state():
    count = State(INT)

    @rec(returns=UNIT)
    def walk(self):
        n = yield from count.get
        return if_(
            n % 3 == 0,
            ret(None),
            let(uniform([n - 1, n + 1]), lambda m: let(count.put(m), lambda _: self)),
        )

    assert run(walk, StateMonad(count, DistMonad()))(1) == {(None, 0): F(2, 3), (None, 3): F(1, 3)}


def test_everything_that_a_graph_reaches_is_found():
    @rec(INT, returns=INT)
    def reach(self, n):
        return or_[Bang(INT)](ret(n), let(choose([2 * n, n + 6]), lambda m: self(m % 20_000)))

    assert run(reach(2), SetMonad()) == set(range(0, 20_000, 2))


def test_a_set_may_wait_for_itself_twice():
    @rec(returns=INT)
    def sums(self):
        both = let(
            self, lambda a: let(self, lambda b: let(condition(a + b < 20), lambda _: ret(a + b)))
        )
        return or_[Bang(INT)](both, choose([5, 7]))

    assert run(sums, SetMonad()) == {5, 7, 10, 12, 14, 15, 17, 19}


def test_weight_that_never_ends_is_missing():
    @rec(INT, returns=INT)
    def trapped(self, s):
        return if_(s == 0, ret(0), if_(s == 1, self(s), let(uniform([0, 1, 2]), self)))

    assert run(trapped(2), DistMonad()) == {0: F(1, 2)}
    assert run(let(flip(0.25), lambda b: if_(b, ret(1), diverge)), DistMonad()) == {1: F(1, 4)}
    assert run(or_[Bang(INT)](diverge, ret(1)), SetMonad()) == {1}


def test_a_cycle_whose_weight_grows_is_refused():
    again = fix(
        Bang(INT), lambda go: let(flip(0.5), lambda b: if_(b, ret(0), let(score(2), lambda _: go)))
    )
    with pytest.raises(ProbabilityError, match="add up to infinity"):
        run(again, DistMonad())


@rec(INT, returns=INT)
def counting(self, n):
    return let(die, lambda x: if_(x == 6, ret(n), self(n + 1)))


@rec(returns=INT)
def adding(self):
    return let(die, lambda x: if_(x == 6, ret(1), let(self, lambda n: ret(n + 1))))


@rec(INT, returns=INT)
def descending(self, depth):
    return let(die, lambda x: if_(x == 6, ret(1), let(self(depth + 1), lambda n: ret(n + 1))))


ROLLS = pytest.mark.parametrize(
    "rolls", [counting(1), adding, descending(0)], ids=["loop", "cycle", "descent"]
)


@ROLLS
def test_a_tolerance_gives_lower_bounds_that_miss_at_most_that(rolls):
    found = run(rolls, DistMonad(tolerance=1e-6))
    assert all(0 < p <= F(5, 6) ** (n - 1) / 6 for n, p in found.items())
    assert 0 < 1 - sum(found.values()) <= F(1, 10**6)


@ROLLS
def test_without_one_the_error_names_the_limit_and_the_way_out(rolls):
    with pytest.raises(BudgetError, match=r"1,000 states(.|\n)*tolerance=(.|\n)*limit="):
        run(rolls, DistMonad(limit=1000))


def test_the_tolerance_is_for_the_whole_program():
    found = run(for_each(range_(50), lambda _: counting(1)), DistMonad(tolerance=0.01))
    assert F(99, 100) <= found[None] < 1


def test_a_walk_that_comes_back_and_has_no_end_takes_a_tolerance():
    @rec(INT, returns=UNIT)
    def walk(self, n):
        return if_(n == 0, ret(None), let(flip(0.25), lambda up: self(if_(up, n + 1, n - 1))))

    assert 1 - F(1, 10**9) <= run(walk(3), DistMonad(1e-9))[None] < 1


def test_evidence_does_not_make_a_bounded_loop_or_recursion_look_finished():
    @rec(INT, returns=INT)
    def observed(self, n):
        return if_(
            n == 0, ret(0), let(score(0.1), lambda _: let(self(n - 1), lambda k: ret(k + 1)))
        )

    chain = problems.hidden_markov(problems.signs(60))
    assert run(chain, DistMonad(0.01)) == run(chain, DistMonad())
    assert run(observed(60), DistMonad(0.01)) == {60: F(1, 10**60)}


def branching(chance):
    @rec(returns=INT)
    def size(self):
        @do
        def node():
            return 1 + (yield from self) + (yield from self)

        return let(flip(chance), lambda forks: if_(forks, node, ret(0)))

    return size


def test_a_recursion_that_waits_for_itself_twice_takes_a_tolerance():
    found = run(branching(0.25), DistMonad(1e-4))
    assert all(p <= F(comb(2 * n, n), n + 1) * F(3, 16) ** n * F(3, 4) for n, p in found.items())
    assert 1 - sum(found.values()) <= F(1, 10**4)


def test_a_population_that_may_live_for_ever_dies_out_with_the_lesser_root():
    dies = fix(
        Bang(UNIT), lambda go: let(flip(0.75), lambda b: if_(b, let(go, lambda _: go), ret(None)))
    )
    assert 0 <= F(1, 3) - run(dies, DistMonad(1e-9))[None] < F(1, 10**9)
    with pytest.raises(ModelError, match=r"twice on one path(.|\n)*tolerance="):
        run(dies, DistMonad())


def test_the_tolerance_holds_on_the_machine_too(on_the_machine):
    @rec(INT, returns=INT)
    def tossing(self, n):
        return let(flip(0.5), lambda b: if_(b, ret(n), self(n + 1)))

    assert posterior(run(tossing(1), DistMonad(0.3))) == {1: F(2, 3), 2: F(1, 3)}
    with pytest.raises(BudgetError, match="tolerance="):
        run(tossing(1), DistMonad(limit=500))


@pytest.mark.parametrize(
    ("tolerance", "error"),
    [
        (-0.1, ProbabilityError),
        (1, ProbabilityError),
        (float("nan"), ProbabilityError),
        ("0", PETypeError),
    ],
)
def test_a_tolerance_is_a_probability_below_one(tolerance, error):
    with pytest.raises(error, match="`tolerance` must"):
        DistMonad(tolerance)
