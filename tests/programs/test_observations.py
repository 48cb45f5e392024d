"""What Python lets a function observe is the same for a program as for the plain coroutine.

Each source is run as coroutines and as programs. `main` is given what `arguments()` returns, and
`tick()` is an operation that does nothing.
"""

import asyncio

import pytest

from pe_dsl import BudgetError, operation, program
from pe_dsl.monads import AsyncMonad, IOMonad, ListMonad
from tests.programs import oracle
from tests.programs.test_sources import is_compiled

PRELUDE = """
import asyncio, functools, inspect, logging, os, pathlib, sys, tempfile, weakref
from unittest import mock
import pytest

seen = []
arguments = tuple

class Noted:
    def __del__(self): seen.append("freed")
    def use(self): seen.append("used")
"""

FEES = """
@program
async def fee(): return 5
@program
async def free(): return 0
"""

SOURCES = {
    "StopIteration from an unknown call is RuntimeError in the caller": """
@program
async def first(calls):
    try: return calls[0]()
    finally: await tick()
@program
async def main():
    try: return await first([iter([]).__next__])
    except StopIteration: return "stop"
    except RuntimeError as error: return error, error.__cause__
""",
    "StopIteration is itself within its own program": """
@program
async def inner(calls):
    try:
        try: await tick(calls[0]())
        finally: await tick()
    except StopIteration: return "stop"
@program
async def main(): return await inner([iter([]).__next__])
""",
    "StopIteration does not leave a run": """
arguments = lambda: [StopIteration(3)]
@program
async def main(error):
    await tick()
    raise error
""",
    "StopAsyncIteration does not leave a stream": """
@program
async def items(error):
    yield 1
    raise error
@program
async def main():
    try: return [item async for item in items(StopAsyncIteration())]
    except RuntimeError as error: return error
""",
    "a patcher that is passed in counts at once": FEES
    + """
arguments = lambda: [pytest.MonkeyPatch()]
@program
async def waived(patcher):
    patcher.setitem(NAMES, "fee", free)
    return await fee()
@program
async def main(patcher):
    found = await fee(), await waived(patcher=patcher), await fee()
    patcher.undo()
    return found
NAMES = globals()
""",
    "a callback that rebinds counts at once": FEES
    + """
arguments = lambda: [lambda: globals().update(fee=free)]
@program
async def main(waive):
    before = await fee()
    waive()
    return before, await fee()
""",
    "an object may change its class": """
class Old:
    @program
    async def age(self): return 1
    @program
    async def renew(self):
        self.__class__ = New
        return await self.age()
class New(Old):
    @program
    async def age(self): return 0
@program
async def main(): return await Old().renew()
""",
    "an object's own dict may hide a method": FEES
    + """
class Shop:
    @program
    async def fee(self): return 1
@program
async def main():
    shop = Shop()
    vars(shop)["fee"] = free
    return await shop.fee()
""",
    "defaults may be changed": """
@program
async def size(n=1): return n
@program
async def main():
    size.__defaults__ = (2,)
    return await size()
""",
    "an object from an unknown call is freed when it is rebound or its function ends": """
arguments = lambda: [[Noted]]
@program
async def using(makers):
    thing = makers[0]()
    await tick()
    thing = makers[0]()
    thing.use()
    await tick()
@program
async def main(makers):
    await using(makers)
    await tick()
    return [*seen]
""",
    "a file that is left open is flushed when its function ends": """
@program
async def save(path):
    file = path.open("w")
    file.write("hello")
    await tick()
@program
async def main():
    with tempfile.TemporaryDirectory() as folder:
        await save(path := pathlib.Path(folder, "note"))
        return path.read_text()
""",
    "an argument's generator is closed when its loop is left": """
class Table:
    def rows(self):
        try: yield from "ab"
        finally: seen.append("closed")
arguments = lambda: [Table()]
@program
async def main(table):
    for row in table.rows():
        await tick()
        break
    return [*seen]
""",
    "an unbound variable that is captured is UnboundLocalError": """
@program
async def main():
    read = lambda: x
    await tick()
    try: seen.append([x, lambda: 1])
    except NameError as error: seen.append(error)
    try: x += 1
    except NameError as error: seen.append(error)
    try: del x
    except NameError as error: seen.append(error)
    try: read()
    except NameError as error: seen.append(error)
    return seen
""",
    "a callee's own exception has its caller's as context": """
@program
async def callee():
    try: await tick(1 / 0)
    except ZeroDivisionError as error: return error.__context__
@program
async def main():
    try: raise KeyError(1)
    except KeyError: return await callee()
""",
    "an argument's logger records the program's own line": """
class Service:
    def __init__(self):
        self.log = logging.Logger("service")
        self.log.addFilter(lambda record: seen.append((record.funcName, record.lineno)))
    @program
    async def step(self):
        await tick()
        self.log.warning("step")
arguments = lambda: [Service()]
@program
async def main(service):
    await service.step()
    return seen
""",
    "a helper may read its caller's variables": """
def filled(text): return text.format(**sys._getframe(1).f_locals)
@program
async def main():
    a = 1
    await tick()
    return filled("{a}")
""",
    **{
        f"{call} sees the variables": f"""
@program
async def main():
    a = 1
    await tick()
    return {call}
"""
        for call in ['eval("a", None)', '[*map(eval, ["a"])]', '(e := eval) and e("a")']
    },
    "wraps does not give a program another's types": """
@program
async def length(text: str) -> int: return len(text)
@functools.wraps(length)
@program
async def shown(*texts): return str(await length(*texts))
@program
async def main(): return await shown("abc")
""",
}

