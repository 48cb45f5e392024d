"""Pairs of programs that look alike, and the runs that tell whether they are alike.

A program is a few pieces of source, one after another. The two programs of a pair spell one piece
differently. Some spellings of a piece mean the same, and others differ only for an unusual value.
"""

import copy
import enum
import itertools
import linecache
from collections import namedtuple

from pe_dsl import PEError, run
from pe_dsl.equality import provably_equal, prove
from pe_dsl.monads import IOMonad

PRELUDE = """
from typing import TypeVar
from pe_dsl import operation, program
A = TypeVar("A")
G = 0
@operation
async def say(x: object) -> None: ...
@program
async def as_int(x) -> int: return x
@program
async def as_float(x) -> float: return x
@program
async def same(x: A) -> A: return x
@program
async def kind(x: A) -> str: return type(x).__name__
@program
async def pair(a: int, b: int) -> tuple[int, int]: return (a, b)
@program
async def swap(p: tuple[int, int]) -> tuple[int, int]:
    a, b = p
    return (b, a)
"""
PARAMETERS = "n: int, m: int, s: str, p: tuple[int, int], f: float, b: bool, xs: list[int], u"

PIECES = [
    ["n = n", "n = n + 0", "n = 1 * n", "n = n + m - m", "n = -(-n)", "n = await same(n)"],
    ["n = 1", "n = True", "n = 2 - 1", "n = m - m + 1", "n = await as_int(True)"],
    ["n = n + m", "n = m + n", "n = n - -m", "n += m"],
    ["n = n", "n = 1 if n == 1 else n", "n = m if n == m else n", "n = n if n else 0"],
    ["n = n * m if n == 1 else 0", "n = m + 0 if n == 1 else 0", "n = m if n == 1 else 0"],
    ["n = n & n", "n = n | 0", "n = n // 1", "n = abs(n) if n >= 0 else n", "n = n"],
    ["s = s", "s = s + ''", "s = '' + s", "s = 'a' if s == 'a' else s", "s = await same(s)"],
    ["s = s + 'ab'", "s = s + 'a' + 'b'", "s = s + ('a' + 'b')", "s += 'ab'"],
    ["f = f", "f = f + 0", "f = f * 1", "f = f + 0.0", "f = await as_float(f)", "f = -(-f)"],
    ["f = 1", "f = 1.0", "f = True", "f = await as_float(1)", "f = await as_float(1.0)"],
    ["b = f == f", "b = True", "b = n == n", "b = not f != f", "b = s == s"],
    ["b = f < 1", "b = not f >= 1", "b = 1 > f"],
    ["b = n < m", "b = not n >= m", "b = m > n", "b = n + 1 <= m"],
    ["p = p", "p = await swap(await swap(p))", "p = await same(p)", "p = await pair(p[0], p[1])"],
    ["pass", "await as_int(u)", "await as_float(u)", "await same(u)", "int(u)"],
    ["await as_int(u); await say(1)", "await say(1); await as_int(u)"],
    [
        "try: await as_int(u)\nexcept Exception: n = 7",
        "try: await same(u)\nexcept Exception: n = 7",
        "pass",
    ],
    [
        "G = sum(x for x in xs)",
        "global G; G = sum(x for x in xs)",
        "global G; G = sum(x for x in xs); pass",
    ],
    ["xs = [x for x in xs if x == 1]", "xs = [x for x in xs if x is True]", "xs = [1 for x in xs]"],
    ["u = [1 for x in xs]", "u = [1.0 for x in xs]", "u = [True for x in xs]"],
    ["xs += [n]", "xs = xs + [n]", "xs.append(n)"],
    ["s = await kind(n)", "s = await kind(m)", "s = await kind(n + 0)", "s = await kind(1)"],
    [
        "q = await pair(n, m); b = q is q",
        "q = await pair(n, m); r = await pair(n, m); q = r; b = q is q",
        "r = await pair(n, m); q = await pair(n, m); b = q is r",
    ],
    ["await say(n)", "await say(n + 0)", "await say(await same(n))"],
    ["for x in xs: n = n + m", "for x in xs: n = m + n", "for x in xs: n += m + 0"],
    ["while m > 0: m = m - 1; n = n + 0", "while 0 < m: m -= 1", "while m >= 1: m += -1; n = n"],
]
RESULTS = [("int", "n"), ("str", "s"), ("float", "f"), ("bool", "b"), ("tuple[int, int]", "p")]
EVERYTHING = ("object", "(n, m, s, p, f, b, xs, u)")


class Level(enum.IntEnum):
    ONE = 1


class Letter(enum.StrEnum):
    A = "a"


Point = namedtuple("Point", "x y")
INPUTS = [
    (3, 2, "x", (1, 2), 0.5, False, [1, 2], 4),
    (True, 1, Letter.A, Point(1, 2), 1, True, [True, 1], "text"),
    (1, True, "a", (True, 0), float("nan"), True, [], 1.5),
    (Level.ONE, Level.ONE, "", Point(0, 0), -0.0, False, [0], True),
    (False, 0, "a", (0, 0), True, False, [5], None),
]
_numbers = itertools.count()


def source_of(name, pieces, result):
    annotation, returned = result
    body = "\n".join([*pieces, f"return {returned}"]).replace("\n", "\n    ")
    return f"@program\nasync def {name}({PARAMETERS}) -> {annotation}:\n    {body}\n"


def pair_of_programs(chance):
    """The source of two programs, and the module's names after it has run."""
    families = chance.sample(PIECES, chance.choice([1, 1, 2, 3]))
    left = [chance.choice(family) for family in families]
    right, place = [*left], chance.randrange(len(left))
    right[place] = chance.choice([piece for piece in families[place] if piece != left[place]])
    changed = [result for result in RESULTS if left[place].startswith(f"{result[1]} ")]
    result = chance.choice([*changed, *changed, EVERYTHING])
    return source_of("left", left, result) + source_of("right", right, result)


def defined(source):
    text, file = PRELUDE + source, f"<lookalikes {next(_numbers)}>"
    linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
    names = {"__name__": "lookalikes"}
    exec(compile(text, file, "exec"), names)
    return names


def behaviour(names, side, arguments):
    """All that a run shows. `repr` tells `True` from `1`, and a subclass from its base."""
    said, arguments, names["G"] = [], copy.deepcopy(arguments), 0
    try:
        result = run(names[side](*arguments), IOMonad(say=said.append))()
    except (PEError, ValueError, TypeError) as error:
        result = type(error)
    return repr((result, said, arguments, names["G"]))


def refuted(chance, count, tally):
    """A report on each of so many pairs that is proved equal, although two runs differ."""
    for _ in range(count):
        names = defined(source := pair_of_programs(chance))
        sides = names["left"], names["right"]
        proof = prove(*sides)
        assert "‹" not in repr(proof) and "λ" not in repr(proof), proof
        if not (proof or provably_equal(*sides)):
            tally["programs not proved"] += 1
            continue
        for arguments in INPUTS:
            left, right = [behaviour(names, side, arguments) for side in ("left", "right")]
            if left != right:
                tally["refuted"] += 1
                yield f"{source}differ for {arguments}:\n  {left}\n  {right}"
                break
        else:
            tally["programs proved and tested"] += 1
