"""Stops two things that the simulator cannot see by itself: threads, and loops that never await."""

from __future__ import annotations

import asyncio
import signal
import threading
from types import FrameType
from typing import Any

from pe_dsl._machine.simulator.task_lines import calling_line
from pe_dsl._machine.simulator.virtual_loop import VirtualLoop, unsimulated
from pe_dsl._support.errors import BudgetError
from pe_dsl.testing._running import Runner

_SECONDS_FOR_A_STEP = 1e-4
"""A task that does not await may compute for this long for each step of the budget: ten seconds by
default. That is far more than a test can afford on each of its paths."""

_LEAST_SECONDS = 1.0
"""So that a small budget still leaves the time to import a module or to compile a program."""


class SpinError(BudgetError):
    """A task has not awaited for too long. This depends on the machine, so it is not replayed."""

    __module__, __qualname__ = "pe_dsl", "BudgetError"  # which is all that it is to a user


_LOOKS = 5
"""The timer rings this often in the allowed time, so a spin is stopped at most a fifth late."""


class SpinGuard:
    """Interrupts a task that computes without end, by a timer of the process's own CPU time.

    Python gives signals only to the main thread, and Windows has no such timer. There, and where
    the application uses that timer itself, the guard does nothing.
    """

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._seconds = min(max(runner.steps * _SECONDS_FOR_A_STEP, _LEAST_SECONDS), 1e6)
        self._progress: object = None  # the run and its steps, at the last look
        self._idle_looks = 0
        self._is_on = (
            hasattr(signal, "setitimer")
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
        )

    def __enter__(self) -> None:
        if self._is_on:
            signal.signal(signal.SIGVTALRM, self._look)
            signal.setitimer(signal.ITIMER_VIRTUAL, self._seconds / _LOOKS, self._seconds / _LOOKS)

    def __exit__(self, *_: object) -> None:
        if self._is_on:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, signal.SIG_DFL)

    def _look(self, number: int, frame: FrameType | None) -> None:
        guide = self._runner.present
        progress = guide and (guide, guide.path.steps)
        self._idle_looks = self._idle_looks + 1 if progress == self._progress else 0
        self._progress = progress
        if guide is not None and self._idle_looks >= _LOOKS:
            self._idle_looks = 0
            guide.abort(
                SpinError._at(
                    f"a task has computed for {self._seconds:g} s, and never waited",
                    "No other task can run until it does, so a loop that waits for one never ends.",
                    "Put `await asyncio.sleep(0)` in the loop. For long work, raise `steps=`.",
                    site=calling_line(),
                )
            )


class _ThreadGuard:
    """Replaces `Thread.start` for as long as any thread is exploring.

    Python has no hook for the start of a thread but an audit hook, which could never be removed.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._start: Any = None

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users > 1:
                return
            start = self._start = threading.Thread.start

            def refusing(thread: threading.Thread) -> None:
                if isinstance(loop := asyncio._get_running_loop(), VirtualLoop):
                    loop.refuse(unsimulated("a thread is started"))
                start(thread)

            setattr(threading.Thread, "start", refusing)  # noqa: B010

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                setattr(threading.Thread, "start", self._start)  # noqa: B010


refusing_threads = _ThreadGuard()
