"""Generated effects, in a commutative and in a non-commutative monad, for testing equations."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import INT, Bang, if_, lam, let, llam, ret, run
from pe_dsl.effects import Error, Writer, choose, fail, uniform
from pe_dsl.monads import DistMonad, ExceptionMonad, ListMonad, WriterMonad

M = Bang(INT)
log = Writer(INT)


class World:
    """A monad, and a supply of terms with effects that it can tell apart."""

    def __init__(self, commutative, random):
        self.commutative = commutative
        if commutative:
            self.monad, self.abort = DistMonad(), fail
        else:
            self.monad = ExceptionMonad(over=WriterMonad(log, over=ListMonad()))
            self.abort = Error("abort").raise_
        self.random = random

    def number(self):
        return self.random.randrange(100)

    def action(self):
        """A !Int."""
        outcomes = [self.number() for _ in range(self.random.randint(1, 2))]
        if self.commutative:
            return uniform(outcomes)
        return let(log.tell(self.number()), lambda _: choose(outcomes))

    def function(self):
        """An Int → !Int whose result shows its argument."""
        action = self.action()
        return lam(INT, lambda x: let(action, lambda y: ret(x * 101 + y)))

    def linear(self):
        """A !Int ⊸ !Int."""
        function = self.function()
        return llam(M, lambda m: let(m, lambda x: function(x)))

    def either(self, first, second):
        """One of two values."""
        return self.random.choice([first, second])

    def mix(self, first, second):
        """One of two computations, as an effect decides: an element that no constructor gives."""
        return let(self.action(), lambda n: if_(n % 2 == 0, first, second))

    def same(self, left, right):
        assert left.type == right.type
        assert run(left, self.monad) == run(right, self.monad)


def law(check):
    """Make `check(world)` a property test under both monads."""

    @pytest.mark.parametrize("commutative", [True, False], ids=["commutative", "ordered"])
    @settings(max_examples=3)
    @given(random=st.randoms(use_true_random=True))
    def test(commutative, random):
        check(World(commutative, random))

    return test
