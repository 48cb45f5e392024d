"""Random functions in everyday Python, with `await`s anywhere, aliases and mutation."""

import contextlib
import random

PRELUDE = """
import dataclasses, enum, heapq
from collections import Counter, defaultdict, deque

@dataclasses.dataclass
class Box:
    value: int
    items: list

    def bump(self, by=1):
        self.value += by
        return self.value

    @program
    async def add(self, item, *, twice=False):
        self.items += [item] * (1 + twice)
        self.value += await pick(1 + twice)
        return len(self.items)

class Node:
    __slots__ = ("value", "next")

    def __init__(self, value, next=None):
        self.value, self.next = value, next

    def __repr__(self):
        return f"Node({self.value}, {self.next})"

class Colour(enum.Enum):
    RED, GREEN = 0, 1

class Noting:
    def __init__(self, notes, swallows):
        self.notes, self.swallows = notes, swallows

    def __enter__(self):
        self.notes.append(-1)
        return 5

    def __exit__(self, kind, error, traceback):
        self.notes.append(-2 if kind is None else -3)
        return self.swallows

def spread(*numbers, scale=1, **more):
    return sum(numbers) * scale + sum(more.values())

@program
async def echo(value):
    await say(value)
    return value

@program
async def push(items: list, item: int = 7) -> int:
    items.append(item + await pick(2))
    return len(items)

@program
async def depth(n: int) -> int:
    return 0 if n <= 0 else 1 + await depth(n - 1)

@program
async def counting(n):
    for i in range(n):
        await say(("next", i))
        yield i
"""

START = [
    "a, b, c = 1, 2, 3",
    "xs = [3, 1]",
    "ys = xs",
    "d = {1: 2}",
    "s = {4}",
    "box = Box(0, ys)",
    "node = Node(1, Node(2))",
    "it = iter(xs)",
    "w = None",
]
END = "return a, b, c, xs, ys is xs, d, sorted(s), box, box.items is xs, node, w"


def source(seed):
    writer = _Writer(random.Random(seed))
    while True:
        writer.picks = 3
        lines = indented([*START, *writer.block(2, False, 4), END])
        text = "\n".join(["@program", "async def main():", *lines, ""])
        with contextlib.suppress(SyntaxError):  # as of a `:=` where Python allows none
            compile(text, "", "exec")
            return text


def indented(lines):
    return [f"    {line}" for line in lines]


class _Writer:
    def __init__(self, rng):
        self.rng = rng
        self.picks = 3
        self.count = 0
        self.may_await = True

    def fill(self, templates, depth, **known):
        """`{i}` is a number, `{a}` a short one, `{v}` a variable, `{b}` a test and `{l}` a list."""
        while True:
            template = self.rng.choice(templates)
            is_choice = (
                any(word in template for word in ("pick", "push", ".add(", "twice"))
                and "await" in template
            )
            if ("await" not in template and "async" not in template) or (
                self.may_await and (self.picks > 0 or not is_choice)
            ):
                break
        self.picks -= is_choice
        self.count += 1
        return template.format_map(_Holes(self, depth, {"n": self.count, **known}))

    def number(self, depth):
        if depth <= 0 or self.rng.random() < 0.2:
            return self.fill(ATOMS, 0)
        return f"({self.fill(NUMBERS, depth)})"

    def condition(self, depth):
        return f"({self.fill(CONDITIONS, depth)})"

    def items(self, depth):
        return self.fill(LISTS if depth > 0 else ["xs", "ys", "box.items", "[1, 2]"], depth)

    def block(self, depth, in_loop, most=2):
        before = self.may_await
        self.may_await = before and (most > 2 or self.rng.random() < 0.85)
        lines = [
            line
            for _ in range(self.rng.randint(1, most))
            for line in self.statement(depth, in_loop)
        ]
        self.may_await = before
        return lines

    def statement(self, depth, in_loop):
        if depth <= 0 or self.rng.random() < 0.5:
            return self.fill(SIMPLE + JUMPS * in_loop, self.rng.choice([1, 2, 2, 3])).splitlines()
        lines = []
        for line in self.fill(COMPOUND, 2).splitlines():
            margin, kind = line[: len(line) - len(line.lstrip())], line.strip()
            if kind in ("BODY", "LOOP", "INNER"):
                block = self.block(depth - 1, kind == "LOOP" or (in_loop and kind == "BODY"))
                lines += [margin + each for each in block]
            else:
                lines.append(line)
        return lines


