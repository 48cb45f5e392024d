"""`check_equal` on programs: the inputs that it tries, the loops that it ends, and its report."""

from dataclasses import dataclass

import pytest
from hypothesis import settings

from pe_dsl import BOOL, Bang, fix, if_, let, operation, program, ret
from pe_dsl.effects import choose, flip
from pe_dsl.laws import InconclusiveError, LawViolation, check_equal, check_equation
from pe_dsl.monads import DistMonad, SetMonad
from tests.laws.quick import FEW, UNSHRUNK

PAGE = 700


class Limits:
    BATCH = 30


@dataclass
class Order:
    costs: list[int]


@operation
async def fetch(x: int) -> int: ...


def first_batch(xs):
    return xs[: Limits.BATCH]


@program
async def every(xs: list[int]) -> int:
    return sum([await fetch(x) for x in xs])


@program
async def up_to_a_literal(xs: list[int]) -> int:
    return sum([await fetch(x) for x in xs[:12]])


@program
async def up_to_a_global(xs: list[int]) -> int:
    return sum([await fetch(x) for x in xs[:PAGE]])


@program
async def up_to_a_helpers_limit(xs: list[int]) -> int:
    return sum([await fetch(x) for x in first_batch(xs)])


@pytest.mark.parametrize(
    "limited",
    [up_to_a_literal, up_to_a_global, up_to_a_helpers_limit],
    ids=["literal", "global", "helper"],
)
@pytest.mark.slow
def test_a_list_longer_than_a_constant_is_tried(limited):
    with pytest.raises(LawViolation, match="left side:  performs fetch"):
        check_equal(every, limited, settings=UNSHRUNK, seed=1)


@pytest.mark.parametrize(
    "annotation", [dict[str, int], set[int], tuple[int, ...], list[str] | None, str, list, object]
)
def test_each_kind_of_container_is_tried_at_a_length_near_a_constant(annotation):
    @program
    async def never(items: annotation) -> bool:
        return False

    @program
    async def is_full(items: annotation) -> bool:
        return hasattr(items, "__len__") and len(items) == 64

    with pytest.raises(LawViolation, match=r"\(length 64\)"):
        check_equal(never, is_full, settings=UNSHRUNK, seed=0)


def test_a_field_of_a_dataclass_is_tried_with_the_constants():
    @program
    async def whole(order: Order) -> int:
        return len(order.costs)

    @program
    async def capped(order: Order) -> int:
        return min(len(order.costs), 40)

    with pytest.raises(LawViolation, match="right side: returns 40"):
        check_equal(whole, capped, settings=UNSHRUNK, seed=0)


@program
async def unbiased() -> bool:
    while True:
        a, b = await flip(0.3), await flip(0.3)
        if a != b:
            return a


@program
async def fair() -> bool:
    return await flip(0.5)


def test_a_retry_loop_is_solved_under_distributions():
    assert check_equal(unbiased, fair, DistMonad(), settings=FEW).examples == 3
    with pytest.raises(LawViolation, match=r"True: Fraction\(1, 2\)"):
        check_equal(unbiased, flip(0.4), DistMonad(), settings=FEW)


def test_a_retry_loop_of_combinators_is_solved_under_sets():
    retried = fix(
        Bang(BOOL), lambda again: let(choose([True, False]), lambda b: if_(b, ret(b), again))
    )
    assert check_equal(retried, ret(True), SetMonad(), settings=FEW).examples == 3


def test_a_retry_loop_has_an_endless_tree_that_is_cut_off():
    assert check_equal(unbiased, unbiased, settings=settings(max_examples=8), seed=1).examples == 8


def test_a_loop_with_endlessly_many_results_is_inconclusive():
    @program
    async def heads() -> int:
        n = 0
        while await flip(0.5):
            n += 1
        return n

    with pytest.raises(InconclusiveError, match="did not finish"):
        check_equal(heads, heads, DistMonad())


def test_an_exception_of_any_class_is_an_outcome_of_a_program():
    @program
    async def strict(n: int) -> int:
        if n < 0:
            raise RuntimeError("negative")
        return n

    @program
    async def lenient(n: int) -> int:
        return n

    with pytest.raises(LawViolation, match="left side:  raises RuntimeError: negative"):
        check_equal(strict, lenient, seed=0)


def test_a_counterexample_has_the_input_first_and_then_the_users_source():
    with pytest.raises(LawViolation) as caught:
        check_equal(every, up_to_a_literal, seed=1)
    lines = [line.strip() for line in str(caught.value).splitlines()]
    assert lines[1:7] == [
        "for the input",
        f"xs = {[0] * 13}  (length 13)",
        "after both sides have performed",
        "fetch(0), answered with 0  (12 times)",
        "left side:  performs fetch(0)",
        "right side: returns 0",
    ]
    assert "return sum([await fetch(x) for x in xs[:12]])" in lines
    assert not {"‹", "λ"} & {*str(caught.value)}


def test_a_law_about_programs_names_its_parameters_first():
    def same_total(xs):
        return every(xs), up_to_a_literal(xs)

    with pytest.raises(LawViolation, match=r"for the input\n    xs = \[") as caught:
        check_equation(same_total, [list[int]], settings=UNSHRUNK, seed=1)
    assert "the right side is up_to_a_literal(xs)\n  test_programs.py:" in str(caught.value)


def test_the_constants_of_a_program_that_cpython_runs_are_tried():
    names = {"fetch": fetch}
    exec("async def f(xs: list[int]) -> int: return sum([await fetch(x) for x in xs[:9]])", names)
    with pytest.raises(LawViolation, match="left side:  performs fetch"):
        check_equal(every, program(names["f"]), settings=UNSHRUNK, seed=1)


def test_a_choice_from_a_vast_range_is_checked_on_its_first_options():
    assert check_equal(choose(range(10**12)), choose(range(10**12)), settings=FEW).examples == 3
    with pytest.raises(LawViolation):
        check_equal(choose(range(10**12)), choose(range(1, 10**12)), settings=FEW)
