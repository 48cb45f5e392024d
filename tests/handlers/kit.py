"""The effects and small handlers that the tests of meaning share."""

from pe_dsl import (
    BOOL,
    INT,
    UNIT,
    let,
    operation,
    ret,
)
from pe_dsl.effects import (
    Error,
    Reader,
    State,
    Writer,
)
from pe_dsl.handlers import (
    handle,
    on,
)
from pe_dsl.monads import (
    IOMonad,
)

emit, ask, toss = (
    operation("emit", INT, returns=UNIT),
    operation("ask", returns=INT),
    operation("toss", returns=BOOL),
)
cell, width, log, oops = State(INT), Reader(INT), Writer(INT), Error("oops", INT)


def then(*computations):
    *earlier, last = computations
    for first in reversed(earlier):
        last = let(first, lambda _: last)
    return last


def answering(n):
    return on(ask, lambda resume: resume(n))


def both(resume):
    return (yield from resume(True)) + (yield from resume(False))


def listed(body, *clauses):
    return handle(body, on(toss, both), *clauses, on_return=lambda x: ret([x]))


def really(engine, term, **functions):
    seen = []
    return engine(term, IOMonad(say=seen.append, **functions))(), seen
