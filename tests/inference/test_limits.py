"""A problem that is too large gets an error that names the limit, and the way out."""

import sys

import pytest

from pe_dsl import (
    BOOL,
    INT,
    Bang,
    BudgetError,
    DepthError,
    PETypeError,
    do,
    let,
    prim,
    range_,
    rec,
    ret,
    run,
    traverse,
)
from pe_dsl.effects import choose, condition, or_, uniform
from pe_dsl.monads import DistMonad, SetMonad
from tests.compiler.test_depth import in_a_new_process

BOTH = pytest.mark.parametrize(("pick", "kind"), [(choose, SetMonad), (uniform, DistMonad)])


def bits(pick, count):
    return traverse(range_(count), lambda _: pick([0, 1]))


@BOTH
def test_results_are_limited(pick, kind, engine):
    assert len(engine(bits(pick, 6), kind(limit=64))) == 64
    with pytest.raises(BudgetError, match=rf"more than 64 (.|\n)*{kind.__name__}\(limit=…\)"):
        engine(bits(pick, 40), kind(limit=64))


@rec(INT, returns=INT)
def upwards(self, n):
    return or_[Bang(INT)](ret(n), self(n + 1))


@rec(returns=INT)
def successors(self):
    return or_[Bang(INT)](ret(0), let(self, lambda n: ret(n + 1)))


@rec(INT, returns=INT)
def wandering(self, n):
    return let(choose([n - 1, n + 1]), self)


@rec(INT, returns=INT)
def sinking(self, n):
    return let(choose([1, 2]), lambda x: let(self(n + 1), lambda y: ret(x + y)))


@pytest.mark.parametrize("term", [upwards(0), successors, wandering(0), sinking(0)])
def test_an_endless_search_is_limited(term):
    with pytest.raises(BudgetError, match=r"1,000 (.|\n)*SetMonad\(limit=…\)"):
        run(term, SetMonad(limit=1000))


def test_calls_that_wait_are_limited_by_the_depth_too():
    with pytest.raises(DepthError, match="max_depth="):
        run(sinking(0), SetMonad(), max_depth=1000)


def grid(pick, side):
    """Each cell is tied to those above it and to its left, so a whole row must be in one table."""
    differ = prim(lambda a, b: a != b, INT, INT, returns=BOOL)

    @do
    def block():
        cells = {}
        for place in [(i, j) for i in range(side) for j in range(side)]:
            cells[place] = yield from pick([0, 1, 2])
        for i, j in cells:
            for other in {(i - 1, j), (i, j - 1)} & cells.keys():
                yield from condition(differ(cells[i, j], cells[other]))
        return tuple(cells[i, i] for i in range(side))

    return block


@BOTH
def test_a_dense_network_is_limited(pick, kind):
    assert len(run(grid(pick, 4), kind(limit=2000))) == 3**4
    with pytest.raises(BudgetError, match=rf"over 2,000 rows(.|\n)*{kind.__name__}\(limit=…\)"):
        run(grid(pick, 9), kind(limit=2000))


@pytest.mark.parametrize("kind", [SetMonad, DistMonad])
def test_a_limit_is_a_whole_number(kind):
    with pytest.raises(PETypeError, match="`limit` must be a whole number"):
        kind(limit=1e6)


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_running_out_of_memory_first_is_an_error_that_names_the_limit():
    script = """
        import resource
        from pe_dsl import BudgetError, run
        from pe_dsl.effects import choose, uniform
        from pe_dsl.monads import DistMonad, SetMonad
        from tests.inference.test_limits import bits, sinking

        run(bits(choose, 1), SetMonad())
        with open("/proc/self/statm") as sizes:
            most = int(sizes.read().split()[0]) * resource.getpagesize() + (40 << 20)
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
        for term, monad in (bits(uniform, 40), DistMonad()), (sinking(0), SetMonad()):
            try:
                run(term, monad)
            except BudgetError as error:
                print("limit=" in str(error))
    """
    assert in_a_new_process(script) == (0, ["True", "True"])
