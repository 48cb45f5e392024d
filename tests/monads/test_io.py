import asyncio

import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    Fn,
    ModelError,
    PEError,
    PETypeError,
    let,
    operation,
    prim,
    ret,
)
from pe_dsl.effects import Error, State, bracket, scoped_operation
from pe_dsl.monads import (
    AsyncMonad,
    ExceptionMonad,
    IOMonad,
    Raised,
    StateMonad,
    UncaughtError,
)
from tests.effects.checks import both_engines, then

M = Bang(INT)
say, parse = operation("say", STR, returns=UNIT), operation("parse", STR, returns=INT)
twice = scoped_operation("twice", lambda X: Fn(Bang(X), Bang(X)))
oops, other = Error("oops"), Error("other", INT)
both_worlds = pytest.mark.parametrize("World", [IOMonad, AsyncMonad])


def start(action):
    outcome = action()
    return asyncio.run(outcome) if asyncio.iscoroutine(outcome) else outcome


def guarded(use):
    return bracket(say("open"), lambda _: use, lambda _: say("close"))


@both_engines
@both_worlds
def test_effects_happen_once_each_in_order_when_started(engine, World):
    said = []
    action = engine(then(say("a"), say("b"), parse("3")), World(say=said.append, parse=int))
    assert said == []
    assert (start(action), said) == (3, ["a", "b"])
    assert (start(action), said) == (3, ["a", "b"] * 2)


@both_engines
@both_worlds
def test_error_goes_to_its_own_handler_or_else_to_python(engine, World):
    inner = oops.catch(other.raise_(4)[M], lambda _: ret(0))
    assert start(engine(other.catch(inner, ret), World())) == 4
    with pytest.raises(UncaughtError, match="with 4") as caught:
        start(engine(inner, World()))
    assert (caught.value.error, caught.value.payload) == (other, 4)


@both_engines
@both_worlds
def test_handler_does_not_cover_what_follows_it(engine, World):
    with pytest.raises(UncaughtError):
        start(engine(then(oops.catch(ret(1), lambda _: ret(2)), oops.raise_[M]), World()))


@both_engines
@both_worlds
@pytest.mark.parametrize(
    ("translation", "expected"),
    [
        (oops, lambda payload: payload is None),
        (Error("text", STR), lambda payload: "'ten'" in payload),
        (Error("itself", Base(Exception)), lambda payload: type(payload) is ValueError),
        ((other, lambda exception: len(exception.args)), lambda payload: payload == 1),
    ],
)
def test_chosen_exception_becomes_an_error(engine, World, translation, expected):
    with pytest.raises(UncaughtError) as caught:
        start(engine(parse("ten"), World(parse=int, errors={ValueError: translation})))
    assert expected(caught.value.payload)
    assert isinstance(caught.value.__cause__, ValueError)


@both_engines
@both_worlds
def test_other_exceptions_and_those_of_prims_are_not_mapped(engine, World):
    for program, errors in [
        (parse("ten"), {KeyError: oops}),
        (let(parse("1"), lambda _: ret(prim(int, STR, returns=INT)("ten"))), {ValueError: oops}),
    ]:
        with pytest.raises(ValueError, match="ten"):
            start(engine(oops.catch(program, lambda _: ret(0)), World(parse=int, errors=errors)))


@both_engines
@both_worlds
@pytest.mark.parametrize("layer", [lambda m: m, ExceptionMonad])
def test_bracket_releases_once_however_use_ends(engine, World, layer):
    said = []
    monad = layer(World(say=said.append, parse=int))
    start(engine(guarded(parse("1")), monad))
    start(engine(oops.catch(guarded(oops.raise_), lambda _: say("caught")), monad))
    with pytest.raises(ValueError, match="ten"):
        start(engine(guarded(guarded(parse("ten"))), monad))
    assert " ".join(said) == "open close open close caught open open close close"


@both_engines
def test_bracket_releases_on_an_interrupt_but_not_if_acquiring_fails(engine):
    def interrupt(_):
        raise KeyboardInterrupt

    said = []
    world = IOMonad(say=said.append, parse=interrupt)
    with pytest.raises(KeyboardInterrupt):
        engine(guarded(parse("")), StateMonad(State(INT), over=world))(0)()
    failing = bracket(oops.raise_[M], ret, lambda _: say("never"))
    assert engine(failing, ExceptionMonad(over=world))() == Raised(oops)
    assert said == ["open", "close"]


@both_engines
def test_bracket_releases_on_cancellation(engine):
    said = []

    async def slowly(line):
        await asyncio.sleep(0)
        said.append(line)

    async def session():
        waiting = asyncio.Event()

        async def forever(_):
            waiting.set()
            await asyncio.Event().wait()

        task = asyncio.ensure_future(
            engine(guarded(parse("")), AsyncMonad(say=slowly, parse=forever))
        )
        await waiting.wait()
        task.cancel()
        await asyncio.wait([task])
        return task.cancelled()

    assert asyncio.run(session())
    assert said == ["open", "close"]


def repeat(body):
    body()
    return body()


async def repeat_async(body):
    await body()
    return await body()


@both_engines
@pytest.mark.parametrize(("World", "meaning"), [(IOMonad, repeat), (AsyncMonad, repeat_async)])
def test_scope_is_a_function_that_performs_it(engine, World, meaning):
    said = []
    world = World(say=said.append, twice=meaning, errors={Exception: oops})
    assert start(engine(twice[INT](then(say("a"), ret(1))), world)) == 1
    assert said == ["a", "a"]
    assert start(engine(other.catch(twice[INT](other.raise_(4)[M]), ret), world)) == 4


@both_engines
def test_subclass_gives_its_functions_as_methods(engine):
    class Parser(IOMonad):
        def parse(self, text):
            return len(text)

    assert engine(parse("ten"), Parser())() == 3


@both_engines
@both_worlds
def test_missing_function_and_wrong_result_are_reported(engine, World):
    with pytest.raises(ModelError, match=r"Monad\(say=…\) gives no meaning to `parse`"):
        engine(then(say("a"), parse("1")), World(say=print))
    with pytest.raises(PETypeError, match="the result of `parse`"):
        start(engine(parse("1"), World(parse=str)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: IOMonad(say="hello"), "must be a function"),
        (lambda: IOMonad(say=repeat_async), "Use `AsyncMonad`"),
        (lambda: IOMonad(unit=print), "cannot be named"),
        (lambda: IOMonad(errors=[KeyError]), "maps Python exceptions"),
        (lambda: AsyncMonad(errors={asyncio.CancelledError: oops}), "subclass of `Exception`"),
        (lambda: IOMonad(errors={KeyError: "oops"}), "cannot turn"),
        (lambda: IOMonad(errors={KeyError: other}), "cannot turn"),
        (
            lambda: ExceptionMonad(StateMonad(State(INT), IOMonad(errors={KeyError: oops}))),
            "Leave `ExceptionMonad` out",
        ),
    ],
)
def test_ill_formed_world_is_refused(build, message):
    with pytest.raises(PEError, match=message):
        build()
