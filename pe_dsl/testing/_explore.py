"""`explore`: search the paths of a test, and shrink, describe and replay one that fails.

Each path is a new call of the test, so nothing is copied, and a test may hold any object. The
alternative was to fork one run at each decision, as `simulate` does under `ListMonad`. That is
faster for a complete search, but it cannot jump between distant paths, which is what finds bugs.
"""

from __future__ import annotations

import inspect
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Any, Generic, NoReturn, TypeVar

from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import unbang
from pe_dsl._support.errors import (
    BudgetError,
    ModelError,
    PETypeError,
    Refusal,
    add_note,
    describe,
    public,
)
from pe_dsl._support.shrinking import shrink
from pe_dsl._support.signatures import misfit
from pe_dsl._support.source import function_site
from pe_dsl._support.tracebacks import trim
from pe_dsl.testing._comparing import Outcomes, difference, failure_kind
from pe_dsl.testing._guards import SpinError, SpinGuard, refusing_threads
from pe_dsl.testing._paths import Path, Script
from pe_dsl.testing._running import Runner
from pe_dsl.testing._search import PathSearch
from pe_dsl.testing._tokens import ReplayToken, checksum
from pe_dsl.testing._transcripts import Transcript

A = TypeVar("A")

_MOST_REPLAYS = 300
_MOST_STEPS = 300_000
"""Shrinking stops after so many replays, or so many steps in all, which take a few seconds."""


@dataclass(frozen=True)
class Exploration(Generic[A]):
    """What `explore` gives for a test that has passed on every path that was tried.

    `runs` counts those paths, and `exhausted` says whether there are no others. `outcomes` lists
    the test's distinct results, in the order in which they were found.

    >>> async def trivial():
    ...     return 1
    >>> explore(trivial)
    Exploration(runs=1, exhausted=True, outcomes=[1])
    """

    __module__ = "pe_dsl.testing"

    runs: int
    exhausted: bool
    outcomes: list[A]

    def __str__(self) -> str:
        paths = f"{self.runs:,} path{'s' * (self.runs != 1)}"
        tried = (
            f"Every path was tried: {paths}"
            if self.exhausted
            else f"Not every path was tried: {paths} of more"
        )
        if not self.outcomes:
            return f"{tried}. A `condition` dropped each of them, so nothing was tested."
        outcomes = f"{len(self.outcomes):,} distinct outcome{'s' * (len(self.outcomes) != 1)}"
        return f"{tried}, with no failure and {outcomes}."


@public
def explore(
    test: Callable[[], Awaitable[object]] | Term,
    *,
    runs: int = 1000,
    steps: int = 100_000,
    seed: int | str | bytes | None = None,
    replay: str | None = None,
) -> Exploration[Any]:
    """Run an async function on up to `runs` paths, and raise its exception if one of them fails.

    The test is called anew for each path, in virtual time. A path fixes which task goes next, and
    the answer to each `choose`, `flip`, `uniform` and `weighted`. A path fails if the test raises,
    if its tasks deadlock, or if it takes more than `steps` steps. Then the path is shrunk, and a
    note on the exception lists it, with a token that `replay` takes to run that path alone.
    A `seed` makes the whole search repeatable.

    >>> import asyncio
    >>> async def both_orders():
    ...     order = []
    ...     async def add(item):
    ...         await asyncio.sleep(0)
    ...         order.append(item)
    ...     await asyncio.gather(add("a"), add("b"))
    ...     return "".join(order)
    >>> sorted(explore(both_orders).outcomes)
    ['ab', 'ba']
    """
    start = _starter(test)
    _require_positive(runs, "runs")
    _require_positive(steps, "steps")
    if not (seed is None or isinstance(seed, int | str | bytes)):
        raise PETypeError._at(f"`seed` must be an integer or a string, but got {describe(seed)}")
    token = None if replay is None else ReplayToken.read(replay)
    explorer = _Explorer(test, Runner(start, steps))
    with refusing_threads, SpinGuard(explorer.runner):
        return explorer.search(runs, seed) if token is None else explorer.replay(token)


