import pytest
from hypothesis import settings

from pe_dsl import INT
from pe_dsl.effects import Reader, State, Writer
from pe_dsl.laws import check_monad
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

LAYERS = [
    lambda over: StateMonad(State(INT), over=over),
    lambda over: ReaderMonad(Reader(INT), over=over),
    lambda over: WriterMonad(Writer(INT), over=over),
    lambda over: ExceptionMonad(over=over),
]
BASES = [ListMonad(), SetMonad(), DistMonad(), ContMonad(), FreeMonad(), IOMonad(), AsyncMonad()]
SINGLE = [*BASES, *[layer(None) for layer in LAYERS]]
MONADS = [IdentityMonad(), *SINGLE, *[layer(over) for layer in LAYERS for over in SINGLE]]


@pytest.mark.parametrize("monad", MONADS, ids=repr)
def test_every_monad_and_stack_of_two_is_lawful(monad):
    evidence = check_monad(monad, settings=settings(max_examples=5))
    assert {"left identity", "right identity", "associativity"} <= set(evidence.laws)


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
