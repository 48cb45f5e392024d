"""The search for a counterexample.

Hypothesis drives the search: it counts the examples, and draws and shrinks the values of the user's
strategies. Each example is several trials, whose other choices come from a `Tape`.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random, SystemRandom
from typing import Any, TypeAlias

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis import strategies as st
from hypothesis.errors import Flaky, HypothesisException, Unsatisfiable

from pe_dsl._support.errors import PEError, PETypeError, describe
from pe_dsl._support.numerals import full_repr
from pe_dsl._support.shrinking import shrink
from pe_dsl._support.tracebacks import trim
from pe_dsl.laws._tape import Tape, TapePart
from pe_dsl.laws._trial import Raises, Trial, same, shown
from pe_dsl.laws._verdicts import Evidence, InconclusiveError, LawViolation
from pe_dsl.strategies._choices import DeadEnd, as_strategy
from pe_dsl.strategies._hints import NO_HINTS, Hints

Settings: TypeAlias = hypothesis.settings

_POOL = 4
_ENOUGH, _ENOUGH_SHARE = 20, 0.2  # so many examples must be built, or this share of those tried
_MOST_UNFINISHED = 10  # trials with hints: each has spent a whole budget of steps
_IDENTITIES = st.integers(0, 2**64 - 1)


class _Pools(dict[st.SearchStrategy[object] | type, list[object]]):
    """The values that one example has drawn from each strategy.

    After the example has ended, Hypothesis cannot be asked for more, and `draw` is `None`.
    """

    def __init__(self, draw: st.DrawFn) -> None:
        self.draw: st.DrawFn | None = draw

    def __missing__(self, source: st.SearchStrategy[object] | type) -> list[object]:
        if self.draw is None:
            raise DeadEnd
        self[source] = values = [self.draw(as_strategy(source)) for _ in range(_POOL)]
        return values


@dataclass(frozen=True, slots=True)
class _FailedCase:
    error: Exception
    record: TapePart
    pools: _Pools
    hints: Hints


class _Failed(Exception):
    """Makes Hypothesis shrink. The real error is raised later, free of Hypothesis's frames."""


@dataclass
class _Search:
    subject: str
    test: Callable[[Trial], None]
    trials: int
    hints: Hints
    seed: int
    observed: bool

    def __post_init__(self) -> None:
        self.failure: _FailedCase | None = None
        self.laws: dict[str, None] = {}
        self.observations: list[object] = []  # the first, and the first that differs from it
        self.examples = self.attempts = self.unfinished = 0
        self.never_finishes = False  # a trial that made no choice ran out of steps, as all would
        self.hinted: set[int] = set()
        self.numbers: dict[int, int] = {}
        self.raised: Raises | None = None

    def attempt(
        self, source: Random | TapePart, pools: _Pools, hints: Hints
    ) -> Trial | _FailedCase:
        trial = Trial(self.subject, Tape(source, pools.__getitem__, hints))
        try:
            with suppress(DeadEnd):
                self.test(trial)
        except HypothesisException:
            raise
        except Exception as error:
            return _FailedCase(error, trial.choose.record, pools, hints)
        return trial

    def fails_again(self, script: TapePart, pools: _Pools) -> _FailedCase | None:
        assert self.failure is not None
        outcome = self.attempt(script, pools, self.failure.hints)
        alike = isinstance(outcome, _FailedCase) and type(outcome.error) is type(self.failure.error)
        return outcome if isinstance(outcome, _FailedCase) and alike else None

    def example(self, draw: st.DrawFn) -> bool:
        """Runs one example, and says whether the laws held.

        After a failure, that failure is replayed each time, so Hypothesis shrinks only its drawn
        values.
        """
        # By its number, an example is the same under every version of Hypothesis.
        number = self.numbers.setdefault(draw(_IDENTITIES), len(self.numbers))
        source, pools = Random(f"{full_repr(self.seed)} {number}"), _Pools(draw)
        if self.failure is not None:
            if not self.failure.pools:
                return False
            for strategy in self.failure.pools:
                pools[strategy]
            pools.draw = None
            if (again := self.fails_again(self.failure.record, pools)) is not None:
                self.failure = replace(again, record=self.failure.record)
            return again is None
        counts = False
        for hints in [NO_HINTS] * self.trials + [self.hints] * self.hints.trials:
            if self.never_finishes or (hints.trials and self.unfinished >= _MOST_UNFINISHED):
                break
            outcome = self.attempt(source, pools, hints)
            if isinstance(outcome, _FailedCase):
                self.failure, pools.draw = outcome, None
                return False
            self.note(outcome)
            counts = counts or (bool(outcome.laws) and (not hints.trials or self.is_new(outcome)))
        self.attempts += 1
        self.examples += counts
        return True

    def is_new(self, trial: Trial) -> bool:
        """Whether a hinted trial had an input that no earlier one had. A repeat is not counted."""
        before = len(self.hinted)
        self.hinted.add(hash((*trial.inputs(), shown(trial.observations))))
        return len(self.hinted) > before

    def note(self, trial: Trial) -> None:
        self.raised = trial.raised or self.raised
        self.unfinished += trial.is_unfinished and trial.choose.hints.trials > 0
        has_choices = trial.choose.record.weight()[0] or trial.choose.has_drawn
        self.never_finishes |= trial.is_unfinished and not has_choices
        self.laws |= dict.fromkeys(trial.laws)
        for value in trial.observations if self.observed else ():
            if len(seen := self.observations) < 2 and not (seen and same(value, seen[0])):
                seen.append(value)

    def smallest(self, failure: _FailedCase) -> _FailedCase:
        def replay(script: TapePart) -> TapePart | None:
            again = self.fails_again(script, failure.pools)
            return None if again is None else again.record

        return self.fails_again(shrink(failure.record, replay), failure.pools) or failure


