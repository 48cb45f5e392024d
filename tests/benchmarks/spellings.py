"""Exact inference on one model in two spellings: with objects or exceptions, and with neither.

Both are compiled before they are timed.
"""

import heapq
from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum

from pe_dsl import program, run
from pe_dsl.effects import flip, uniform, weighted
from pe_dsl.monads import DistMonad
from tests.benchmarks.timing import report, timed

die = uniform(range(1, 7))
CHUTES = {4: 14, 9: 31, 16: 6, 28: 44, 47: 26}


class Token:
    def __init__(self):
        self.square = self.turns = 0

    def advance(self, pips):
        self.turns += 1
        if self.square + pips <= 50:
            self.square = CHUTES.get(self.square + pips, self.square + pips)


@dataclass(frozen=True)
class Tally:
    total: int = 0


class Weather(Enum):
    DRY, WET = range(2)


@dataclass(slots=True)
class Garden:
    weather: Weather = Weather.DRY
    water: float = 0.0


@program
async def sum_in_a_local() -> int:
    total = 0
    for _ in range(30):
        total += await die
    return total


@program
async def sum_in_an_attribute() -> int:
    token = Token()
    for _ in range(30):
        token.square += await die
    return token.square


@program
async def sum_in_an_argument(token) -> int:
    for _ in range(30):
        token.square += await die
    return token.square


@program
async def sum_in_a_frozen_dataclass() -> int:
    tally = Tally()
    for _ in range(30):
        tally = replace(tally, total=tally.total + await die)
    return tally.total


@program
async def sum_in_a_closure() -> int:
    total = 0

    def add(pips):
        nonlocal total
        total += pips

    for _ in range(30):
        add(await die)
    return total


@program
async def race_in_locals() -> int:
    square = turns = 0
    while square != 50 and turns < 60:
        pips = await die
        turns += 1
        if square + pips <= 50:
            square = CHUTES.get(square + pips, square + pips)
    return turns


@program
async def race_by_a_method() -> int:
    token = Token()
    while token.square != 50 and token.turns < 60:
        token.advance(await die)
    return token.turns


@program
async def garden_in_locals() -> float:
    weather, water = Weather.DRY, 0.0
    for _ in range(60):
        weather = Weather.WET if await flip(0.7 if weather is Weather.WET else 0.2) else Weather.DRY
        water += 0.5 * (weather is Weather.WET)
    return water


@program
async def garden_in_slots() -> float:
    garden = Garden()
    for _ in range(60):
        is_wet = await flip(0.7 if garden.weather is Weather.WET else 0.2)
        garden.weather = Weather.WET if is_wet else Weather.DRY
        garden.water += 0.5 * is_wet
    return garden.water


class Shoe:
    def __init__(self):
        self.cards = Counter(dict.fromkeys(range(1, 11), 4))

    @program
    async def deal(self) -> int:
        card = await weighted(+self.cards)
        self.cards[card] -= 1
        return card


@program
async def cards_in_a_tuple() -> int:
    cards, total = (4,) * 10, 0
    while total < 17:
        place = await weighted({place: left for place, left in enumerate(cards) if left})
        cards = (*cards[:place], cards[place] - 1, *cards[place + 1 :])
        total += place + 1
    return total


@program
async def cards_by_a_program() -> int:
    shoe, total = Shoe(), 0
    while total < 17:
        total += await shoe.deal()
    return total


@program
async def best_in_a_tuple() -> int:
    best = ()
    for _ in range(12):
        best = tuple(sorted((*best, await die))[-3:])
    return sum(best)


@program
async def best_in_a_heap() -> int:
    best = [0, 0, 0]
    for _ in range(12):
        heapq.heappushpop(best, await die)
    return sum(best)


@program
async def is_sent() -> bool:
    for _ in range(3):
        if not await flip(0.3):
            return True
    return False


@program
async def retries_by_flags() -> int:
    sent = 0
    for _ in range(30):
        if await is_sent() and await is_sent():
            sent += 1
    return sent


@program
async def send() -> None:
    for left in 2, 1, 0:
        try:
            if await flip(0.3):
                raise TimeoutError
            return
        except TimeoutError:
            if not left:
                raise


@program
async def retries_by_exceptions() -> int:
    sent = 0
    for _ in range(30):
        try:
            await send()
            await send()
        except TimeoutError:
            continue
        sent += 1
    return sent


@dataclass(slots=True)
class SlottedToken:
    square: int = 0
    turns: int = 0
    advance = Token.advance


@dataclass
class Game:
    token: Token = field(default_factory=Token)


class Lost(Exception):
    pass


@program
async def sum_in_a_deque() -> int:
    totals = deque([0], maxlen=1)
    for _ in range(30):
        totals.append(totals[0] + await die)
    return totals[0]


@program
async def sum_within_a_finally() -> int:
    token = Token()
    try:
        for _ in range(30):
            token.square += await die
    finally:
        token.turns += 1
    return token.square


