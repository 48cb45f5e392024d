"""Corners of Python that random functions seldom reach. CPython gives each expected answer."""

import sys
import textwrap

import pytest

from pe_dsl import interpret, run
from tests.programs import oracle

PRELUDE = """
import collections, contextlib, functools, itertools, io, random, sys, traceback

class Loud:
    def __init__(self, notes, truth):
        self.notes, self.truth = notes, truth
    def __bool__(self):
        self.notes.append(self.truth)
        return self.truth
    def __lt__(self, other):
        return other

class Held:
    def __init__(self, notes):
        self.notes = notes
    @program
    async def __aenter__(self):
        await say("in")
        return self.notes
    @program
    async def __aexit__(self, kind, error, traceback):
        await say(("out", kind))
        return kind is KeyError

class Countdown:
    def __init__(self, n):
        self.n = n
    def __aiter__(self):
        return self
    @program
    async def __anext__(self):
        if not self.n:
            raise StopAsyncIteration
        self.n -= 1
        return self.n + await pick(2)

class Base:
    @program
    async def name(self):
        return "base" + await self.suffix()
    @program
    async def suffix(self):
        return "?"
    def plain(self):
        return 1

class Derived(Base):
    __hidden = 5
    @program
    async def name(self):
        self.__mine = __local = self.__hidden + super().plain()
        return await super().name(), vars(self), __local
    @program
    async def suffix(self):
        return "!" * await pick(2)
    @classmethod
    @program
    async def make(cls, n=1):
        return cls.__name__ * n
    @staticmethod
    @program
    async def twice(n):
        return 2 * n
    @property
    @program
    async def size(self):
        return await pick(2)

@program
async def echo(value):
    await say(value)
    return value

@program
async def every(a, /, b=2, *rest, c, d=4, **more):
    return a, b, rest, c, d, more

@program
async def is_even(n):
    return n == 0 or await is_odd(n - 1)

@program
async def is_odd(n):
    return n != 0 and await is_even(n - 1)

@program
async def guarded_items(n):
    try:
        for i in range(n):
            try:
                yield i
            except Exception:
                await say("never")
    finally:
        await say("closed")

@program
async def doubled(source):
    async for item in source:
        yield item * 2

@program
async def walk(n):
    if n:
        async for item in walk(n - 1):
            yield item
        yield n + await pick(2)
"""

