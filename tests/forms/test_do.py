from contextlib import nullcontext

import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Fn,
    Lin,
    PETypeError,
    ScopeError,
    StoupError,
    do,
    lit,
    llam,
    ret,
    run,
)
from pe_dsl._kernel.terms import Abs, App
from tests.plain_models import Choices, Logging, log, pick


def bound_names(term):
    names = []
    while isinstance(term, App) and isinstance(term.argument, Abs):
        names.append(term.argument.variable.name)
        term = term.argument.body
    return names


def test_a_block_is_multi_shot_and_can_be_run_again():
    traces = []

    @do
    def sums():
        traces.append(None)
        a = yield from pick([1, 2])
        b = yield from pick([10, 20])
        return a + b

    assert run(sums, Choices()) == run(sums, Choices()) == [11, 21, 12, 22]
    assert len(traces) == 1


def test_a_block_that_returns_none_or_nothing_is_ret_none():
    @do
    def explicit():
        yield from pick([1, 2])
        return None

    @do
    def implicit():
        yield from pick([1, 2])

    assert explicit.type == implicit.type == Bang(UNIT)
    assert run(explicit, Choices()) == run(implicit, Choices()) == [None, None]


def test_a_block_with_parameters_is_a_function():
    @do(STR, INT)
    def greet(name, times):
        yield from log(name * times)
        return times

    assert greet.type == Fn(STR, INT, Bang(INT))
    assert run(greet("ha", 2), Logging()) == (2, ("haha",))


def test_a_block_may_have_no_statement():
    assert run(do(lambda: 1)) == run(do()(lambda: 1)) == 1


def test_a_block_may_delegate_to_a_generator_and_unpack_a_tuple():
    def two():
        first = yield from pick([1, 2])
        return (yield from ret((first, 10)))

    @do
    def product():
        a, b = yield from two()
        return a * b

    assert run(product, Choices()) == [10, 20]


def test_variables_take_the_names_that_they_are_assigned_to():
    @do
    def block():
        plain = yield from ret(1)
        yield from ret(2)
        captured = yield from ret(3)
        fused = yield from ret(4); total = fused + plain  # fmt: skip  # noqa: E702
        return (lambda: captured)() + total

    assert bound_names(block) == ["plain", "_", "captured", "fused"]


def test_names_are_found_in_a_block_with_hundreds_of_variables():
    names = [f"v{n}" for n in range(300)]
    source = "def block():\n" + "".join(f"    {name} = yield from one\n" for name in names)
    namespace = {"one": ret(1)}
    exec(source, namespace)
    assert bound_names(do(namespace["block"])) == names


def test_a_linear_variable_may_be_the_first_statement_only():
    def first(m):
        yield from m
        yield from log("after")

    def second(m):
        yield from log("before")
        yield from m

    assert llam(Bang(INT), lambda m: do(lambda: first(m))).type == Lin(Bang(INT), Bang(UNIT))
    with pytest.raises(StoupError, match="later statement"):
        llam(Bang(INT), lambda m: do(lambda: second(m)))


@pytest.mark.parametrize("fails", [False, True])
def test_a_variable_that_outlives_its_block_is_refused(fails):
    saved = []

    def block():
        kept = yield from ret(1)
        saved.append(kept)
        assert not fails

    with pytest.raises(AssertionError) if fails else nullcontext():
        do(block)
    with pytest.raises(ScopeError, match=r"bound at .* kept = yield from ret\(1\)"):
        saved[0] + 1


@pytest.mark.parametrize(
    ("block", "problem"),
    [
        (lambda: (yield ret(1)), "yields a term"),
        (lambda: (yield 1), r"yields 1 \(int\)"),
        (lambda: (yield from lit(1)), "needs no running"),
        (lambda: (yield from log), "rest of its arguments"),
        (lambda: list(ret(1)), "cannot be iterated"),
        (lambda: [x + lit(1) for x in ret(1)], "met by `for`"),
        (lambda n: n, r"@do\(INT, STR\)"),
    ],
)
def test_a_misshapen_block_is_refused(block, problem):
    with pytest.raises(PETypeError, match=problem):
        do(block)
