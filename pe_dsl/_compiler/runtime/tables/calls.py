"""Calls, remembered by their arguments, and waiting on the heap.

A procedure is given its arguments, the `Solver` and a depth, and gives a table. If it may recurse
it is a coroutine, which awaits `Solver.call`.
"""

from __future__ import annotations

import types
from collections.abc import Callable, Generator, Hashable, Iterator
from fractions import Fraction
from functools import partial
from traceback import walk_tb
from typing import Any, NoReturn

from pe_dsl._compiler.runtime.tables.bounds import Bounds, Meter
from pe_dsl._compiler.runtime.tables.cycles import Cycles, Member
from pe_dsl._compiler.runtime.tables.equations import NotLinear
from pe_dsl._compiler.runtime.tables.freezer import Freezer
from pe_dsl._compiler.runtime.tables.preexisting import Preexisting
from pe_dsl._compiler.runtime.tables.table import KeyFunction, Table
from pe_dsl._compiler.runtime.tables.watching import StepWatcher
from pe_dsl._heap.keys import identity_key, key
from pe_dsl._machine.core.frames import too_deep
from pe_dsl._support.source import Trace, origin_of
from pe_dsl._support.tracebacks import add_callers, is_ours
from pe_dsl.monads._merging import WORD, too_many_states

Procedure = Callable[..., Any]
CallRequest = tuple[Hashable, Procedure, tuple[Any, ...]]

_KEPT = 50_000  # tables of code that does not recurse, which are cheap to make again
_CUT_OFF = Table({}, 1, 1)


