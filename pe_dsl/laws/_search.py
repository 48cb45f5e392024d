"""The search for a counterexample, which Hypothesis drives."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from random import Random, SystemRandom
from typing import Any, TypeAlias

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis import strategies as st
from hypothesis.errors import Flaky, HypothesisException, Unsatisfiable

from pe_dsl._errors import PEError, PETypeError, describe
from pe_dsl._numerals import full_repr
from pe_dsl._source import without_library_frames
from pe_dsl.laws._tape import Part, Tape, shrink
from pe_dsl.laws._trial import Raises, Trial, same, shown
from pe_dsl.laws._verdicts import Evidence, InconclusiveError, LawViolation
from pe_dsl.strategies._choices import Stuck

Settings: TypeAlias = hypothesis.settings

_POOL = 4
_IDENTITIES = st.integers(0, 2**64 - 1)


class _Pools(dict[st.SearchStrategy[Any], list[Any]]):
    """The values that one example has of each strategy. Once it is over, it can get no more."""

    def __init__(self, draw: st.DrawFn) -> None:
        self.draw: st.DrawFn | None = draw

    def __missing__(self, strategy: st.SearchStrategy[Any]) -> list[Any]:
        if self.draw is None:
            raise Stuck
        self[strategy] = values = [self.draw(strategy) for _ in range(_POOL)]
        return values


@dataclass(frozen=True, slots=True)
class _Failure:
    error: Exception
    record: Part
    pools: _Pools


class _Failed(Exception):
    """Tells Hypothesis to shrink. The error itself is raised without its frames and notes."""


class _Search:
    def __init__(
        self, subject: str, test: Callable[[Trial], None], trials: int, seed: int, observed: bool
    ) -> None:
        self.observed = observed
        self.subject, self.test, self.trials, self.seed = subject, test, trials, seed
        self.failure: _Failure | None = None
        self.laws: dict[str, None] = {}
        self.observations: list[Any] = []  # the first, and the first that differs from it
        self.examples = 0
        self.numbers: dict[int, int] = {}
        self.raised: Raises | None = None

    def attempt(self, source: Random | Part, pools: _Pools) -> Trial | _Failure:
        trial = Trial(self.subject, Tape(source, pools.__getitem__))
        try:
            with suppress(Stuck):
                self.test(trial)
        except HypothesisException:
            raise
        except Exception as error:
            return _Failure(error, trial.choose.record, pools)
        return trial

    def fails_again(self, script: Part, pools: _Pools) -> _Failure | None:
        assert self.failure is not None
        outcome = self.attempt(script, pools)
        alike = isinstance(outcome, _Failure) and type(outcome.error) is type(self.failure.error)
        return outcome if isinstance(outcome, _Failure) and alike else None

    def example(self, draw: st.DrawFn) -> bool:
        """Whether the laws hold. After a failure, only the values of strategies may vary."""
        # By its number, an example is the same under every version of Hypothesis.
        number = self.numbers.setdefault(draw(_IDENTITIES), len(self.numbers))
        source, pools = Random(f"{full_repr(self.seed)} {number}"), _Pools(draw)
        if self.failure is not None:
            if not self.failure.pools:
                return False
            for strategy in self.failure.pools:
                pools[strategy]
            pools.draw = None
            again = self.fails_again(self.failure.record, pools)
            self.failure = (
                _Failure(again.error, self.failure.record, pools) if again else self.failure
            )
            return again is None
        counts = False
        for _ in range(self.trials):
            outcome = self.attempt(source, pools)
            if isinstance(outcome, _Failure):
                self.failure, pools.draw = outcome, None
                return False
            self.raised = outcome.raised or self.raised
            counts |= bool(outcome.laws)
            self.laws |= dict.fromkeys(outcome.laws)
            for value in outcome.observations if self.observed else ():
                if len(seen := self.observations) < 2 and not (seen and same(value, seen[0])):
                    seen.append(value)
        self.examples += counts
        return True

    def smallest(self, failure: _Failure) -> _Failure:
        def replay(script: Part) -> Part | None:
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
) -> Evidence:
    """Run `test` on many examples of so many `trials` each.

    `untested` says why none might count. If a user's function `observed` the results, it must
    have told some two apart.
    """
    settings = _settings(settings)
    state = _Search(subject, test, trials, _seed(seed, settings), observed)

    # The work is done while drawing, where a draw leaves no note and meets no deadline.
    @hypothesis.seed(state.seed)
    @settings
    @hypothesis.given(st.composite(lambda draw: state.example(draw))())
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
    if not state.examples:
        raised = [f"For instance, each side {state.raised!r}"] if state.raised else []
        raise InconclusiveError._at(f"there is nothing to test for {subject}", untested, *raised)
    seen = state.observations
    if observed and state.examples > 9 and len(seen) == 1:
        raise InconclusiveError._at(
            f"there is nothing to test: `observe` gives {shown(seen[0])} every time",
            "It must return what a computation did, as plain data.",
        )
    return Evidence(subject, tuple(state.laws), state.examples)


def _finished(error: Exception, seed: int) -> Exception:
    if isinstance(error, LawViolation):
        error.args = (f"{error}\n  Repeat this run with `seed={full_repr(seed)}`.",)
    if isinstance(error, PEError):
        return error.with_traceback(without_library_frames(error.__traceback__))
    return error


def _settings(settings: object) -> Settings:
    if not isinstance(settings, Settings | None):
        raise PETypeError._at(
            f"`settings` must be Hypothesis settings, but got {describe(settings)}",
            "Write it like `settings=hypothesis.settings(max_examples=500)`.",
        )
    parent = Settings() if settings is None else settings
    return Settings(
        parent,
        phases=[phase for phase in parent.phases if phase in (Phase.generate, Phase.shrink)],
        database=None,  # every check is the same test function to Hypothesis
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        verbosity=Verbosity.quiet if parent.verbosity == Verbosity.normal else parent.verbosity,
    )


def _seed(seed: object, settings: Settings) -> int:
    if seed is None:
        if settings.derandomize:
            return 0
        forced = getattr(hypothesis.core, "global_force_seed", None)  # pytest --hypothesis-seed
        return forced if isinstance(forced, int) else SystemRandom().randrange(10**6)
    if type(seed) is not int:
        raise PETypeError._at(f"`seed` must be an `int`, but got {describe(seed)}")
    return seed