class _Holes(dict):
    def __init__(self, writer, depth, known):
        super().__init__(known)
        self.writer, self.depth = writer, depth - 1

    def __missing__(self, key):
        writer = self.writer
        if key == "a":
            return writer.number(0)
        if key == "v":
            return writer.rng.choice("abc")
        return {"i": writer.number, "b": writer.condition, "l": writer.items}[key](self.depth)


ATOMS = [
    *"aabbcc0123",
    "box.value",
    "node.value",
    "len(xs)",
    "(await echo({v}))",
    "(await pick(2))",
]
NUMBERS = [
    *["{i} + {i}", "{i} - {i}", "{i} * {i} % 7", "{i} // ({i} or 1)", "-{i}", "{i} & {i}"],
    *["{i} if {b} else {i}", "{i} and {i}", "{i} or {i} or {i}", "{v} := {i}", "int({b})"],
    *["await echo({i})", "await echo(value={i})", "await depth({i} % 3)", "await push(xs)"],
    *["await push({l}, item={i})", "await box.add({i})", "await box.add({i}, twice={b})"],
    *[
        "await (echo({i}) if {b} else depth(2))",
        "await [echo, depth][{i} % 2](1)",
        "await echo(*[{i}])",
    ],
    *["sum({l})", "len({l})", "max({l}, default={i})", "d.get({i}, {i})", "d.setdefault({i}, {i})"],
    *[
        "box.bump({i})",
        "box.bump(by={i})",
        "next(it, {i})",
        "(xs or [0])[-1]",
        'len(f"{{{a}:>{{{a} % 4}}}}{{xs!r}}{{{a}}}")',
    ],
    *["spread({i}, *{l}, scale={i}, **{{'k': {i}}})", "(lambda x, y={i}: x + y + a)({i})"],
    *["sum(x * b for x in {l})", "Colour({i} % 2).value", "len({{{i}: {i}, **d, {i}: {i}}})"],
    *["len({{{i}, *s, {i}}})", "Counter({l})[{i}]", "6 // ({i} + 1)", "({i}, {i})[{b}]"],
]
CONDITIONS = [
    *["{i} < {i}", "{i} == {i}", "{i} <= {i} < {i}", "{i} in {l}", "{i} not in d", "w is None"],
    *["not {b}", "{i} > 1 and {i} != 2", "{i} > 1 or not {i}", "xs is ys", "bool(await pick(2))"],
    *["{l} == {l}", "all(x > c for x in {l})"],
]
LISTS = [
    *[
        "xs",
        "ys",
        "box.items",
        "[{i}, {i}]",
        "[*{l}, {i}]",
        "{l}[{i} % 2:]",
        "sorted({l}, key=lambda x: x * a)",
    ],
    *["[x + b for x in {l}]", "[await echo(x) for x in {l}[:2] if x != await echo(1)]"],
    *[
        "[x * y for x in {l}[:2] for y in await echo([1, 2])]",
        "[x async for x in counting({i} % 3)]",
    ],
    *[
        "list({{x: await echo(x) for x in {l}[:2]}}.values())",
        "sorted({{await echo(x) for x in {l}[:2]}})",
    ],
    *["(await echo({l}))", "list(d)", "[x async for x in (await echo(y) for y in [1, 2])]"],
]
SIMPLE = [
    *["{v} = {i}", "{v} = {i}", "{v} += {i}", "{v} = {v} = {i}", "{v}: int = {i}", "a, b = b, {i}"],
    *[
        "{v}, *w = {i}, {i}, {i}",
        "(a, b), c = ({i}, {i}), {i}",
        "w = {i} / 2",
        "w = None",
        "w = {l}",
    ],
    *[
        "w = str(w)[:9] + 'x'",
        "xs.append({i})",
        "ys += {l}[:2]",
        "xs = {l}",
        "ys = list({l})",
        "box.items = {l}",
    ],
    *[
        "d[{i}] = {i}",
        "d[1] = d.get(1, 0)\nd[1] += {i}",
        "box.value -= {i}",
        "node.next.value += {i}",
    ],
    *[
        "node = Node({i}, node.next)",
        "s.add({i})",
        "s |= {{{i}}}",
        "heapq.heappush(xs, {i})",
        "xs[:1] = {l}[:2]",
    ],
    *[
        "xs[{i} % 2], d[{i}] = {i}, {i}",
        "del xs[:{i} % 2]",
        "d.pop({i}, None)",
        "it = iter({l})",
        "xs.sort()",
    ],
    *[
        "it = enumerate({l})\n{v} = next(it, (0,))[0]\nit = map(sum, it)",
        "it = iter(list(d.values()))",
    ],
    *[
        "await say({l})",
        "await say(({i}, {b}))",
        "await say(w)",
        "await risk({b})",
        "u = {i}",
        "await say(u)",
    ],
    *[
        "if {b}:\n    u = 1\n    del u",
        "assert {b} or {b}, {i}",
        "if {b} and {b}:\n    raise KeyError({i})",
    ],
    *[
        "if {b}:\n    return {i}, xs",
        "import math as m\n{v} = m.gcd({i}, 6)",
        "w = deque({l}, 3)\nw.append({i})",
    ],
    *["w = defaultdict(list)\nw[{i}].append({i})", "m{n} = echo({i})\n{v} = await m{n}"],
    "def f{n}(x):\n    nonlocal a\n    a += x\n    return a + len(xs)\n"
    "{v} = {i} + f{n}({i}) + f{n}(1)",
    "w = [lambda: b, lambda: xs]\nb = {i}\nw = [f() for f in w]",
    "@program\nasync def g{n}(x, y=2):\n    await say((x, c))\n"
    "    return x if y <= 0 else await g{n}(x + 1, y - 1)\n{v} = await g{n}({i})",
    "@program\nasync def g{n}(x):\n    nonlocal b\n    b += await pick(2)\n"
    "    xs.append(x)\nawait g{n}({i})",
    "@program\nasync def g{n}(x=a):\n    nonlocal c\n    c += await echo(x)\n"
    "for g in [g{n}, g{n}]:\n    await g()",
]
JUMPS = ["if {b}:\n    break", "if {b}:\n    continue"] * 5
COMPOUND = [
    "if {b}:\n    BODY",
    "if {b}:\n    BODY\nelse:\n    BODY",
    "if {i}:\n    BODY\nelif {b}:\n    BODY\nelse:\n    BODY",
    "for {v} in {l}[:2]:\n    LOOP",
    "for {v} in range({i} % 3):\n    LOOP\nelse:\n    BODY",
    "for k{n}, {v} in enumerate({l}):\n    if k{n} > 1:\n        break\n    LOOP",
    "for {v}, box.value in list(d.items())[:2]:\n    LOOP",
    "for {v} in (x + 1 for x in (1, 2)):\n    LOOP",
    "async for {v} in counting(2):\n    LOOP\nelse:\n    BODY",
    "n{n} = 0\nwhile (n{n} := n{n} + 1) < 3 and {b}:\n    LOOP\nelse:\n    BODY",
    "n{n} = 2\nwhile True:\n    n{n} -= 1\n    if n{n} < 0:\n        break\n    LOOP",
    "try:\n    BODY\nexcept (KeyError, OSError) as e:\n    w = repr(e)\n    BODY",
    "try:\n    BODY\n    await risk({b})\n    BODY\nexcept OSError:\n    BODY\n"
    "except Exception:\n    BODY\n    raise\nelse:\n    BODY",
    "try:\n    BODY\nfinally:\n    BODY",
    "try:\n    {v} = 1 // {i}\n    BODY\nexcept ArithmeticError as e:\n    BODY\n"
    "    raise ValueError({i}) from e\nfinally:\n    BODY",
    "with Noting(xs, {b}) as {v}:\n    BODY",
    "with Noting(ys, False), Noting({l}, True):\n    BODY\n    {v} = 1 // {i}",
    "match {l}:\n    case []:\n        BODY\n    case [{v}, *w] if {b}:\n"
    "        BODY\n    case [_, 1 | 2]:\n        BODY",
    "match box, {i}:\n    case Box(value=0), c:\n        BODY\n"
    "    case Box(a, [b, *_]), _ if {b}:\n        BODY\n    case _:\n        BODY",
]
