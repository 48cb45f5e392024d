"""A proof about programs is reported in the words of their source."""

import re

from pe_dsl import operation, program
from pe_dsl.equality import prove


@operation
async def fetch(x: int) -> int: ...


def report(left, right):
    text = repr(prove(left, right))
    assert not {"‹", "λ"} & {*text}
    return [line.strip() for line in re.sub(r"test_program_report.py:\d+ *", "", text).splitlines()]


def test_a_stuck_proof_shows_the_input_and_then_the_line_of_each_side():
    @program
    async def every(xs: list[int]) -> int:
        return sum([await fetch(x) for x in xs])

    @program
    async def some(xs: list[int]) -> int:
        return sum([await fetch(x) for x in xs[:50]])

    assert report(every, some)[1:6] == [
        "for the input",
        "xs: list[int]",
        "when the two sides reach",
        "left:  return sum([await fetch(x) for x in xs])",
        "right: return sum([await fetch(x) for x in xs[:50]])",
    ]


def test_a_stuck_equation_has_the_users_names_and_says_where_each_comes_from():
    @program
    async def left(n: int) -> int:
        cost = await fetch(n)
        return await fetch(cost + 1) if n > 0 else 0

    @program
    async def right(n: int) -> int:
        cost = await fetch(n)
        return await fetch(cost + 2) if n > 0 else 0

    lines = report(left, right)
    assert lines[1:5] == ["for the input", "n: int", "in the case where", "n - 1 >= 0"]
    assert "cost + 1 = cost + 2" in lines and "cost: cost = await fetch(n)" in lines


def test_a_refusal_names_the_programs():
    @program
    async def left(xs: list[int]) -> int:
        return len(xs)

    @program
    async def right(text: str) -> int:
        return len(text)

    assert report(left, right)[1:3] == ["left:  left", "right: right"]


def test_a_proof_that_uses_arithmetic_states_what_it_assumes():
    @program
    async def left(n: int) -> int:
        return n + n

    @program
    async def right(n: int) -> int:
        return 2 * n

    assert "keeps the built-in operators" in report(left, right)[-1]
    assert "assumes" not in report(left, left)[-1]


def test_a_cast_is_left_out_of_a_stuck_equation():
    @program
    async def anything(x):
        return x

    @program
    async def left() -> int:
        return await anything(1)

    @program
    async def right() -> int:
        return await anything(2)

    assert "1 = 2" in report(left, right)
