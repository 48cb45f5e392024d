"""What `explore` refuses, and that each error says where and what to do."""

import asyncio
import itertools
import signal
import socket
import threading
from contextlib import suppress

import pytest

from pe_dsl import BudgetError, ModelError, PETypeError, program, ret
from pe_dsl.concurrent import simulate
from pe_dsl.effects import choose, flip
from pe_dsl.testing import _guards, _running, explore
from tests.testing.test_explore import failure, note, read, token


async def passes():
    pass


async def takes(store):
    pass


@program
async def takes_too(number: int) -> None:
    pass


async def yields():
    yield


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: explore(takes), "`takes` with no arguments, but it takes parameters"),
        (lambda: explore(takes_too), "takes parameters"),
        (lambda: explore(passes()), r"function itself: `explore\(passes\)`"),
        (lambda: explore(3), "needs an async function with no parameters, but got 3"),
        (lambda: explore(ret(1).type), "needs an async function"),
        (lambda: explore(lambda: None), "needs an async function, but `<lambda>` gives None"),
        (lambda: explore(yields), "with no `yield`"),
        (lambda: explore(passes, runs=0), "`runs` must be a whole number, 1 or more"),
        (lambda: explore(passes, steps=1e6), "`steps` must be a whole number"),
        (lambda: explore(passes, seed=[]), "`seed` must be"),
        (lambda: explore(passes, 10), "do not fit `explore`"),
        *[(lambda t=t: explore(passes, replay=t), "must be a token") for t in (7, "", "é", "abcd")],
    ],
)
def test_a_bad_argument_is_refused(call, message):
    with pytest.raises(PETypeError, match=message):
        call()


class TestToken:
    def coins(self, count):
        async def test():
            assert not all([await flip(0.5) for _ in range(count)])

        return test

    def test_from_another_test_is_refused(self):
        with pytest.raises(ModelError, match="from another test than `passes`"):
            explore(passes, replay=token(failure(self.coins(2))))

    def test_of_a_test_that_has_changed_is_refused(self):
        with pytest.raises(ModelError, match="`test` has changed"):
            explore(self.coins(2), replay=token(failure(self.coins(3))))

    def test_that_is_altered_or_cut_short_is_refused(self):
        good = token(failure(self.coins(2)))
        for n, letter in enumerate(good):
            for bad in good[:n], good[:n] + "ab"[letter == "a"] + good[n + 1 :]:
                with pytest.raises(PETypeError, match="must be a token"):
                    explore(self.coins(2), replay=bad)


async def on_a_socket():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        await asyncio.get_running_loop().sock_recv(ours, 1)


async def on_a_stream():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        await asyncio.open_connection(sock=ours)


async def in_an_executor():
    await asyncio.to_thread(int)


async def in_a_thread():
    threading.Thread(target=int).start()


@pytest.mark.parametrize("work", [on_a_socket, on_a_stream, in_an_executor, in_a_thread])
def test_real_work_is_refused_at_its_line_even_if_the_error_is_caught(work):
    async def hidden():
        with suppress(Exception):
            await work()

    async def in_a_task():
        await asyncio.wait([asyncio.create_task(hidden())])

    start = threading.Thread.start
    for test in work, hidden, in_a_task:
        with pytest.raises(
            ModelError, match=r"(?s)test_bad_input.py:\d+ .*Declare an `@operation`"
        ):
            explore(test)
    assert threading.Thread.start is start


def test_a_task_that_the_simulator_could_not_switch_is_refused():
    async def test():
        coroutine = passes()
        try:
            await asyncio.Task(coroutine)
        finally:
            coroutine.close()

    with pytest.raises(ModelError, match=r"Use `asyncio\.create_task`"):
        explore(test)


def test_an_operation_with_no_handler_is_named():
    async def test():
        await read("a")

    with pytest.raises(
        ModelError, match=r'`read` has no handler.*`explore`.*\n.*await read\("a"\)'
    ):
        explore(test)


def test_simulate_is_refused_inside():
    with pytest.raises(ModelError, match="in a test that `explore` runs"):
        explore(simulate(ret(1)))


class TestKeptState:
    def refuses(self, test):
        with pytest.raises(ModelError, match="kept state between runs"):
            explore(test, seed=0)

    def test_shows_in_the_result_of_a_single_path(self):
        counter = itertools.count()

        async def test():
            return {"id": [next(counter)]}

        self.refuses(test)

    def test_shows_in_the_options(self):
        options = []

        async def test():
            options.append(None)
            await choose([None, *options])

        self.refuses(test)

    @pytest.mark.parametrize("holds", [lambda n: n == 0, lambda n: n < 3, lambda n: n > 0])
    def test_is_not_reported_as_a_failure_of_one_path(self, holds):
        counter = itertools.count()

        async def test():
            await choose(range(9))
            assert holds(next(counter))

        self.refuses(test)

    def test_is_not_seen_in_results_that_are_equal_only_to_themselves(self):
        async def test():
            return object(), float("nan"), {object(): KeyError()}

        assert explore(test).runs == 1


class TestSpinning:
    @pytest.mark.parametrize(
        "step", [lambda: asyncio.sleep(0), lambda: asyncio.sleep(1), lambda: flip(0.5)]
    )
    def test_runs_out_of_steps_at_its_line(self, step):
        async def test():
            while True:
                await step()

        error = failure(test, BudgetError, steps=100)
        assert "not ended after 100 steps\n  test_bad_input.py" in str(error)
        assert "await step()" in str(error)
        assert "replay=" in note(error)

    @pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
    def test_is_stopped_although_it_catches_everything(self, monkeypatch):
        async def test():
            while True:
                try:
                    await asyncio.sleep(0)
                except GeneratorExit:
                    raise
                except BaseException:
                    continue

        monkeypatch.setattr(_running, "_GRACE", 50)
        failure(test, BudgetError, steps=100)

    def test_is_stopped_in_callbacks(self, monkeypatch):
        async def test():
            def again():
                asyncio.get_running_loop().call_soon(again)

            again()
            await asyncio.Future()

        monkeypatch.setattr(_running, "_GRACE", 50)
        failure(test, BudgetError, steps=100)

    @pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there is no timer of CPU time")
    def test_is_interrupted_if_it_never_waits(self, monkeypatch):
        async def test():
            (event := asyncio.Event()).set()
            while True:
                await event.wait()

        monkeypatch.setattr(_guards, "_LEAST_SECONDS", 0.2)
        error = failure(test, BudgetError, steps=100)
        assert "never waited\n  test_bad_input.py" in str(error)
        assert signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
