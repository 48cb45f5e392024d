"""One run of a test, from its start, under the simulator that `simulate` uses."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable, Sequence
from functools import partial
from typing import Any, NoReturn
from zlib import crc32

from pe_dsl._forms.calculus.binders import lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.python.gradual import awaited
from pe_dsl._forms.sequencing import library_term
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.concurrency import SIMULATE
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import DYNAMIC, bang
from pe_dsl._machine.core.contexts import Context, Entry
from pe_dsl._machine.core.machine import Abort, raising
from pe_dsl._machine.simulator.hosting import Host
from pe_dsl._machine.simulator.schedules import TaskName
from pe_dsl._machine.simulator.simulation import Guided, is_users
from pe_dsl._machine.simulator.switching import Options
from pe_dsl._machine.simulator.task_lines import present_line, stack_of_task, standstill
from pe_dsl._run import run
from pe_dsl._support.collector import without_collector
from pe_dsl._support.errors import BudgetError
from pe_dsl.effects._choice import CHOOSE, FAIL
from pe_dsl.effects._probability import FLIP, SCORE, SHARES, UNIFORM, WEIGHTED
from pe_dsl.monads import IOMonad
from pe_dsl.testing._paths import Decider, DecisionCounter, Departure, Path
from pe_dsl.testing._transcripts import Transcript
from pe_dsl.testing._turns import Turns

_GRACE = 10_000
"""The steps that clean-ups get once a run is over its budget. After as many again, in which each
task is aborted at every turn, a task that still will not end is abandoned."""

_PATIENCE = 20
"""Once a test is known to poll, time passes after so many turns for each task at one instant. That
is enough for a few rounds of real work, and keeps each wait for a timer short."""


_LONGEST_STREAK = 50
"""By default a task goes on through its operations, but only through so many in a row, since it may
be polling for another task. Few stretches of real work have more."""


class _Dropped(BaseException):
    """Ends a path on which a `condition` has failed."""


class ExploringMonad(IOMonad):
    """What lies outside a test. It raises and catches PE errors, and answers no operation."""

    def __repr__(self) -> str:
        return "`explore`"


@library_term
def _shared_simulation() -> Term:
    """The one term by which every test is run."""
    simulate = performing(SIMULATE, [DYNAMIC, bang(DYNAMIC)], DYNAMIC)
    return lam(DYNAMIC, lambda guided: lam(DYNAMIC, lambda test: simulate(guided, awaited(test))))


class Runner(Kept):
    """Runs one test as often as it is asked to. The `test` gives what is to be awaited."""

    def __init__(self, test: Callable[[], Awaitable[object]], steps: int) -> None:
        self.steps = steps
        self.is_impatient = False  # whether time passes while tasks poll
        self.complaints: set[str] = set()
        self.present: PathGuide | None = None
        self._test = test
        self._simulate = run(_shared_simulation(), ExploringMonad())

    async def _start(self) -> object:
        return await self._test()

    @without_collector
    def run(self, decider: Decider, transcript: Transcript | None = None) -> Path:
        """Runs the test on one path.

        The garbage collector is paused meanwhile. It runs finalisers and closes generators at
        moments that differ from run to run, so with it the same path would not repeat itself.
        """
        guide = self.present = PathGuide(self, decider, transcript)
        path = guide.path
        try:
            path.result = self._simulate(Guided(guide), self._start())()
        except _Dropped:
            path.is_dropped = True
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # such as the outcome of `pytest.fail`, or a cancellation
            path.error = error
        finally:
            self.present = None
        return path


class PathGuide(Kept):
    """The simulator's `Guide` for one run. It asks the decider, and records the path."""

    host: Host

    def __init__(self, runner: Runner, decider: Decider, transcript: Transcript | None) -> None:
        self.runner, self.decider, self.transcript = runner, decider, transcript
        self.path = Path()
        self._counter = DecisionCounter()
        self._lines: dict[TaskName, Hashable] = {}  # where tasks wait, as far as that was asked
        self._last: TaskName | None = None
        self._streak = 0  # the turns that the last task has had in a row
        self._instant, self._steps_before = 0, 0  # the present time, and the steps up to it

    def begin(self, host: Host) -> None:
        self.host = host
        host.loop.is_a_test, host.loop.complaints = True, self.runner.complaints
        host.loop.adopt()

    # Decisions

    def _decide(self, count: int, tasks: Turns | None) -> int:
        path = self.path
        option = self.decider.decide(count, tasks)
        moment = self._counter.next(tasks is None)
        if option:
            path.departures[moment] = Departure(option, tasks.number(option) if tasks else None)
            if self.transcript is not None:
                self.transcript.departs()
        path.options.append(option)
        path.counts.append(count)
        return option

    def pick(self, options: Options) -> int:
        turns = Turns(options, self._streak > _LONGEST_STREAK, self._line_of)
        return turns.place(self._decide(options.count, turns))

    def _line_of(self, task: TaskName) -> Hashable:
        if task not in self._lines:
            site = standstill(stack_of_task(self.host.machine, self.host.schedule, task)).site
            self._lines[task] = site and (site.file, site.line)
        return self._lines[task]

    def has_raised(self, task: TaskName) -> None:
        self.path.culprit = self.path.culprit or task.number

    def answers(self) -> dict[Operation, Entry]:
        random = {it: partial(self._draw, it) for it in (FLIP, UNIFORM, WEIGHTED, SCORE)}
        return {CHOOSE: self._choose, FAIL: self._drop, **random}

    def _choose(self, _: Context, options: Sequence[object], __: int = 0) -> object:
        self.path.trail.append(-len(options))
        self._count_step()
        if not options:
            self._drop()
        is_free = len(options) > 1 and self.host.schedule.failure is None
        return options[self._decide(len(options), None) if is_free else 0]

    def _draw(self, operation: Operation, handler: Context, argument: object, _: int) -> object:
        """Any outcome that is possible. The default is the likeliest, or else `False`."""
        shares, _ = SHARES[operation](argument)
        ordered = sorted(shares[::-1] if operation == FLIP else shares, key=lambda it: -it[1])
        return self._choose(handler, [outcome for outcome, _ in ordered])

    def _drop(self, *_: object) -> NoReturn:
        self.abort(_Dropped())

    def abort(self, error: BaseException) -> NoReturn:
        """End the run with an error, from inside the running task, which cannot catch it."""
        schedule = self.host.schedule
        schedule.failure = schedule.failure or error
        raise Abort(self.host.scheduler, (raising, error))

    # Steps

    def watching(self, operation: Operation, entry: Entry) -> Entry:
        if self.transcript is None or not (is_users(operation) or operation in _ANSWERED):
            return entry
        return partial(self.transcript.performs, self.host, operation, entry)

    def approaches(self, operation: Operation) -> None:
        self.path.trail.append(crc32(operation.name.encode()))
        if self.transcript is not None:
            self.transcript.approaches(self.host)

    def step(self, task: TaskName | None) -> None:
        path = self.path
        path.trail.append(0 if task is None else task.number)
        if self.transcript is not None:
            self.transcript.has_turn(self.host, task)
        self._last, self._streak = task, self._streak + 1 if task is self._last else 0
        if task is not None:
            self._lines.pop(task, None)
            self._count_step()
        else:
            path.steps += 1
            if path.steps > self.runner.steps:
                self._end_callbacks()

    def _count_step(self) -> None:
        self.path.steps += 1
        if (excess := self.path.steps - self.runner.steps) <= 0:
            return
        schedule = self.host.schedule
        if schedule.failure is None:
            self.path.stopped_the_clock = (
                bool(schedule.alarms) and self._steps_at_this_instant() > 1
            )
            self.host.loop.fail(self._over_budget())
        assert schedule.failure is not None
        if excess > 2 * _GRACE:
            self.host.abandon(schedule.failure)
        if excess > _GRACE or self.host.loop.active is not None:
            self.abort(schedule.failure)

    def _end_callbacks(self) -> None:
        """Callbacks may go on scheduling each other when every task has been dealt with."""
        self.host.loop.fail(self.host.schedule.failure or self._over_budget())
        if self.path.steps > self.runner.steps + _GRACE:
            self.host.loop.runs_callbacks = False

    def _steps_at_this_instant(self) -> int:
        if self._instant != self.host.schedule.now:
            self._instant, self._steps_before = self.host.schedule.now, self.path.steps
        return self.path.steps - self._steps_before

    def is_out_of_patience(self) -> bool:
        steps = self._steps_at_this_instant()
        return self.runner.is_impatient and steps > _PATIENCE * len(self.host.loop.tasks)

    def _over_budget(self) -> BudgetError:
        return BudgetError._at(
            f"the test has not ended after {self.runner.steps:,} steps",
            "A step is a turn of a task, a callback or a choice. Some task may loop for ever.",
            "If the test is just long, raise `steps=`.",
            site=present_line(self.host.machine),
        )


_ANSWERED: tuple[Any, ...] = (CHOOSE, FLIP, UNIFORM, WEIGHTED)
