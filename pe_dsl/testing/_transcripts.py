"""The steps of a failing path, as the note on its exception lists them."""

from __future__ import annotations

import linecache
import reprlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.constants import Operation
from pe_dsl._machine.core.contexts import Context, Entry
from pe_dsl._machine.core.frames import TRYING, Frame, Suspension
from pe_dsl._machine.core.machine import Abort
from pe_dsl._machine.simulator.hosting import Host, Outcome
from pe_dsl._machine.simulator.schedules import TICKS, TaskName
from pe_dsl._machine.simulator.task_lines import present_line, stack_of, standstill
from pe_dsl._support.source import Site
from pe_dsl.effects._probability import FLIP
from pe_dsl.monads._signals import throw

_MOST_ROWS = 50
"""A path of up to so many steps is listed whole, since that fits on a screen."""

_LAST_ROWS = 15
"""Of a longer path, the steps that are listed before the failure, besides the departures."""

_short = reprlib.Repr()
_short.maxother = _short.maxstring = 40


@dataclass(slots=True)
class _Row(Kept):
    task: str
    site: Site | None
    text: str
    is_departure: bool


class Transcript:
    """It is told of each step by the run's guide, and keeps a row for each that a reader needs."""

    def __init__(self) -> None:
        self._rows: list[_Row] = []
        self._is_departure = False  # whether the next row is one
        self._started: set[TaskName] = set()
        self._approaching: dict[TaskName, Site | None] = {}  # the line of each task's operation
        self._now = 0

    def departs(self) -> None:
        self._is_departure = True

    def approaches(self, host: Host) -> None:
        """The running task is about to pause before an operation."""
        self._approaching[host.schedule.running] = present_line(host.machine)

    def has_turn(self, host: Host, task: TaskName | None) -> None:
        if task is None:
            if self._is_departure:
                self._add(host, None, None, "runs a callback")
            return
        is_cancelled = host.loop.task(task).is_being_cancelled
        if task in self._approaching and not is_cancelled:
            return  # the operation will have a row
        site = self._approaching.pop(task, None) or standstill(stack_of(host.machine)).site
        if task in self._started or not task.depth:
            source = "" if site is None else linecache.getline(site.file, site.line).strip()
            verb = "is cancelled" if is_cancelled else "goes on"
            self._add(host, task, site, f"{verb} at `{source}`" if source else verb)
        elif not host.schedule.is_ahead:
            self._started.add(task)
            name = getattr(host.loop.task(task).coroutine, "__name__", None)
            self._add(host, task, site, f"starts `{name}`" if name else "starts")

    def performs(
        self, host: Host, operation: Operation, entry: Entry, handler: Context, *rest: object
    ) -> object:
        """Call an operation's entry, and note its arguments and its answer."""
        task = host.schedule.running
        site = self._approaching.pop(task, None) or present_line(host.machine)
        arguments = [float(rest[0])] if operation == FLIP else rest[:-1]  # type: ignore[arg-type]
        call = f"{operation.name}({', '.join(map(_short.repr, arguments))})"
        row = self._add(host, task, site, call)
        try:
            answer = entry(handler, *rest)
        except BaseException as error:
            _complete(row, (error, None))
            raise
        if type(answer) is Suspension:
            answer += TRYING, (_answered, row)
        else:
            _complete(row, (None, answer))
            if handler is host.scheduler:  # a choice, whose decision has just been made
                row.is_departure |= self._is_departure
                self._is_departure = False
        return answer

    def _add(self, host: Host, task: TaskName | None, site: Site | None, text: str) -> _Row:
        name = "the loop" if task is None else host.loop.task(task).get_name()
        name = "main" if task is host.schedule.main and name == "Task-1" else name
        row = _Row(name, site, text, self._is_departure)
        self._is_departure = False
        if host.schedule.failure is None:  # what follows a failure is only the clean-up
            if host.schedule.now != self._now:
                self._now = host.schedule.now
                self._rows.append(_Row("", None, f"(the time is {self._now / TICKS:g} s)", False))
            self._rows.append(row)
        return row

    def lines(self) -> Iterator[str]:
        """The rows, in columns. A long path is cut down to its departures and its end."""
        rows, kept = self._rows, _worth_listing(self._rows)
        places = {place: str(rows[place].site or "") for place in kept}
        names = max([len(rows[place].task) for place in kept], default=0)
        sites = max(map(len, places.values()), default=0)
        for before, place in zip([-1, *kept], kept, strict=False):
            if place > before + 1:
                yield f"    … {place - before - 1:,} more"
            row = rows[place]
            mark = "*" if row.is_departure else " "
            yield f"  {mark} {row.task:{names}}  {places[place]:{sites}}  {row.text}"


def _worth_listing(rows: Sequence[_Row]) -> list[int]:
    if len(rows) <= _MOST_ROWS:
        return [*range(len(rows))]
    departures = [place for place, row in enumerate(rows) if row.is_departure]
    return sorted({*departures[-_MOST_ROWS:], *range(len(rows) - _LAST_ROWS, len(rows))})


def _answered(frame: Frame, outcome: Outcome, context: Context) -> object:
    _complete(frame[1], outcome)
    error, answer = outcome
    return answer if error is None else throw(error)


def _complete(row: _Row, outcome: Outcome) -> None:
    error, answer = outcome
    if isinstance(error, Abort):
        row.text += " does not return"
    elif error is not None:
        row.text += f" raises {type(error).__name__}"
    elif answer is not None:
        row.text += f" → {_short.repr(answer)}"
