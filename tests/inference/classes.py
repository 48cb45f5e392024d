"""Some problems of `problems.py` again, written with classes whose methods change `self`."""

from dataclasses import dataclass, field

from pe_dsl import program
from pe_dsl.effects import condition, flip, uniform, weighted
from tests.inference.problems import MOVES, SIGNS, losses


class Score:
    def __init__(self):
        self.total = 0

    def add(self, points):
        self.total += points


@program
async def dice(count: int) -> int:
    score = Score()
    for _ in range(count):
        score.add(await uniform(range(1, 7)))
    return score.total


class Chain:
    NEXT = tuple(dict(enumerate(row)) for row in MOVES)
    SHOWS = tuple(dict(enumerate(row)) for row in SIGNS)

    def __init__(self):
        self.state = 0

    @program
    async def step(self) -> int:
        self.state = await weighted(self.NEXT[self.state])
        return await weighted(self.SHOWS[self.state])


@program
async def hidden_markov(seen: list[int]) -> int:
    chain = Chain()
    for sign in seen:
        await condition(await chain.step() == sign)
    return chain.state


@dataclass
class Hand:
    kept: list[int] = field(default_factory=list)

    def take(self, die):
        self.kept = sorted([*self.kept, die])[-3:]


@program
async def best_three(count: int) -> int:
    hand = Hand()
    for _ in range(count):
        hand.take(await uniform(range(1, 11)))
    return sum(hand.kept)


@program
async def roll(count: int) -> list[int]:
    return sorted([await uniform(range(1, 7)) for _ in range(count)])


@program
async def fight(attackers: int, defenders: int) -> tuple[int, int]:
    return losses(await roll(attackers), await roll(defenders))


@dataclass
class Battle:
    attackers: int
    defenders: int

    @program
    async def round(self) -> None:
        lost, killed = await fight(min(self.attackers, 3), min(self.defenders, 2))
        self.attackers -= lost
        self.defenders -= killed


@program
async def risk(armies: int) -> bool:
    battle = Battle(armies, armies)
    while battle.attackers and battle.defenders:
        await battle.round()
    return battle.attackers > 0


@dataclass
class Gambler:
    purse: int

    def settle(self, has_won):
        self.purse += 1 if has_won else -1


@program
async def ruin(stake: int) -> int:
    gambler = Gambler(stake)
    while 0 < gambler.purse < 2 * stake:
        gambler.settle(await flip(18 / 37))
    return gambler.purse