class _RememberedTables(dict[Hashable, Table]):
    """Remembered tables. When they are too many, all are forgotten, which changes no answer."""

    __slots__ = ("entries", "limit", "most")

    def __init__(self, most: int, limit: int) -> None:
        self.most, self.limit, self.entries = most, limit, 0

    def keep(self, its: Hashable, table: Table) -> Table:
        if self.entries > self.limit or len(self) > self.most:
            self.clear()
            self.entries = 0
        self.entries += len(table.weights) * (1 + table.denominator.bit_length() // WORD)
        self[its] = table
        return table


class Solver(Bounds):
    """One run. Its arguments are `trusted` if they are plain, and so their own keys.

    With a tolerance, a call that is more than `horizon` deep is given up.
    """

    def __init__(
        self,
        monad: Any,
        weighs: bool,
        trusted: bool,
        max_depth: int,
        allowance: Fraction,
        horizon: int,
        outside: Preexisting | None = None,
    ) -> None:
        super().__init__(monad, weighs, allowance)
        self.trusted = trusted
        self.max_depth = max_depth
        self.horizon = horizon
        self.has_cut_calls = False
        self.outside = outside
        self.objects: tuple[StepWatcher | Freezer, KeyFunction, KeyFunction] | None = None
        self.known = _RememberedTables(_KEPT, self.limit)
        self._finished = _RememberedTables(self.limit // 2, self.limit)
        self._cycles = Cycles(self)
        self._begun: dict[Hashable, Member] = {}
        self._stack: list[tuple[Any, Member]] = []  # a coroutine, or a cycle's `Settling`

    def start(self, kind: type[StepWatcher | Freezer]) -> tuple[object, KeyFunction, KeyFunction]:
        """Called by code that has objects. Gives what looks after them, and two ways to key one."""
        assert self.outside is not None
        keeper = kind(self.outside)
        briefly = (
            partial(identity_key, room=0) if self.outside.keeps_records_apart else identity_key
        )
        self.objects = keeper, keeper.key, briefly
        return self.objects

    def overflow(self) -> NoReturn:
        if self.freezer is None:
            super().overflow()
        raise too_many_states(type(self.monad).__name__, self.limit)

    @property
    def freezer(self) -> Freezer | None:
        keeper = self.objects and self.objects[0]
        return keeper if isinstance(keeper, Freezer) else None

    @types.coroutine
    def call(
        self, its: Hashable, procedure: Procedure, arguments: tuple[Any, ...]
    ) -> Generator[CallRequest, Table, Table]:
        return self._finished.get(its) or (yield its, procedure, arguments)

    def invoke(self, closure: Procedure, arguments: tuple[Any, ...]) -> Any:
        if self.freezer is not None:
            return self.call((closure, *arguments), closure, arguments)  # a function and a state
        its = key if self.objects is None else self.objects[1]
        return self.call((its(closure), its(arguments)), closure, arguments)

    def run(self, entry: Procedure, arguments: tuple[Any, ...]) -> Table:
        try:
            return self._drive((None, entry, arguments))
        except MemoryError:  # even to close a coroutine takes some, so they go last
            self._begun.clear()
            self._finished.clear()
            self.known.clear()
            self._cycles.members.clear()
            self._stack.clear()
            raise
        except Exception as error:
            add_callers(failure := _as_raised(error), self._traces())
            if failure is error:
                raise
        raise failure

    def _drive(self, first: CallRequest) -> Table:
        stack, answer = self._stack, self._begin(first)
        while stack:
            event = _advanced(stack[-1][0], answer)
            if type(event) is tuple:
                answer = self._begin(event)
            elif type(event) is Table:
                answer = self._returned(stack.pop()[1], event)
            elif type(event) is Member:
                answer = self._again(event)
            elif type(event) is bool:
                answer = self._settled(stack.pop()[1], event)
            else:
                answer = self._abandon(event)
        assert answer is not None
        return answer

    # Each of these gives the table that the top of the stack waits for, or puts more work there.

    def _begin(self, request: CallRequest) -> Table | None:
        its, procedure, arguments = request
        stack, members = self._stack, self._cycles.members
        if (member := self._begun.get(its)) is not None:
            self._depend(member.place)
            return self._cycles.read(member)
        if self.allowance and len(stack) > self.horizon:
            self.has_cut_calls = True
            return _CUT_OFF
        if len(stack) > self.max_depth + 2:
            raise too_deep(self.max_depth)
        if len(members) > self.limit:
            raise Meter(self).exhausted()
        work = procedure(*arguments, self, 0)
        if type(work) is Table:
            return self._finished.keep(its, work)
        member = self._begun[its] = Member(its, procedure, arguments, len(members))
        members.append(member)
        stack.append((work, member))
        return None

    def _again(self, member: Member) -> Table | None:
        self._stack.append((member.function(*member.arguments, self, 0), member))
        return None

    def _returned(self, member: Member, table: Table) -> Table | None:
        stack = self._stack
        if stack and type(stack[-1][0]) is types.GeneratorType:  # it was made again
            self._depend(member.lowest)
            return table
        if member.lowest > member.place:
            del self._begun[self._cycles.members.pop().key]
            return self._finished.keep(member.key, table)
        estimate = self._cycles.improve(member, table)
        if member.lowest < member.place:
            self._depend(member.lowest)
            return estimate
        stack.append((self._cycles.settle(member), member))
        return None

    def _settled(self, first: Member, is_final: bool) -> Table:
        if not is_final:
            self._depend(first.lowest)
            return self._cycles.read(first)
        members, table = self._cycles.members, self._cycles.estimate(first)
        while len(members) > first.place:
            member = members.pop()
            del self._begun[member.key]
            if member.estimate is not None:
                self._finished.keep(member.key, member.estimate)
        return table

    def _abandon(self, signal: NotLinear) -> Table | None:
        """Tell the cycle that is being solved, and drop the calls that it has made."""
        stack = self._stack
        while True:
            work, member = stack.pop()
            if type(work) is types.GeneratorType:
                try:
                    again = work.throw(signal)
                except StopIteration as done:
                    return self._settled(member, done.value)
                except NotLinear:  # a cycle within that one
                    continue
                stack.append((work, member))
                return self._again(again)

    def _depend(self, place: int) -> None:
        caller = self._stack[-1][1]
        caller.lowest = min(caller.lowest, place)

    def _traces(self) -> Iterator[Trace]:
        for work, _ in reversed(self._stack):
            frames = []
            while (frame := getattr(work, "cr_frame", None)) is not None:
                frames.append(frame)
                work = work.cr_await
            for frame in reversed(frames):
                if (origin := origin_of(frame.f_code)) is not None:
                    yield origin.trace_at(frame.f_code, frame.f_lasti)


def _advanced(work: Any, answer: Table | None) -> Any:
    """Run a coroutine on, and give its next request, or else its result."""
    try:
        return work.send(answer)
    except StopIteration as done:
        return done.value
    except NotLinear as signal:
        return signal


def _as_raised(error: Exception) -> BaseException:
    """A coroutine puts a `RuntimeError` in place of a `StopIteration`."""
    if type(error) is RuntimeError and isinstance(stop := error.__cause__, StopIteration):
        frames = [frame for frame, _ in walk_tb(error.__traceback__)]
        return stop if all(is_ours(frame.f_code) for frame in frames) else error
    return error
