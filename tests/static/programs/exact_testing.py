"""What every checker infers for `pe_dsl.testing`."""

from typing import assert_type

from pe_dsl import program
from pe_dsl.effects import flip
from pe_dsl.testing import Exploration, explore


async def plain() -> bool:
    return await flip(0.5)


@program
async def compiled() -> str:
    return "heads" if await flip(0.5) else "tails"


def the_outcomes_have_the_type_of_the_result() -> None:
    assert_type(explore(plain, runs=10, seed=1), Exploration[bool])
    assert_type(explore(compiled).outcomes, list[str])
    assert_type(explore(flip(0.5)).outcomes, list[bool])