BODIES = {
    "truth is asked once": """
        notes = []
        if Loud(notes, False) or await echo(0) or not Loud(notes, True):
            notes.append("then")
        x = Loud(notes, True) and await echo(1)
        return notes, x, bool(Loud(notes, True) < Loud(notes, False) < await echo(2))
    """,
    "an operand is read before the await": """
        xs, n = [1], 1
        @program
        async def change():
            nonlocal n
            n += 10
            xs[0] += 10
            return 1
        xs[0] += await change()
        n += await change()
        return n + await change(), [*xs, await change()], f"{xs}{await change()}", xs
    """,
    "a variable changes its type": """
        x, n = None, 8
        while n > 1:
            x = 1 if x is None else x / 2
            n = n / 2
            await say((x, n))
        return x, n
    """,
    "an unbound variable": """
        if await pick(2):
            x = 1
        try:
            x += 1
        except UnboundLocalError as error:
            return str(error)
        del x
        for _ in range(2):
            x
    """,
    "a caught exception is deleted": """
        error = None
        try:
            await risk(await pick(2))
        except OSError as error:
            await say(error)
        return error
    """,
    "finally overrides": """
        for i in range(3):
            try:
                if await pick(2):
                    return "try", i
                raise KeyError(i)
            finally:
                if i == 0:
                    continue
                if await pick(2):
                    return "finally", i
    """,
    "a finally changes what a break has left": """
        n = 0
        while await echo(True):
            try:
                n = 1
                break
            finally:
                n = 2
        return n
    """,
    "the handled exception is known after an await": """
        try:
            await risk(True)
        except OSError:
            await say(sys.exc_info()[1])
            await say(sys.exc_info()[1])
            await risk(await pick(2))
            raise
    """,
    "exception groups": """
        seen = []
        try:
            await say(1)
            raise ExceptionGroup("two", [KeyError(1), ValueError(2)][: 1 + await pick(2)])
        except* KeyError as group:
            seen.append(group)
        return seen
    """,
    "StopIteration does not leave a coroutine": """
        items = iter([1])
        try:
            await say(next(items))
            await say(next(items))
        except StopIteration:
            await say("stopped")
        return next(items)
    """,
    "async with": """
        async with Held([]) as notes, Held(notes):
            notes.append(await pick(3))
            raise [KeyError, ValueError, KeyError][notes[0]](notes)
        return notes
    """,
    "a with that is no context manager": """
        with await echo(3):
            await say(1)
    """,
    "an async iterator": "return [n async for n in Countdown(2)]",
    "methods": """
        it = Derived()
        return await it.name(), await Base().name(), await it.make(2), await Derived.make(), \\
            await Derived.twice(2), await it.twice(n=3), await it.size, await Base.suffix(it)
    """,
    "every kind of parameter": """
        given, named = [1, 2, 3], {"c": 5, "e": 6}
        return await every(1, c=3), await every(*given, **named), await every(0, 1, 2, c=3, a=4)
    """,
    "mutual recursion": "return await is_even(7), await is_odd(await pick(2))",
    "inner programs that call each other": """
        @program
        async def ping(n):
            return n and await pong(n - 1) + 1
        @program
        async def pong(n):
            return await ping(n) * 2
        return await ping(3)
    """,
    "closures bind late": """
        makers = [lambda: i + await_ for i in range(2) for await_ in await echo([10])]
        later = []
        for k in range(2):
            later.append(lambda: k)
            await say(k)
        return [f() for f in makers + later]
    """,
    "an undecorated inner coroutine": """
        async def inner(x=await echo(2)):
            return x + await pick(2)
        return await inner(), await inner(5)
    """,
    "a class within": """
        base = await pick(2)
        class Local:
            offset = base + 1
            def total(self):
                return self.offset + base
        return Local().total(), Local.__qualname__, Local.total.__qualname__
    """,
    "a walrus in a comprehension": """
        total = await pick(2)
        return [total := total + x for x in (1, 2, 3)], total
    """,
    "a builtin's name is not the builtin": """
        kept, n = [], 0
        sum = kept.append
        for n in range(2):
            sum(n for _ in "a")
            await say(n)
        return [[*each] for each in kept]
    """,
    "a class is made in the caller's module": """
        await say(1)
        return type("T", (), {}).__module__, collections.namedtuple("N", "a").__module__
    """,
    "locals and eval": """
        a = await pick(2)
        b = eval("a + 1")
        return sorted(locals().items())
    """,
    "a list that grows while it is iterated": """
        work = [0]
        for n in work:
            if n < 2:
                work.append(n + 1 + await pick(2))
        return work
    """,
    "a dict whose values change while it is iterated": """
        table = {"a": 1, "b": 2}
        for key, value in table.items():
            table["b"] += value + await pick(2)
        return table
    """,
    "a generator's fresh items": """
        rows = []
        for row in ([n] for n in range(2)):
            row.append(await pick(2))
            rows.append(row)
        return rows
    """,
    "objects written in C": """
        text, dice, data = io.StringIO(), random.Random(1), bytearray(b"a")
        for _ in range(2):
            n = await pick(2)
            text.write(str(n))
            data.append(65 + n)
            await say(dice.random())
        return text.getvalue(), data
    """,
    "a bound method is an alias": """
        xs = []
        add, part = xs.append, functools.partial(xs.insert, 0)
        add(await pick(2))
        part(await pick(2))
        return xs
    """,
    "a cycle": """
        ring = {"n": 0}
        ring["self"] = (ring, [ring])
        ring["self"][1][0]["n"] += await pick(3)
        return ring["n"], ring["self"][0] is ring
    """,
    "a sentinel keeps its identity": """
        missing, counter = object(), itertools.count()
        table = {missing: 1}
        await pick(2)
        return table[missing], next(counter)
    """,
    "a stream's clean-up runs at its end": "return [n async for n in doubled(guarded_items(2))]",
    "a stream that is kept goes on where it stopped": """
        items = doubled(walk(3))
        async for first in items:
            break
        second = await anext(items)
        return first, second, [n async for n in items]
    """,
    "a stream is closed": """
        items = guarded_items(3)
        await say(await items.__anext__())
        await items.aclose()
        return [n async for n in items]
    """,
    "a long match": "n = await echo(29)\nmatch n:\n"
    + "".join(f"    case {i}:\n        return await echo({-i})\n" for i in range(40)),
    "a long elif": "n = await echo(149)\nif n < 0:\n    pass\n"
    + "".join(f"elif n == {i}:\n    n = await echo({-i})\n" for i in range(150))
    + "return n",
}
if sys.version_info >= (3, 12):
    BODIES["type parameters"] = """
        type Pair[A] = tuple[A, A]
        def same[A](x: A) -> A:
            return x
        return same(await pick(2)), Pair.__name__
    """
    BODIES["a type statement is lazy"] = """
        k = await pick(2)
        type X = k
        def f[T: k](): pass
        k += 1
        return X.__value__, f.__type_params__[0].__bound__
    """


@pytest.mark.parametrize("name", BODIES)
@pytest.mark.parametrize(
    ("engine", "model"), [(run, "io"), (run, "handler"), (run, "user's"), (interpret, "list")]
)
def test_it_means_what_python_means(engine, model, name):
    body = textwrap.indent(textwrap.dedent(BODIES[name]), "    ")
    source = f"@program\nasync def main():\n{body}\n"
    expected = oracle.paths(source, PRELUDE)
    assert oracle.observed(engine, model, source, expected, PRELUDE) == expected
