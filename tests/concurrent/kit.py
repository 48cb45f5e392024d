"""What the tests of concurrency share: a few terms, and an event loop that never really waits."""

import asyncio
import gc
import selectors
import warnings

from pe_dsl import STR, UNIT, Bang, Base, TupleOf, let, operation, prim, ret
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._kernel.constants import THROW, TRY
from pe_dsl._kernel.types import unbang
from pe_dsl._shapes import C_ZERO
from pe_dsl.concurrent import simulate, sleep
from pe_dsl.effects import Error, Writer, bracket
from pe_dsl.handlers import collect, provide
from pe_dsl.monads import AsyncMonad, SetMonad

ANY = Base(object)
say = operation("say", STR, returns=UNIT)
said, oops = Writer(STR), Error("oops", STR)


def then(*computations):
    *earlier, last = computations
    for first in reversed(earlier):
        last = let(first, lambda _: last)
    return last


def after(seconds, value):
    return then(sleep(seconds), ret(value))


def held(name, body, closing=()):
    return bracket(say(f"+{name}"), lambda _: body, lambda _: then(*closing, say(f"-{name}")))


def throwing(cls, result=UNIT):
    made = prim(cls, STR, returns=ANY)("thrown")
    return let(performing(THROW, [ANY], C_ZERO)(made), lambda never: never[Bang(result)])


def _ending(error, result):
    return repr(result) if error is None else type(error).__name__


def tried(body):
    """What a program's `try` would see: the name of the exception, or the `repr` of the result."""
    result = unbang(body.type)
    trying = performing(TRY, [body.type], TupleOf(ANY, result))
    return let(trying(body), lambda o: ret(prim(_ending, ANY, result, returns=STR)(o[0], o[1])))


class _Skipping(selectors.DefaultSelector):
    time = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "every task waits for ever"
        self.time += timeout
        return []


class HurriedLoop(asyncio.SelectorEventLoop):
    """Asyncio's own loop, on a clock that jumps to the next timer."""

    def __init__(self):
        super().__init__(_Skipping())

    def time(self):
        return self._selector.time


def awaited(start, debug=False):
    """The result of `await start()`. No task may be left, and asyncio may complain of nothing."""
    complaints = []

    async def main():
        asyncio.get_running_loop().set_exception_handler(lambda _, what: complaints.append(what))
        try:
            return await start()
        finally:
            assert asyncio.all_tasks() == {asyncio.current_task()}

    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            with asyncio.Runner(debug=debug, loop_factory=HurriedLoop) as runner:
                runner.get_loop().slow_callback_duration = float("inf")
                return runner.run(main())
        finally:
            gc.collect(0)
            assert (complaints, [str(warning.message) for warning in warned]) == ([], [])


def on_asyncio(engine, term):
    """The result, and what was said."""
    heard = []
    return awaited(engine(term, AsyncMonad(say=heard.append))), tuple(heard)


def simulated(term):
    return collect(provide(simulate(term), say, said.tell), said)


def in_every_schedule(engine, term):
    return engine(simulated(term), SetMonad())
