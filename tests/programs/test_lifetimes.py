"""In a run that resumes once, an object lives as long as it does in CPython."""

import asyncio
import gc
import os
import tempfile
import weakref
from pathlib import Path
from tempfile import TemporaryDirectory as Scratch

from pe_dsl import program, ret, run
from pe_dsl.concurrent import gather, simulate, sleep
from pe_dsl.handlers import handle, on
from pe_dsl.monads import AsyncMonad, ListMonad
from tests.programs.test_exceptions import fetch
from tests.programs.test_sources import is_compiled


class Thing:
    pass


def test_an_object_that_is_held_for_its_own_sake_stays_alive(engine):
    class Guard:
        def __init__(self):
            alive.add(self)

    @program
    async def main():
        guard = Guard()  # noqa: F841
        folder = tempfile.TemporaryDirectory()
        path = Path(folder.name)
        await sleep(1)
        return len(alive), path.exists()

    alive = weakref.WeakSet()
    assert engine(simulate(main), ListMonad()) == [(1, True)]


def test_a_directory_is_kept_under_any_name(engine):
    @program
    async def main():
        folder = Scratch()
        name = folder.name
        await gather(sleep(0), sleep(0))
        return os.path.isdir(name)

    assert asyncio.run(engine(main, AsyncMonad())())


def test_an_object_from_an_unknown_factory_is_kept_by_compiled_code(engine):
    @program
    async def exists(name: str) -> bool:
        await sleep(0)
        return os.path.isdir(name)

    @program
    async def main(factory):
        folder = factory()
        first = await exists(folder.name)
        folder = factory()
        return first, await exists(folder.name)

    @program
    async def last(factory):
        folder = factory()
        return await exists(folder.name)

    unknown = lambda: Scratch()  # noqa: E731
    assert asyncio.run(engine(main(unknown), AsyncMonad())()) == (True, True)
    assert asyncio.run(engine(last(unknown), AsyncMonad())())
    assert is_compiled(main(unknown), AsyncMonad())


def test_holding_an_object_does_not_undo_a_tail_call():
    @program
    async def clause(key, resume):
        thing = Thing()
        return await resume(len(vars(thing)) + 1)

    @program
    async def loop(n: int) -> int:
        thing = Thing()
        thing.n = await fetch("a")
        return n and await loop(n - 1)

    assert run(handle(loop(5000), on(fetch, clause)), max_depth=100) == 0


def test_rebinding_a_variable_frees_its_object(engine):
    @program
    async def main():
        thing = Thing()
        alive = weakref.ref(thing)
        await ret(None)
        thing = None
        await ret(None)
        return alive()

    assert engine(main) is None


def test_a_finaliser_runs_when_the_program_that_held_its_object_returns(engine):
    class Noisy:
        def __del__(self):
            notes.append("freed")

    @program
    async def inner():
        noisy = Noisy()
        noisy.n = await ret(1)
        notes.append("used")

    @program
    async def main():
        await inner()
        notes.append("returned")

    notes = []
    engine(main)
    assert notes == ["used", "freed", "returned"]


def test_a_file_that_is_never_closed_is_flushed_when_its_program_returns(tmp_path, recwarn):
    @program
    async def write(path):
        file = open(path, "w")  # noqa: SIM115
        file.write(await ret("a"))
        file.write("b")

    @program
    async def main(path):
        await write(path)
        return path.read_text()

    assert run(main(tmp_path / "file")) == "ab"


def test_a_handled_exception_is_freed_with_its_frames(engine):
    def fails():
        alive.add(thing := Thing())  # noqa: F841
        raise ValueError

    @program
    async def main():
        try:
            await ret(None)
            fails()
        except ValueError:
            await ret(None)
        gc.collect(0)
        return len(alive)

    alive = weakref.WeakSet()
    assert engine(main) == 0


def test_a_generator_that_is_left_is_closed_at_once(engine):
    def rows():
        try:
            yield from "ab"
        finally:
            notes.append("closed")

    @program
    async def main():
        for row in rows():
            if await ret(row):
                break
        notes.append("after")

    notes = []
    engine(main)
    assert notes == ["closed", "after"]


def test_a_resource_in_a_with_stays_compiled():
    @program
    async def main():
        with Scratch() as name, open(Path(name, "file"), "w") as file:
            return file.write(await ret("ab"))

    assert run(main) == 2 and is_compiled(main)
