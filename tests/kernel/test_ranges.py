import operator
import pickle

import pytest

from pe_dsl import BudgetError
from pe_dsl._kernel.ranges import LongRange

RANGES = [range(1), range(5), range(6), range(0, 9, 2), range(4, -3, -1), range(1, 2)]
OPERATORS = [getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge", "add")]


@pytest.mark.parametrize("numbers", RANGES)
def test_a_long_range_behaves_as_the_tuple_of_its_elements(numbers):
    held, listed = LongRange(numbers), tuple(numbers)
    for use in len, hash, list, bool, lambda xs: (xs[-1], xs[1:], xs[::-2], 3 in xs, 2 * xs):
        assert use(held) == use(listed)
    for combine in OPERATORS:
        for other in RANGES:
            expected = combine(listed, tuple(other))
            assert combine(held, LongRange(other)) == expected
            assert combine(held, tuple(other)) == expected
            assert combine(listed, LongRange(other)) == expected
    assert pickle.loads(pickle.dumps(held)) == listed


def test_a_vast_range_refuses_to_be_listed_or_counted():
    with pytest.raises(BudgetError, match="1,000,000,000,000 elements"):
        operator.add(LongRange(range(10**12)), (1,))
    with pytest.raises(BudgetError, match="too many to be counted"):
        len(LongRange(range(10**30)))
