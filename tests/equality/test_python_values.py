"""`prove` assumes nothing of Python's values that a run can show to be false."""

import enum
from collections import namedtuple
from typing import TypeVar

import pytest

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    Bang,
    Fn,
    Forall,
    Lam,
    PETypeError,
    fix,
    if_,
    lam,
    let,
    lit,
    operation,
    prim,
    program,
    ret,
    run,
    to_str,
)
from pe_dsl.equality import alpha_equal, normalize, provably_equal, prove
from pe_dsl.equality._prover import verdict
from pe_dsl.handlers import handle, on, provide
from pe_dsl.monads import IOMonad

A = TypeVar("A")
Point = namedtuple("Point", "x y")
total = 0


class Colour(int, enum.Enum):
    RED = 1


class Letter(enum.StrEnum):
    A = "a"


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(verdict, "BUDGET", 60_000)


def outcome(term):
    try:
        return repr(run(term))
    except PETypeError:
        return "a failed check"


def assert_not_proved(left, right):
    assert not prove(left, right) and not provably_equal(left, right)


def assert_told_apart(left, right, *arguments):
    assert outcome(left(*arguments)) != outcome(right(*arguments))
    assert_not_proved(left, right)


# The scope of a step


def test_a_store_to_a_global_is_not_a_store_to_a_local():
    @program
    async def to_global() -> None:
        global total
        total = sum(i for i in range(4))

    @program
    async def to_local() -> None:
        total = sum(i for i in range(4))  # noqa: F841

    assert_not_proved(to_global, to_local)
    assert not alpha_equal(to_global, to_local)


def test_stores_to_the_variables_of_two_closures_are_not_equal():
    def storing():
        found = 0

        @program
        async def store() -> None:
            nonlocal found
            found = sum(i for i in range(4))

        return store, lambda: found

    (left, first), (right, second) = storing(), storing()
    run(left)
    assert (first(), second()) == (6, 0)
    assert_not_proved(left, right)


def test_a_private_name_belongs_to_its_class():
    class Shop:
        @staticmethod
        @program
        async def costs(items):
            return [item.__cost for item in items]

    class Depot:
        @staticmethod
        @program
        async def costs(items):
            return [item.__cost for item in items]

    item = type("Item", (), {"_Shop__cost": 1, "_Depot__cost": 2})
    assert_told_apart(Shop.costs, Depot.costs, [item])


def test_an_inner_function_has_the_name_of_its_program():
    @program
    async def left() -> str:
        return (lambda: 0).__qualname__

    @program
    async def right() -> str:
        return (lambda: 0).__qualname__

    assert_told_apart(left, right)


def test_one_comprehension_is_equal_in_two_programs():
    @program
    async def left(xs: list[int], n: int) -> int:
        return sum(x for x in xs) + (n + n)

    @program
    async def right(xs: list[int], n: int) -> int:
        return sum(x for x in xs) + (n + n)

    assert prove(left, right)


# Free theorems


def test_a_program_that_asks_for_a_class_has_no_free_theorem():
    @program
    async def left(x: A, top: bool) -> bool:
        return await left(1, False) if top else isinstance(x, int)

    @program
    async def right(x: A, top: bool) -> bool:
        return await right("a", False) if top else isinstance(x, int)

    assert_told_apart(left, right, 0, True)


def test_a_recursion_through_a_polymorphic_operation_has_no_free_theorem():
    @operation
    async def is_int(x: A) -> bool: ...

    def calling(ty, value):
        def body(again):
            return Lam(
                lambda X: lam(
                    X,
                    lambda x: lam(BOOL, lambda top: if_(top, again[ty](value)(False), is_int(x))),
                )
            )

        return fix(Forall(lambda X: Fn(X, BOOL, Bang(BOOL))), body)

    left, right = calling(INT, 1), calling(STR, "a")
    monad = IOMonad(is_int=lambda x: isinstance(x, int))
    assert [run(side[INT](0)(True), monad)() for side in (left, right)] == [True, False]
    assert_not_proved(left, right)


# Subclasses


def test_a_namedtuple_is_not_the_tuple_of_its_items():
    @program
    async def whole(p: tuple[int, int]) -> tuple[int, int]:
        return p

    @program
    async def by_items(p: tuple[int, int]) -> tuple[int, int]:
        x, y = p
        return (x, y)

    assert_told_apart(whole, by_items, Point(1, 2))
    assert_told_apart(
        lam(tuple[int, int], ret), lam(tuple[int, int], lambda p: ret((p[0], p[1]))), Point(1, 2)
    )


def test_a_member_of_an_enum_is_not_its_string():
    @program
    async def itself(s: str) -> str:
        return s

    @program
    async def joined(s: str) -> str:
        return s + ""

    assert_told_apart(itself, joined, Letter.A)
    assert_not_proved(itself(Letter.A), itself("a"))


def test_true_and_one_and_one_point_zero_are_three_results():
    @program
    async def true() -> int:
        return True

    @program
    async def one() -> int:
        return 1

    @program
    async def whole() -> float:
        return 1

    @program
    async def real() -> float:
        return 1.0

    assert_told_apart(true, one)
    assert_told_apart(whole, real)


