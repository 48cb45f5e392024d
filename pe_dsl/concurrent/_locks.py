"""Mutual exclusion."""

from __future__ import annotations

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import Lam, curried, if_
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import call, lit
from pe_dsl._forms.sequencing import library_term
from pe_dsl._kernel import rules
from pe_dsl._kernel.concurrency import ACQUIRE, RELEASE
from pe_dsl._kernel.constants import THROW, TRY, Builtin
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, BOOL, UNIT, BaseType, TupleType, Type, bang
from pe_dsl._support.errors import ModelError, public
from pe_dsl.concurrent._groups import as_task
from pe_dsl.effects._bodies import NEVER
from pe_dsl.effects._effect import Effect


class Lock(Effect):
    """What one task at a time may hold. Each call declares a new one.

    Tasks get it in the order in which they asked. One that asks while holding it waits for ever.

    >>> from pe_dsl import run
    >>> from pe_dsl.concurrent import gather, now, simulate, sleep
    >>> from pe_dsl.monads import SetMonad
    >>> door = Lock()
    >>> visit = door.holding(let(sleep(5), lambda _: now))
    >>> sorted(run(simulate(gather(visit, visit)), SetMonad()))
    [(5.0, 10.0), (10.0, 5.0)]
    """

    @public
    def __init__(self, name: str | None = None) -> None:
        super().__init__(UNIT, name)

    @public
    def holding(self, m: Term) -> Term:
        """Wait for the lock, run `m`, and release the lock however `m` ends."""
        body, result = as_task(m, "holding")
        return _holding()[result](lit(self), body)

    # A program's `async with` awaits these two terms.

    @public
    def __aenter__(self) -> Term:
        return acquire(lit(self))

    @public
    def __aexit__(self, *exception: object) -> Term:
        return release(lit(self))

    def __repr__(self) -> str:
        return "Lock()" if self.name is None else f"Lock({self.name!r})"


LOCK = BaseType(Lock)
acquire = performing(ACQUIRE, [LOCK], UNIT)
release = performing(RELEASE, [LOCK], UNIT)


@library_term
def _holding() -> Term:
    """No `bracket`: a simulated lock is in the schedule, so each resumption has one of its own."""

    def reported(X: Type, outcome: Term) -> Term:
        succeeded = call(Builtin("is_none", 1, "{0} is None"), BOOL, outcome[0])
        failing = let(performing(THROW, [ANY], NEVER)(outcome[0]), lambda never: never[bang(X)])
        return if_(succeeded, ret(outcome[1]), failing)

    def at(X: Type) -> Term:
        trying = performing(TRY, [bang(X)], TupleType((ANY, X)))

        def body(lock: Term, m: Term) -> Term:
            tried = let(acquire(lock), lambda _: trying(m))
            return let(tried, lambda outcome: let(release(lock), lambda _: reported(X, outcome)))

        return curried([LOCK, bang(X)], body, "holding", lambda term: term)

    return rules.define("holding", Lam(at))


def not_held(lock: Lock) -> ModelError:
    return ModelError._at(
        f"{lock!r} is released, but nothing holds it",
        "That happens if a clause resumes twice into a part that holds it.",
        "Put the handler inside that part, or resume just once.",
    )
