"""The search for a counterexample, which Hypothesis drives and shrinks."""

from __future__ import annotations

import random
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis.errors import Flaky, HypothesisException, Unsatisfiable

from pe_dsl._errors import PEError, PETypeError, describe
from pe_dsl._source import without_library_frames
from pe_dsl.laws._verdicts import Evidence, InconclusiveError, LawViolation
from pe_dsl.strategies._choices import Choices
from pe_dsl.strategies._public import built
from pe_dsl.strategies._terms import Stuck

Settings: TypeAlias = hypothesis.settings
Side: TypeAlias = tuple[str, Callable[[], Any]]
"""One side of an equation: its text, and a function that works out its observation afresh."""
Inputs: TypeAlias = Callable[[], Iterable[str]]
"""The lines that say what the names in an equation stand for."""

_ADDRESS = re.compile(r"<(?:function |bound method )?([^<>]|<\w+>)*? at 0x[0-9a-fA-F]+>")


def shown(value: object) -> str:
    """A value for a counterexample, where an address would say nothing."""
    return _ADDRESS.sub("<opaque>", repr(value))


def function_name(function: object, default: str) -> str:
    name = getattr(function, "__name__", "")
    return f"`{name}`" if isinstance(name, str) and name.isidentifier() else default


class Trial:
    """One example. It counts only if it compares something."""

    def __init__(self, subject: str, choices: Choices) -> None:
        self.subject = subject
        self.choose = choices
        self.laws: list[str] = []
        self.observations: list[Any] = []

    def compare(self, law: str, left: Side, right: Side, inputs: Inputs) -> None:
        """Test one instance of `law`, that the two sides are equal."""
        try:
            first, second = left[1](), right[1]()
        except (HypothesisException, Stuck):
            raise
        except Exception as error:
            error.add_note(_indented([f"while testing {law}: {left[0]} == {right[0]}", *inputs()]))
            raise
        if not same(first, second):
            # A value that differs from its own copy refutes nothing.
            for side, value in (left, first), (right, second):
                if not same(side[1](), value):
                    raise incomparable(side[0], value)
            results = [f"left side:  {shown(first)}", f"right side: {shown(second)}"]
            raise self.violation(law, f"{left[0]} == {right[0]}", list(inputs()), results)
        self.laws.append(law)
        self.observations.append(first)

    def violation(
        self, law: str, statement: str, inputs: Sequence[str], results: Sequence[str]
    ) -> LawViolation:
        given = ["fails for", *map(_nested, inputs)] if inputs else []
        lines = [f"{law} fails for {self.subject}", _nested(statement), *given, *results]
        violation = LawViolation(_indented(lines))
        violation.law = law
        return violation


def same(left: object, right: object) -> bool:
    try:
        return bool(left == right)
    except (TypeError, ValueError):  # as from an array, whose `==` is not one truth value
        raise incomparable("a side", left) from None


def incomparable(text: str, value: object) -> InconclusiveError:
    return InconclusiveError._at(
        f"the results cannot be compared: {text} gives {shown(value)}, "
        "which `==` cannot match with a second run",
        "Functions and generators never can, nor can values that are random or changed in place.",
        "Give `observe=`, a function from such a value to plain data, as in `lambda m: m(0)`.",
    )


def _nested(text: str) -> str:
    return "  " + text.replace("\n", "\n    ")


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(lines).replace("\n", "\n  ")


class _Failed(Exception):
    """Tells Hypothesis to shrink. The error itself is raised without its frames and notes."""


def search(
    subject: str,
    test: Callable[[Trial], None],
    settings: Settings | None,
    seed: int | None,
    *,
    untested: str = "No example could be generated.",
    observed: bool = False,
) -> Evidence:
    """Run `test` on many trials.

    `untested` says why none might count. If a user's function `observed` the results, it must
    have told some two apart.
    """
    settings = _settings(settings)
    seed = _seed(seed, settings)
    passed: list[Trial] = []
    errors: list[Exception] = []

    def attempt(choices: Choices) -> Trial | Exception:
        trial = Trial(subject, choices)
        try:
            test(trial)
        except (HypothesisException, Stuck):
            raise
        except Exception as error:
            return error
        return trial

    @hypothesis.seed(seed)
    @settings
    @hypothesis.given(built(attempt))
    def holds(outcome: Trial | Exception) -> None:
        if isinstance(outcome, Exception):
            errors.append(outcome)
            raise _Failed
        hypothesis.assume(outcome.laws)
        passed.append(outcome)

    # A failure that does not come back on replay is still a failure that was seen.
    with suppress(_Failed, Flaky, Unsatisfiable):
        holds()
    if errors:
        raise _finished(errors[-1], seed)
    if not passed:
        raise InconclusiveError._at(f"there is nothing to test for {subject}", untested)
    observations = [value for trial in passed for value in trial.observations]
    if observed and len(passed) > 9 and all(same(v, observations[0]) for v in observations):
        raise InconclusiveError._at(
            f"there is nothing to test: `observe` gives {shown(observations[0])} every time",
            "It must return what a computation did, as plain data.",
        )
    laws = dict.fromkeys(law for trial in passed for law in trial.laws)
    return Evidence(subject, tuple(laws), len(passed))


def _finished(error: Exception, seed: int) -> Exception:
    if isinstance(error, LawViolation):
        error.args = (f"{error}\n  Repeat this run with `seed={seed}`.",)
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
        suppress_health_check=list(HealthCheck),  # the work is done while drawing
        report_multiple_bugs=False,
        verbosity=Verbosity.quiet if parent.verbosity == Verbosity.normal else parent.verbosity,
    )


def _seed(seed: object, settings: Settings) -> int:
    if seed is None:
        if settings.derandomize:
            return 0
        forced = getattr(hypothesis.core, "global_force_seed", None)  # pytest --hypothesis-seed
        return forced if isinstance(forced, int) else random.SystemRandom().randrange(10**6)
    if type(seed) is not int:
        raise PETypeError._at(f"`seed` must be an `int`, but got {describe(seed)}")
    return seed