KEEPING = {
    "a list": "folders = [make()]; name = folders[0].name",
    "a dict": "folders = {1: make()}; name = folders[1].name",
    "a call of append": "folders = []; folders.append(make()); name = folders[0].name",
    "an item": "folders = {}; folders[1] = make(); name = folders[1].name",
    "a walrus": "name = (folder := make()).name",
    "a conditional": "folder = make() if make else None; name = folder.name",
    "a loop's variable": "for folder in [make()]: name = folder.name",
    "a parameter": "return await exists(make())",
}


@operation
async def tick(value: object = None) -> None: ...


async def plain_tick(value=None):
    pass


def loaded(source, **names):
    return oracle._run(PRELUDE + source, {"program": program, "tick": tick, **names})


def outcome(action):
    try:
        return repr(action())
    except Exception as error:
        return f"raised {error!r}"


@pytest.mark.parametrize("fact", SOURCES)
def test_a_program_observes_what_the_coroutine_does(engine, fact):
    plain = loaded(SOURCES[fact], program=lambda function: function, tick=plain_tick)
    expected = outcome(lambda: asyncio.run(plain["main"](*plain["arguments"]())))
    ours = loaded(SOURCES[fact])
    world = IOMonad(tick=lambda _: None)
    assert outcome(lambda: engine(ours["main"](*ours["arguments"]()), world)()) == expected


@pytest.mark.parametrize("way", KEEPING)
def test_compiled_code_keeps_an_object_that_is_held_by(engine, way):
    main = loaded(f"""
@program
async def exists(folder):
    name = folder.name
    await asyncio.sleep(0)
    return os.path.isdir(name)
@program
async def main(makers):
    make = makers[0]
    {KEEPING[way]}
    await asyncio.sleep(0)
    return os.path.isdir(name)
term = main([tempfile.TemporaryDirectory])
""")["term"]
    assert asyncio.run(engine(main, AsyncMonad())())
    assert is_compiled(main, AsyncMonad())


def test_a_patcher_counts_in_a_call_from_an_ordinary_coroutine():
    names = loaded(SOURCES["a patcher that is passed in counts at once"])

    async def test():
        return await names["main"](pytest.MonkeyPatch())

    assert asyncio.run(test()) == (5, 0, 0)


def test_stop_iteration_does_not_leave_a_search(engine):
    @program
    async def main(calls):
        return calls[0]()

    with pytest.raises(RuntimeError, match="coroutine raised StopIteration"):
        engine(main([iter([]).__next__]), ListMonad())


def test_steps_counts_the_awaits_of_an_ordinary_coroutine(engine):
    async def spin():
        for _ in range(1000):
            await tick()

    @program
    async def main():
        await spin()

    with pytest.raises(BudgetError):
        engine(main, IOMonad(tick=lambda _: None), steps=100)()