class _Explorer:
    def __init__(self, test: object, runner: Runner) -> None:
        while isinstance(test, partial):
            test = test.func
        self.name = str(getattr(test, "__qualname__", None) or type(test).__qualname__)
        self.site = function_site(test)
        self.runner = runner

    def search(self, runs: int, seed: int | str | bytes | None) -> Exploration[Any]:
        search, outcomes, first, tried = PathSearch(Random(seed)), Outcomes(), None, 0
        while tried < runs and not search.is_exhausted:
            search.begin()
            path, tried = self._run(search), tried + 1
            if path.stopped_the_clock and not self.runner.is_impatient:
                self.runner.is_impatient = True  # a task polls while another waits for a timer
                return self.search(runs, seed)
            if not search.record(path):
                raise self._has_kept_state(
                    "Two runs that began alike did not have the same options."
                )
            if path.error is not None:
                self._report(path, first, tried)
            if not path.is_dropped:
                outcomes.add(path.result)
            first = first or path
        assert first is not None
        self._repeat(first)  # last, so that whatever the other runs have left behind can show
        return Exploration(
            tried, search.is_exhausted and not self.runner.is_impatient, outcomes.found
        )

    def replay(self, token: ReplayToken) -> Exploration[Any]:
        if token.name != checksum(self.name):
            raise ModelError._at(
                f"this `replay` token is from another test than `{self._title}`",
                "Give it to the test whose failure printed it, or leave `replay` out.",
            )
        self.runner.is_impatient = bool(token.is_impatient)
        path = self._run(token.script(), transcript := Transcript())
        if not token.fits(path):
            raise ModelError._at(
                f"`{self._title}` has changed since this `replay` token was printed",
                "Its tasks, operations or choices are not the same, so the token's path is gone.",
                "Leave `replay` out, to search again. If you have changed `steps`, put that back.",
            ) from path.error
        if path.error is not None:
            self._raise(path, transcript, "The replayed path fails.")
        return Exploration(1, not path.options, [] if path.is_dropped else [path.result])

    def _run(self, decider: PathSearch | Script, transcript: Transcript | None = None) -> Path:
        """One run. An error that is about the test as a whole, and not this path, is raised."""
        path = self.runner.run(decider, transcript)
        if isinstance(path.error, SpinError):
            path.error.__class__ = BudgetError  # type: ignore[assignment]
            raise path.error
        if isinstance(path.error, Refusal | _NotATest):
            raise path.error.args[0] if isinstance(path.error, _NotATest) else path.error
        return path

    def _repeat(self, path: Path, transcript: Transcript | None = None) -> Path:
        again = self._run(path.script(), transcript)
        if (how := difference(path, again)) is not None:
            raise self._has_kept_state(how) from again.error or path.error
        return again

    def _report(self, failing: Path, first: Path | None, tried: int) -> NoReturn:
        if first is not None:
            self._repeat(first)
        path = self._repeat(self._shrunk(failing), transcript := Transcript())
        self._raise(path, transcript, f"`explore` met this failure on run {tried:,}.")

    def _shrunk(self, failing: Path) -> Path:
        kind = failure_kind(failing.error)

        def fails(script: Script) -> Script | None:
            nonlocal failing
            path = self._run(script)
            if failure_kind(path.error) != kind:
                return None
            if path.script().weight() < failing.script().weight():
                failing = path
            return path.script()

        shrink(failing.script(), fails, min(_MOST_REPLAYS, _MOST_STEPS // (failing.steps + 1)))
        return failing

    def _raise(self, path: Path, transcript: Transcript, opening: str) -> NoReturn:
        assert path.error is not None
        count = len(path.departures)
        departures = f"{count:,} departure{'s' * (count != 1)} from the default order"
        summary = f"has {departures}, marked *:" if count else "is the default order:"
        token = ReplayToken.of(self.name, path, self.runner.is_impatient)
        lines = [*transcript.lines()]
        heading = f"{opening} This path {summary}" if lines else opening
        ending = f'Repeat this run with `replay="{token}"`.'
        add_note(path.error, "\n".join([heading, *lines, ending]))
        trim(path.error)
        raise path.error

    @property
    def _title(self) -> str:
        return self.name.rpartition(".")[2]

    def _has_kept_state(self, how: str) -> ModelError:
        return ModelError._at(
            f"`{self._title}` behaves differently on the same path: it has kept state between runs",
            how,
            "Make all that the test changes inside the test. For a random number or the time of "
            "day, declare an `@operation` or use `choose`.",
            "The order of a set of objects differs between runs too, so loop over a list instead.",
            site=self.site,
        )


class _NotATest(BaseException):
    """Carries, out of the first run, the error for a function that gives nothing to await."""


def _starter(test: Any) -> Callable[[], Any]:
    """A function that gives what is to be awaited for one run of the test."""
    if isinstance(test, Term) and unbang(test.type) is not None:
        return lambda: test
    if inspect.iscoroutine(test):
        test.close()
        raise PETypeError._at(
            f"`explore` is given a call of `{test.__name__}`, which can run only once",
            f"Give the function itself: `explore({test.__name__})`.",
        )
    if not callable(test):
        raise PETypeError._at(
            f"`explore` needs an async function with no parameters, but got {describe(test)}"
        )
    name = getattr(test, "__name__", "the test")
    if (reason := misfit(test, 0)) is not None:
        raise PETypeError._at(
            f"`explore` calls `{name}` with no arguments, but it takes parameters: {reason}",
            "Make what it needs inside it, so that each path has its own. For an argument that "
            "never changes, use `functools.partial`.",
        )

    def start() -> object:
        if inspect.isawaitable(awaitable := test()):
            return awaitable
        problem = f"`explore` needs an async function, but `{name}` gives {describe(awaitable)}"
        cure = "Write the test with `async def`, and with no `yield`."
        raise _NotATest(PETypeError._at(problem, cure, site=function_site(test)))

    return start


def _require_positive(value: object, name: str) -> None:
    if type(value) is not int or value < 1:
        raise PETypeError._at(
            f"`{name}` must be a whole number, 1 or more, but got {describe(value)}"
        )
