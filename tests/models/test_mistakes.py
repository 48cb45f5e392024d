"""A wrong argument of `run`, or a monad that lacks an effect, is told what to write instead."""

import re
import traceback

import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    PEError,
    lam,
    operation,
    ret,
    run,
)
from pe_dsl.effects import Error, Reader, State, Writer, call_cc, choose, flip
from pe_dsl.monads import ListMonad, StateMonad

cell = State(INT)
oops = Error("oops", STR)
log = operation("log", STR, returns=UNIT)
successor = lam(INT, lambda n: ret(n + 1))

MISTAKES = [
    (lambda: run(ListMonad(), ret(1)), "The term comes first"),
    (lambda: run(lambda: ret(1)), "`lam`, `@do` or `prim`"),
    (lambda: run(x for x in log("a")), "`@do`"),
    (lambda: run(successor, 1), "`run(term, monad)(0)`"),
    (lambda: StateMonad(cell, 0), "`run(term, monad)(0)`"),
    (lambda: run(choose([1])), "Use `ListMonad()` or `SetMonad()`"),
    (lambda: run(flip(0.5), ListMonad()), "Use `DistMonad()`"),
    (lambda: run(cell.get, StateMonad(State(INT))), "of that very `State`"),
    (lambda: run(Reader(INT).ask), "`ReaderMonad`"),
    (lambda: run(Writer(INT).tell(1)), "`WriterMonad`"),
    (lambda: run(oops.raise_("a")), "`ExceptionMonad()`"),
    (lambda: run(call_cc(INT, lambda _: ret(1))), "`ContMonad()`"),
    (lambda: run(operation("get", returns=INT)), "`IOMonad(get=…)`"),
]


@pytest.mark.parametrize(("mistake", "advice"), MISTAKES)
def test_a_mistake_in_running_a_term_is_told_its_cure(mistake, advice):
    with pytest.raises(PEError, match=re.escape(advice)) as caught:
        mistake()
    assert {frame.filename for frame in traceback.extract_tb(caught.tb)} == {__file__}
