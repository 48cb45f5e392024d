"""The problems of `problems.py` again, as a user would first write them in plain Python."""

import linecache

from pe_dsl import program
from pe_dsl.effects import choose, condition, flip, uniform, weighted
from tests.inference.problems import LETTERS, MOVES, SIGNS, losses

NEXT = [dict(enumerate(row)) for row in MOVES]
SHOWS = [dict(enumerate(row)) for row in SIGNS]
FREQUENCIES = dict(enumerate(LETTERS))


@program
async def dice(count: int) -> int:
    total = 0
    for _ in range(count):
        total += await uniform(range(1, 7))
    return total


@program
async def diamond(count: int) -> bool:
    arrives = True
    for _ in range(count):
        upper = await flip(0.5)
        dropped = await flip(0.001)
        arrives = arrives and (upper or not dropped)
    return arrives


@program
async def hidden_markov(seen: list[int]) -> int:
    state = 0
    for sign in seen:
        state = await weighted(NEXT[state])
        await condition(await weighted(SHOWS[state]) == sign)
    return state


@program
async def caesar(text: list[int]) -> int:
    key = await uniform(range(26))
    for seen in text:
        letter = await weighted(FREQUENCIES)
        await condition((letter + key) % 26 == seen)
    return key


@program
async def best_three(count: int) -> int:
    kept = []
    for _ in range(count):
        kept.append(await uniform(range(1, 11)))
        kept.sort()
        del kept[:-3]
    return sum(kept)


@program
async def fight(a: int, d: int) -> tuple[int, int]:
    attack = [await uniform(range(1, 7)) for _ in range(min(a, 3))]
    defence = [await uniform(range(1, 7)) for _ in range(min(d, 2))]
    attackers, defenders = losses(attack, defence)
    return a - attackers, d - defenders


@program
async def risk(armies: int) -> bool:
    a = d = armies
    while a and d:
        a, d = await fight(a, d)
    return a > 0


@program
async def rounds(a: int, d: int) -> int:
    if a == 0 or d == 0:
        return 0
    a, d = await fight(a, d)
    return 1 + await rounds(a, d)


def risk_rounds(armies):
    return rounds(armies, armies)


@program
async def ruin(stake: int) -> int:
    n = stake
    while 0 < n < 2 * stake:
        n += 1 if await flip(18 / 37) else -1
    return n


def network(nodes, evidence, query):
    """A program with a line for each node, and one for each observation."""
    names = {name: f"x{place}" for place, name in enumerate(nodes)}
    lines = ["async def model():"]
    for name, (parents, _) in nodes.items():
        given = "".join(f"{names[parent]}, " for parent in parents)
        lines.append(f"    {names[name]} = await weighted(ROWS[{name!r}][({given})])")
    lines += [f"    await condition({names[name]} == {seen!r})" for name, seen in evidence.items()]
    text = "\n".join([*lines, f"    return {names[query]}\n"])
    file = f"<network {hash(text)}>"
    linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
    rows = {name: its for name, (_, its) in nodes.items()}
    exec(compile(text, file, "exec"), made := {**globals(), "ROWS": rows})
    return program(made["model"])


@program
async def queens(n: int) -> tuple[int, ...]:
    rows, rising, falling = [], set(), set()
    for column in range(n):
        row = await choose(range(n))
        await condition(not (row in rows or row + column in rising or row - column in falling))
        rows.append(row)
        rising.add(row + column)
        falling.add(row - column)
    return tuple(rows)
