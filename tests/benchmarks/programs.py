"""`@program` against the same function in plain Python, and against the combinators."""

import importlib.util
import linecache
import tempfile
import time
import tracemalloc
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from pe_dsl import operation, program, run
from pe_dsl.effects import State, choose, fail
from pe_dsl.monads import IOMonad, ListMonad, SearchMonad, StateMonad
from tests import workloads as combinators
from tests.benchmarks.timing import ratio, report
from tests.programs import workloads

count = State(int, "count")
WORDS = [f"w{i * i % 97}" for i in range(1000)]


@dataclass
class Item:
    sku: str
    quantity: int


ITEMS = [Item(word, len(word)) for word in WORDS]
PRICES = {word: i for i, word in enumerate(WORDS)}


def price_of(sku):
    return PRICES[sku]


@operation
async def price(sku: str) -> int: ...


def plain_tally(n):
    seen = {}
    for _ in range(n):
        for word in WORDS:
            seen[word] = seen.get(word, 0) + 1
    return seen


@program
async def tally(n: int) -> dict:
    seen = {}
    for _ in range(n):
        for word in WORDS:
            seen[word] = seen.get(word, 0) + 1
    return seen


def plain_counted(n):
    seen, total = {}, 0
    for _ in range(n):
        for item in ITEMS:
            if item.quantity > 2:
                seen[item.sku] = seen.get(item.sku, 0) + 1
            total += item.quantity
    return seen, total


@program
async def counted(n: int) -> dict:
    seen = {}
    for _ in range(n):
        for item in ITEMS:
            if item.quantity > 2:
                seen[item.sku] = seen.get(item.sku, 0) + 1
            await count.put(await count.get + item.quantity)
    return seen


def plain_bill(n):
    total = 0
    for _ in range(n):
        for item in ITEMS:
            total += item.quantity * price_of(item.sku)
    return total


@program
async def bill(n: int) -> int:
    total = 0
    for _ in range(n):
        for item in ITEMS:
            total += item.quantity * await price(item.sku)
    return total


def plain_size(node):
    if isinstance(node, int):
        return node
    return plain_size(node[0]) + plain_size(node[1])


@program
async def size(node) -> int:
    if isinstance(node, int):
        return node
    return await size(node[0]) + await size(node[1])


def nested(height):
    return 1 if height == 0 else [nested(height - 1)] * 2


def plain_retried(n):
    total = 0
    for _ in range(n):
        for item in ITEMS:
            try:
                total += price_of(item.sku)
            except KeyError:
                total -= 1
    return total


@program
async def retried(n: int) -> None:
    for _ in range(n):
        for item in ITEMS:
            try:
                await count.put(await count.get + await price(item.sku))
            except KeyError:
                await count.put(await count.get - 1)


class Ledger:
    def __init__(self):
        self.total = 0

    def plain_add(self, item):
        self.total += price_of(item.sku)

    def plain_all(self, n):
        for _ in range(n):
            for item in ITEMS:
                self.plain_add(item)
        return self.total

    @program
    async def add(self, item):
        self.total += await price(item.sku)

    @program
    async def all(self, n: int):
        for _ in range(n):
            for item in ITEMS:
                await self.add(item)
        return self.total


@program
async def unknown(ledgers, n: int):
    for _ in range(n):
        for item in ITEMS:
            await ledgers[0].add(item)
    return ledgers[0].total


class OrdinaryLedger:
    def __init__(self):
        self.total = 0

    async def add(self, item):
        self.total += await price(item.sku)


async def undecorated(ledgers, n):
    for _ in range(n):
        for item in ITEMS:
            await ledgers[0].add(item)
    return ledgers[0].total


def is_safe(rows, row):
    return all(row != r and abs(row - r) != len(rows) - i for i, r in enumerate(rows))


def plain_queens(n):
    found, rows = [], []

    def place():
        if len(rows) == n:
            found.append([*rows])
            return
        for row in range(n):
            if is_safe(rows, row):
                rows.append(row)
                place()
                rows.pop()

    place()
    return found