def search(
    subject: str,
    test: Callable[[Trial], None],
    settings: Settings | None,
    seed: int | None,
    *,
    trials: int = 1,
    untested: str = "No example could be generated.",
    observed: bool = False,
    hints: Hints = NO_HINTS,
) -> Evidence:
    """Run `test` on many examples of so many `trials` each, and some more that follow `hints`.

    `untested` says why an example might not count. If a user's function `observed` the results,
    it must have told some two apart.
    """
    settings = _settings(settings)
    state = _Search(subject, test, trials, hints, _seed(seed, settings), observed)

    # The work is done while drawing, where a draw leaves no note and meets no deadline.
    @hypothesis.seed(state.seed)
    @settings
    @_given(st.composite(lambda draw: state.example(draw))())
    def laws_hold(holds: bool) -> None:
        if not holds:
            raise _Failed

    # A failure that does not come back on replay is still a failure that was seen.
    with suppress(_Failed, Flaky, Unsatisfiable):
        if Phase.generate in settings.phases:
            laws_hold()
    if (failure := state.failure) is not None:
        error = (state.smallest(failure) if Phase.shrink in settings.phases else failure).error
        raise _finished(error, state.seed)
    if state.examples < max(min(_ENOUGH, _ENOUGH_SHARE * state.attempts), 1):
        raised = [f"For instance, each side {state.raised!r}"] if state.raised else []
        if not state.examples:
            raise InconclusiveError._at(
                f"there is nothing to test for {subject}", untested, *raised
            )
        raise InconclusiveError._at(
            f"only {state.examples} of {state.attempts} examples could be built for {subject}",
            *(untested, *raised),
            f"Or raise `max_examples` in `settings=`, until {_ENOUGH} are built.",
        )
    seen = state.observations
    if observed and state.examples > 9 and len(seen) == 1:
        raise InconclusiveError._at(
            f"there is nothing to test: `observe` gives {shown(seen[0])} every time",
            "It must return what a computation did, as plain data.",
        )
    return Evidence(subject, tuple(state.laws), state.examples)


def _given(strategy: st.SearchStrategy[bool]) -> Callable[[Any], Callable[[], None]]:
    """Calls `hypothesis.given`, on another thread if a `@given` test is running on this one.

    Hypothesis refuses a `given` that is made inside another, and detects that by the thread.
    """
    if not hypothesis.currently_in_test_context():
        return hypothesis.given(strategy)
    with ThreadPoolExecutor(1) as elsewhere:
        return elsewhere.submit(hypothesis.given, strategy).result()


def _finished(error: Exception, seed: int) -> Exception:
    if isinstance(error, LawViolation):
        error.args = (f"{error}\n  Repeat this run with `seed={full_repr(seed)}`.",)
    if isinstance(error, PEError):
        trim(error)
        return error
    return error


def _settings(settings: object) -> Settings:
    if not isinstance(settings, Settings | None):
        raise PETypeError._at(
            f"`settings` must be Hypothesis settings, but got {describe(settings)}",
            "Write it like `settings=hypothesis.settings(max_examples=500)`.",
        )
    parent = _profile() if settings is None else settings
    return Settings(
        parent,
        phases=[phase for phase in parent.phases if phase in (Phase.generate, Phase.shrink)],
        database=None,  # every check is the same test function to Hypothesis
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        verbosity=Verbosity.quiet if parent.verbosity == Verbosity.normal else parent.verbosity,
    )


def _profile() -> Settings:
    """The settings of the loaded profile. Inside a `@given` test, `Settings()` has the test's."""
    if hypothesis.currently_in_test_context() and hasattr(Settings, "get_current_profile_name"):
        return Settings.get_profile(Settings.get_current_profile_name())
    return Settings()


def _seed(seed: object, settings: Settings) -> int:
    if seed is None:
        if settings.derandomize:
            return 0
        forced = getattr(hypothesis.core, "global_force_seed", None)  # pytest --hypothesis-seed
        return forced if isinstance(forced, int) else SystemRandom().randrange(10**6)
    if type(seed) is not int:
        raise PETypeError._at(f"`seed` must be an `int`, but got {describe(seed)}")
    return seed
