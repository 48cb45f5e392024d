"""The three ways to start tasks. Each waits until all of its tasks have ended."""

from __future__ import annotations

import operator
from collections.abc import Awaitable, Iterable, Sequence
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE
from numbers import Integral

from pe_dsl._forms.calculus.bang import as_statement
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import as_sequence, as_term, expect, lit
from pe_dsl._kernel import rules
from pe_dsl._kernel.concurrency import GATHER, RACE, TIMEOUT
from pe_dsl._kernel.constants import AWAIT, Literal
from pe_dsl._kernel.terms import Constant, Program, Term, operation_of, subterms
from pe_dsl._kernel.types import DYNAMIC, FLOAT, UNIT, SeqType, TupleType, Type, bang, unbang
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.source import is_running, user_frame
from pe_dsl.concurrent._tables import tabulated
from pe_dsl.concurrent._time import as_seconds, may_hold
from pe_dsl.effects._bodies import NEVER

_ASYNC = CO_COROUTINE | CO_ASYNC_GENERATOR


@public
def gather(*ms: Term, limit: object = None) -> Term:
    """Run the computations side by side, at most `limit` at a time, and give a tuple of results.

    If one fails, the others are cancelled. Its error goes on when their clean-ups have finished.

    >>> import asyncio
    >>> from pe_dsl import ret, run
    >>> from pe_dsl.monads import AsyncMonad
    >>> asyncio.run(run(gather(ret(1), ret("a")), AsyncMonad())())
    (1, 'a')
    """
    typed = [as_task(m, "gather") for m in _spread(ms, "gather")]
    tasks, results = tuple([task for task, _ in typed]), tuple([result for _, result in typed])
    table = tabulated(tasks)
    return _gathered(lit(tasks) if table is None else table, TupleType(results), limit)


@public
def race(*ms: Term) -> Term:
    """The result, or the error, of the computation that ends first. The others are cancelled.

    Programs and coroutines may have different types, and the result then has the type `Any`.

    >>> from pe_dsl import let, ret, run
    >>> from pe_dsl.concurrent import simulate, sleep
    >>> from pe_dsl.monads import ListMonad
    >>> hare = let(sleep(9), lambda _: ret("hare"))
    >>> tortoise = let(sleep(5), lambda _: ret("tortoise"))
    >>> run(simulate(race(hare, tortoise)), ListMonad())
    ['tortoise']
    """
    caller = user_frame()
    return _raced(ms, is_python=is_running(caller) or bool(caller.f_code.co_flags & _ASYNC))


def _raced(ms: Sequence[Term], is_python: bool) -> Term:
    """In Python's own code the computations may differ in type. Combinators must agree."""
    require_runners(ms)
    typed = [as_task(m, "race") for m in _spread(ms, "race")]
    results = [ty for m, (_, ty) in zip(ms, typed, strict=True) if not _never_returns(m)] or [UNIT]
    result = results[0]
    if any(ty != result for ty in results) and (is_python or any(_is_python(m) for m, _ in typed)):
        result = DYNAMIC
    role = "each computation of `race`, like the first,"
    tasks = [
        expect(m if _never_returns(m) else task, bang(result), role)
        for m, (task, _) in zip(ms, typed, strict=True)
    ]
    table = tabulated(tasks)
    return race_each(lit(tasks) if table is None else table)


@public
def timeout(seconds: object, m: Term) -> Term:
    """`m`, unless it takes more than so many seconds: then cancel it, and raise `TimeoutError`.

    >>> import asyncio
    >>> from pe_dsl import run
    >>> from pe_dsl.concurrent import sleep
    >>> from pe_dsl.monads import AsyncMonad
    >>> asyncio.run(run(timeout(0.001, sleep(60)), AsyncMonad())())
    Traceback (most recent call last):
    TimeoutError: the computation did not finish in 0.001 s
    """
    time, (task, result) = as_seconds(seconds, "timeout"), as_task(m, "timeout")
    return performing(TIMEOUT, [FLOAT, task.type], result)(time, task)


@public
def gather_each(tasks: Term, limit: object = None) -> Term:
    """`gather`, from a term of type Seq !A to one of type !Seq A."""
    sequence, result = _as_tasks(tasks, "gather")
    return _gathered(sequence, SeqType(result), limit)


@public
def race_each(tasks: Term) -> Term:
    """`race`, from a term of type Seq !A to one of type !A."""
    sequence, result = _as_tasks(tasks, "race")
    return performing(RACE, [sequence.type], result)(sequence)


vars(gather)["_on_a_sequence"], vars(race)["_on_a_sequence"] = gather_each, race_each
vars(race)["_in_a_program"] = lambda *ms: _raced(ms, is_python=True)


def _is_python(task: Term) -> bool:
    return any(type(it) is Program or operation_of(it) == AWAIT for it in subterms(task))


def _never_returns(m: object) -> bool:
    return isinstance(m, Term) and m.type == NEVER


def _gathered(tasks: Term, results: Type, limit: object) -> Term:
    if isinstance(limit, Constant) and isinstance(limit.meaning, Literal):
        limit = limit.meaning.value
    most = as_term(limit if isinstance(limit, Term) else checked_limit(limit), "`limit`")
    if most.type != UNIT and not may_hold(most.type, Integral):
        raise _no_limit(f"has type `{most.type}`")
    return performing(GATHER, [most.type, tasks.type], results)(most, tasks)


def as_task(value: object, form: str) -> tuple[Term, Type]:
    task, result = as_statement(value, f"what `{form}` runs")
    rules.require_no_stoup(task, f"under `{form}`", "a cancellation may drop its effects")
    return task, result


def _as_tasks(value: object, form: str) -> tuple[Term, Type]:
    sequence, element = as_sequence(value, f"the tasks of `{form}`")
    if (result := unbang(element)) is None:
        raise PETypeError._at(
            f"what `{form}` runs must have a type `!B`, but has type `{element}`",
            "A value needs no running: use it as it is, or wrap it in `ret`.",
        )
    return sequence, result


def _spread(ms: Sequence[Term], form: str) -> Sequence[Term]:
    for m in ms:
        if isinstance(m, Iterable) and not isinstance(m, str | Awaitable):
            raise PETypeError._at(
                f"`{form}` takes each computation as an argument, but got {describe(m)}",
                f"Spread them: `{form}(*computations)`.",
            )
    return ms


# What a term gives is checked by the same functions, when the term runs.


def checked_limit(limit: object) -> int | None:
    if limit is None:
        return None
    if isinstance(limit, bool) or not isinstance(limit, Integral) or limit < 1:
        raise _no_limit(f"is {describe(limit)}")
    return operator.index(limit)


def _no_limit(fact: str) -> PETypeError:
    return PETypeError._at(
        f"the `limit` of `gather` must be a whole number, 1 or more, but {fact}",
        "It is how many tasks may run at one time. For no limit, give `None`.",
    )


def require_runners(tasks: Sequence[object]) -> None:
    if not tasks:
        raise PETypeError._at(
            "`race` is given no computation, so it could never give a result",
            "Give it at least one.",
        )
