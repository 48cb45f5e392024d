"""A translation is put off only if it cannot fail, so a mistake is always met at the definition."""

import random
from collections import Counter

import pytest

from pe_dsl import PETypeError, operation, program, run
from pe_dsl.effects import State, choose, condition, flip
from pe_dsl.monads import IOMonad
from tests.programs import oracle

count = State(int, "count")


@operation
async def price(sku: str, times: int = 1) -> int: ...


@operation
async def pair(x: float) -> tuple[int, str]: ...


NAMES = {"price": price, "pair": pair, "choose": choose, "condition": condition, "flip": flip}
TYPES = ["", "", "int", "int", "str", "float", "bool", "None", "tuple[int, str]", "list[int]"]
ATOMS = [
    "a",
    "b",
    "c",
    "a",
    "b",
    "c",
    "1",
    "2.5",
    "'s'",
    "True",
    "None",
    "[]",
    "await box.cell.get",
]
EXPRESSIONS = [
    *("(# + #)", "(# / 2)", "(# < #)", "(not #)", "(-#)", "(# or #)", "(# if # else #)", "(#, #)"),
    *("len(#)", "abs(#)", "str(#)", "f'{a}'", "[#][0]", "(c := #)", "[a for a in range(3)]"),
    *("await price(#)", "await price('s', times=#)", "await pair(#)", "await box.cell.put(#)"),
    *("await choose([#, #])", "await choose(range(#))", "await choose(a)", "await flip(0.5)"),
    *("await condition(#)", "await f(#, #)", "await a", "price('s')"),
]
STATEMENTS = [
    *("a = #", "b = #", "c = #", "a += #", "b, c = #", "#", "return #", "if #: return #"),
    *("for c in range(2): b = #", "while #: a = #", "return"),
]


def typed_source(seed):
    dice = random.Random(seed)

    def filled(template, depth):
        first, *rest = template.split("#")
        pool = EXPRESSIONS + ATOMS * 2 if depth else ATOMS
        return first + "".join(f"({filled(dice.choice(pool), depth - 1)}){part}" for part in rest)

    a, b, result = [dice.choice(TYPES) for _ in range(3)]
    head = f"async def f(a{a and ': '}{a}, b{b and ': '}{b}){result and ' -> '}{result}:\n"
    lines = [filled(dice.choice(STATEMENTS), 2) for _ in range(dice.randint(1, 3))]
    return "@program\n" + head + "".join(f"    {line}\n" for line in lines)


class Box:
    cell = count


def is_put_off(defined):
    return defined.author.declared is not None


def outcomes(seeds):
    found = Counter()
    for seed in seeds:
        source = typed_source(seed)
        try:
            defined = oracle.load(source, "", {**NAMES, "box": Box, "program": program})["f"]
        except (PETypeError, SyntaxError):
            found["refused"] += 1
            continue
        found["put off" if is_put_off(defined) else "translated"] += 1
        try:
            defined.author.complete()
        except PETypeError as error:
            raise AssertionError(f"seed {seed}:\n{source}") from error
    return found


def test_no_generated_mistake_gets_past_the_definition():
    found = outcomes(range(400))
    assert found["refused"] > 60 and found["put off"] > 60


def test_a_program_that_is_put_off_is_the_same_term_when_it_is_used():
    @program
    async def total(sku: str, n: int) -> int:
        return n and await price(sku) + await total(sku, n - 1)

    assert is_put_off(total)
    assert total.operations == {"price"} and not is_put_off(total)
    assert run(total("ab", 3), IOMonad(price=lambda sku, times: len(sku)))() == 6


def test_a_method_is_not_taken_for_the_global_of_its_name():
    with pytest.raises(PETypeError, match="argument `sku` of `price`"):

        class Shop:
            @program
            async def price(self):
                return await price(3)
