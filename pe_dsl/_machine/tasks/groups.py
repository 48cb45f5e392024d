"""What a group of tasks is asked to do, and how it ends. Asyncio and the simulator share this.

A group is decided by the first of: a task's failure, a race's winner, its time limit, and the
cancellation of the task that waits for it. Then it cancels its tasks, once, and waits for all.
"""

from __future__ import annotations

from asyncio import CancelledError
from collections.abc import Sequence
from typing import Any, NamedTuple

from pe_dsl._boundary.crossing import Boundary
from pe_dsl._kernel.concurrency import GATHER, RACE
from pe_dsl._kernel.constants import Operation
from pe_dsl._machine.core.machine import Code
from pe_dsl.concurrent._groups import checked_limit, require_runners
from pe_dsl.monads._signals import throw


class Work(NamedTuple):
    """What a group is to do. At most `limit` of the `tasks` run at a time, for at most `seconds`.

    If the group `gathers`, it gives every task's result. Otherwise the first result wins.
    """

    tasks: Sequence[Code]
    limit: int
    gathers: bool
    seconds: float | None = None

    @classmethod
    def of(cls, operation: Operation, arguments: Sequence[Any], boundary: Boundary) -> Work:
        if operation == GATHER:
            limit, tasks = arguments
            return cls([*map(boundary.code, tasks)], checked_limit(limit) or len(tasks), True)
        if operation == RACE:
            require_runners(tasks := arguments[0])
            return cls([*map(boundary.code, tasks)], len(tasks), False)
        seconds, body = arguments
        return cls([boundary.code(body)], 1, False, seconds)


class Verdict(NamedTuple):
    """What a group will give or raise.

    The error `is_failure` if it is a task's own, and `is_interruption` if it is the cancellation of
    the task that waits for the group.
    """

    result: Any = None
    error: BaseException | None = None
    is_failure: bool = False
    is_interruption: bool = False

    def carried_out(self) -> Any:
        return self.result if self.error is None else throw(self.error)


def late(work: Work) -> Verdict:
    """The verdict of a group that has run out of time."""
    return Verdict(error=TimeoutError(f"the computation did not finish in {work.seconds:g} s"))


def after_failure(verdict: Verdict | None, error: BaseException, is_cancelled: bool) -> Verdict:
    """The verdict after a task has raised an error, perhaps because the group `is_cancelled`.

    The first failure stands. A failure in a clean-up replaces a result or a time limit, as it would
    in a `finally`. It does not replace the cancellation of the waiting task, since an `except`
    could then catch it, and that task would outlive its cancellation. The failure is kept as that
    cancellation's context. Nothing replaces a keyboard interrupt, which the user must always get.
    """
    if verdict is None or isinstance(error, KeyboardInterrupt | SystemExit):
        return Verdict(None, error, True)
    if not is_cancelled or verdict.is_failure or isinstance(error, CancelledError):
        return verdict
    if not verdict.is_interruption:
        return Verdict(None, error, True)
    if verdict.error is not None and verdict.error.__context__ is None:
        verdict.error.__context__ = error
    return verdict


def after_interruption(verdict: Verdict | None, error: BaseException) -> Verdict:
    """The verdict after the task that waits for the group has been cancelled.

    That cancellation replaces an earlier error, or else a `catch` of the error would lose it.
    """
    if verdict is not None and isinstance(verdict.error, KeyboardInterrupt | SystemExit):
        return verdict
    return Verdict(None, error, is_interruption=True)
