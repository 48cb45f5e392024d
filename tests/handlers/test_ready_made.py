"""A nest of the ready-made handlers is the stack of the corresponding monads, in every order."""

import itertools

import pytest

from pe_dsl import INT, Bang, interpret
from pe_dsl.handlers import attempt, collect, solutions, with_reader, with_state
from pe_dsl.monads import ExceptionMonad, ListMonad, ReaderMonad, StateMonad, WriterMonad
from pe_dsl.strategies._context import TypingContext
from pe_dsl.strategies._terms import TermGoal, Terms
from tests.compiler.agreement import Seeded
from tests.compiler.models import CHOICE, LAYERS, bad, cell, log, width

KINDS = {
    "state": (
        lambda m: with_state(m, cell, 1),
        lambda over: StateMonad(cell, over),
        LAYERS["state"][1],
    ),
    "reader": (
        lambda m: with_reader(m, width, 1),
        lambda over: ReaderMonad(width, over),
        LAYERS["reader"][1],
    ),
    "writer": (lambda m: collect(m, log), lambda over: WriterMonad(log, over), [log.tell]),
    "error": (lambda m: attempt(m, bad), ExceptionMonad, [bad.raise_]),
}


@pytest.mark.parametrize("searching", [False, True])
@pytest.mark.parametrize("order", [*itertools.permutations(KINDS)], ids="-".join)
def test_the_handlers_agree_with_the_monads(order, searching, engine):
    using = [op for kind in order for op in KINDS[kind][2]] + CHOICE * searching
    monad = ListMonad() if searching else None
    for kind in reversed(order):
        monad = KINDS[kind][1](monad)
    choose = Seeded(f"{order} {searching} {engine.__name__}")
    term = handled = Terms(choose).term(
        TermGoal(Bang(INT), TypingContext.of(using), 16 if searching else 30)
    )
    for kind in order:
        handled = KINDS[kind][0](handled)
    expected = interpret(term, monad)(1)(1)
    assert engine(solutions(handled) if searching else handled) == (
        tuple(expected) if searching else expected
    )