@program
async def queens(n: int) -> list[int]:
    rows = []
    for _ in range(n):
        row = await choose(range(n))
        if not is_safe(rows, row):
            await fail
        rows.append(row)
    return rows


@program
async def replayed_queens(n: int) -> list[int]:
    """It holds a generator across each choice, so every later resumption is replayed."""
    rows = []
    for _ in (column for column in range(n)):
        row = await choose(range(n))
        if not is_safe(rows, row):
            await fail
        rows.append(row)
    return rows


@program
async def replayed_digits(base: int) -> None:
    """A search that is four choices deep, has `base ** 4` paths, and finds nothing."""
    for _ in (place for place in range(4)):
        await choose(range(base))
    await fail


def plain_orders(n):
    found, order = [], []

    def extend():
        if len(order) == n:
            found.append([*order])
            return
        for item in range(n):
            if item not in order:
                order.append(item)
                extend()
                order.pop()

    extend()
    return found


@program
async def orders(n: int) -> list[int]:
    order = []
    while len(order) < n:
        item = await choose(range(n))
        if item in order:
            await fail
        order.append(item)
    return order


def plain_pipeline(n):
    def lines():
        for i in range(n):
            yield f"{i},{i % 7}"

    def parsed(source):
        for line in source:
            yield int(line.partition(",")[2])

    def odd(source):
        for value in source:
            if value % 2:
                yield value

    return odd(parsed(lines()))


@program
async def lines(n: int) -> AsyncIterator[str]:
    for i in range(n):
        yield f"{i},{i % 7}"


@program
async def parsed(source: AsyncIterator[str]) -> AsyncIterator[int]:
    async for line in source:
        yield int(line.partition(",")[2])


@program
async def odd(source: AsyncIterator[int]) -> AsyncIterator[int]:
    async for value in source:
        if value % 2:
            yield value


@program
async def added(n: int) -> int:
    total = 0
    async for value in odd(parsed(lines(n))):
        total += value
    return total


def peak(action):
    tracemalloc.start()
    action()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


STRAIGHT = """\
    item = ITEMS[n % {k}]
    cost = item.quantity * await price(item.sku)
    total += cost + {k}
    seen[item.sku] = seen.get(item.sku, 0) + 1
    n = n * 3 + 1
"""
BRANCHING = """\
    if n % {k} == 0:
        total += await price(WORDS[n])
    elif seen.get(n):
        return total
    n += 1
"""


