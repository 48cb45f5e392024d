"""What is particular to `AsyncMonad`: the real clock, layers, and asyncio's own features."""

import asyncio
import subprocess
import sys
import traceback
from contextvars import ContextVar

import pytest

from pe_dsl import FLOAT, INT, UNIT, Bang, Fn, do, let, operation, ret
from pe_dsl.concurrent import Lock, gather, now, race, simulate, sleep, timeout
from pe_dsl.effects import State, Writer, choose, scoped_operation
from pe_dsl.handlers import handle, on
from pe_dsl.monads import AsyncMonad, ExceptionMonad, Ok, Raised, StateMonad, WriterMonad
from tests.concurrent.kit import after, awaited, held, oops, say, then, tried

cell, log, tick = State(INT), Writer(INT), operation("tick", returns=INT)
within = scoped_operation("within", lambda X: Fn(Bang(X), Bang(X)))


async def entering(scope):
    await asyncio.sleep(1)
    return await scope()


def test_the_clock_is_the_event_loops(engine):
    async def main():
        loop = asyncio.get_running_loop()
        before = loop.time()
        return before, await engine(then(sleep(0.002), now), AsyncMonad()), loop.time()

    before, during, afterwards = asyncio.run(main())
    assert before + 0.001 < during <= afterwards


def test_a_users_operation_of_the_same_name_stays_the_users(engine):
    own, calls = operation("sleep", FLOAT, returns=UNIT), []
    assert awaited(engine(then(own(1), sleep(2), now), AsyncMonad(sleep=calls.append))) == 2
    assert calls == [1]


def test_layers_are_shared_and_an_error_in_one_cancels_the_rest(engine):
    heard = []
    body = gather(
        held("a", then(log.tell(1), sleep(9))), then(sleep(1), cell.put(5), oops.raise_("x"))
    )
    monad = ExceptionMonad(
        over=StateMonad(cell, over=WriterMonad(log, over=AsyncMonad(say=heard.append)))
    )
    assert awaited(engine(body, monad)(0)) == ((Raised(oops, "x"), 5), (1,))
    assert heard == ["+a", "-a"]


@pytest.mark.parametrize(
    "undoing",
    [
        oops.catch(then(sleep(2), oops.raise_("x")), lambda _: ret(None)),
        tried(timeout(2, held("a", sleep(9)))),
        within[UNIT](sleep(1)),
    ],
    ids=["catch", "bracket", "scope"],
)
def test_a_task_never_undoes_what_another_has_done(engine, undoing):
    term = then(gather(undoing, then(sleep(0.5), cell.put(5), log.tell(1))), ret(None))
    base = AsyncMonad(say=lambda _: None, within=entering)
    monad = StateMonad(cell, over=WriterMonad(log, over=ExceptionMonad(over=base)))
    assert awaited(engine(term, monad)(0)) == Ok(((None, 5), (1,)))


def test_a_catch_around_a_group_undoes_all_of_it(engine):
    body = then(gather(cell.put(5), then(sleep(1), oops.raise_("x"))), ret(None))
    term = oops.catch(body, lambda _: ret(None))
    assert awaited(engine(term, StateMonad(cell, over=AsyncMonad()))(0)) == (None, 0)


def test_a_functions_exception_is_mapped_in_the_task_that_called_it(engine):
    async def refuse():
        raise KeyError("key")

    monad = AsyncMonad(tick=refuse, errors={KeyError: oops})
    inside = gather(oops.catch(tick, lambda _: ret(1)), after(1, 2))
    assert awaited(engine(inside, monad)) == (1, 2)
    assert awaited(engine(oops.catch(race(tick, after(1, 2)), lambda _: ret(3)), monad)) == 3


def test_a_release_inside_a_users_scope_is_not_interrupted(engine):
    heard = []
    term = timeout(2, then(within[UNIT](held("a", ret(None), [sleep(5)])), say("went on")))
    monad = AsyncMonad(say=heard.append, within=entering)
    assert (awaited(engine(tried(term), monad)), heard) == ("TimeoutError", ["+a", "-a"])


def test_runs_on_one_loop_share_a_lock_and_any_loop_may_use_it(engine):
    action = engine(Lock().holding(then(sleep(1), now)), AsyncMonad())

    async def both():
        return await asyncio.gather(action(), action())

    assert awaited(both) == awaited(both) == [1, 2]


def test_each_task_has_its_own_copy_of_the_callers_context_variables(engine):
    variable = ContextVar("variable")

    def bump():
        variable.set(variable.get() + 1)
        return variable.get()

    async def main():
        variable.set(10)
        return await engine(gather(tick, tick, tick, limit=1), AsyncMonad(tick=bump))

    assert awaited(main) == (11, 11, 11)


@pytest.mark.skipif(sys.version_info < (3, 12), reason="tasks cannot be eager")
def test_eager_tasks_under_a_limit_need_no_stack(engine):
    async def main():
        asyncio.get_running_loop().set_task_factory(asyncio.eager_task_factory)
        return await engine(gather(*[ret(1)] * 2000, limit=2), AsyncMonad())

    assert awaited(main) == (1,) * 2000


def test_cancelling_every_task_at_once_leaves_none_waiting(engine):
    def cancel_all():
        for task in asyncio.all_tasks():
            task.cancel()
        return 0

    with pytest.raises(asyncio.CancelledError):
        awaited(engine(gather(then(tick, sleep(1)), sleep(1)), AsyncMonad(tick=cancel_all)))


def test_a_simulation_may_run_in_a_real_task_and_be_cancelled(engine):
    heard = []
    simulation = simulate(gather(held("a", sleep(9)), then(sleep(1), tick)))
    first = on(choose, lambda options, resume: resume(options[0]))
    monad = AsyncMonad(say=heard.append, tick=lambda: asyncio.sleep(5, 0))
    assert awaited(engine(tried(timeout(2, handle(simulation, first))), monad)) == "TimeoutError"
    assert heard == ["+a", "-a"]


def test_a_traceback_shows_the_line_in_the_task(engine):
    @do(INT)
    def divide(n):
        yield from sleep(0)
        return 1 // n

    with pytest.raises(ZeroDivisionError) as caught:
        awaited(engine(let(gather(divide(1), divide(0)), ret), AsyncMonad()))
    lines = traceback.extract_tb(caught.value.__traceback__)
    assert lines[-1].line == "return 1 // n"
    assert not [line for line in lines if "_machine" in line.filename]


def test_asyncio_is_not_imported_until_a_term_needs_it():
    program = "import sys, pe_dsl.concurrent; pe_dsl.run(pe_dsl.ret(1)); print(*sys.modules)"
    assert (
        "asyncio" not in subprocess.check_output([sys.executable, "-c", program], text=True).split()
    )
