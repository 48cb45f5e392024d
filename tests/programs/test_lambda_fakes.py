"""A lambda that answers an operation acts as if it were called each time, in a program or not."""

import pytest

from pe_dsl import explain, run
from pe_dsl.monads import ListMonad
from tests.programs.test_sources import module

SOURCE = """
import itertools

from pe_dsl import operation, program
from pe_dsl.effects import choose
from pe_dsl.handlers import provide

STOCK = [1, 2, 3]

@operation
async def ask({parameters}): ...

@program
async def same(x):
    return x

@program
async def ask_twice():
    first = await ask({arguments})
    if isinstance(first, list):
        first.append("changed")
    return first, await ask({arguments})

{decorator}
async def main():
    numbers, log, step = itertools.count(), [], 5
    return await provide(ask_twice(), ask, {fake})
"""


def main_with(tmp_path, fake, decorator="@program"):
    parameters, arguments = ("n: int", "10") if fake.startswith("lambda n") else ("", "")
    parts = {"parameters": parameters, "arguments": arguments, "decorator": decorator}
    return module(tmp_path, SOURCE.format(fake=fake, **parts)).main


@pytest.mark.parametrize("decorator", ["@program", ""])
@pytest.mark.parametrize(
    ("fake", "answers"),
    [
        ("lambda: next(numbers)", (0, 1)),
        ("lambda: same(next(numbers))", (0, 1)),
        ("lambda: STOCK.pop()", (3, 2)),
        ("lambda: len(log.append(0) or log)", (1, 2)),
        ("lambda n: next(numbers)", (0, 1)),
        ("lambda n: same(n + STOCK.pop())", (13, 12)),
        ("lambda n: n + step", (15, 15)),
        ("lambda: []", (["changed"], [])),
        ("lambda n: []", (["changed"], [])),
        ("lambda n: same([])", (["changed"], [])),
        ("lambda n: same(list(range(1)))", ([0, "changed"], [0])),
        ("lambda n: same([i for i in (1, 2)])", ([1, 2, "changed"], [1, 2])),
        ("lambda n: log", (["changed"], ["changed"])),
    ],
)
def test_each_operation_gets_its_own_answer(tmp_path, fake, answers, decorator):
    assert run(main_with(tmp_path, fake, decorator)()) == answers


@pytest.mark.parametrize(
    "fake", ["lambda: 3", "lambda n: same(n + step)", "lambda: choose([1, 2])"]
)
def test_a_lambda_that_only_builds_a_term_is_compiled_in_place(tmp_path, fake):
    assert "It takes no slower way" in explain(main_with(tmp_path, fake), ListMonad())
