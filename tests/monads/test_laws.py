"""The monad laws, on computations made of each layer's own effect.

`check_monad` looks harder, but would take a minute over this many stacks.
"""

from functools import cache, reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import INT, UNIT, Bang, if_, interpret, lam, let, operation, ret
from pe_dsl.effects import Error, Reader, State, Writer, call_cc, choose, uniform
from pe_dsl.laws import observe
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from tests.effects.checks import then

LAYERS = [
    lambda over: StateMonad(State(INT), over=over),
    lambda over: ReaderMonad(Reader(INT), over=over),
    lambda over: WriterMonad(Writer(INT), over=over),
    lambda over: ExceptionMonad(over=over),
]
BASES = [ListMonad(), SetMonad(), DistMonad(), ContMonad(), FreeMonad(), IOMonad(), AsyncMonad()]
SINGLE = [*BASES, *[layer(None) for layer in LAYERS]]
MONADS = [IdentityMonad(), *SINGLE, *[layer(over) for layer in LAYERS for over in SINGLE]]

emit = operation("emit", INT, returns=UNIT)


def effect_of(layer, x):
    match layer:
        case StateMonad(state=cell):
            return let(cell.get, lambda s: then(cell.put(2 * s + x), ret(s)))
        case ReaderMonad(reader=env):
            return let(env.ask, lambda r: ret(3 * x + r))
        case WriterMonad(writer=log):
            return then(log.tell(x), ret(x + 1))
        case ExceptionMonad() | IOMonad() | AsyncMonad():
            return if_(x % 4 == 3, Error("bad", INT).raise_(x)[Bang(INT)], ret(x + 1))
        case ListMonad() | SetMonad():
            return choose([x + 1, 2 * x])
        case DistMonad():
            return uniform([x + 1, 2 * x])
        case FreeMonad():
            return then(emit(x), ret(x + 1))
    return ret(x + 2)


@cache
def steps(monad):
    """For each layer, a Python function from an integer to a computation with that effect."""
    found, layer = [], monad
    while layer is not None:
        if isinstance(layer, ContMonad) and not isinstance(monad, WriterMonad):
            step = lam(INT, lambda x: call_cc(INT, lambda escape: escape(2 * x + 1)))
        else:
            step = lam(INT, lambda x: effect_of(layer, x))
        found.append(interpret(step, monad))
        layer = getattr(layer, "over", None)
    return found


words = st.lists(st.integers(0, 1), min_size=1, max_size=2)


@pytest.mark.parametrize("monad", MONADS, ids=repr)
@settings(max_examples=6)
@given(x=st.integers(0, 3), words=st.tuples(words, words, words))
def test_every_monad_and_stack_of_two_is_lawful(monad, x, words):
    unit, bind = monad.unit, monad.bind

    def arrow(word):
        first, *rest = (steps(monad)[layer % len(steps(monad))] for layer in word)
        return lambda x: reduce(bind, rest, first(x))

    def seen(computation):
        return observe(computation, monad, operations=[emit])

    f, g, h = map(arrow, words)
    m = h(x)
    assert seen(bind(unit(x), f)) == seen(f(x))
    assert seen(bind(m, unit)) == seen(m)
    assert seen(bind(bind(m, f), g)) == seen(bind(m, lambda y: bind(f(y), g)))


@pytest.mark.parametrize("monad", [m for m in SINGLE if not isinstance(m, ContMonad)], ids=repr)
def test_steps_have_effects(monad):
    """A `bind` that dropped effects would drop them from the steps too, and pass the laws."""
    pure = [observe(monad.unit(n), monad, operations=[emit]) for n in range(20)]
    assert observe(steps(monad)[0](3), monad, operations=[emit]) not in pure


def test_commutativity_is_claimed_just_where_it_holds():
    claimed = [repr(monad) for monad in MONADS if getattr(monad, "commutative", False)]
    assert claimed == [
        "IdentityMonad()",
        "SetMonad()",
        "DistMonad()",
        "ReaderMonad(Reader(Int))",
        "ReaderMonad(Reader(Int), over=SetMonad())",
        "ReaderMonad(Reader(Int), over=DistMonad())",
        "ReaderMonad(Reader(Int), over=ReaderMonad(Reader(Int)))",
    ]
