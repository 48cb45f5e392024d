import itertools

import pytest

from pe_dsl import INT, STR, UNIT, Bang, ModelError, do, operation
from pe_dsl.effects import Error, Reader, State, Writer
from pe_dsl.monads import (
    ExceptionMonad,
    ListMonad,
    Ok,
    ReaderMonad,
    StateMonad,
    WriterMonad,
)
from tests.effects.checks import both_engines, then
from tests.plain_models import Choices, pick

cell, env, log, oops = State(INT), Reader(INT), Writer(INT), Error("oops", INT)
LAYERS = {
    "state": lambda over: StateMonad(cell, over=over),
    "reader": lambda over: ReaderMonad(env, over=over),
    "writer": lambda over: WriterMonad(log, over=over),
    "exception": lambda over: ExceptionMonad(over=over),
}


@do
def everything():
    @do
    def attempt():
        yield from cell.put(100)
        yield from log.tell(100)
        return (yield from oops.raise_((yield from env.ask))[Bang(INT)])

    x = yield from pick([1, 2])
    payload = yield from oops.catch(env.local(x, attempt), lambda n: then(log.tell(n), cell.get))
    return payload + (yield from env.ask)


@both_engines
@pytest.mark.parametrize("order", list(itertools.permutations(LAYERS)), ids=" over ".join)
def test_layers_stack_in_any_order_over_a_users_monad(engine, order):
    monad = Choices()
    for name in reversed(order):
        monad = LAYERS[name](monad)
    outcomes = engine(everything, monad)
    for name in order:
        if name in ("state", "reader"):
            outcomes = outcomes(0 if name == "state" else 7)

    def kept(name):
        return order.index(name) > order.index("exception")

    def expected(x):
        state = 100 if kept("state") else 0
        outcome = state + 7
        for name in order:
            outcome = {
                "state": (outcome, state),
                "reader": outcome,
                "writer": (outcome, (100, x) if kept("writer") else (x,)),
                "exception": Ok(outcome),
            }[name]
        return outcome

    assert outcomes == [expected(1), expected(2)]


@pytest.mark.parametrize("name", LAYERS)
def test_layer_has_a_loop_just_if_the_monad_beneath_has(name):
    assert hasattr(LAYERS[name](ListMonad()), "loop")
    assert not hasattr(LAYERS[name](Choices()), "loop")


@both_engines
def test_subclass_of_a_layer_may_add_operations(engine):
    class Counting(StateMonad):
        def tick(self):
            return lambda n: (None, n + 1)

    assert engine(then(operation("tick", returns=UNIT), cell.get), Counting(cell))(1) == (2, 2)


@both_engines
def test_method_with_the_wrong_parameters_is_reported(engine):
    with pytest.raises(ModelError, match="`pick` of Choices cannot be called with 2"):
        engine(operation("pick", INT, STR, returns=INT), StateMonad(cell, over=Choices()))


@pytest.mark.parametrize(
    "build",
    [
        lambda: StateMonad(INT),
        lambda: ReaderMonad(cell),
        lambda: WriterMonad(ListMonad()),
        lambda: StateMonad(cell, over=ListMonad),
        lambda: ExceptionMonad(oops),
    ],
)
def test_layer_needs_its_effect_and_a_monad(build):
    with pytest.raises(ModelError):
        build()
