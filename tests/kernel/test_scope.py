import random
from functools import reduce

import pytest

from pe_dsl import ScopeError
from pe_dsl._kernel import scope
from pe_dsl._kernel.scope import Variable
from pe_dsl._support.source import Site


def variables(count):
    return [Variable(f"v{n}", Site("test.py", n)) for n in range(count)]


def set_of(members):
    return reduce(scope.union, members, None)


def test_sets_of_variables_behave_as_sets():
    pool, rng = variables(70), random.Random(0)
    for _ in range(300):
        left, right = (rng.sample(pool, rng.randrange(7)) for _ in range(2))
        expected = [v for v in pool if v in left or v in right]
        for combine in (scope.union, scope.join):
            both = combine(set_of(left), set_of(right))
            assert list(scope.members(both)) == expected
            assert [v for v in pool if scope.contains(both, v)] == expected
            assert scope.newest(both) is (expected[-1] if expected else None)


def test_binding_removes_the_newest_variable_and_no_other():
    pool = variables(40)
    free = set_of(pool)
    while pool:
        free = scope.bind(pool.pop(), free)
        assert list(scope.members(free)) == pool


def test_binding_an_unused_variable_changes_nothing():
    x, y, z = variables(3)
    free = set_of([x, y])
    assert scope.bind(z, free) is free
    assert not z.in_scope


def test_a_union_with_a_subset_shares_the_larger_set():
    pool = variables(20)
    whole = set_of(pool)
    assert all(scope.union(whole, v) is whole for v in pool)
    assert scope.union(whole, set_of(pool[3:16])) is whole


def test_a_variable_is_bound_only_once():
    (x,) = variables(1)
    scope.bind(x, None)
    with pytest.raises(ScopeError, match="`v0`"):
        scope.bind(x, None)


def test_an_outer_variable_cannot_be_bound_while_an_inner_one_is_free():
    outer, inner = variables(2)
    with pytest.raises(ScopeError, match="`v1`"):
        scope.bind(outer, inner)


def test_binding_uncovers_an_older_variable_that_has_escaped():
    old, new = variables(2)
    free = set_of([old, new])
    old.in_scope = False
    with pytest.raises(ScopeError, match="`v0`"):
        scope.bind(new, free)


def test_an_escaped_variable_is_found_on_either_side_of_a_join():
    with variables(1)[0] as escaped:
        assert scope.in_scope(escaped) is escaped
    (live,) = variables(1)
    for left, right in [(escaped, live), (live, escaped), (escaped, None), (None, escaped)]:
        with pytest.raises(ScopeError):
            scope.join(left, right)
