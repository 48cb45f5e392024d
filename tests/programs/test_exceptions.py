"""What a program can see of an exception is what CPython would show."""

import logging
import sys
import traceback

import pytest

from pe_dsl import operation, program, ret, run
from pe_dsl.effects import choose
from pe_dsl.monads import IOMonad, ListMonad
from tests.programs.test_sources import is_compiled

logger = logging.getLogger(__name__)


@operation
async def fetch(key: str) -> int: ...


def frames(error):
    return [(each.name, each.line) for each in traceback.extract_tb(error.__traceback__)]


def divide(n):
    return 1 // n


@program
async def failing(n: int) -> int:
    return divide(await ret(n))


FAILING = [("failing", "return divide(await ret(n))"), ("divide", "return 1 // n")]


@pytest.mark.parametrize("waits", [False, True])
def test_a_caught_exception_has_the_frames_from_the_catcher_down(waits):
    @program
    async def catcher(waits: bool):
        try:
            await failing(0)
        except ZeroDivisionError as error:
            if waits:
                await ret(None)
            return frames(error), frames(sys.exception())

    @program
    async def main():
        return [await catcher(waits)]

    expected = [("catcher", "await failing(0)"), *FAILING]
    assert run(main) == [(expected, expected)] and is_compiled(main)


@pytest.mark.parametrize("waits", [False, True])
def test_an_exception_that_was_looked_at_and_raised_again_has_each_frame_once(waits):
    @program
    async def catcher(waits: bool):
        try:
            await failing(0)
        except ZeroDivisionError as error:
            str(error)
            if waits:
                await ret(None)
            raise

    @program
    async def main():
        return [await catcher(waits)]

    with pytest.raises(ZeroDivisionError) as caught:
        run(main)
    assert frames(caught.value)[1:] == [
        ("main", "return [await catcher(waits)]"),
        ("catcher", "await failing(0)"),
        *FAILING,
    ]


def test_a_coroutine_that_cpython_runs_sees_no_frame_of_the_librarys():
    async def catcher():
        try:
            await failing(0)
        except ZeroDivisionError as error:
            return frames(error)

    assert run(catcher()) == [("catcher", "await failing(0)"), *FAILING]


def test_the_frame_of_a_caught_exception_has_the_programs_variables(engine):
    @program
    async def main():
        n = await choose([1, 2])
        try:
            raise KeyError(n)
        except KeyError as error:
            return error.__traceback__.tb_frame.f_locals["n"]

    assert engine(main, ListMonad()) == [1, 2]


def test_the_exit_of_a_with_is_given_the_users_frames():
    class Noting:
        def __enter__(self):
            return self

        def __exit__(self, kind, error, _):
            self.frames = frames(error)
            return True

    @program
    async def main():
        with Noting() as noted:
            await failing(0)
        return noted.frames

    assert run(main) == [("main", "await failing(0)"), *FAILING]


def test_any_failure_in_a_handler_has_the_handled_exception_as_its_context(engine):
    @program
    async def main():
        try:
            try:
                divide(0)
            except ZeroDivisionError:
                await ret(None)
                return undefined
        except NameError as error:
            return type(error.__context__)

    assert engine(main) is ZeroDivisionError


def test_a_context_that_the_program_has_set_is_left_alone(engine):
    @program
    async def main(a, b):
        try:
            raise a
        except KeyError:
            try:
                raise b
            except IndexError:
                a.__context__ = b
                await ret(None)
                return a.__context__, b.__context__

    a, b = KeyError(), IndexError()
    assert engine(main(a, b)) == (b, a)


@program
async def reraises():
    raise


@program
async def asks():
    await ret(None)
    return sys.exc_info()[0]


@program
async def asks_through():
    return await asks()


@program
async def logs(log):
    log.exception("failed")


def test_a_program_sees_the_exception_that_its_caller_is_handling(engine, caplog):
    @program
    async def main():
        try:
            divide(0)
        except ZeroDivisionError as error:
            await logs(logger)
            try:
                await reraises()
            except ZeroDivisionError as again:
                is_same = again is error
            during = await asks_through()
        return is_same, during, await asks()

    assert engine(main) == (True, ZeroDivisionError, None)
    assert caplog.records[0].exc_info[0] is ZeroDivisionError


def test_a_finally_and_an_aexit_tell_their_callees_too(engine):
    class Manager:
        @program
        async def __aenter__(self):
            pass

        @program
        async def __aexit__(self, *details):
            seen.append(sys.exc_info()[0])
            return True

    @program
    async def main():
        async with Manager():
            try:
                divide(0)
            finally:
                seen.append(await asks())

    seen = []
    engine(main)
    assert seen == [ZeroDivisionError] * 2


def test_recursion_from_a_handler_needs_no_stack():
    @program
    async def retry(n: int, log) -> int:
        try:
            return divide(int(n == 0))
        except ZeroDivisionError:
            log.append(n)
            return await retry(n - 1, log)

    assert run(retry(1500, [])) == 1


def test_a_handler_that_awaits_what_cannot_ask_stays_compiled():
    @program
    async def again(key: str) -> int:
        return len(key) + await fetch(key)

    @program
    async def main():
        try:
            return await fetch("a")
        except OSError as error:
            logger.warning("%s", error)
            return await again("b")
        finally:
            await fetch("end")

    assert is_compiled(main, IOMonad(fetch=len))


def test_a_search_whose_handler_awaits_a_program_stays_compiled():
    @program
    async def main():
        try:
            return divide(await choose([0, 1]))
        except ZeroDivisionError:
            return await logs(logger)

    assert is_compiled(main, ListMonad())


def test_an_await_may_stand_in_any_part_of_a_try(engine):
    @program
    async def main():
        found = []
        try:
            raise ExceptionGroup("two", [KeyError(), ValueError()])
        except* KeyError:
            found.append(await ret(1))
        except* await ret_class(ValueError):  # noqa: B030
            found.append(await ret(2))
        return found

    async def ret_class(cls):
        return cls

    assert engine(main) == [1, 2]


def test_a_method_named_exception_is_an_ordinary_method(engine):
    class Rules:
        def exception(self, name):
            self.last = name

    @program
    async def main(rules):
        rules.exception(await ret("holiday"))
        return rules.last

    assert engine(main(Rules())) == "holiday"


def test_a_stop_iteration_from_a_helper_does_not_leave_a_program(engine):
    def first(items):
        return next(iter(items))

    @program
    async def main():
        return first([])

    with pytest.raises(RuntimeError, match="coroutine raised StopIteration"):
        engine(main)