def require_more_than_one(pips):
    if pips == 1:
        raise Lost


@program
async def sum_with_a_catch() -> int:
    total = 0
    for _ in range(30):
        try:
            require_more_than_one(pips := await die)
            total += pips
        except Lost:
            total += 1
    return total


def race_of_a(cls):
    @program
    async def race() -> int:
        token = cls()
        while token.square != 50 and token.turns < 60:
            token.advance(await die)
        return token.turns

    return race


def race_of_a_local_class():
    class Pawn(Token):
        pass

    return race_of_a(Pawn)


@program
async def race_in_a_game() -> int:
    game = Game()
    while game.token.square != 50 and game.token.turns < 60:
        game.token.advance(await die)
    return game.token.turns


@program
async def race_in_a_list() -> int:
    tokens = [Token(), Token()]
    while tokens[0].square != 50 and tokens[0].turns < 60:
        tokens[0].advance(await die)
    return tokens[0].turns


@program
async def race_in_a_dict() -> int:
    tokens = {"red": Token(), "blue": Token()}
    while tokens["red"].square != 50 and tokens["red"].turns < 60:
        tokens["red"].advance(await die)
    return tokens["red"].turns


@program
async def race_in_a_closure() -> int:
    square = turns = 0

    def advance(pips):
        nonlocal square, turns
        turns += 1
        if square + pips <= 50:
            square = CHUTES.get(square + pips, square + pips)

    while square != 50 and turns < 60:
        advance(await die)
    return turns


@program
async def retries_within_a_suppress() -> int:
    sent = 0
    for _ in range(30):
        with suppress(TimeoutError):
            await send()
            await send()
            sent += 1
    return sent


class Member(Token):
    def __init__(self, club):
        super().__init__()
        self.club = club


class Club:
    def __init__(self):
        self.member = Member(self)


@program
async def race_in_a_cycle() -> int:
    member = Club().member
    while member.square != 50 and member.turns < 60:
        member.advance(await die)
    return member.turns


@program
async def sum_under_an_enum() -> int:
    totals = dict.fromkeys(Weather, 0)
    for _ in range(30):
        totals[Weather.WET] += await die
    return totals[Weather.WET]


class Roller(Token):
    @program
    async def move(self):
        self.advance(await die)


@program
async def race_by_an_unknown_method() -> int:
    tokens = [Roller()]
    while tokens[0].square != 50 and tokens[0].turns < 60:
        await tokens[0].move()
    return tokens[0].turns


PAIRS = {
    "an attribute, over a local": (sum_in_an_attribute, sum_in_a_local, 25),
    "an attribute of an argument": (sum_in_an_argument(Token()), sum_in_a_local, 25),
    "a new frozen dataclass in each round": (sum_in_a_frozen_dataclass, sum_in_a_local, 25),
    "a variable that a closure changes": (sum_in_a_closure, sum_in_a_local, 25),
    "slots that hold an enum and a float": (garden_in_slots, garden_in_locals, 25),
    "a method that changes self, over locals": (race_by_a_method, race_in_locals, 25),
    "a program that changes self, over a tuple": (cards_by_a_program, cards_in_a_tuple, 5),
    "a function that changes a list, over a tuple": (best_in_a_heap, best_in_a_tuple, 10),
    "a choice inside try, over flags": (retries_by_exceptions, retries_by_flags, 5),
    "a choice inside suppress, over flags": (retries_within_a_suppress, retries_by_flags, 5),
    "a deque, over a local": (sum_in_a_deque, sum_in_a_local, 25),
    "an attribute within a finally": (sum_within_a_finally, sum_in_a_local, 25),
    "an exception in each round, over a local": (sum_with_a_catch, sum_in_a_local, 5),
    "a method that changes slots": (race_of_a(SlottedToken), race_in_locals, 25),
    "a class that a function defines": (race_of_a_local_class(), race_in_locals, 25),
    "an object within an object": (race_in_a_game, race_in_locals, 25),
    "a list of players": (race_in_a_list, race_in_locals, 25),
    "a dict of players": (race_in_a_dict, race_in_locals, 25),
    "a closure that changes two variables": (race_in_a_closure, race_in_locals, 25),
    "two objects that hold each other": (race_in_a_cycle, race_in_locals, 25),
    "a dict whose keys are members of an enum": (sum_under_an_enum, sum_in_a_local, 25),
    "a program that is found at run time": (race_by_an_unknown_method, race_in_locals, 100),
}


def main():
    print("Exact inference: a spelling with objects or exceptions, over one with neither")
    for name, (natural, plain, most) in PAIRS.items():
        assert run(natural, DistMonad()) == run(plain, DistMonad()), name
        rounds = [
            [timed(lambda: run(term, DistMonad()), 1)[0] for term in (natural, plain)]
            for _ in range(5)
        ]
        ours, theirs = map(min, zip(*rounds, strict=True))
        report(name, ours / theirs, most, note=f"{ours * 1000:.0f} ms")


if __name__ == "__main__":
    main()
