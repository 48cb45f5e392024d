"""Annotations as PE types, and the mistakes that are caught."""

import enum
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, NewType, Optional, Protocol, TypeVar

import pytest

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    Fn,
    Forall,
    ModelError,
    PETypeError,
    TupleOf,
    do,
    lam,
    operation,
    prim,
    program,
    ret,
    when,
)
from pe_dsl.effects import Error, State, choose
from pe_dsl.monads import IOMonad, ListMonad, StateMonad

A, B = TypeVar("A"), TypeVar("B")
cell = State(int, "cell")


@dataclass
class Order:
    items: list


class Point(NamedTuple):
    x: int
    y: int


class Level(enum.IntEnum):
    HIGH = 2


class Sized(Protocol):
    def size(self) -> int: ...


@operation
async def price(sku: str) -> int: ...


@operation
async def load(key: int, *, fresh: bool = False) -> Order | None: ...


@pytest.mark.parametrize(
    ("annotation", "ty"),
    [
        (int, INT),
        (bool, BOOL),
        (str, STR),
        (float, FLOAT),
        (None, UNIT),
        (tuple[int, str], TupleOf(INT, STR)),
        (tuple[int, ...], Base(tuple)),
        (list[int], Base(list)),
        (Sequence[int], Base(Sequence)),
        (Order, Base(Order)),
        (Callable[[int, str], bool], Fn(INT, STR, BOOL)),
        (Callable[[int], Awaitable[str]], Fn(INT, Bang(STR))),
        (Awaitable[int], Bang(INT)),
        (Annotated[int, "positive"], INT),
        (NewType("Key", int), INT),
        (Literal["a", "b"], STR),
        (Any, Base(object)),
        (Sized, Base(object)),
    ],
)
def test_an_annotation_gives_one_type_everywhere(annotation, ty):
    @program
    async def same(x: annotation) -> annotation:
        return x

    assert same.type == Fn(ty, Bang(ty))
    assert (
        lam(annotation, ret).type
        == operation("op", annotation, returns=annotation).type
        == same.type
    )
    assert prim(abs, annotation, returns=annotation).type == Fn(ty, ty)
    assert State(annotation).type == Error("e", annotation).type == ty
    assert do(annotation)(lambda x: x).type == same.type


def test_types_print():
    @program
    async def items(source: AsyncIterator[Optional[Order]], other) -> AsyncIterator[int]:  # noqa: UP045
        yield 1

    assert repr(load.type) == "Int → Bool → !(Order | Unit)"
    assert repr(items.type) == "Stream (Order | Unit) → Object → Stream Int"


def test_a_name_that_only_a_type_checker_has_is_any_value():
    @program
    async def first(rows: "Awaitable[Missing]", n: "int") -> "Later":  # noqa: F821
        return await rows

    assert first.type == Fn(Bang(Base(object)), INT, Bang(Base(object)))


class TestNothingIsConverted:
    @staticmethod
    @program
    async def kinds(x: float, n: int, p: tuple[int, int], xs: list[int], m: int = None):  # noqa: RUF013
        return [type(each) for each in (x, n, p, xs, m, x + 1, n * 2)]

    def test_in_an_argument(self, engine):
        wanted = [int, Level, Point, list, type(None), int, int]
        assert engine(self.kinds(1, Level.HIGH, Point(1, 2), [])) == wanted
        assert engine(self.kinds)(1, Level.HIGH, Point(1, 2), []) == wanted
        assert engine(self.kinds(1.0, True, (1, 2), []))[:3] == [float, bool, tuple]

    def test_by_an_operation(self, engine):
        @operation
        async def scale(by: float) -> float: ...

        @program
        async def main() -> float:
            return await scale(2)

        assert repr(engine(main(), IOMonad(scale=lambda by: by * 2))()) == "4"

    def test_a_list_is_the_list(self, engine):
        @program
        async def push(xs: list[int]) -> list[int]:
            xs.append(1)
            return xs

        mine = []
        assert engine(push(mine)) is mine and mine == [1]


class TestGenerics:
    @staticmethod
    @program
    async def twice(m: Awaitable[A]) -> tuple[A, A]:
        return await m, await m

    def test_a_type_variable_is_quantified(self):
        assert self.twice.type == Forall(lambda X: Fn(Bang(X), Bang(TupleOf(X, X))))

    def test_its_argument_is_inferred(self, engine):
        term = self.twice(choose(["a", "b"]))
        assert term.type == Bang(TupleOf(STR, STR))
        assert engine(term, ListMonad()) == [("a", "a"), ("a", "b"), ("b", "a"), ("b", "b")]
        assert engine(self.twice[INT](ret(1))) == (1, 1)

    def test_arguments_may_differ_in_their_classes(self, engine):
        @program
        async def get(table: dict[str, A], key: str, default: A) -> A:
            return table.get(key, default)

        @program
        async def main():
            return await get({"a": 1}, "a", None), await get({}, "b", 2.5)

        assert engine(main()) == (1, 2.5)

    def test_a_result_is_not_taken_to_have_the_type_that_was_inferred(self, engine):
        @program
        async def get(table: dict, key: str, default: A) -> A:
            return table.get(key, default)

        @operation
        async def setting(key: str, default: A) -> A: ...

        @program
        async def main(table):
            found = await get(table, "some", None), await setting("some", None)
            first, second = await get(table, "none", 0), await setting("none", 0)
            third, fourth = await get(table, "some", None), await setting("some", None)
            return found, first is None, second is None, third is None, fourth is None

        table = {"some": 1, "none": None}
        assert engine(main(table), IOMonad(setting=table.get))() == (
            (1, 1),
            True,
            True,
            False,
            False,
        )

    def test_functions_of_both_kinds(self, engine):
        @program
        async def both(f: Callable[[A], B], g: Callable[[B], Awaitable[int]], x: A) -> int:
            return await g(f(x))

        world = IOMonad(price=len)
        assert engine(both(str, price, 123), world)() == 3
        assert engine(both(lam(INT, lambda _: "ab"), price, 1), world)() == 2
        assert engine(both, world)(lambda n: "x" * n, price, 4)() == 4

    def test_an_operation_may_be_generic(self, engine):
        @operation
        async def remember(value: A) -> A: ...

        @program
        async def main():
            return await remember(1) + 1, await remember("a")

        assert engine(main(), IOMonad(remember=lambda x: x))() == (2, "a")


