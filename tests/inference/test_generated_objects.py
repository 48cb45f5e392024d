"""Generated programs with classes, aliases and exceptions, on tables, against CPython's replay.

`python -m tests.inference.test_generated_objects [COUNT [FIRST_SEED]]` is the long version.
"""

import random
import sys
import textwrap
import types
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from unittest import mock

import pytest

from pe_dsl import program, run
from pe_dsl._compiler.linking.link import Link
from pe_dsl._compiler.runtime.tables.freezer import Freezer
from pe_dsl._compiler.runtime.tables.watching import StepWatcher
from pe_dsl.effects import choose, condition, uniform
from pe_dsl.monads import DistMonad, SetMonad
from tests.programs import oracle

PRELUDE = """
from collections import defaultdict, deque
from dataclasses import dataclass
from functools import cache
from heapq import heappush

class Node:
    def __init__(self, value=0): self.value, self.next, self.items = value, None, []
    def bump(self, by): self.value = (self.value + by) % 3
    def check(self, k):
        self.value = (self.value + 1) % 3
        if k: raise Refused(self)
    @program
    async def step(self):
        self.value = await uniform([0, 1])
        return self.items

class Slotted:
    __slots__ = ("value", "next", "items")
    __init__, bump, check = Node.__init__, Node.bump, Node.check

@dataclass(frozen=True)
class Card:
    rank: int

class Refused(Exception): pass
class Colours: RED, ROSE = [0], [0]

PAIR = {"a": Colours.RED, "b": 0.5}

@cache
def interned(k): return [0]
def same(x): return x
def pair(x): return x % 2, 0
def grow(x): x.append(7)
def is_same(x, y): return x is y

@program
async def fresh():
    return [await uniform([0, 0, 1])]

@program
async def either(first):
    return first if await uniform([True, False]) else pair(0)

@program
async def token():
    await uniform([0, 1])
    return object()

@program
async def extend(row, other):
    row.append(await uniform([0, 1]))
    if len(other) > 2: raise ValueError(len(other))
    return other

@program
async def chain(node, left):
    if not left or await uniform([True, False]): return node
    node.next = Node(left)
    last = await chain(node.next, left - 1)
    node.bump(1)
    return last

def picture(*roots):
    "The contents of some objects, and which of them are the same."
    seen = {id(it): name for name, it in enumerate([Colours.RED, Colours.ROSE, interned(0)], -3)}
    def show(it):
        if it is None or isinstance(it, int | float | str): return repr(it)
        if isinstance(it, tuple): return tuple(map(show, it))
        if id(it) in seen: return seen[id(it)]
        seen[id(it)] = len(seen)
        if isinstance(it, Node | Slotted): parts = it.value, it.next, it.items
        elif isinstance(it, dict): parts = tuple(it.items())
        elif isinstance(it, Exception): parts = it.args, it.__context__
        elif isinstance(it, Card): parts = it.rank
        else: parts = () if type(it) is object else tuple(it)
        return type(it).__name__, show(parts)
    return show(roots)
"""

PICK = "await uniform([0, 1])"
NUMBERS = [PICK, PICK, PICK, "n", "len({l})", "{o}.value", "d.get(n, 5)", "1"]
LISTS = ["xs", "xs", "ys", "a.items"]
READING = [
    *("n = {n}", "n += {n}", "n = int(is_same({l}, {l}))", "xs, ys = ys, xs", "ys = same({l})"),
    *("xs = await uniform([{l}, {l}])", "a = await uniform([a, b])", "b = a if {n} else b"),
    *("xs = await fresh()", "ys = await fresh()", "xs = [*{l}, {n}]", "k = await token()"),
    *("k = await uniform([Colours.RED, Colours.ROSE, [0]])", "k = interned({n})", "j, k = k, j"),
    *("k = Card({n})", "k = (k, {l})", "k = [0.0, -0.0, True][{n} % 3]", "j = await token()"),
    "await condition(n != 1 or {n} == 0)",
]
CHANGING = [
    *("{l}.append({n})", "{l}.sort()", "del {l}[:1]", "d[{n}] = n", "counts[{n}] += 1"),
    *("n += counts[n]", "grow({l})", "heappush({l}, {n})", "xs += [{n}]", "box.append({l})"),
    *("box[0].append({n})", "add = {l}.append", "add({n})", "{o}.bump({n})", "{o}.next = {o}"),
    *("{o}.value = {n}", "{o}.items = {l}", "b = Slotted({n})", "a = Node({n})", "d[a] = d"),
    *("xs = await extend({l}, {l})", "b = await chain({o}, 2)", "ys = await node.step()"),
    *("n = {l}.pop() if {l} else 0", "ys = [{n} for _ in range(2)]", "count()", "a = node"),
]
PAIRING = [
    *("p = pair({n})", "q = pair({n})", "p = q", "p = await uniform([p, q])", "q = (n % 2, 0)"),
    *("q = await either(p)", "p = await either(pair(0))", "n = 2 * n + (p is q)", "d[0] = p"),
    *("q = d.get(0, q)", "p, q = q, p", "n += len([it for it in (p, q) if it is not p])"),
]
RAISING = ["{o}.check({n})", "n = 2 // ({n})", "if {n}: raise KeyError(n)", "n = {l}[{n}]"]
COMPOUND = [
    "if {n}:\n{s}",
    "if {n}:\n{s}\nelse:\n{s}",
    "for _ in range(2):\n{s}",
    "for i in {l}[:2]:\n{s}",
    "for i, j in enumerate([a, b]):\n{s}",
    "for i, j in zip(range(2), PAIR.values()):\n{s}",
    "it = iter(range(3))\nfor i in it:\n{s}\n    n = next(it, 0)",
    "for i in range(2):\n{s}\n    if {n}: break",
]
CATCHING = [
    "try:\n{s}\nexcept Exception as error:\n    k = error",
    "try:\n{s}\nexcept (Refused, ValueError):\n{s}",
    "try:\n{s}\nfinally:\n{s}",
]
START = """\
xs, ys, d, n, j, k = [], given.items, {}, 0, None, None
a, b, counts, box, add = Node(), given, defaultdict(int), deque([[]]), abs
node = Node(1)
"""
COUNTING = """\
calls = 0
def count():
    nonlocal calls
    calls += 1
"""
SHOWN = ["xs", "ys", "d", "n", "j", "k", "a", "b", "counts", "box", "node", "given"]


