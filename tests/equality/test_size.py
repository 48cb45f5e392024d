"""Each pass costs the size of the graph, at any depth. A budget of steps stands in for a clock."""

from functools import reduce

import pytest

from pe_dsl import INT, Bang, BudgetError, Fn, Lin, PETypeError, do, lam, let, lit, ret, run, when
from pe_dsl.effects import State, choose, or_
from pe_dsl.equality import alpha_equal, normalize, provably_equal, reductions
from tests.benchmarks.normalisation import FULL, applications, numeral, product
from tests.equality.unknowns import closed

M = Bang(INT)
DEEP = 1100  # further than Python's stack goes
cell = State(INT)


def repeat(count, step, start):
    return reduce(lambda term, _: step(term), range(count), start)


def test_a_term_that_doubles_fifty_times_is_compared_and_normalised_at_once():
    def doubled(start):
        return lam(INT, lambda x: repeat(50, lambda t: t + t, start(x)))

    plain, indirect = doubled(lambda x: x), doubled(lam(INT, lambda y: y))
    assert alpha_equal(plain, doubled(lambda x: x)) and not alpha_equal(plain, indirect)
    assert provably_equal(plain, indirect, steps=5000)
    assert not provably_equal(plain, doubled(lambda x: x + 0), steps=5000)
    assert run(normalize(indirect, steps=5000))(1) == 2**50


def test_shared_unknowns_and_choices_stay_shared():
    def grown(start):
        return closed(
            [Fn(M, M, M), M], lambda f, m: repeat(50, lambda t: f(or_[M](t, t), t), start(m))
        )

    def rigid(start):
        return closed([Fn(M, M, M), M], lambda f, m: repeat(50, lambda t: f(t, t), start(m)))

    for make in grown, rigid:
        assert provably_equal(make(lambda m: m), make(lambda m: let(m, ret)), steps=50_000)


def test_the_rest_of_a_block_is_shared_between_the_branches_before_it():
    @do(INT)
    def guarded(n):
        for bound in range(50):
            yield from when(n > bound, cell.put(bound))
        return n

    assert provably_equal(guarded, normalize(guarded, steps=20_000), steps=40_000)


SHAPES = {
    "lets nested to the left": lambda h, m: repeat(DEEP, lambda t: let(t, lambda _: m), m),
    "lets nested to the right": lambda h, m: repeat(DEEP, lambda t: let(m, lambda _: t), m),
    "linear functions": lambda h, m: repeat(DEEP, h, m),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_deep_term_is_normalised_in_linear_steps(shape):
    def lets(term):
        count, term = 0, term.body.body
        while hasattr(term, "argument"):
            count, term = count + 1, term.argument.body
        return count

    term = closed([Lin(M, M), M], SHAPES[shape])
    assert lets(normalize(term, steps=120 * DEEP)) >= DEEP


def test_a_deep_block_may_use_all_its_variables():
    @do
    def total():
        values = []
        for _ in range(DEEP):
            values.append((yield from cell.get))
        return reduce(lambda right, left: left + right, reversed(values))

    assert alpha_equal(normalize(total, steps=120 * DEEP), total)


def test_a_deep_redex_is_found():
    def applied(start):
        return lam(Fn(INT, INT), lambda f: repeat(DEEP, f, start))

    (step,) = reductions(applied(lam(INT, lambda x: x)(1)))
    assert alpha_equal(step.term, applied(lit(1)))


def test_church_numerals_multiply_in_either_order():
    left, right = product([2, 5] * 4), product([5, 2] * 4)
    assert provably_equal(left, right)
    assert not provably_equal(left, numeral(lambda X, s, z: s(right[X](s, z))))
    assert applications(normalize(left)) == 10_000


def test_a_full_church_tree_is_a_small_graph():
    left, right = FULL(product([2, 2, 5])), FULL(product([5, 2, 2]))
    assert provably_equal(left, right, steps=1000)
    assert applications(normalize(left, steps=1000)) == 2 * (2**20 - 1)


def test_a_normal_form_that_is_too_large_is_stopped():
    @do
    def choices():
        total = lit(0)
        for _ in range(60):
            total += yield from or_[M](ret(0), choose([1]))
        return total

    for term in product([2] * 60), choices:
        with pytest.raises(BudgetError, match="after 10,000 steps"):
            normalize(term, steps=10_000)
    with pytest.raises(BudgetError, match="Raise `steps=`"):
        provably_equal(choices, let(choices, ret), steps=10_000)
    assert provably_equal(choices, choices, steps=0)


@pytest.mark.parametrize("steps", [-1, 1.5, None, True])
def test_a_budget_is_a_whole_number(steps):
    with pytest.raises(PETypeError, match="`steps`"):
        normalize(lit(1), steps=steps)
    with pytest.raises(PETypeError, match="`steps`"):
        provably_equal(lit(1), lit(1), steps=steps)