async def ordinary():
    return 1


async def wrong_argument():
    return await price(3)  # here


async def wrong_result() -> int:
    return "one"  # here


async def wrong_state():
    await cell.put("one")  # here


async def wrong_count():
    return await price("a", "b")  # here


async def dropped():
    price("a")  # here


async def dropped_effect():
    cell.put(1)  # here


async def dropped_choice():
    if choose([True, False]):  # here
        return 1
    return 0


async def added():
    return 2 * price("a")  # here


async def formatted():
    cost = price("a")
    return f"{cost}"  # here


async def never_read():
    cost = price("a")  # here # noqa: F841


async def returned() -> int:
    return price("a")  # here


async def awaits_a_number():
    return await 3  # here


async def awaits_a_function():
    return await price  # here


async def iterates_a_computation():
    async for _ in price("a"):  # here
        pass


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (wrong_argument, "argument `sku` of `price` must be of type `str`, but is 3"),
        (wrong_result, "what `wrong_result` returns must have type `int`"),
        (wrong_state, "must have type `int`"),
        (wrong_count, "takes 1 positional argument but 2 were given"),
        (dropped, r"Write `await price\('a'\)`"),
        *[(each, "not awaited") for each in (dropped_effect, dropped_choice, added, formatted)],
        *[(each, "not awaited") for each in (never_read, returned)],
        (awaits_a_number, "must be awaitable"),
        (awaits_a_function, "rest of its arguments"),
        (iterates_a_computation, "needs a stream"),
    ],
)
def test_a_mistake_is_refused_at_the_definition_with_its_line(function, words):
    with pytest.raises(PETypeError, match=words) as caught:
        program(function)
    assert "# here" in str(caught.value).splitlines()[1]


@operation
async def names() -> list[str]: ...


async def returns_a_list() -> int:
    return await names()


async def passes_a_computation():
    await cell.put(cell.get)


async def wrong_function():
    @program
    async def calls(f: Callable[[int], Awaitable[None]]):
        await f(1)

    await calls(price)


async def drops_a_result():
    await when(True, names())


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (returns_a_list, "must have type `int`, but has type `list[str]`"),
        (passes_a_computation, "has type `Awaitable[int]`"),
        (passes_a_computation, "put `await` before it"),
        (wrong_function, "must have type `Callable[[int], Awaitable[None]]`"),
        (drops_a_result, "but has type `Awaitable[list[str]]`"),
    ],
)
def test_a_message_about_a_program_speaks_python(function, words):
    with pytest.raises(PETypeError) as caught:
        program(function)
    assert words in str(caught.value)
    assert not any(word in str(caught.value) for word in ("!", "→", "let", "yield", "prim"))
    assert f"{names.type}" == "!List"


def test_a_branch_that_the_types_rule_out_is_no_mistake(engine):
    @program
    async def main(n: int):
        sku = None
        for _ in range(n):
            if sku is not None:
                return await price(sku)
            sku = "tea"
        return 0

    assert engine(main(2), IOMonad(price=len))() == 3


class TestAnyOtherMismatchIsCaughtWhereItCrosses:
    def test_an_argument(self, engine):
        @program
        async def main(skus):
            return await price(skus[0])

        with pytest.raises(PETypeError, match=r"(?s)argument `sku` of `price` must.*skus\[0\]"):
            engine(main([3]), IOMonad(price=len))()

    def test_an_operations_result(self, engine):
        with pytest.raises(PETypeError, match=r"result of `load` must be of type `Order \| None`"):
            engine(load(1), IOMonad(load=lambda key, fresh: "order"))()

    def test_a_missing_return(self, engine):
        @program  # noqa: RET503
        async def sign(n: int) -> int:
            for _ in range(n):
                return 1

        assert engine(sign(2)) == 1
        with pytest.raises(PETypeError, match="what `sign` returns must be of type `int`"):
            engine(sign(0))

    def test_a_call_from_python(self):
        with pytest.raises(PETypeError, match="argument `sku` of `price` must be of type `str`"):
            price(3)
        with pytest.raises(TypeError, match="missing 1 required positional argument: 'key'"):
            load()

    @pytest.mark.parametrize(
        ("make", "words"),
        [
            (list, "needs a computation"),
            (lambda: price, "Call it"),
        ],
    )
    def test_an_await_of_an_unknown_value(self, engine, make, words):
        @program
        async def main(make):
            return await make()

        with pytest.raises(PETypeError, match=words):
            engine(main(make))

    def test_an_operation_that_only_the_run_meets(self, engine):
        @program
        async def main(ops):
            return await ops[0]("a")

        with pytest.raises(ModelError, match="`price` has no handler"):
            engine(main([price]), StateMonad(cell))(0)


def plain():
    return 1


@pytest.mark.parametrize("decorator", [program, operation])
@pytest.mark.parametrize(
    ("value", "cure"), [(plain, "async def"), (staticmethod(ordinary), "nearest"), (3, "async def")]
)
def test_a_decorator_needs_an_async_def(decorator, value, cure):
    with pytest.raises(PETypeError, match=cure):
        decorator(value)