def source(seed, pairs=False):
    """With `pairs`, the program applies `is` to equal tuples."""
    r = random.Random(seed)
    simple = READING + CHANGING * r.choice([0, 1, 2]) + RAISING * r.choice([0, 0, 3])
    simple += PAIRING * 12 * pairs
    compound = COMPOUND + CATCHING * r.choice([0, 0, 2])

    def filled(text, depth):
        for hole, options in ("{n}", NUMBERS), ("{l}", LISTS), ("{o}", "ab"):
            while hole in text:
                text = text.replace(hole, r.choice(options), 1)
        while "{s}" in text:
            text = text.replace("{s}", suite(2, depth - 1), 1)
        return text

    def suite(count, depth):
        kinds = [compound if depth and r.random() < 0.3 else simple for _ in range(count)]
        return textwrap.indent("\n".join(filled(r.choice(it), depth) for it in kinds), "    ")

    body = suite(5, 2)
    start = START + COUNTING * ("count()" in body) + "p, q = pair(0), pair(0)\n" * pairs
    start = textwrap.indent(start, "    ")
    shown = r.sample(SHOWN, r.choice([2, 5, 12])) + ["calls"] * ("count()" in body)
    shown += ["n", "p is q"] * pairs
    return (
        f"@program\nasync def main(given):\n{start}{body}\n    return picture({', '.join(shown)})\n"
    )


GUARD = """
@program
async def guarded(given):
    try:
        return await main(given)
    except Exception as error:
        return picture(error)
"""


@types.coroutine
def _among(options):
    options = list(options)
    return options[(yield len(options))]


@types.coroutine
def _require(holds):
    if not holds:
        yield 0


NATIVE = {"program": lambda function: function, "uniform": _among, "condition": _require}


def abandon(coroutine):
    """`close` would complain of a `finally` that awaits."""
    with suppress(BaseException):
        while True:
            coroutine.throw(GeneratorExit)


def replayed(text):
    """The distribution by a fresh run of the plain coroutine for each path, and if any raises."""
    names, found, raises = oracle.load(text, PRELUDE, NATIVE), Counter(), False
    pending = [((), Fraction(1))]
    for answers, weight in pending:
        coroutine = names["main"](names["Node"]())
        try:
            for answer in (None, *answers):
                width = coroutine.send(answer)
        except StopIteration as stop:
            found[stop.value] += weight
        except Exception as error:
            found[names["picture"](error)] += weight
            raises = True
        else:
            abandon(coroutine)
            pending += [((*answers, answer), weight / width) for answer in range(width)]
        if len(pending) > 600:
            raise oracle.TooManyPaths
    return found, raises


def verdicts(seeds, pairs=False):
    """How the programs were run. It raises at the first that has a wrong answer."""
    found, ways = Counter(), []
    on_machine, freezer, watcher = Link.on_machine.func, Freezer.finish, StepWatcher.__init__

    def noting(way, function):
        return lambda *given: (ways.append(way), function(*given))[1]

    with (
        mock.patch.object(Link, "on_machine", property(noting("on the machine", on_machine))),
        mock.patch.object(Freezer, "finish", noting("frozen", freezer)),
        mock.patch.object(StepWatcher, "__init__", noting("shared", watcher)),
    ):
        for seed in seeds:
            if "finally" in (text := source(seed, pairs)) and "condition" in text:
                continue  # the replay does not follow the `finally` of a dropped path
            try:
                expected, raises = replayed(text)
            except oracle.TooManyPaths:
                continue
            monad, among = (DistMonad(), uniform) if seed % 4 else (SetMonad(), choose)
            ours = {"program": program, "uniform": among, "condition": condition}
            names = oracle.load(text + GUARD * raises, PRELUDE, ours)
            ways[:] = ["on the machine"]
            observed = run(names["guarded" if raises else "main"](names["Node"]()), monad)
            assert observed == (expected if seed % 4 else {*expected}), f"seed {seed}:\n{text}"
            found[ways[-1]] += 1
    return found


def test_tables_agree_with_replay():
    found = verdicts(range(45))
    assert found["frozen"] > 25 and found["shared"] > 0 and found["on the machine"] < 4


def test_they_agree_on_which_tuples_are_the_same():
    assert verdicts(range(20), pairs=True)["frozen"] > 10


@pytest.mark.slow
def test_they_agree_under_the_lowest_limits(cramped):
    assert verdicts(range(100, 120))["frozen"] > 10


def test_a_freezer_that_forgets_aliases_is_caught(monkeypatch):
    walk = Freezer._token

    def forgetful(freezer, value):
        if type(value) is list:
            freezer._seen.pop(id(value), None)
        return walk(freezer, value)

    monkeypatch.setattr(Freezer, "_token", forgetful)
    with pytest.raises(AssertionError, match="seed"):
        verdicts(range(45))


if __name__ == "__main__":
    count, first, *_ = *map(int, sys.argv[1:]), *[2000, 0][len(sys.argv) - 1 :]
    print(dict(verdicts(range(first, first + count))))