def defining(part, length):
    """The time to define and compile a function of so many lines, and that of `compile`."""
    times = []
    for attempt in range(7):
        body = "".join(part.format(k=k + 2) for k in range(length // 5))
        text = f"async def f(n: int) -> int:\n    total, seen = 0, {{}}\n{body}    return total\n"
        file, names = f"<lines {length} {attempt} {len(part)}>", dict(globals())
        linecache.cache[file] = len(text), None, text.splitlines(True), file
        start = time.process_time()
        code = compile(text, file, "exec")
        middle = time.process_time()
        exec(code, names)
        run(program(names["f"]), IOMonad(price=price_of))
        times.append((time.process_time() - middle, middle - start))
    return [min(column) for column in zip(*times, strict=True)]


SIZES = {
    "countdown": 2_000_000,
    "fibonacci": 29,
    "product_early": 1000,
    "iterator": 2_000_000,
    "nqueens": 9,
    "generator": 16,
    "tree_explore": 13,
    "triples": 110,
    "parsing_dollars": 1500,
    "resume_nontail": 300,
    "handler_sieve": 4000,
}


SMALL = {
    "operations": """
async def job{k}(sku: str, n: int) -> int:
    total = 0
    for i in range(n):
        if i % 2:
            total += await price(sku)
    return total + {k}
""",
    "a state and a choice": """
async def job{k}(n: int) -> str:
    await count.put(await count.get + await choose(range(n)))
    return f"{{await count.get}} of {k}"
""",
    "a handler in each": """
async def job{k}(sku: str) -> int:
    cost = await provide(price(sku), price, len)
    return cost + {k}
""",
}


def importing(body, decorator):
    """The least time to import a module of 100 such functions, from a file with no bytecode."""
    head = "from pe_dsl.handlers import provide\nfrom tests.benchmarks.programs import *\n"
    text, times = head + "".join(decorator + body.format(k=k) for k in range(100)), []
    with tempfile.TemporaryDirectory() as folder:
        for attempt in range(5):
            (path := Path(folder, f"jobs{attempt}.py")).write_text(f"{text}# {attempt}\n")
            specification = importlib.util.spec_from_file_location(path.stem, path)
            start = time.process_time()
            specification.loader.exec_module(importlib.util.module_from_spec(specification))
            times.append(time.process_time() - start)
    return min(times)


def main():
    world, state = IOMonad(price=price_of), StateMonad(count)
    both = StateMonad(count, over=world)
    print("A program over the same function in plain Python")
    for name, ours, theirs, n in [
        ("loops and a dict, with no await", run(tally), plain_tally, 1000),
        (
            "attributes and a dict, under State",
            lambda n: run(counted(n), state)(0),
            plain_counted,
            500,
        ),
        ("an operation in a loop, under IO", lambda n: run(bill(n), world)(), plain_bill, 1000),
        ("recursive calls", lambda n: run(size(nested(n))), lambda n: plain_size(nested(n)), 19),
        (
            "try in a loop, under State over IO",
            lambda n: run(retried(n), both)(0)()[1],
            plain_retried,
            500,
        ),
        (
            "methods of self",
            lambda n: run(Ledger().all(n), world)(),
            lambda n: Ledger().plain_all(n),
            500,
        ),
    ]:
        report(name, ratio(ours, theirs, n), most=1.3)
    for name, ours in [
        ("a method that is found at run time", lambda n: unknown([Ledger()], n)),
        ("the same in coroutines with no decorator", lambda n: undecorated([OrdinaryLedger()], n)),
    ]:
        late = ratio(lambda n: run(ours(n), world)(), lambda n: Ledger().plain_all(n), 100)
        report(name, late, most=8)

    print("A search with a local list under ListMonad, over backtracking by hand")
    report("queens", ratio(run(queens, ListMonad()), plain_queens, 8), most=3)
    replayed = run(replayed_queens, ListMonad())
    report("queens that hold a generator", ratio(replayed, plain_queens, 8), most=25)
    search = run(replayed_digits, SearchMonad())
    assert [*search(16)] == []  # which also loads `logging`, to warn of the replays
    growth = peak(lambda: [*search(16)]) / peak(lambda: [*search(9)])
    report("peak memory of a replayed search, for ten times the paths", growth, most=1.5)
    report("permutations", ratio(run(orders, ListMonad()), plain_orders, 7), most=3)

    print("1,000,000 lines through three stages, over generators")
    generators = lambda n: sum(plain_pipeline(n))  # noqa: E731
    from_python = lambda n: sum(run(odd(parsed(lines(n)))))  # noqa: E731
    report("consumed by a program", ratio(run(added), generators, 10**6, 3), most=2)
    report("consumed by Python", ratio(from_python, generators, 10**6, 3), most=2)
    growth = peak(lambda: run(added)(10**6)) / peak(lambda: run(added)(10**4))
    report("peak memory, over that for a hundredth of the lines", growth, most=1.5)

    print("The eleven programs, over their combinator forms")
    for name, n in SIZES.items():
        ours, theirs = run(getattr(workloads, name)), run(getattr(combinators, name)())
        report(name, ratio(ours, theirs, n, 3), most=1.2)

    print("Importing 100 small programs, over the plain module")
    for name, body in SMALL.items():
        report(name, importing(body, "@program") / importing(body, ""), most=20)

    print("Defining and compiling")
    for name, part in ("straight", STRAIGHT), ("branching", BRANCHING):
        (short, python), (long, _) = defining(part, 50), defining(part, 500)
        report(f"50 {name} lines, over compile()", short / python, most=60)
        report(f"500 {name} lines, over 50", long / short, most=15)
