"""Concurrency as choice."""

from __future__ import annotations

from pe_dsl._forms.calculus.binders import Lam, lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.sequencing import library_term
from pe_dsl._kernel import rules
from pe_dsl._kernel.concurrency import SIMULATE
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import INT, SeqType, bang
from pe_dsl._support.errors import PEError, public
from pe_dsl.concurrent._groups import as_task
from pe_dsl.effects import choose


class DeadlockError(PEError):
    """In some schedule of a simulation, every task waits and nothing is left to wake one.

    >>> from pe_dsl import ret, run
    >>> from pe_dsl.concurrent import Lock
    >>> from pe_dsl.monads import SetMonad
    >>> door = Lock("door")
    >>> try:
    ...     run(simulate(door.holding(door.holding(ret(1)))), SetMonad())
    ... except DeadlockError as error:
    ...     print(str(error).splitlines()[0])
    every task is waiting, and none can ever go on
    """

    __module__ = "pe_dsl.concurrent"


@public
def simulate(body: Term) -> Term:
    """`body` on a virtual clock that starts at 0, where which task goes next is a `choose`.

    A task may be switched at `sleep`, at a lock, and before each operation declared with
    `operation`. So `SetMonad` gives every outcome of a race condition.

    >>> from pe_dsl import run
    >>> from pe_dsl.concurrent import gather
    >>> from pe_dsl.effects import Writer
    >>> from pe_dsl.monads import ListMonad, WriterMonad
    >>> log = Writer(INT)
    >>> both = simulate(gather(log.tell(1), log.tell(2)))
    >>> [order for _, order in run(both, WriterMonad(log, over=ListMonad()))]
    [(1, 2), (2, 1)]
    """
    computation, result = as_task(body, "simulate")
    return _simulate()[result](computation)


@library_term
def _simulate() -> Term:
    pick = lam(SeqType(INT), lambda tasks: choose(tasks))
    return rules.define(
        "simulate", Lam(lambda X: performing(SIMULATE, [pick.type, bang(X)], X)(pick))
    )