@pytest.mark.parametrize("show", [to_str, prim(repr, INT, returns=STR)], ids=["to_str", "prim"])
def test_a_pure_function_may_show_the_class_of_a_number(show):
    itself = lam(INT, lambda n: show(n))
    assert_told_apart(itself, lam(INT, lambda n: show(n + 0)), Colour.RED)
    assert_told_apart(itself, lam(INT, lambda n: show(if_(n == 1, 1, n))), Colour.RED)


def test_a_comparison_still_tells_the_value_of_a_number():
    @program
    async def left(n: int, m: int) -> int:
        return n * m if n == 1 else 0

    @program
    async def right(n: int, m: int) -> int:
        return m + 0 if n == 1 else 0

    assert prove(left, right)


def test_a_subclass_in_sight_with_its_own_operator_stops_a_proof():
    class Biased(int):
        def __add__(self, other):
            return 2 * int(self) + int(other)

    @program
    async def biased(n: int) -> int:
        return Biased(n)

    @program
    async def left(n: int) -> int:
        return await biased(n) + 1

    @program
    async def right(n: int) -> int:
        return 1 + await biased(n)

    assert_told_apart(left, right, 1)
    assert "`Biased` is a kind of `int` with its own `+`" in repr(prove(left, right))
    odd = lit(Biased(1), INT)
    assert_told_apart(lam(INT, lambda n: odd + n), lam(INT, lambda n: n + odd), 1)


# Type checks


@program
async def as_int(x) -> int:
    return x


def test_a_check_that_may_fail_is_not_dropped():
    @program
    async def checking(x) -> int:
        await as_int(x)
        return 0

    @program
    async def trusting(x) -> int:
        return 0

    assert_told_apart(checking, trusting, "a")


def test_a_check_that_converts_is_not_one_that_does_not():
    @program
    async def as_float(x) -> float:
        return x

    strict = lam(FLOAT, ret)

    @program
    async def converted(x) -> float:
        return await strict(x)

    assert_told_apart(as_float, converted, 1)


# Identity


def test_a_value_that_is_computed_twice_is_two_objects():
    @program
    async def pair(n: int) -> tuple[int, int]:
        return (n, n)

    @program
    async def are_one(p, q) -> bool:
        return p is q

    @program
    async def once(n: int) -> bool:
        p = await pair(n)
        return await are_one(p, p)

    @program
    async def twice(n: int) -> bool:
        return await are_one(await pair(n), await pair(n))

    assert_not_proved(once, twice)


# Handlers


pick = operation("pick", returns=INT)


@program
async def grown(xs: list[int], n: int) -> int:
    xs.append(n)
    return len(xs)


def test_two_resumptions_are_not_two_calls_on_one_list():
    def both(resume):
        return let(resume(1), lambda a: let(resume(2), lambda b: ret(a + b)))

    handled = lam(list[int], lambda xs: handle(let(pick, lambda n: grown(xs, n)), on(pick, both)))
    unfolded = lam(list[int], lambda xs: both(lambda n: grown(xs, n)))
    assert (run(handled([])), run(unfolded([])), run(normalize(handled)([]))) == (2, 3, 2)
    assert_not_proved(handled, unfolded)


def test_a_clause_that_resumes_once_is_still_unfolded_beside_python():
    rest = lam(INT, lambda n: let(pick, lambda m: ret(n + m)))
    handled = lam(list[int], lambda xs: let(grown(xs, 0), lambda n: provide(rest(n), pick, ret(1))))
    assert prove(handled, lam(list[int], lambda xs: let(grown(xs, 0), lambda n: ret(1 + n))))


# Parameters


def test_programs_with_different_defaults_are_not_equal():
    @program
    async def left(n: int = 1) -> int:
        return n

    @program
    async def right(n: int = 2) -> int:
        return n

    assert_told_apart(left, right)


def test_programs_that_collect_arguments_differently_are_not_equal():
    @program
    async def left(*rest):
        return rest

    @program
    async def right(**rest):
        return rest

    assert_told_apart(left, right)


def test_a_keyword_is_compared_by_its_name():
    @program
    async def left(*, a: int, b: int) -> int:
        return a - b

    @program
    async def right(*, b: int, a: int) -> int:
        return b - a

    assert run(left(a=1, b=0)) != run(right(a=1, b=0))
    assert_not_proved(left, right)


# Programs that CPython runs


def without_source(text):
    names = {}
    exec(text, names)
    return program(names["f"])


def test_a_program_that_cpython_runs_is_equal_only_to_itself():
    one, again, two = [without_source(f"async def f(n): return n + {k}") for k in (1, 1, 2)]
    assert prove(one, one) and provably_equal(one(3), one(3))
    assert_told_apart(one, two, 0)
    assert_not_proved(one, again)
    assert_not_proved(let(one(0), lambda _: one(0)), one(0))
    assert "‹" not in repr(prove(one, two))
