"""Finds the user's line at which a simulated task stands, for the report of a failure."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from types import FrameType
from typing import NamedTuple

from pe_dsl._kernel.constants import Standing
from pe_dsl._machine.core.frames import Frame
from pe_dsl._machine.core.machine import Machine, Segments, each
from pe_dsl._machine.coroutines.awaiting import _drive, _resuming, waiting_frames
from pe_dsl._machine.simulator.schedules import Schedule, TaskName
from pe_dsl._support.source import Site, call_from, is_library, origin_of


class Standstill(NamedTuple):
    """The line at which a task waits, and the standard library's function that it waits in."""

    site: Site | None
    function: str | None


def present_line(machine: Machine) -> Site | None:
    """The line of the operation that the running task is performing."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and (code := frame.f_code) is not Machine.advance.__code__:
        site = None
        if (origin := origin_of(code)) and (trace := origin.trace_at(code, frame.f_lasti)):
            site = trace[0].if_users
        elif code is call_from.__code__:
            site = frame.f_locals["site"]
        elif code is _drive.__code__:  # the coroutine that awaits is suspended, off this stack
            site = _inside(frame.f_locals["coroutine"], None).site
        if site is not None:
            return site
        frame = frame.f_back
    return standstill(stack_of(machine)).site


def stack_of(machine: Machine) -> Segments:
    """The machine's whole stack as it is now. This value does not change as the machine goes on."""
    return machine.frames, machine.context, 0, machine.segments


def stack_of_task(machine: Machine, schedule: Schedule, task: TaskName) -> Segments:
    """The stack of a task, whether that is switched out or is on the machine."""
    stack: Segments = None
    if task in schedule.stacks:
        for part in reversed(schedule.stacks[task]):
            stack = part.frames, part.context, 0, stack
        return stack
    stack, above = stack_of(machine), schedule.running.depth - task.depth
    while above and stack is not None:
        _, context, _, stack = stack
        above -= context.standing is Standing.TASK
    return stack


def _own_frames(stack: Segments) -> Iterator[Frame]:
    while stack is not None:
        frames, context, _, stack = stack
        yield from each(frames)
        watcher: object = context.watcher
        if context.standing is Standing.TASK or watcher is context:
            return


def standstill(stack: Segments) -> Standstill:
    """Where the task on top of this stack is waiting."""
    found = Standstill(None, None)
    for frame in _own_frames(stack):
        if trace := getattr(frame[0], "trace", None):
            found = Standstill(trace[0].if_users, found.function)
        elif frame[0] is _resuming:
            found = _inside(frame[2], found.function)
        if found.site is not None:
            break
    return found


def _inside(coroutine: object, function: str | None) -> Standstill:
    for frame in reversed(waiting_frames(coroutine)):
        if is_standard(frame):
            name = frame.f_code.co_qualname
            function = function if name.startswith("_") else name
        elif not is_library(frame.f_code):
            return Standstill(Site.of(frame), function)
    return Standstill(None, function)


def is_standard(frame: FrameType) -> bool:
    """Whether a frame runs code of Python's standard library."""
    return str(frame.f_globals.get("__name__")).partition(".")[0] in sys.stdlib_module_names


def calling_line() -> Site:
    """The user's line that has called into this library, perhaps through the standard one."""
    frame = sys._getframe(1)
    while frame.f_back is not None and (is_library(frame.f_code) or is_standard(frame)):
        frame = frame.f_back
    origin = origin_of(frame.f_code)
    trace = origin and origin.trace_at(frame.f_code, frame.f_lasti)
    return trace[0] if trace else Site.of(frame)
