"""The clock, and lengths of time."""

from __future__ import annotations

import math
from functools import partial
from numbers import Real

from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import as_term, lit
from pe_dsl._kernel import rules
from pe_dsl._kernel.concurrency import NOW, SLEEP
from pe_dsl._kernel.constants import Literal, Primitive
from pe_dsl._kernel.terms import Constant, Term
from pe_dsl._kernel.types import BOOL, FLOAT, UNIT, Arrow, BaseType, Type
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.source import user_site

_SLEEP = performing(SLEEP, [FLOAT], UNIT)

now: Term = performing(NOW, [], FLOAT)
"""now : !Float, in seconds. It is the event loop's clock, or else the time since `simulate`."""


@public
def sleep(seconds: object) -> Term:
    """Wait for so many seconds, while other tasks run. `sleep(0)` only gives them a turn.

    >>> from pe_dsl import let, run
    >>> from pe_dsl.concurrent import simulate
    >>> from pe_dsl.monads import ListMonad
    >>> run(simulate(let(sleep(3600), lambda _: now)), ListMonad())
    [3600.0]
    """
    return _SLEEP(as_seconds(seconds, "sleep"))


def as_seconds(value: object, form: str) -> Term:
    """A number, or a term that gives one, as a `Float` that is checked as early as it can be."""
    if isinstance(value, Constant) and isinstance(value.meaning, Literal):
        value = value.meaning.value
    if not isinstance(value, Term):
        return lit(_seconds(form, value))
    term = as_term(value, f"the time given to `{form}`")
    if not may_hold(term.type, Real):
        raise _no_time(form, f"has type `{term.type}`")
    check = Primitive("seconds", 1, partial(_seconds, form), user_site())
    return rules.constant(check, Arrow(term.type, FLOAT))(term)


def may_hold(ty: Type, numbers: type) -> bool:
    classes = (ty.as_is or (ty.cls,)) if isinstance(ty, BaseType) and ty != BOOL else ()
    return any(issubclass(cls, numbers) or cls is object for cls in classes)


def _seconds(form: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or value < 0 or value != value:
        raise _no_time(form, f"is {describe(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _no_time(form: str, fact: str) -> PETypeError:
    return PETypeError._at(
        f"the time given to `{form}` must be a number of seconds, 0 or more, but {fact}",
        "For a moment that may have passed, give 0 in place of a negative time. "
        "For no end, give `math.inf`.",
    )
