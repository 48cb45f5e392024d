"""The clean-ups of a computation that is dropped: by the monad, or by whoever stored it."""

import asyncio
import decimal
import gc

import pytest

from pe_dsl import Bang, interpret, operation, program, ret, run
from pe_dsl.effects import bracket, choose, condition, fail, score, uniform
from pe_dsl.handlers import handle, on, provide
from pe_dsl.monads import AsyncMonad, DistMonad, IOMonad, ListMonad, SearchMonad, SetMonad


@pytest.fixture(params=[run, interpret])
def engine(request):
    return request.param


@operation
async def note(text: str) -> None: ...


class TestAPathThatTheMonadDrops:
    @pytest.mark.parametrize("monad", [ListMonad(), SetMonad(), SearchMonad(fair=True)])
    def test_runs_its_finally(self, engine, monad, capsys):
        @program
        async def main() -> int:
            x = await choose([1, 2, 3])
            try:
                await condition(x != 1)
                return await choose([x] * (x - 2))
            finally:
                print(x)

        assert list(engine(main, monad)) == [3]
        assert sorted(capsys.readouterr().out.split()) == ["1", "2", "3"]

    @pytest.mark.parametrize("evidence", [condition, score])
    def test_leaves_its_with(self, engine, evidence):
        @program
        async def main() -> int:
            x = await uniform([0, 1])
            with decimal.localcontext(prec=3):
                await evidence(x if evidence is score else x == 1)
            return x

        before = decimal.getcontext().prec
        assert engine(main, DistMonad()) == {1: 0.5}
        assert decimal.getcontext().prec == before

    def test_runs_the_finally_of_an_ordinary_coroutine(self, engine, capsys):
        async def main():
            try:
                await fail
            finally:
                print("left")

        assert engine(main, ListMonad()) == [] and capsys.readouterr().out == "left\n"

    def test_runs_a_release_that_is_a_program(self, engine, capsys):
        @program
        async def release(name: str) -> None:
            print(name)

        assert engine(bracket(ret("file"), lambda _: fail[Bang(int)], release), ListMonad()) == []
        assert capsys.readouterr().out == "file\n"


async def ordinary_rows():
    try:
        yield "header"
        yield "row"
    finally:
        await note("closed")


@pytest.mark.parametrize("rows", [ordinary_rows, program(ordinary_rows)])
class TestAStreamThatIsDropped:
    def test_is_closed_with_the_handlers_around_it(self, engine, rows):
        @program
        async def main():
            header = await anext(rows())
            gc.collect()
            return header

        notes = []
        assert engine(provide(main, note, notes.append)) == "header" and notes == ["closed"]

    def test_is_closed_by_asyncio(self, engine, rows):
        @program
        async def main():
            header = await anext(rows())
            gc.collect()
            return header

        notes = []
        assert asyncio.run(engine(main, AsyncMonad(note=notes.append))()) == "header"
        assert notes == ["closed"]

    def test_is_closed_just_once_if_it_was_finished(self, engine, rows):
        @program
        async def main():
            stream = rows()
            return [await anext(stream), await anext(stream), await anext(stream, None)]

        notes = []
        assert engine(main, IOMonad(note=notes.append))() == ["header", "row", None]
        gc.collect()
        assert notes == ["closed"]


def test_a_stored_resume_runs_the_clean_ups_when_it_is_dropped(engine, capsys):
    @program
    async def body():
        try:
            await note("wait")
        finally:
            print("left")

    @program
    async def store(text, resume):
        return [resume]

    kept = engine(handle(body, on(note, store)))
    assert capsys.readouterr().out == ""
    kept.clear()
    gc.collect()
    assert capsys.readouterr().out == "left\n"
