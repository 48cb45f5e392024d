"""An error leads through the user's own lines, however the code was compiled."""

import asyncio
import cProfile
import pstats
import traceback

import pytest

from pe_dsl import INT, do, if_, let, operation, prim, rec, ret, run, when
from pe_dsl.effects import Error, State, choose, flip
from pe_dsl.handlers import provide
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    FreeMonad,
    IOMonad,
    ListMonad,
    SearchMonad,
    SetMonad,
    StateMonad,
    UncaughtError,
)
from tests.compiler.models import Counting, Logging, say, tick

cell, missing = State(INT), Error("missing")
fetch = operation("fetch", INT, returns=INT)


def lines(error):
    """The function and the line of each frame, from the first that is a term's."""
    frames = traceback.extract_tb(error.__traceback__)
    assert not any(
        "pe_dsl" in frame.filename for frame in frames if "asyncio" not in frame.filename
    )
    found = [(frame.name, frame.line) for frame in frames]
    return found[[name for name, _ in found].index("outer") :]


def nest(effect, failing):
    @do(INT)
    def inner(n):
        yield from effect
        return (yield from failing(n))

    @do(INT)
    def middle(n):
        x = yield from inner(n - 1)
        return x + 1

    @do(INT)
    def outer(n):
        y = yield from middle(n - 1)
        return y + 1

    return outer


WAITING = [("outer", "y = yield from middle(n - 1)"), ("middle", "x = yield from inner(n - 1)")]
CALLING = ("inner", "return (yield from failing(n))")


@do(INT)
def dividing(n):
    return 7 // n


def explode(n):
    raise KeyError(n)


MODELS = {
    "identity": (ret(None), None, lambda m: m),
    "state": (cell.get, StateMonad(cell), lambda m: m(0)),
    "io": (say(1), IOMonad(say=lambda n: None), lambda m: m()),
    "async": (say(1), AsyncMonad(say=lambda n: asyncio.sleep(0)), lambda m: asyncio.run(m())),
    "list": (choose([1, 2, 3]), ListMonad(), lambda m: m),
    "set": (choose([1, 2]), SetMonad(), lambda m: m),
    "dist": (flip(0.5), DistMonad(), lambda m: m),
    "search": (choose([1, 2, 3]), SearchMonad(), next),
    "fair": (choose([1, 2]), SearchMonad(fair=True), next),
    "free": (say(1), FreeMonad(), lambda m: m.step().resume(None).step()),
    "cont": (ret(None), ContMonad(), lambda m: m(str)),
    "strict": (say(1), Logging(), lambda m: m),
    "functions": (tick, Counting(), lambda m: m(0)),
}


@pytest.mark.parametrize("name", MODELS)
def test_an_operators_error_shows_each_inlined_call(name):
    effect, monad, start = MODELS[name]
    with pytest.raises(ZeroDivisionError) as caught:
        start(run(nest(effect, dividing)(2), monad))
    assert lines(caught.value) == [*WAITING, CALLING, ("dividing", "return 7 // n")]
    assert not hasattr(caught.value, "__notes__")


def test_it_does_on_the_machine_too(on_the_machine):
    with pytest.raises(ZeroDivisionError) as caught:
        run(nest(cell.get, dividing)(2), StateMonad(cell))(0)
    assert lines(caught.value) == [*WAITING, CALLING, ("dividing", "return 7 // n")]


def test_an_error_in_a_prim_ends_in_its_python_function():
    @do(INT)
    def calling(n):
        return prim(explode, INT, returns=INT)(n)

    with pytest.raises(KeyError) as caught:
        run(nest(ret(None), calling))(2)
    called = ("calling", "return prim(explode, INT, returns=INT)(n)")
    assert lines(caught.value) == [*WAITING, CALLING, called, ("explode", "raise KeyError(n)")]


def test_an_error_in_an_operation_ends_in_its_python_function():
    with pytest.raises(KeyError) as caught:
        run(nest(ret(None), fetch), IOMonad(fetch=explode))(2)()
    assert lines(caught.value) == [*WAITING, CALLING, ("explode", "raise KeyError(n)")]


def test_an_error_in_a_clause_is_shown_beneath_its_operation():
    with pytest.raises(ZeroDivisionError) as caught:
        run(provide(nest(ret(None), fetch)(2), fetch, dividing))
    found = lines(caught.value)
    assert (found[:3], found[-1]) == ([*WAITING, CALLING], ("dividing", "return 7 // n"))


@pytest.mark.parametrize("name", ["io", "async"])
def test_an_uncaught_error_leads_to_where_it_was_raised(name):
    @do(INT)
    def raising(n):
        yield from when(n == 0, missing.raise_)
        return n

    effect, monad, start = MODELS[name]
    with pytest.raises(UncaughtError, match="yield from when") as caught:
        start(run(nest(effect, raising)(2), monad))
    raised = ("raising", "yield from when(n == 0, missing.raise_)")
    assert lines(caught.value) == [*WAITING, CALLING, raised]
    assert type(caught.value) is UncaughtError


@rec(INT, returns=INT)
def outer(self, n):
    deeper = let(self(n - 1), lambda r: let(self(0), lambda s: ret(r + s)))
    return if_(n == 0, ret(1 // n), deeper)


def test_each_call_of_a_recursion_is_a_frame():
    with pytest.raises(ZeroDivisionError) as caught:
        run(outer(3))
    assert [line[:6] for _, line in lines(caught.value)] == ["deeper"] * 3 + ["return"]


def test_calls_that_wait_on_the_heap_are_shown_up_to_a_limit():
    with pytest.raises(ZeroDivisionError) as caught:
        run(outer(50_000))
    found = [line[:6] for _, line in lines(caught.value)]
    assert 100 < len(found) < 1000
    assert found == ["deeper"] * (len(found) - 1) + ["return"]


def test_a_traceback_marks_no_columns():
    with pytest.raises(ZeroDivisionError) as caught:
        run(nest(ret(None), dividing)(2))
    text = "".join(traceback.format_exception(caught.value))
    assert "^" not in text[text.index("in outer") :]


def test_a_profile_has_the_users_names():
    @rec(INT, returns=INT)
    def fibonacci(self, n):
        both = let(self(n - 1), lambda a: let(self(n - 2), lambda b: ret(a + b)))
        return if_(n < 2, ret(n), both)

    profile, function = cProfile.Profile(), run(fibonacci)
    profile.runcall(function, 15)
    calls = {key: row[1] for key, row in pstats.Stats(profile).stats.items() if key[0] == __file__}
    assert max(calls, key=calls.get)[2] == "fibonacci"
